"""The label bound: where the query has more of a label than the graph, the excess must land on other labels."""

import numpy as np

from graphkin_engine.index.arrays import owners
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.intrinsics import raw
from graphkin_engine.index.jit import Array, kernel
from graphkin_engine.superimposed.costs import Costs

_COLUMNS = 16  # for vertices, and as many for edges; rare labels share the last, which only lowers the bound


def count_labels(graphs: Graphs) -> Array:
    """uint8 [G * 32], up to 255. Edges are counted at both ends."""
    count, sides = len(graphs.vertex_start) - 1, []
    for labels, start in (
        (graphs.vertex_label, graphs.vertex_start),
        (graphs.edge_label, graphs.edge_start[graphs.vertex_start]),
    ):
        cells = owners(start).astype(np.int64) * _COLUMNS + np.minimum(labels, _COLUMNS - 1)
        sides.append(np.bincount(cells, minlength=count * _COLUMNS).clip(0, 255).astype(np.uint8).reshape(count, -1))
    return np.hstack(sides).ravel()


@kernel
def label_bounds(counts: Array, rows: Array, vertices: Costs, edges: Costs, scratch: Array, out: Array) -> None:
    """`scratch` is float64 [64] of zeros."""
    needed, price = scratch[: 2 * _COLUMNS], scratch[2 * _COLUMNS :]
    for side, costs in enumerate((vertices, edges)):
        least = 0.0 if costs.is_linear else costs.table[0]
        for own in range(1 if costs.classes > 1 else 0, 0 if costs.is_linear else costs.classes**2):
            least = min(least, costs.table[own] if own % (costs.classes + 1) else least)
        for own, label in enumerate(costs.own_label):
            if costs.classes > 1 and costs.own_class[own] >= costs.classes:
                continue  # a wildcard
            column = side * _COLUMNS + min(label, _COLUMNS - 1)
            needed[column], price[column] = min(needed[column] + 1, 255), least
    counts = raw(counts)
    for at, row in enumerate(rows):
        out[at] = 0
        for column in range(2 * _COLUMNS):
            excess = int(needed[column]) - counts[row * 2 * _COLUMNS + column]
            if excess > 0:
                out[at] += price[column] * (excess if column < _COLUMNS else excess >> 1)
