"""A query, prepared for one segment."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, builder, monomorphic, step, wide
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, edges_of, unpack_query
from graphkin_engine.running.ordering import Ordering, order_by
from graphkin_engine.subgraph.bounds.constraints import Constraints, edge_fits, in_set, vertex_fits

NO_RARITY = np.zeros(0, np.int32)


class Pattern(NamedTuple):
    """A query with n vertices."""

    order: int
    size: int
    graph: Graphs  # its skeleton, with the label NONE where several would do
    matrix: Array  # as `unpack_query` gives it
    ordering: Ordering  # for the quick matcher
    constraints: Constraints


def prepare(encoded: Encoded, constraints: Constraints, rarity: Array = NO_RARITY) -> Pattern:
    """`rarity` adds to the score of each vertex."""
    return Pattern(encoded.order, encoded.size, *_arrange(encoded, rarity), constraints)


@monomorphic
@builder
def _arrange(encoded: Encoded, rarity: Array) -> tuple[Graphs, Array, Ordering]:
    """Rare labels and high degrees come early. A segment numbers its labels by falling frequency."""
    graph, matrix = unpack_query(encoded)
    score = ints(encoded.order, wide(0))
    for u in range(encoded.order):
        score[u] = 8 * min(graph.vertex_label[u], 32) + 3 * min(degree_of(graph, u), 64)
        score[u] += rarity[u] if len(rarity) else 0
        for edge in edges_of(graph, u):
            score[u] += min(graph.edge_label[edge], 4) + min(graph.vertex_label[graph.neighbour[edge]], 4)
    return graph, matrix, order_by(graph, score)


@step
def can_lie_on(pattern: Pattern, graphs: Graphs, u: int, vertex: int) -> bool:
    constraints = pattern.constraints
    if constraints.apply:
        if constraints.are_sets:
            return in_set(constraints, constraints.vertex[u], constraints.stored_vertex[vertex])
        return vertex_fits(constraints, u, vertex)
    return pattern.graph.vertex_label[u] == graphs.vertex_label[vertex]


@step
def can_lie_along(pattern: Pattern, graphs: Graphs, own: int, edge: int, turn: int) -> bool:
    constraints = pattern.constraints
    if constraints.apply:
        if constraints.are_sets:
            return in_set(constraints, constraints.edge[own], constraints.stored_edge[edge])
        return edge_fits(constraints, wide(own), wide(edge), wide(turn))
    return pattern.graph.edge_label[own] == graphs.edge_label[edge]
