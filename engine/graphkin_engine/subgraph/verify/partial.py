"""A partial match: mapping and unmapping one vertex, and the reasons why a vertex has the images it has."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import lowest_bit
from graphkin_engine.compiled.jit import Array, routine, step
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of
from graphkin_engine.subgraph.bounds.domains import Domains, Target, in_domain, new_marking
from graphkin_engine.subgraph.bounds.pattern import Pattern, can_lie_along

_LONGEST_STEP = 1 << 21  # of `assign`


class Partial(NamedTuple):
    """For a query with n vertices and m edges, and a graph with N vertices. All int32 unless marked.

    Once a query vertex has a mapped neighbour it has *options*: those of its candidates that have the right edges to
    all mapped neighbours' images. Options that are in use stay listed, since they tell whom to blame.
    """

    image: Array  # [n], or -1
    owner: Array  # [N], the query vertex that is mapped to it, or -1
    anchors: Array  # [n], how many neighbours are mapped
    options: Array  # [n * N]; those that a neighbour rules out move behind `length`
    length: Array  # [n]
    length_before: Array  # [2m], by the half-edge whose mapping shortened it
    tag: Array  # [N], scratch that goes with `Candidates.mark`
    failing: Array  # int64 [(n + 1) * words], for each depth the mapped vertices that its failures depend on
    words: int  # in a set of query vertices


def new_partial(query_order: int, query_size: int, order: int) -> Partial:
    words = query_order // 64 + 1
    image, anchors, length = np.empty((3, query_order), np.int32)
    owner, tag = np.empty((2, order), np.int32)
    options, length_before = np.empty(query_order * order, np.int32), np.empty(2 * query_size, np.int32)
    failing = np.empty((query_order + 1) * words, np.int64)
    return Partial(image, owner, anchors, options, length, length_before, tag, failing, words)


@step
def options_of(match: Partial, target: Target, u: int) -> range:
    return range(u * target.order, u * target.order + match.length[u])


@step
def free_options(match: Partial, target: Target, u: int) -> int:
    free = 0
    for at in options_of(match, target, u):
        free += match.owner[match.options[at]] < 0
    return free


@routine
def list_candidates(match: Partial, target: Target, sets: Domains, u: int) -> None:
    """Give a vertex without mapped neighbours all of its candidates as options."""
    at = u * target.order
    for word in range(target.words):
        rest = sets.bits[u * target.words + word]
        while rest:
            match.options[at] = 64 * word + lowest_bit(rest)
            at, rest = at + 1, rest & (rest - 1)
    match.length[u] = sets.size[u]


@step
def assign(
    graphs: Graphs, target: Target, pattern: Pattern, sets: Domains, match: Partial, u: int, v: int, start: int
) -> tuple[int, int]:
    """Map u to v, and narrow the options of its unmapped neighbours, from the half-edge `start` on.

    Returns the work done, and 0 or, if it broke off between two hubs, the half-edge to go on from.
    """
    query, marking, work = pattern.graph, 0, 0
    match.image[u], match.owner[v] = v, u
    for edge in range(start, query.edge_start[u + 1]):
        w = query.neighbour[edge]
        if match.image[w] >= 0:
            continue
        if work > _LONGEST_STEP:
            return work, edge
        end = w * target.order
        if match.anchors[w] == 0:
            for out in edges_of(graphs, target.first + v):
                x = graphs.neighbour[out]
                if in_domain(sets, target, w, x) and can_lie_along(pattern, graphs, edge, out, 0):
                    match.options[end] = x
                    end += 1
        else:
            if not marking:
                marking = new_marking(sets)
                for out in edges_of(graphs, target.first + v):
                    sets.mark[graphs.neighbour[out]], match.tag[graphs.neighbour[out]] = marking, out
            for at in options_of(match, target, w):
                x = match.options[at]
                if sets.mark[x] == marking and can_lie_along(pattern, graphs, edge, match.tag[x], 0):
                    match.options[at], match.options[end] = match.options[end], x
                    end += 1
            work += match.length[w]
        match.length_before[edge], match.length[w] = match.length[w], end - w * target.order
        match.anchors[w] += 1
        work += degree_of(graphs, target.first + v)
    return work, 0


@step
def unassign(pattern: Pattern, match: Partial, u: int) -> None:
    match.owner[match.image[u]] = -1
    match.image[u] = -1
    for edge in edges_of(pattern.graph, u):
        w = pattern.graph.neighbour[edge]
        if match.image[w] < 0:
            match.length[w] = match.length_before[edge]
            match.anchors[w] -= 1


@step
def blame(match: Partial, depth: int, u: int) -> None:
    match.failing[depth * match.words + (u >> 6)] |= 1 << (u & 63)


@step
def set_blame(match: Partial, depth: int, bits: int) -> None:
    """0 blames no vertex. -1 blames all, which is how a depth that has found a match keeps from being skipped."""
    for word in range(match.words):
        match.failing[depth * match.words + word] = bits


@step
def blame_anchors(pattern: Pattern, match: Partial, depth: int, u: int) -> None:
    for edge in edges_of(pattern.graph, u):
        if match.image[pattern.graph.neighbour[edge]] >= 0:
            blame(match, depth, pattern.graph.neighbour[edge])


@routine
def blame_options(target: Target, pattern: Pattern, match: Partial, depth: int, u: int) -> None:
    """Blame all that decides which options u has free."""
    blame_anchors(pattern, match, depth, u)
    for at in options_of(match, target, u):
        if match.owner[match.options[at]] >= 0:
            blame(match, depth, match.owner[match.options[at]])


@step
def pass_blame_up(match: Partial, depth: int, u: int) -> bool:
    """After the search below u, at `depth`, has ended. Returns whether another image for u could do any better."""
    below = (depth + 1) * match.words
    is_involved = match.failing[below + (u >> 6)] >> (u & 63) & 1 != 0
    for word in range(match.words):
        own = match.failing[depth * match.words + word] if is_involved else 0
        match.failing[depth * match.words + word] = own | match.failing[below + word]
    return is_involved
