"""A query, prepared for one segment."""

from typing import NamedTuple

from graphkin_engine.index.arrays import ints
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, edges_of, unpack_query
from graphkin_engine.index.jit import Array, builder, wide


class Pattern(NamedTuple):
    """A query with n vertices, and a fixed order of them for the quick matcher. All int32."""

    order: int
    size: int
    graph: Graphs
    matrix: Array  # [n * n], the label of the edge between two vertices, or -1
    sequence: Array  # [n], the vertex at each place in the order
    back_start: Array  # [n + 1], by place: its edges to earlier places
    back_place: Array
    back_label: Array


@builder
def prepare(encoded: Encoded) -> Pattern:
    """Next in the order is the vertex with the most edges to earlier ones, then the rarest labels, then the most edges.

    A segment numbers its labels by falling frequency, so a higher number is rarer.
    """
    graph, matrix = unpack_query(encoded)
    order, zero = encoded.order, wide(0)
    sequence, place_of, score = ints(order, zero), ints(order, zero - 1), ints(order, zero)
    back_start, back_place, back_label = ints(order + 1, zero), ints(encoded.size, zero), ints(encoded.size, zero)
    for u in range(order):
        score[u] = 8 * min(graph.vertex_label[u], 32) + 3 * min(degree_of(graph, u), 64)
        for edge in edges_of(graph, u):
            score[u] += min(graph.edge_label[edge], 4) + min(graph.vertex_label[graph.neighbour[edge]], 4)
    back = 0
    for place in range(order):
        best = -1
        for u in range(order):
            if place_of[u] < 0 and (best < 0 or score[u] > score[best]):
                best = u
        sequence[place], place_of[best] = best, place
        for edge in edges_of(graph, best):
            w = graph.neighbour[edge]
            score[w] += 1 << 16
            if place_of[w] >= 0:
                back_place[back], back_label[back] = place_of[w], graph.edge_label[edge]
                back += 1
        back_start[place + 1] = back
    return Pattern(order, encoded.size, graph, matrix, sequence, back_start, back_place, back_label)
