"""A query, prepared for one segment."""

from typing import NamedTuple

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, builder, monomorphic, step, wide
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, edges_of, unpack_query
from graphkin_engine.running.ordering import Ordering, order_by
from graphkin_engine.subgraph.bounds.constraints import Constraints, edge_fits, vertex_fits


class Pattern(NamedTuple):
    """A query with n vertices."""

    order: int
    size: int
    graph: Graphs  # its skeleton, with the label NONE where several would do
    matrix: Array  # as `unpack_query` gives it
    ordering: Ordering  # for the quick matcher
    constraints: Constraints


def prepare(encoded: Encoded, constraints: Constraints) -> Pattern:
    return Pattern(encoded.order, encoded.size, *_arrange(encoded), constraints)


@monomorphic
@builder
def _arrange(encoded: Encoded) -> tuple[Graphs, Array, Ordering]:
    """Rare labels and high degrees come early. A segment numbers its labels by falling frequency."""
    graph, matrix = unpack_query(encoded)
    score = ints(encoded.order, wide(0))
    for u in range(encoded.order):
        score[u] = 8 * min(graph.vertex_label[u], 32) + 3 * min(degree_of(graph, u), 64)
        for edge in edges_of(graph, u):
            score[u] += min(graph.edge_label[edge], 4) + min(graph.vertex_label[graph.neighbour[edge]], 4)
    return graph, matrix, order_by(graph, score)


@step
def can_lie_on(pattern: Pattern, graphs: Graphs, u: int, vertex: int) -> bool:
    if pattern.constraints.apply:
        return vertex_fits(pattern.constraints, u, vertex)
    return pattern.graph.vertex_label[u] == graphs.vertex_label[vertex]


@step
def can_lie_along(pattern: Pattern, graphs: Graphs, own: int, edge: int, turn: int) -> bool:
    if pattern.constraints.apply:
        return edge_fits(pattern.constraints, wide(own), wide(edge), wide(turn))
    return pattern.graph.edge_label[own] == graphs.edge_label[edge]
