"""Prints rows as a table, TSV, CSV or JSON Lines. Users' text stays text in each."""

import csv
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from types import SimpleNamespace

from graphkin.cli.options import Format
from graphkin.text import number_text, printable

_MEASURED_ROWS = 1000
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def print_rows(format: Format, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if format is Format.table:
        for line in table_lines(columns, rows):
            print(line)
    elif format is Format.jsonl:
        for row in rows:
            print(json.dumps(dict(zip(columns, row, strict=True))))
    elif format is Format.csv:
        writer = csv.writer(SimpleNamespace(write=partial(print, end="")))  # a progress bar swaps sys.stdout
        writer.writerow(map(no_formula, columns))
        writer.writerows(map(no_formula, row) for row in rows)
    else:
        print("\t".join(map(_tsv_cell, columns)))
        for row in rows:
            sys.stdout.write("\t".join(map(_tsv_cell, row)) + "\n")


def _text(cell: object) -> str:
    if isinstance(cell, list | tuple):
        separator = " " if all(part is None or isinstance(part, int) for part in cell) else "; "
        return separator.join("-" if part is None else _text(part) for part in cell)
    if isinstance(cell, dict):
        return "; ".join(f"{key}: {'-' if value is None else value}" for key, value in cell.items())
    if isinstance(cell, float):
        return number_text(cell)
    return "" if cell is None else str(cell)


def no_formula(cell: object) -> str:
    text = _text(cell)
    return "'" + text if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _tsv_cell(cell: object) -> str:
    text = printable(no_formula(cell))
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def table_lines(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The first rows set the widths, so that a long table need not be held. A later, longer cell is not cut."""
    from rich.cells import cell_len

    texts = ([printable(_text(cell)) for cell in row] for row in rows)
    header, first = list(map(printable, columns)), list(islice(texts, _MEASURED_ROWS))
    widths = [max(map(cell_len, column)) for column in zip(header, *first, strict=True)]
    for row in chain([header, ["-" * width for width in widths]], first, texts):
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()


def note(text: str) -> None:
    """Say something to the person, apart from the rows."""
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)
