"""The label bound: where the query has more of a label than the graph, the excess must land on other labels."""

import numpy as np

from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.intrinsics import row_difference
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, wide
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.superimposed.costs.matrix import CostMatrix, is_wildcard
from graphkin_engine.superimposed.costs.units import in_units, least_distance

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


@monomorphic
@builder
def label_bounds(counts: Array, rows: Array, vertices: CostMatrix, edges: CostMatrix, out: Array) -> None:
    """Fill float64 `out` with a bound for each of the rows."""
    nothing = np.zeros(2 * _COLUMNS, np.uint8)
    of_vertices, of_edges = _needed(vertices, wide(0)), _needed(edges, wide(_COLUMNS))
    vertex_price, edge_price = in_units(vertices.least_mismatch), in_units(edges.least_mismatch)
    vertex_total, edge_total = row_difference(of_vertices, 0, nothing), row_difference(of_edges, 0, nothing)
    for at, row in enumerate(rows):
        # Twice the excess of a over b is |a - b| + a - b.
        stored = row_difference(counts, row, nothing)
        vertex_excess = row_difference(counts, row, of_vertices) + vertex_total - stored >> 1
        edge_excess = row_difference(counts, row, of_edges) + edge_total - stored >> 2
        units = vertex_price * vertex_excess if vertex_excess else 0.0
        out[at] = least_distance(units + (edge_price * edge_excess if edge_excess else 0.0))


@building_step
def _needed(costs: CostMatrix, first_column: int) -> Array:
    """A row like those of `count_labels`, with the query's counts of one kind."""
    needed = np.zeros(2 * _COLUMNS, np.uint8)
    for own, label in enumerate(costs.own_label):
        column = first_column + min(label, _COLUMNS - 1)
        needed[column] = min(needed[column] + (not is_wildcard(costs, own)), 255)
    return needed
