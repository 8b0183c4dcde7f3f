"""A fixed order in which to map a query's vertices."""

from typing import NamedTuple

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, building_step, wide
from graphkin_engine.index.graphs import Graphs, edges_of


class Ordering(NamedTuple):
    """All int32, by place in the order."""

    vertex: Array
    back_start: Array  # its edges to earlier places
    back_place: Array
    back_edge: Array  # the query's half-edge, from the later place to the earlier


@building_step
def order_by(graph: Graphs, score: Array) -> Ordering:
    """Next is the vertex with the most edges to earlier ones, and then the highest score, which must be below 2¹⁶."""
    order, size, zero = len(score), len(graph.neighbour) // 2, wide(0)
    ordering = Ordering(ints(order, zero), ints(order + 1, zero), ints(size, zero), ints(size, zero))
    place_of, back = ints(order, zero - 1), 0
    for place in range(order):
        best = -1
        for u in range(order):
            if place_of[u] < 0 and (best < 0 or score[u] > score[best]):
                best = u
        ordering.vertex[place], place_of[best] = best, place
        for edge in edges_of(graph, best):
            w = graph.neighbour[edge]
            score[w] += 1 << 16
            if place_of[w] >= 0:
                ordering.back_place[back], ordering.back_edge[back] = place_of[w], edge
                back += 1
        ordering.back_start[place + 1] = back
    return ordering
