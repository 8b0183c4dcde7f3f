"""The label-count bound: one 32-byte row for each graph, and the scan over those rows.

A row counts the graph's vertices by label, its edges by label, and both in total. An edit changes two counts by one
each (two labels, or a label and a total), so half the difference between two rows is a lower bound. Labels share
columns and counts stop at 255, which can only shrink a difference.
"""

import numpy as np

from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.intrinsics import raw, row_difference
from graphkin_engine.index.jit import Array, building_step, kernel, step

WIDTH = 32
FAR = 1 << 30  # beyond any distance
VERTEX_COLUMNS, EDGE_COLUMNS = 22, 8
_ORDER, _SIZE = 30, 31
_ALONE = 3  # the most frequent labels have a column to themselves


@step
def _column(label: int, columns: int) -> int:
    return label if label < _ALONE else _ALONE + (label - _ALONE) % (columns - _ALONE)


@building_step
def count_rows(graphs: Graphs) -> Array:
    """uint8 [G * WIDTH]"""
    rows = np.zeros((len(graphs.vertex_start) - 1) * WIDTH, np.uint8)
    for row in range(len(graphs.vertex_start) - 1):
        first = graphs.vertex_start[row]
        for vertex in range(first, graphs.vertex_start[row + 1]):
            _add(rows, row * WIDTH, _column(graphs.vertex_label[vertex], VERTEX_COLUMNS), _ORDER)
            for edge in range(graphs.edge_start[vertex], graphs.edge_start[vertex + 1]):
                if graphs.neighbour[edge] > vertex - first:
                    _add(rows, row * WIDTH, VERTEX_COLUMNS + _column(graphs.edge_label[edge], EDGE_COLUMNS), _SIZE)
    return rows


@step
def _add(rows: Array, start: int, column: int, total: int) -> None:
    rows[start + column] = min(rows[start + column] + 1, 255)
    rows[start + total] = min(rows[start + total] + 1, 255)


@kernel
def scan(
    counts: Array, live: Array, query: Array, rows: tuple[int, int, int], within: int, out: Array
) -> tuple[int, bool]:
    """List in `out` the live rows of `range(*rows)` whose bound is at most `within`.

    Returns how many, and whether any row failed the bound.
    """
    counts, live, query, out = raw(counts), raw(live), raw(query), raw(out)
    passed, failed = 0, len(range(rows[0], rows[1], rows[2]))
    for row in range(rows[0], rows[1], rows[2]):
        if row_difference(counts, row, query) <= 2 * within:
            failed -= 1
            if live[row]:
                out[passed] = row
                passed += 1
    return passed, failed > 0


@kernel
def sift(counts: Array, query: Array, rows: Array, within: int) -> int:
    """Move the rows whose bound is at most `within` to the front of `rows`, and return how many they are."""
    passed = 0
    for row in rows:
        rows[passed] = row
        passed += row_difference(counts, row, query) <= 2 * within
    return passed
