"""The domain of each query vertex in one graph: its possible images as a bitset, refined towards arc consistency."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import lowest_bit, popcount
from graphkin_engine.compiled.jit import Array, routine, step
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of
from graphkin_engine.subgraph.bounds.pattern import Pattern, can_lie_along


class Target(NamedTuple):
    """One graph of a segment."""

    row: int
    first: int  # its first vertex
    order: int
    words: int  # in a bitset of its vertices


class Domains(NamedTuple):
    """For a query with n vertices and a graph with N."""

    bits: Array  # int64 [n * words]
    size: Array  # int32 [n]
    has_shrunk: Array  # int32 [n], since its neighbours last took note
    union: Array  # int64 [words], scratch
    mark: Array  # int64 [N], scratch: a vertex is marked while it holds `marking[0]`
    marking: Array  # int64 [1]


def new_domains(query_order: int, order: int) -> Domains:
    words = (order + 63) // 64
    size, has_shrunk = np.empty((2, query_order), np.int32)
    bits, union = np.empty(query_order * words, np.int64), np.empty(words, np.int64)
    return Domains(bits, size, has_shrunk, union, np.zeros(order, np.int64), np.zeros(1, np.int64))


@step
def in_domain(sets: Domains, target: Target, u: int, v: int) -> bool:
    return sets.bits[u * target.words + (v >> 6)] >> (v & 63) & 1 != 0


@step
def new_marking(sets: Domains) -> int:
    sets.marking[0] += 1
    return sets.marking[0]


@step
def next_to_propagate(sets: Domains, order: int) -> int:
    """The smallest set that has shrunk, which is the cheapest and tells the most; or -1."""
    best = -1
    for u in range(order):
        if sets.has_shrunk[u] and (best < 0 or sets.size[u] < sets.size[best]):
            best = u
    return best


@routine
def propagate(graphs: Graphs, target: Target, pattern: Pattern, sets: Domains, u: int, budget: int) -> tuple[bool, int]:
    """Drop from the sets of u's neighbours the vertices that have no edge of the right label into u's set.

    Returns whether all of them still have a candidate, and the work done. It may stop early once past the budget.
    """
    query, work, marking, marked_label = pattern.graph, pattern.order, 0, -1
    sets.has_shrunk[u] = 0
    for edge in edges_of(query, u):
        if work > budget:
            break
        if query.edge_label[edge] != marked_label or pattern.constraints.apply:
            marking, marked_label = new_marking(sets), query.edge_label[edge]
            for word in range(target.words):
                rest = sets.bits[u * target.words + word]
                while rest:
                    vertex = target.first + 64 * word + lowest_bit(rest)
                    rest &= rest - 1
                    work += degree_of(graphs, vertex)
                    for out in edges_of(graphs, vertex):
                        far, fits = graphs.neighbour[out], can_lie_along(pattern, graphs, edge, out, 0)
                        sets.mark[far] = max(sets.mark[far], marking * fits)  # markings rise; a branch would be slower
        w, size = query.neighbour[edge], 0
        for word in range(target.words):
            rest, kept = sets.bits[w * target.words + word], 0
            while rest:
                kept |= rest & -rest if sets.mark[64 * word + lowest_bit(rest)] == marking else 0
                rest &= rest - 1
            sets.bits[w * target.words + word] = kept
            size += popcount(kept)
        work += target.words + sets.size[w]
        sets.has_shrunk[w] |= _is_worth_telling(sets.size[w], size)
        sets.size[w] = size
        if size == 0:
            return False, work
    return True, work


@step
def _is_worth_telling(before: int, after: int) -> bool:
    return 8 * after < 7 * before


@routine
def require_room(graphs: Graphs, target: Target, pattern: Pattern, sets: Domains, u: int, budget: int) -> int:
    """Where u has k neighbours of one label, its image needs k distinct neighbours among their candidates.

    Returns the work done. It may stop early once past the budget.
    """
    query, work = pattern.graph, degree_of(pattern.graph, u) ** 2
    for edge in edges_of(query, u):
        label, alike, is_first = query.vertex_label[query.neighbour[edge]], 0, True
        for other in edges_of(query, u):
            if query.vertex_label[query.neighbour[other]] == label:
                alike, is_first = alike + 1, is_first and other >= edge
        if alike < 2 or not is_first or work > budget:
            continue
        for word in range(target.words):
            sets.union[word] = 0
        for other in edges_of(query, u):
            if query.vertex_label[query.neighbour[other]] == label:
                for word in range(target.words):
                    sets.union[word] |= sets.bits[query.neighbour[other] * target.words + word]
        before = sets.size[u]
        for word in range(target.words):
            rest = sets.bits[u * target.words + word]
            while rest:
                room = 0
                for out in edges_of(graphs, target.first + 64 * word + lowest_bit(rest)):
                    room += sets.union[graphs.neighbour[out] >> 6] >> (graphs.neighbour[out] & 63) & 1
                    work += 1
                    if room == alike:
                        break
                if room < alike:
                    sets.bits[u * target.words + word] ^= rest & -rest
                    sets.size[u] -= 1
                rest &= rest - 1
        sets.has_shrunk[u] |= _is_worth_telling(before, sets.size[u])
    return work
