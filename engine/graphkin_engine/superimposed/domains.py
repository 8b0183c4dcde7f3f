"""Where each query vertex can lie in a small graph, whatever the labels, as one word of bits."""

from graphkin_engine.index.graphs import Graphs, edges_of
from graphkin_engine.index.intrinsics import lowest_bit, popcount
from graphkin_engine.index.jit import Array, step
from graphkin_engine.superimposed.pattern import Pattern
from graphkin_engine.superimposed.shape import can_carry

MOST_VERTICES = 64


@step
def find_domains(
    graphs: Graphs, signature: Array, first: int, order: int, pattern: Pattern, around: Array, domain: Array
) -> bool:
    """Fill `domain` by place, and return whether the query's shape may fit. `around` is int64 [64] of scratch.

    From the last place to the first, a vertex's earlier neighbours keep only what lies next to its domain.
    """
    covered = 0
    for place in range(pattern.order):
        carriers, needed = 0, pattern.signature[place]
        for v in range(order):
            carriers |= can_carry(signature[first + v], needed) << v
        if not carriers:
            return False
        domain[place], covered = carriers, covered | carriers
    if popcount(covered) < pattern.order:
        return False
    for v in range(order):
        neighbours = 0
        for edge in edges_of(graphs, first + v):
            neighbours |= 1 << graphs.neighbour[edge]
        around[v] = neighbours
    for place in range(pattern.order - 1, -1, -1):
        rest, reach = domain[place], 0
        if not rest:
            return False
        while rest:
            reach, rest = reach | around[lowest_bit(rest)], rest & (rest - 1)
        for back in range(pattern.ordering.back_start[place], pattern.ordering.back_start[place + 1]):
            domain[pattern.ordering.back_place[back]] &= reach
    return True
