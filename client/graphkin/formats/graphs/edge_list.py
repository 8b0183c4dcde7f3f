"""Edge lists: on each line two vertex names and perhaps more columns, with or without a header."""

import ast
import csv
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.graphs.edges import check_size
from graphkin.formats.text.attributes import Attributes, check_names, find_name
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import field_value
from graphkin_engine.model.limits import MAX_VERTICES, brief

_COMMENTS = ("#", "%", "//")
_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("start", "end"), ("head", "tail"))
_NUMBERED = re.compile(r"(node|vertex|protein|gene|interactor|id)[ _]?(?:1\t\1[ _]?2|a\t\1[ _]?b)|u\tv")
_NAME = re.compile(r"[^\s,;\"]+")
_TITLE_LINES = 20  # the most that may stand above the header
_ENTRY = 16  # an attribute of a vertex counts for so many characters, beside its own


class _Layout(NamedTuple):
    delimiter: str | None  # None for white space
    header: str | None  # the line
    names: list[str]
    ends: tuple[int, int] = (0, 1)


def recognises(head: list[str]) -> bool:
    layout = _layout(head)
    rows = [_cells(line, layout.delimiter) for line in head if not line.lstrip().startswith(_COMMENTS)]
    is_numbered = all(len(row) > 1 and (row[0] + row[1]).isdecimal() for row in rows[:-1] or rows)
    return layout.header is not None or (bool(rows) and is_numbered)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        before, brace, after = line.partition("{")  # networkx writes a dictionary of attributes
        return before.split() + [(brace + after).strip()] * bool(brace)
    try:
        rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
        return [cell.strip() for cell in next(rows, [])]
    except csv.Error:
        return [line]


