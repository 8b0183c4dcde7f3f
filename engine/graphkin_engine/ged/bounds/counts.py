"""The count bounds: two 32-byte rows for each graph, and the scan over those rows.

The first row counts the graph's vertices by label, its edges by label, and both in total. An edit changes two counts by
one each (two labels, or a label and a total), so half the difference between two rows is a lower bound.

The second is read only where the first passes. It has the vertex counts doubled, and how many vertices have at least
1, 2, 3 ... edges: in all, and of each label. An edge's edit changes two of those at each of its ends, so there a
quarter of the difference is a lower bound.

Labels share columns and counts stop at 255, which can only shrink a difference.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import raw, row_difference
from graphkin_engine.compiled.jit import Array, building_step, kernel, monomorphic, step
from graphkin_engine.index.graphs import Graphs, edges_of

WIDTH = 32
FAR = 1 << 30  # beyond any distance
VERTEX_COLUMNS, EDGE_COLUMNS = 22, 8
_ORDER, _SIZE = 30, 31
_ALONE = 3  # the most frequent labels have a column to themselves
_DOUBLED = 15  # the second row's columns for vertex labels; the next has the total
# Where its other runs of columns start: for the three most frequent edge labels, for the others, and for all edges.
_RUNS = (16, 20, 23, 25, 27, 32)


class Counts(NamedTuple):
    """uint8 [G * WIDTH] each."""

    labels: Array
    degrees: Array


def column_weights(vertex: int, vertex_label: int, edge: int, edge_label: int) -> Counts:
    """int64 for each column, such that no edit changes the weighted difference by more than it costs.

    The costs are the least of an insertion or a deletion, and of a substitution, which is at most two of those.
    """
    labels, degrees = np.empty((2, WIDTH), np.int64)
    labels[:VERTEX_COLUMNS], labels[_ORDER] = vertex_label // 2, vertex - vertex_label // 2
    labels[VERTEX_COLUMNS:_ORDER], labels[_SIZE] = edge_label // 2, edge - edge_label // 2
    degrees[:_DOUBLED], degrees[_DOUBLED] = labels[0] // 2, labels[_ORDER] // 2
    degrees[_RUNS[0] : _RUNS[-2]], degrees[_RUNS[-2] :] = labels[VERTEX_COLUMNS] // 2, labels[_SIZE] // 2
    return Counts(labels, degrees)


def least_resizings(counts: Counts, rows: Array, query: Counts) -> Array:
    """For each of the rows, a bound on the insertions and deletions among the edits."""
    tables = zip(counts, query, _RESIZINGS, strict=True)
    first, second = (abs(each.reshape(-1, WIDTH)[rows] - own.astype(np.int64)) @ weight for each, own, weight in tables)
    return -(-np.maximum(first, second) // 4)


_RESIZINGS = column_weights(4, 0, 4, 0)


@step
def _column(label: int, columns: int) -> int:
    return label if label < _ALONE else _ALONE + (label - _ALONE) % (columns - _ALONE)


@building_step
def count_rows(graphs: Graphs, has_ways: bool) -> Counts:
    """`has_ways` if the graphs are directed and `unbundled`. Each end of an edge has a way, and the whole has none."""
    size = (len(graphs.vertex_start) - 1) * WIDTH
    counts = Counts(np.zeros(size, np.uint8), np.zeros(size, np.uint8))
    for row in range(len(graphs.vertex_start) - 1):
        first, start = graphs.vertex_start[row], row * WIDTH
        for vertex in range(first, graphs.vertex_start[row + 1]):
            _add(counts.labels, start + _column(graphs.vertex_label[vertex], VERTEX_COLUMNS), start + _ORDER, 1)
            _add(counts.degrees, start + _column(graphs.vertex_label[vertex], _DOUBLED), start + _DOUBLED, 2)
            met = 0  # a byte for each run of a label: the vertex's edges so far, up to the run's last column
            for degree, edge in enumerate(edges_of(graphs, vertex)):
                label = graphs.edge_label[edge]
                if graphs.neighbour[edge] > vertex - first:
                    _add(
                        counts.labels,
                        start + VERTEX_COLUMNS + _column(label >> has_ways, EDGE_COLUMNS),
                        start + _SIZE,
                        1,
                    )
                run = min(label, _ALONE)
                column = _RUNS[run] + (met >> 8 * run & 0xFF)
                met += (column + 1 < _RUNS[run + 1]) << 8 * run
                _add(counts.degrees, start + column, start + min(_RUNS[-2] + degree, WIDTH - 1), 1)
    return counts


@step
def _add(rows: Array, place: int, other: int, amount: int) -> None:
    rows[place], rows[other] = min(rows[place] + amount, 255), min(rows[other] + amount, 255)


@monomorphic
@kernel
def scan(
    counts: Counts, live: Array, query: Counts, rows: tuple[int, int, int], within: int, out: Array
) -> tuple[int, bool]:
    """List in `out` the live rows of `range(*rows)` whose bounds are at most `within`.

    Returns how many, and whether any row failed a bound.
    """
    counts, live, query, out = raw(counts), raw(live), raw(query), raw(out)
    near = 0
    for row in range(rows[0], rows[1], rows[2]):
        if row_difference(counts.labels, row, query.labels) <= 2 * within:
            out[near] = row
            near += 1
    passed = alive = 0
    for at in range(near):
        row = out[at]
        is_near = row_difference(counts.degrees, row, query.degrees) <= 4 * within
        out[alive], passed, alive = row, passed + is_near, alive + (is_near & live[row])
    return alive, passed < len(range(rows[0], rows[1], rows[2]))


@kernel
def sift(counts: Counts, query: Counts, rows: Array, within: int) -> int:
    """Move the rows whose bounds are at most `within` to the front of `rows`, and return how many they are."""
    passed = 0
    for row in rows:
        rows[passed] = row
        if row_difference(counts.labels, row, query.labels) <= 2 * within:
            passed += row_difference(counts.degrees, row, query.degrees) <= 4 * within
    return passed
