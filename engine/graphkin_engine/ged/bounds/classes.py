"""The graphs of a large segment by their first row of counts, which many share. A scan then compares each row once."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct, starts
from graphkin_engine.compiled.intrinsics import lowest_bit, prefetch, raw, row_difference
from graphkin_engine.compiled.jit import Array, builder, monomorphic
from graphkin_engine.ged.bounds.counts import WIDTH, Counts
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.index.graphs import orders
from graphkin_engine.index.segment import IndexKind, Segment

_LEAST_SHARING = 3  # graphs to a class, without which the plain scan is quicker


class Classes(NamedTuple):
    """C classes, by rising order of their graphs. All three are empty where too few graphs share one."""

    labels: Array  # uint8 [C * WIDTH]
    start: Array  # int32 [C + 1], into `rows`; so the graphs of some orders have the same span here as in the segment
    rows: Array  # int32 [G]


def _build(segment: Segment) -> Classes:
    table = segment.index(SCREEN).label_counts.reshape(-1, WIDTH)
    numbers, examples = number_distinct([orders(segment.graphs), *table.view(np.int64).T])
    if _LEAST_SHARING * len(examples) > len(segment):
        return Classes(np.zeros(0, np.uint8), *np.zeros((2, 0), np.int32))
    rows = np.argsort(numbers, kind="stable").astype(np.int32)
    return Classes(table[examples].ravel(), starts(np.bincount(numbers)), rows)


CLASSES = IndexKind("ged-classes-1", Classes, _build, pays_from=50_000)


def scan(classes: Classes, counts: Counts, live: Array, query: Counts, window: range, within: int) -> Array:
    """The rows that `counts.scan` lists, for a window that holds all graphs of its orders."""
    first, last = classes.start.searchsorted((window.start, window.stop)).tolist()
    out = np.empty(len(window) + 1, np.int32)
    return out[: _scan(classes, counts.degrees, live, query, first, last, within, out)]


@monomorphic
@builder
def _scan(
    classes: Classes, degrees: Array, live: Array, query: Counts, first: int, last: int, within: int, out: Array
) -> int:
    marks = np.zeros(len(live) // 64 + 1, np.int64)
    classes, degrees, live, query, out = raw(classes), raw(degrees), raw(live), raw(query), raw(out)
    near = 0
    for number in range(first, last):
        out[near] = number
        near += row_difference(classes.labels, number, query.labels) <= 2 * within
    for at in range(near):
        prefetch(classes.rows, classes.start[out[min(at + 8, near - 1)]])
        for member in range(classes.start[out[at]], classes.start[out[at] + 1]):
            marks[classes.rows[member] >> 6] |= 1 << (classes.rows[member] & 63)
    near = 0
    for at, word in enumerate(marks):  # which puts the rows in order
        while word:
            out[near], near, word = 64 * at + lowest_bit(word), near + 1, word & (word - 1)
    passed = 0
    for at in range(near):
        prefetch(degrees, WIDTH * out[min(at + 24, near - 1)])
        out[passed] = row = out[at]
        passed += (row_difference(degrees, row, query.degrees) <= 4 * within) & live[row]
    return passed
