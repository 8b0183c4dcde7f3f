"""What the first rows of a table of molecules show: its delimiter, its header, and the column with the SMILES."""

import re
from typing import NamedTuple

from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import TITLE_LINES, Row, column_at, first_rows, without_mark
from graphkin.formats.text.values import MISSING, is_number
from graphkin_engine.chem import molecules
from graphkin_engine.model.errors import Unsupported

_DELIMITERS = ",\t;|"
_SAMPLE, _MOST_COLUMNS = 30, 200  # that RDKit is asked about
_SMILES_NAME = re.compile(r"([a-z]+[ _-]?)?smiles([ _-]?[a-z]+)?|smi")
_OF_SMARTS = re.compile(r"\$\(|\[[^\[\]]{0,40}[;,&!]")
_LETTERS = re.compile(r"(?=[A-Za-z\[*])(?:Cl|Br|\[[^\[\]\s]*\]|[-BCNOFPSIbcnops*=#$:/\\().%0-9<>~])++(?: \|.*\|)?")


class Shape(NamedTuple):
    delimiter: str | None
    header: Row | None
    smiles: list[int]  # the columns that could hold it
    rows: list[Row]  # the first, after the header
    is_guessed: bool = False  # whether the header is one only because it has no SMILES


def is_smiles(text: str) -> bool:
    """By its syntax. Without RDKit its letters tell, so that another kind of file can still be read."""
    if not _LETTERS.fullmatch(text) or (text.isalpha() and not re.sub("Cl|Br", "C", text).isupper()):
        return False  # a word such as No has an aromatic atom, but no ring
    try:
        return molecules.is_smiles(text)
    except Unsupported:
        return True


def are_mostly_smiles(cells: list[str], shortest: int = 1) -> bool:
    """Many a short name, such as B or CO, is a SMILES too. So some must have a length of `shortest`."""
    given = [cell for cell in cells[:_SAMPLE] if cell not in MISSING]
    valid = [] if any(map(_OF_SMARTS.search, given)) else list(filter(is_smiles, given))
    return 2 * len(valid) > len(given) and max(map(len, valid)) >= shortest


def by_name(source: Source, options: Options) -> Shape | None:
    """The row that names a SMILES column. Where a title does too, the one with more names wins."""
    found = []
    for delimiter in "," if source.sheet else _DELIMITERS if options.header is not False else "":
        rows = first_rows(source, delimiter, TITLE_LINES + _SAMPLE)
        for at, row in enumerate(rows[:TITLE_LINES]):
            names = [without_mark(row.cells[0]), *row.cells[1:]]
            if columns := _named_columns(names, options):
                header = row._replace(cells=names) if 0 in columns else row
                found.append((sum(map(bool, names)), -row.line, Shape(delimiter, header, columns, rows[at + 1 :])))
    return max(found, key=lambda entry: entry[:2])[2] if found else None


def _named_columns(names: list[str], options: Options) -> list[int]:
    lowered = [name.lower() for name in names]
    wanted = str(options.smiles_column or "smiles").lower()
    exact = [at for at, name in enumerate(lowered) if name == wanted]
    if exact or options.smiles_column:
        return [] if wanted.isdecimal() else exact
    return [at for at, name in enumerate(lowered) if len(name) < 1000 and _SMILES_NAME.fullmatch(name)]


def by_content(source: Source, options: Options, shortest: int) -> Shape | None:
    """The columns that hold SMILES, or the one whose number is given. A first row with a word there is the header."""
    for delimiter in [","] if source.sheet else [*_DELIMITERS, None]:
        rows = [row for row in first_rows(source, delimiter, 2 * _SAMPLE) if not row.text.startswith("#")]
        width = max((len(row.cells) for row in rows), default=0)
        if width < 2 and delimiter is not None and not source.sheet:
            continue
        if options.smiles_column:
            columns = [at for at in [column_at([], options.smiles_column, width)] if at is not None]
        else:
            cells = {at: _column(rows, at) for at in range(min(width, _MOST_COLUMNS))}
            columns = [at for at in cells if are_mostly_smiles(cells[at]) or are_mostly_smiles(cells[at][1:])]
            columns = [at for at in columns if max(map(len, filter(is_smiles, cells[at]))) >= shortest]
        if columns:
            first = "".join(_column(rows[:1], columns[0]))
            is_word = not is_smiles(first) and re.fullmatch(r"[^\W\d][\w ./-]*", first) is not None
            is_word = is_word and not any(map(is_number, rows[0].cells))
            has_header = next(each for each in (options.header, source.has_header, is_word) if each is not None)
            is_guessed = is_word and options.header is None and source.has_header is None
            header = rows[0]._replace(cells=rows[0].cells + [""] * (columns[-1] + 1 - len(rows[0].cells)))
            return Shape(delimiter, header if has_header else None, columns, rows[has_header:], is_guessed)
    return None


def _column(rows: list[Row], at: int) -> list[str]:
    """A row that is too short, as many of prose are, counts as one without a SMILES."""
    return [row.cells[at] if at < len(row.cells) else "?" for row in rows]