def _layout(head: list[str]) -> _Layout:
    rows = [line for line in head if not line.lstrip().startswith(_COMMENTS)][:50]
    lower = [line.partition("{")[0] for line in rows[len(rows) // 2 :]]
    delimiter = next((each for each in "\t;," if 2 * sum(each in line for line in lower) >= max(len(lower), 1)), None)
    table = [_cells(line, delimiter) for line in rows]
    for at, (line, names) in enumerate(zip(rows[:_TITLE_LINES], table, strict=False)):
        lowered, later = [name.lower() for name in names], {cell for row in table[at + 1 :] for cell in row[:2]}
        for ends in _ENDS:
            if set(ends) <= set(lowered) and not later & set(ends):
                return _Layout(delimiter, line, names, (lowered.index(ends[0]), lowered.index(ends[1])))
        is_usual = _NUMBERED.fullmatch("\t".join(lowered[:2])) and (delimiter is not None or len(names) > 2)
        is_words_over_numbers = later and all(map(str.isdecimal, later)) and not any(map(str.isdecimal, names))
        if (is_usual or is_words_over_numbers) and len(names) == len(table[-1]) > 1 and not later & set(names[:2]):
            return _Layout(delimiter, line, names)
    return _Layout(delimiter, None, [])


def parse(source: Source, options: Options) -> Iterator[Record]:
    layout = _layout(source.head())
    column = find_name(layout.names, options.id_column or "graph")
    if options.id_column and column is None:
        raise source.error(1, f"no column is named {brief(options.id_column)}")
    of_ends = [layout.names[end] if layout.names else "" for end in layout.ends]
    for id, rows in groupby(_rows(source, options, layout), lambda row: row[3].pop(column or "", None)):
        draft, vertices = None, dict[str, tuple[Attributes, int]]()  # a later row may say more about a vertex
        for line, u, v, attributes in rows:
            draft = draft or Draft(source, options, line, is_text=True)
            for name, end in zip((u, v), of_ends, strict=True):
                own = _of_end(attributes, end) if layout.names and attributes else {}
                if name and (own or name not in vertices):
                    _describe(source, draft, vertices, name, own, line)
            if v:
                draft.add_edge(u, v, attributes, line)
            elif attributes:
                raise source.error(line, f"the row describes an edge from {brief(u)}, but names no other end")
        assert draft is not None
        is_numbered = all(name.isascii() and name.isdecimal() for name in vertices)
        for name in sorted(vertices, key=lambda name: (len(name), name)) if is_numbered else vertices:
            draft.add_vertex(name, *vertices[name])
        yield draft.finish(None, {} if id is None else {options.id_column or "id": id}, None)


def _describe(
    source: Source, draft: Draft, vertices: dict[str, tuple[Attributes, int]], name: str, own: Attributes, line: int
) -> None:
    if name not in vertices:
        vertices[draft.texts[name]] = {}, line
    known = vertices[name][0]
    for key, value in own.items():
        if key not in known:
            known[draft.texts[key]] = draft.texts[value] if isinstance(value, str) else value
            draft.texts.size += _ENTRY
        elif known[key] != value:
            raise source.error(line, f"vertex {brief(name)} is {brief(own)} here, and was {brief(known)}")
    if len(vertices) > MAX_VERTICES:
        check_size(source, line, len(vertices), 0, draft.texts)


def _of_end(attributes: Attributes, column: str) -> Attributes:
    """A column such as `source_label` is about that end's vertex."""
    names = [name for name in attributes if name.lower().startswith((f"{column.lower()}_", f"{column.lower()} "))]
    return {name[len(column) + 1 :]: attributes.pop(name) for name in names}


def _rows(source: Source, options: Options, layout: _Layout) -> Iterator[tuple[int, str, str, Attributes]]:
    lines, start = source.lines(), 0
    if layout.header is not None:
        start = source.line_of(layout.header, lines)
        with source.at(start):
            check_names(layout.names, "columns")
        if len(set(named := list(filter(None, layout.names)))) < len(named):
            raise source.error(start, "two columns have the same name")
    names = [name or f"column{at}" for at, name in enumerate(layout.names, 1)]
    is_told = layout.names or options.edge_label is not None or options.edge_weight is not None
    first, second = layout.ends
    for line, text in enumerate(lines, start + 1):
        is_row = text != layout.header and not text.lstrip().startswith(_COMMENTS)
        cells = _cells(text, layout.delimiter) if is_row else []
        if not any(cells):
            continue
        if layout.names and any(cells[len(layout.names) :]):
            raise source.error(line, f"the row has {len(cells)} fields, but the header names {len(layout.names)}")
        u, v = cells[first] if first < len(cells) else "", cells[second] if second < len(cells) else ""
        if not u or (len(cells) == 1 and (layout.names or not _NAME.fullmatch(u))):
            raise source.error(line, f"expected the two ends of an edge, not {brief(text)}")
        if len(cells) == 3 and cells[2].startswith("{"):
            yield line, u, v, _dictionary(source, line, cells[2])
            continue
        if not is_told and len(cells) > 2 and any(not isinstance(field_value(cell), str) for cell in cells[2:]):
            hint = "say which with --edge-label column3 or --edge-weight column3, or give --edge-label '' for neither"
            raise source.error(line, f"the number after the two ends may be a label or a weight: {hint}")
        if len(cells) > len(names):
            names += (f"column{at + 1}" for at in range(len(names), len(cells)))
        yield line, u, v, {names[at]: cell for at, cell in enumerate(cells) if cell and at not in layout.ends}


def _dictionary(source: Source, line: int, text: str) -> Attributes:
    try:
        found: Any = ast.literal_eval(text if len(text) < 10_000 else "")
        if len(text) > 500:
            repr(found)  # which refuses a number with more digits than Python will write
        return {str(name): value if isinstance(value, int | float) else str(value) for name, value in found.items()}
    except (ValueError, SyntaxError, TypeError, AttributeError, OverflowError, RecursionError, MemoryError):
        raise source.error(line, f"{brief(text)} is no dictionary of attributes") from None
