"""A score matrix as a table: the first row and the first column hold labels, and an empty cell is no entry."""

import csv
from pathlib import Path

from graphkin.formats.source import Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, check_amount
from graphkin_engine.model.scores import ScoreMatrix


def read_scores(path: Path, default: float | None, encoding: str | None) -> ScoreMatrix:
    source = Source(path, encoding)
    if len(head := source.head()) < 2:
        raise InvalidInput(f"{path} holds no score matrix: it needs a row of labels, and rows of costs")
    delimiter = max("\t;,", key=lambda each: min(line.count(each) for line in head[-2:]))
    reader = csv.reader(source.lines(), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for row in reader if any((cells := [cell.strip() for cell in row])[1:])]
    except csv.Error as error:
        raise source.error(reader.line_num, f"the row is not valid CSV ({error})") from None
    if len(rows) < 2:
        raise InvalidInput(f"{path} holds no score matrix: its cells must be separated by commas, semicolons or tabs")
    columns, costs = rows[0][1][1:], dict[tuple[str, str], float]()
    for line, (label, *cells) in rows[1:]:
        with source.at(line):
            if any(cells[len(columns) :]):
                raise InvalidInput(f"the row has more costs than the {len(columns)} labels of the first row")
            for other, cell in zip(columns, cells, strict=False):
                what = f"the cost of {brief(label)} on {brief(other)}"
                if cell and (label, other) in costs:
                    raise InvalidInput(f"{what} is given twice")
                if cell:
                    costs[label, other] = check_amount(_number(cell), what)
    return ScoreMatrix(costs, default)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
