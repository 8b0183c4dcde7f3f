"""A score matrix as a square array."""

from itertools import chain, islice

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.running.pacing import Steps, finish

_STEP = 1 << 14  # entries


def score_table(scores: ScoreMatrix | None, default: float) -> tuple[dict[str, int], Array]:
    """A class from 1 up for each label that the matrix names, and the cost of each class on each.

    Class 0 stands for all other labels, so its cost on itself is that of two different ones.
    """
    return finish(score_table_in_steps(scores, default))


def score_table_in_steps(scores: ScoreMatrix | None, default: float) -> Steps[tuple[dict[str, int], Array]]:
    """A matrix can have millions of entries."""
    entries, labels = scores.costs if scores else {}, set[str]()
    pairs = iter(entries)
    for _ in range(0, len(entries), _STEP):
        labels.update(*islice(pairs, _STEP))
        yield
    number = {label: at for at, label in enumerate(sorted(labels), 1)}
    table = np.full((len(number) + 1, len(number) + 1), default, float)
    np.fill_diagonal(table[1:, 1:], 0)
    pairs, costs, listed = iter(entries), iter(entries.values()), []
    for _ in range(0, len(entries), _STEP):
        ends = np.fromiter(map(number.__getitem__, chain.from_iterable(islice(pairs, _STEP))), np.int32)
        listed.append((ends[::2], ends[1::2], np.fromiter(islice(costs, _STEP), float)))
        table[ends[1::2], ends[::2]] = listed[-1][2]
        yield
    for own, other, cost in listed:  # an entry overrides its reverse
        table[own, other] = cost
        yield
    return number, table
