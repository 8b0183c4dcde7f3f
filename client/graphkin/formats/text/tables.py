"""Rows of cells, as spreadsheets and statistics programs save them. A delimiter of None stands for white space."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from graphkin.formats.text.attributes import check_names
from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin.formats.text.values import Spelled
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

COMMENTS = ("#", "%", "//")
TITLE_LINES = 20  # the most that may stand above a header
FIT_FOR_A_CELL = re.compile(r"(?!\s)[^\r\ufeff\x1a]*(?<!\s)")  # text that is read back as it was written
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_SIGNED_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]{1,2})?")
# networkx writes tuples as names, and a dictionary of attributes last.
_GROUP = r'"(?P<quoted>[^"]{0,2000})"|\((?:[^()]|\([^()]{0,200}\)){0,200}+\)'
_WORD = re.compile(rf"(?:{_GROUP})(?!\S)|\{{.*|\S+")
_ENCLOSED = re.compile(rf"{_GROUP}|\{{.*")
_NUMBERS = re.compile(r"[-+.\deE]+(?:[ \t][-+.\deE]+)+")
_TYPED = re.compile(r"(.+):(?:bool|boolean|byte|short|int|long|float|double|string|date|datetime)", re.IGNORECASE)
_LINES_OF_A_ROW = 10  # among the first lines


class Row(NamedTuple):
    """One of the first rows of a file."""

    line: int
    last_line: int
    text: str
    cells: list[str]


def without_formula(text: str) -> str:
    """An apostrophe keeps a spreadsheet from computing a cell. Reading takes it off again."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def stripped(cells: list[str], text: str) -> list[str]:
    """The cells of this text, without white space and the apostrophes of `without_formula`."""
    cells = list(map(str.strip, cells))
    if "'" in text:
        return [cell[1:] if cell.startswith("'") and without_formula(cell[1:]) == cell else cell for cell in cells]
    return cells


def typed_cell(cell: str, delimiter: str | None) -> str | Spelled:
    """Spreadsheets use semicolons where the comma is the decimal mark."""
    if delimiter == ";" and "," in cell and len(cell) < 40 and _DECIMAL_COMMA.fullmatch(cell):
        return Spelled(cell, float(cell.replace(",", ".")))
    return cell


def words(text: str) -> list[str]:
    """Quotes, parentheses and braces keep words together. A lone # starts a comment."""
    if '"' in text or "(" in text or "{" in text:
        found = [each[0].strip() if each["quoted"] is None else each["quoted"] for each in _WORD.finditer(text)]
    else:
        found = text.split()
    return found[: found.index("#", 1)] if "#" in text and "#" in found[1:] else found


def cells_of(text: str, delimiter: str | None) -> list[str]:
    """Of one of the first rows, which may be a title or a comment."""
    if delimiter is None:
        return words(text)
    try:
        return stripped(next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), []), text)
    except csv.Error:
        return [text]


def first_rows(source: Source, delimiter: str | None, most: int = 1000) -> list[Row]:
    """Those that are not empty."""
    if (delimiter, most) not in source.known_rows:
        source.known_rows[delimiter, most] = _first_rows(source, delimiter, most)
    return source.known_rows[delimiter, most]


def _first_rows(source: Source, delimiter: str | None, most: int) -> list[Row]:
    lines, found, at = source.first_lines(), list[Row](), 0
    if source.is_first_line_cut:
        raise source.error(len(lines), f"the header does not end within the first {len(lines[-1]):,} characters")
    while at < len(lines) and len(found) < most:
        start, text = at, lines[at]
        if delimiter and text.count('"') % 2 and not text.startswith(COMMENTS):
            ends = (end for end in range(at + 1, min(at + _LINES_OF_A_ROW, len(lines))) if lines[end].count('"') % 2)
            is_opened = text.lstrip().startswith('"') or f'{delimiter}"' in text
            at = next(ends, at) if is_opened else at
            text = "\n".join(lines[start : at + 1])
        at += 1
        if any(cells := cells_of(text, delimiter)):
            found.append(Row(start + 1, at, text, cells))
    return found


