"""A score matrix as a table: the first row and the first column hold labels, and an empty cell is no entry."""

from itertools import compress
from pathlib import Path

from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import rows
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_SCORED_LABELS, brief, check_amount, check_limit, check_text
from graphkin_engine.model.scores import ScoreMatrix


def read_scores(path: Path, default: float | None, encoding: str | None) -> ScoreMatrix:
    source = Source(path, encoding)
    if len(head := source.head()) < 2:
        raise InvalidInput(f"{path} holds no score matrix: it needs a row of labels, and rows of costs")
    delimiter = max("\t;,", key=lambda each: min(line.count(each) for line in head[-2:]))
    filled = (row for row in rows(source, source.lines(), 1, delimiter, strict=False) if any(row[1][1:]))
    columns, costs, labels = next(filled, (1, [""]))[1][1:], dict[tuple[str, str], float](), set[str]()
    for line, (label, *cells) in filled:
        with source.at(line):
            if any(cells[len(columns) :]):
                raise InvalidInput(f"the row has more costs than the {len(columns)} labels of the first row")
            labels.update([check_text(label, "a label of a score matrix")], compress(columns, cells))
            check_limit(len(labels), MAX_SCORED_LABELS, "labels in a score matrix")
            for other, cell in zip(columns, cells, strict=False):
                if cell:
                    what = f"the cost of {brief(label)} on {brief(other)}"
                    if (label, other) in costs:
                        raise InvalidInput(f"{what} is given twice")
                    costs[label, other] = check_amount(_number(cell), what)
    if not costs:
        raise InvalidInput(f"{path} holds no score matrix: its cells must be separated by commas, semicolons or tabs")
    return ScoreMatrix(costs, default)


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
