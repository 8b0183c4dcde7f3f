"""Reads lists of named SMARTS: tables with or without a header, and lines of a pattern and its name."""

import csv
import re
from pathlib import Path
from typing import Any, NamedTuple

from graphkin.formats.text.source import Source
from graphkin_engine.chem.smarts import pack_smarts
from graphkin_engine.model.errors import Error

_LOOKED_AT = 50  # rows, to tell the layout
_NAME_COLUMNS = ("name", "patternname", "alertname", "rulename", "code", "label", "description", "id", "ruleid")
_ALIGNING = r"\t\s*"  # in a list that is no table, several tabs are one
_REGISTERED = re.compile("<regId=(.*)>")  # as PAINS has its names


class Alert(NamedTuple):
    line: int
    name: str  # may be empty
    pattern: Any
    least: int | str = 1  # matches that flag a graph


def read_alerts(path: Path, encoding: str | None = None) -> list[Alert]:
    """Of the separators, the one counts that gives the most valid patterns in one column."""
    source = Source(path, encoding)
    lines = [(at, text) for at, text in enumerate(source.lines(), 1) if text.strip()]
    lines = [(at, text) for at, text in lines if not text.lstrip().startswith(("#", "//"))]
    separators = ("\t", ",", ";", " ") if source.suffix in (".csv", ".tsv") else (_ALIGNING, " ", "\t", ",", ";")
    layouts = [_layout([_cells(text, each) for _, text in lines[:_LOOKED_AT]]) for each in separators]
    best = max(range(len(layouts)), key=lambda at: layouts[at].merit)
    layout, alerts = layouts[best], []
    for at, text in lines[layout.has_header :]:
        cells = _cells(text, separators[best])
        name, pattern, least = (cells[each] if 0 <= each < len(cells) else "" for each in layout.columns)
        alerts.append(Alert(at, _REGISTERED.sub(r"\1", name), pattern, least or 1))
    return alerts


def _cells(text: str, separator: str) -> list[str]:
    if separator == " ":
        return text.strip().split(maxsplit=1)
    if separator == _ALIGNING:
        return [cell.strip(' "') for cell in re.split(_ALIGNING, text.strip())]
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except csv.Error:  # a cell is too long for it
        return [cell.strip(' "') for cell in text.split(separator)]


class _Layout(NamedTuple):
    merit: tuple[bool, int]  # whether it has a header, and how many of its patterns are valid
    has_header: bool
    columns: tuple[int, int, int]  # of the name, the pattern and the least count; -1 for none


def _layout(rows: list[list[str]]) -> _Layout:
    def valid(column: int) -> int:
        return sum(column < len(row) and _is_smarts(row[column]) for row in rows)

    header = [re.sub("[^a-z]", "", cell.lower()) for cell in rows[0]] if rows else []
    titled = [
        at
        for at, cell in enumerate(header)
        if re.fullmatch("pattern|query|(sub)?structure|.{0,12}smarts(pattern|string)?", cell)
    ]
    if titled and not any(map(_is_smarts, rows[0])):
        column = max(titled, key=lambda at: (header[at] == "smarts", valid(at)))
        names = [header.index(each) for each in _NAME_COLUMNS if each in header]
        names += [at for at in range(len(header)) if at not in titled and header[at] != "mincount"]
        least = header.index("mincount") if "mincount" in header else -1
        return _Layout((valid(column) > 0 or len(rows) == 1, valid(column)), True, ([*names, -1][0], column, least))
    column = max(range(min(max(map(len, rows), default=1), _LOOKED_AT)), key=valid)
    return _Layout((False, valid(column)), False, (int(column == 0), column, -1))


def _is_smarts(text: str) -> bool:
    try:
        pack_smarts(text)
    except Error:
        return False
    return True