def delimiter_of(source: Source) -> str | None:
    """The one that most rows have, past any title."""
    if source.sheet:
        return ","
    rows = [row.text for row in first_rows(source, ",", 200) if not row.text.lstrip().startswith(COMMENTS)][:50]
    lower = [_ENCLOSED.sub("x", text.replace("\n", " ")) for text in rows[len(rows) // 2 :]]
    numeric = [text for text in map(str.strip, rows) if _NUMBERS.fullmatch(text)]
    if len(numeric) >= len(rows) - 1 and any(" " in text for text in numeric):
        return None  # with spaces and tabs mixed
    for each in "\t;,|":
        counted = [each in text and (each != "|" or len(text.split()) == 1) for text in lower]
        if any(counted) and (2 * sum(counted) >= len(lower) or (each in rows[0] and each != "|" and len(rows) > 2)):
            return each
    is_one_column = source.suffix in (".csv", ".tsv") and all(len(words(text)) == 1 for text in rows[:1])
    return {".csv": ",", ".tsv": "\t"}[source.suffix] if is_one_column and rows else None


def without_mark(text: str) -> str:
    """Of a header that is written as a comment."""
    return text.lstrip().lstrip("#%/").lstrip(" ") if text.lstrip().startswith(COMMENTS) else text


def column_names(header: list[str]) -> list[str]:
    """One without a name is `column3` or the like."""
    names = [name or f"column{at}" for at, name in enumerate(header, 1)]
    check_names(names, "columns")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InvalidInput(f"two columns are named {brief(repeated[0])}")
    return names


def without_type(names: list[str]) -> list[str]:
    """Neo4j and Neptune, whose own columns start with : or ~, write `age:int`."""
    if not any(name.startswith("~") or ":ID" in name or ":START_ID" in name for name in names):
        return names
    plain = [typed[1] if (typed := _TYPED.fullmatch(name)) else name for name in names]
    return plain if len(set(plain)) == len(set(names)) else names


def column_at(names: list[str], wanted: str | int, width: int) -> int | None:
    """By its name in any letter case, or by its number from 1, as in `3` or `column3`."""
    if isinstance(wanted, str) and (alike := [at for at, name in enumerate(names) if name.lower() == wanted.lower()]):
        return names.index(wanted) if wanted in names else alike[0]
    number = re.fullmatch(r"(?:column)?([1-9][0-9]{0,5})", str(wanted).lower())
    return int(number[1]) - 1 if number and int(number[1]) <= width else None


def rows_after(
    source: Source, header: Row | None, delimiter: str | None, is_skipped: Callable[[int, str], bool] | None = None
) -> Iterator[tuple[int, list[str]]]:
    start = header.last_line if header else 0
    return rows(source, islice(source.lines(), start, None), start + 1, delimiter, is_skipped=is_skipped)


def rows(
    source: Source,
    lines: Iterator[str],
    start: int,
    delimiter: str | None,
    strict: bool = True,
    is_skipped: Callable[[int, str], bool] | None = None,
) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, and the line on which it starts. Quotes can carry a row over any number of lines."""
    numbered = enumerate(lines, start)

    def fed(text: str | None) -> Iterator[str]:
        size = 0
        while text is not None:
            yield text + "\n"
            if (size := size + len(text) + 1) > LONGEST_LINE:
                raise csv.Error(f"it is longer than {LONGEST_LINE:,} characters")
            text = next(numbered, (0, None))[1]

    for line, text in numbered:
        if not text or (is_skipped and is_skipped(line, text)):
            continue
        if delimiter is None:
            yield line, words(text)
        elif '"' not in text:
            yield line, stripped(text.split(delimiter), text)
        else:
            try:
                cells = next(csv.reader(fed(text), delimiter=delimiter, skipinitialspace=True, strict=strict))
            except csv.Error as error:
                raise source.error(line, f"the row is not valid CSV ({error}); is a quote left open?") from None
            yield line, stripped(cells, "'")
