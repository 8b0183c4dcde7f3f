"""Rows of cells, as spreadsheets and statistics programs save them."""

import csv
import re
from collections.abc import Callable, Iterator

from graphkin.formats.text.source import LONGEST_LINE, Source

FIT_FOR_A_CELL = re.compile(r"(?!\s)[^\r\ufeff\x1a]*(?<!\s)")  # text that is read back as it was written
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")
_SIGNED_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"-?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]{1,2})?")


def without_formula(text: str) -> str:
    """An apostrophe keeps a spreadsheet from computing a cell. Reading takes it off again."""
    return "'" + text if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def _stripped(cells: list[str], text: str) -> list[str]:
    cells = list(map(str.strip, cells))
    if "'" in text:
        return [cell[1:] if cell.startswith("'") and without_formula(cell[1:]) == cell else cell for cell in cells]
    return cells


def decimal_comma(cell: str) -> float | None:
    """For a table with semicolons, which spreadsheets use where the comma is the decimal mark."""
    return float(cell.replace(",", ".")) if "," in cell and len(cell) < 40 and _DECIMAL_COMMA.fullmatch(cell) else None


def cells_of(line: str, delimiter: str) -> list[str]:
    """Of one line by itself, to tell a table's layout."""
    try:
        return _stripped(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []), line)
    except csv.Error:
        return [line]


def rows(
    source: Source,
    lines: Iterator[str],
    start: int,
    delimiter: str,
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
        if '"' not in text:
            yield line, _stripped(text.split(delimiter), text)
            continue
        try:
            cells = next(csv.reader(fed(text), delimiter=delimiter, skipinitialspace=True, strict=strict))
        except csv.Error as error:
            raise source.error(line, f"the row is not valid CSV ({error}); is a quote left open?") from None
        yield line, _stripped(cells, "'")
