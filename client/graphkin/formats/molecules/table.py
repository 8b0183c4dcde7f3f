"""Tables with a SMILES column, as spreadsheets save them. The other columns become metadata."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Iterator

from graphkin.formats.text.attributes import check_names
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin.formats.text.values import field_value
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

_log = logging.getLogger("graphkin")
_LOCAL_NUMBER = re.compile(r"[-−]?\d+([,.'\s]\d+)*,\d+(\.\d+)?")
_KEPT_AS_TEXT = "%s, line %d: %s in the column %s is kept as text; a number needs a decimal point and no separators"
_DELIMITERS = ",\t;|"
_TITLE_LINES = 20  # the most that may stand above the header
_SMILES_NAME = re.compile(r"([a-z]+[ _-]?)?smiles([ _-]?[a-z]+)?|smi")


def recognises(head: list[str], options: Options) -> bool:
    return _find_header(head, options) is not None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []


def _smiles_columns(names: list[str], options: Options) -> list[int]:
    lowered = [name.lower() for name in names]
    wanted = (options.smiles_column or "smiles").lower()
    exact = [at for at, name in enumerate(lowered) if name == wanted]
    if exact or options.smiles_column:
        return exact
    return [at for at, name in enumerate(lowered) if len(name) < 1000 and _SMILES_NAME.fullmatch(name)]


def _find_header(head: list[str], options: Options) -> tuple[str, str] | None:
    """The line that names a SMILES column, and its delimiter. Where a title does too, the line with more names wins."""
    found = [
        (sum(map(bool, names)), line, delimiter)
        for line in head[:_TITLE_LINES]
        for delimiter in _DELIMITERS
        if _smiles_columns(names := _cells(line, delimiter), options)
    ]
    return max(found, key=lambda entry: entry[0])[1:] if found else None


def parse(source: Source, options: Options) -> Iterator[Record]:
    if not (head := source.head()):
        return
    if (found := _find_header(head, options)) is None:
        wanted = brief(options.smiles_column or "smiles")
        hint = "--smiles-column, or smiles_column=, names another; --input-format edges reads an edge list"
        raise source.error(1, f"no column is named {wanted} in the header {brief(head[0])}: {hint}")
    header, delimiter = found
    lines = source.lines()
    header_line = source.line_of(header, lines)
    names = [name or f"column{at}" for at, name in enumerate(_cells(header, delimiter), 1)]
    with source.at(header_line):
        smiles_at, id_at = _key_columns(names, options)

    keys, warned = {names[at] for at in (smiles_at, id_at) if at is not None}, set()
    for line, cells in rows(source, lines, header_line + 1, delimiter, strict=True):
        if any(cells[len(names) :]):
            raise source.error(line, f"the row has {len(cells)} fields, but the header names {len(names)}")
        if any(cells) and cells != names:
            named = dict(zip(names, cells, strict=False))
            smiles, id = named.get(names[smiles_at], ""), None if id_at is None else named.get(names[id_at], "")
            metadata = {name: field_value(cell) for name, cell in named.items() if cell and name not in keys}
            for name, value in metadata.items():
                if isinstance(value, str) and name not in warned and _LOCAL_NUMBER.fullmatch(value):
                    warned.add(name)
                    _log.warning(_KEPT_AS_TEXT, source.name, line, brief(value), brief(name))
            yield Record(line, id, Molecule(smiles), metadata)


def rows(
    source: Source, lines: Iterator[str], start: int, delimiter: str, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, and the line on which it starts. Quotes can carry a row over any number of lines."""
    line, size = start, 0

    def fed() -> Iterator[str]:
        nonlocal size
        for text in lines:
            if size > LONGEST_LINE:
                raise csv.Error(f"it is longer than {LONGEST_LINE:,} characters")
            size += len(text) + 1
            yield text + "\n"

    reader = csv.reader(fed(), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            if row:
                yield line, [cell.strip() for cell in row]
            line, size = start + reader.line_num, 0
    except csv.Error as error:
        raise source.error(line, f"the row is not valid CSV ({error}); is a quote left open?") from None


def _key_columns(names: list[str], options: Options) -> tuple[int, int | None]:
    check_names(names, "columns")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InvalidInput(f"two columns are named {brief(repeated[0])}")
    smiles_at = _smiles_columns(names, options)
    if len(smiles_at) > 1:
        choices = " and ".join(brief(names[at]) for at in smiles_at)
        raise InvalidInput(f"{choices} could each hold the SMILES: choose with --smiles-column, or smiles_column=")
    lowered, wanted = [name.lower() for name in names], (options.id_column or "id").lower()
    if options.id_column and wanted not in lowered:
        raise InvalidInput(f"no column is named {brief(options.id_column)}; there are {', '.join(map(brief, names))}")
    return smiles_at[0], lowered.index(wanted) if wanted in lowered and options.id_column != "" else None
