"""Prints rows as a table, TSV, CSV or JSON Lines. Users' text stays text in each."""

import csv
import json
import re
import sys
from collections.abc import Iterable, Sequence

from graphkin.cli.options import Format

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def printable(text: str) -> str:
    """Control characters as escapes, so that text cannot steer a terminal or break a line."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def print_rows(format: Format, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if format is Format.table:
        _print_table(columns, [[printable(_text(cell)) for cell in row] for row in rows])
    elif format is Format.jsonl:
        for row in rows:
            print(json.dumps(dict(zip(columns, row, strict=True))))
    elif format is Format.csv:
        writer = csv.writer(sys.stdout)
        writer.writerow(map(_no_formula, columns))
        writer.writerows(map(_no_formula, row) for row in rows)
    else:
        print("\t".join(map(_tsv_cell, columns)))
        sys.stdout.writelines("\t".join(map(_tsv_cell, row)) + "\n" for row in rows)


def _text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        separator = " " if all(part is None or isinstance(part, int) for part in cell) else "; "
        return separator.join("-" if part is None else _text(part) for part in cell)
    if isinstance(cell, dict):
        return "; ".join(f"{key}: {value}" for key, value in cell.items())
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _no_formula(cell: object) -> str:
    text = _text(cell)
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _tsv_cell(cell: object) -> str:
    text = printable(_no_formula(cell))
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _print_table(columns: Sequence[str], rows: list[list[str]]) -> None:
    from rich.cells import cell_len, set_cell_size

    widths = [max(map(cell_len, column)) for column in zip(columns, *rows, strict=True)]
    for row in (columns, ["-" * width for width in widths], *rows):
        print("  ".join(map(set_cell_size, row, widths)).rstrip())


def note(text: str) -> None:
    """Say something to the person, apart from the rows."""
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
