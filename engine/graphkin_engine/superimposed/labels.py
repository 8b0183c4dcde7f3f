"""The label bound: where the query has more of a label than the graph, the excess must land on other labels."""

import numpy as np

from graphkin_engine.index.arrays import owners
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.intrinsics import raw
from graphkin_engine.index.jit import Array, kernel, steady
from graphkin_engine.superimposed.costs import Costs, is_wildcard, least_mismatch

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


@steady
@kernel
def label_bounds(counts: Array, rows: Array, vertices: Costs, edges: Costs, needed: Array, out: Array) -> None:
    """`needed` is int32 [32] of zeros, as scratch."""
    for side, costs in enumerate((vertices, edges)):
        for own, label in enumerate(costs.own_label):
            column = side * _COLUMNS + min(label, _COLUMNS - 1)
            needed[column] = min(needed[column] + (not is_wildcard(costs, own)), 255)
    of_vertex, of_edge = least_mismatch(vertices), least_mismatch(edges)
    counts, needed = raw(counts), raw(needed)
    for at, row in enumerate(rows):
        vertex_excess = edge_excess = np.int32(0)
        for column in range(_COLUMNS):
            vertex_excess += max(needed[column] - counts[2 * row * _COLUMNS + column], 0)
            edge_excess += max(needed[_COLUMNS + column] - counts[(2 * row + 1) * _COLUMNS + column], 0) >> 1
        out[at] = (of_vertex * vertex_excess if vertex_excess else 0) + (of_edge * edge_excess if edge_excess else 0)
