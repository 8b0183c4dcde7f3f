"""A score matrix as a square array."""

from collections.abc import Iterable

import numpy as np

from graphkin_engine.index.jit import Array
from graphkin_engine.model.scores import ScoreMatrix


def score_table(scores: ScoreMatrix | None, default: float, more: Iterable[str] = ()) -> tuple[dict[str, int], Array]:
    """A class from 1 up for each label that the matrix or `more` names, and the cost of each class on each.

    Class 0 stands for all other labels, so its cost on itself is that of two different ones.
    """
    entries = scores.costs if scores else {}
    number = {label: at for at, label in enumerate(sorted({*more, *(label for pair in entries for label in pair)}), 1)}
    table = np.full((len(number) + 1, len(number) + 1), default, float)
    if number:
        table[range(1, len(table)), range(1, len(table))] = 0
        own, other = ([number[pair[end]] for pair in entries] for end in (0, 1))
        table[other, own] = list(entries.values())
        table[own, other] = list(entries.values())
    return number, table
