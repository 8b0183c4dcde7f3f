"""The full matcher: backtracking over domains, with an explicit stack so that it can pause.

It maps next the vertex with the fewest options for its weight, and keeps leaves for last so that they can be counted.
Each failure carries its failing set, the mapped vertices that it depends on; the search jumps back over all others.
After many failures in a row it also looks for crowded vertices and, while it has found nothing, starts again.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now
from graphkin_engine.compiled.jit import Array, step, wide
from graphkin_engine.index.graphs import NO_EDGE, Graphs, degree_of, edges_of
from graphkin_engine.index.stereo import NO_STEREO, Stereo, keeps_stereo
from graphkin_engine.subgraph.bounds.domains import Domains, Target
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.verify import partial
from graphkin_engine.subgraph.verify.hall import have_room
from graphkin_engine.subgraph.verify.leaves import COUNTED, count_leaves
from graphkin_engine.subgraph.verify.partial import Partial

WORK_BETWEEN_CLOCKS = 50_000
_FEW = 16  # options; among so few, those in use are worth discounting
_ONLY_LEAVES = -1


class Rules(NamedTuple):
    """What counts as a match, and what to do with each."""

    is_induced: bool
    is_ordered: bool  # whether `order` applies
    order: Array  # int8 [n * n]: 1 where the image of u must be below that of w, and -1 where above
    lists_matches: bool
    most: int  # matches in one graph
    patience: int = 256  # failures in a row, after which the search takes more care
    stereo: Stereo = NO_STEREO


class Stack(NamedTuple):
    """For a query with n vertices. All int32."""

    vertex: Array  # [n], the one that is mapped at each depth
    cursor: Array  # [n], its next option
    weight: Array  # [n], by vertex: how often it has been left without an option
    group: Array  # [3n], scratch
    listed: Array  # the mappings that were found, one after the other
    room: int  # in `listed`


def new_stack(order: int, room: int) -> Stack:
    vertex, cursor, weight = np.empty((3, order), np.int32)
    return Stack(vertex, cursor, weight, np.empty(3 * order, np.int32), np.empty(room, np.int32), room)


@step
def begin(target: Target, pattern: Pattern, rules: Rules, match: Partial, stack: Stack, state: Any) -> None:
    for u in range(pattern.order):
        match.image[u], match.anchors[u], stack.weight[u] = -1, 0, 0
    for v in range(target.order):
        match.owner[v] = -1
    state.depth, state.is_entering, state.failures, state.patience = 0, True, 0, 2 * rules.patience
    state.edge = 0


@step
def _restart(pattern: Pattern, match: Partial, stack: Stack, state: Any, depth: int) -> None:
    """Start again with what the weights have learnt. Each try is longer, so one of them runs to its end."""
    for level in range(depth - 1, -1, -1):
        partial.unassign(pattern, match, stack.vertex[level])
    state.patience += state.patience + (state.patience >> 1)


@step
def _choose(target: Target, pattern: Pattern, sets: Domains, match: Partial, stack: Stack) -> tuple[int, int]:
    """The vertex to map next, or _ONLY_LEAVES; and the leaf with the fewest options."""
    best, best_score, leaf = _ONLY_LEAVES, np.inf, -1
    for u in range(pattern.order):
        if match.image[u] >= 0:
            continue
        open_edges = degree_of(pattern.graph, u) - match.anchors[u]
        options = wide(match.length[u] if match.anchors[u] else sets.size[u])
        if match.anchors[u] and options <= _FEW:
            options = partial.free_options(match, target, u)
            if options == 0:
                stack.weight[u] = min(stack.weight[u] + 1, 1 << 30)
                return u, leaf
        if open_edges == 0 and options > 1:
            leaf = u if leaf < 0 or match.length[u] < match.length[leaf] else leaf
            continue
        score = (options - 0.9) / (1 + degree_of(pattern.graph, u) + stack.weight[u]) + (0 if match.anchors[u] else 1e9)
        if score < best_score:
            best, best_score = u, score
    return best, leaf


@step
def _obstacle(graphs: Graphs, target: Target, pattern: Pattern, rules: Rules, match: Partial, u: int, v: int) -> int:
    """A mapped vertex that keeps u from v, or -1."""
    if match.owner[v] >= 0:
        return wide(match.owner[v])
    if rules.is_induced:
        for edge in edges_of(graphs, target.first + v):
            w = wide(match.owner[graphs.neighbour[edge]])
            if w >= 0 and pattern.matrix[u * pattern.order + w] == NO_EDGE:
                return w
    if rules.is_ordered:
        for w in range(pattern.order):
            if match.image[w] >= 0 and rules.order[u * pattern.order + w] * (match.image[w] - v) < 0:
                return w
    return -1


@step
def advance(
    graphs: Graphs,
    target: Target,
    pattern: Pattern,
    rules: Rules,
    sets: Domains,
    match: Partial,
    stack: Stack,
    state: Any,
    until: int,
) -> bool:
    """Add matches to `state.matches`. Returns True at the end, or False to pause, for the clock or for room to list."""
    depth, is_entering, work = state.depth, state.is_entering, 0
    matches, edges_start = state.matches, pattern.graph.edge_start
    counts_leaves = not (rules.lists_matches or rules.is_induced or rules.is_ordered or rules.stereo.length > 0)
    while state.edge:  # an assignment broke off
        u = wide(stack.vertex[depth - 1])
        _, state.edge = partial.assign(graphs, target, pattern, sets, match, u, wide(match.image[u]), state.edge)
        if now() >= until:
            return False
    while state.matches < rules.most:
        work += pattern.order
        if work > WORK_BETWEEN_CLOCKS or state.listed + pattern.order > stack.room:
            if state.listed + pattern.order > stack.room or now() >= until:
                state.depth, state.is_entering = depth, is_entering
                return False
            work = 0
        if not is_entering:
            u = wide(stack.vertex[depth])
        elif depth == pattern.order:
            _record(pattern, rules, match, stack, state)
            u = COUNTED
        else:
            u, leaf = _choose(target, pattern, sets, match, stack)
            has_room = True
            if state.failures > rules.patience:
                has_room, done = have_room(target, pattern, sets, match, depth, stack.group)
                work += done
            if not has_room:
                u = COUNTED
            elif u == _ONLY_LEAVES and counts_leaves:
                u, ways = count_leaves(target, pattern, sets, match, depth, rules.most - state.matches, stack.group)
                state.matches += ways
                work += (pattern.order - depth) * (pattern.order + (target.order >> 2))
            elif u == _ONLY_LEAVES:
                u = leaf
            if u != COUNTED:
                if match.anchors[u] == 0:
                    partial.list_candidates(match, target, sets, u)
                    work += target.order
                if state.patience > 2 * rules.patience and state.matches == 0:
                    _shuffle(target, match, u, state.failures)
                stack.vertex[depth], stack.cursor[depth] = u, 0
                partial.set_blame(match, depth, 0)
                partial.blame_anchors(pattern, match, depth, u)

        if u != COUNTED and stack.cursor[depth] < match.length[u]:
            v = wide(match.options[u * target.order + stack.cursor[depth]])
            stack.cursor[depth] += 1
            obstacle = _obstacle(graphs, target, pattern, rules, match, u, v)
            is_entering = obstacle < 0
            work += degree_of(graphs, target.first + v)
            if (
                is_entering
                and rules.stereo.length
                and not keeps_stereo(rules.stereo, graphs, target.first, match.image, u, v)
            ):
                is_entering = False
                partial.set_blame(match, depth, -1)
            elif is_entering:
                done, edge = partial.assign(graphs, target, pattern, sets, match, u, v, wide(edges_start[u]))
                depth, work = depth + 1, work + done
                if edge:
                    state.depth, state.is_entering, state.edge = depth, True, edge
                    return False
            else:
                partial.blame(match, depth, obstacle)
            continue

        is_entering = is_involved = False
        state.failures = state.failures + 1 if state.matches == matches else 0
        matches = state.matches
        if matches == 0 and state.failures > state.patience:
            _restart(pattern, match, stack, state, depth)
            depth, is_entering = 0, True
            continue
        while not is_involved:
            if depth == 0:
                return True
            depth -= 1
            partial.unassign(pattern, match, stack.vertex[depth])
            is_involved = partial.pass_blame_up(match, depth, stack.vertex[depth])
    return True


@step
def _shuffle(target: Target, match: Partial, u: int, seed: int) -> None:
    """Put another option first, so that a new try does not walk into the same dead end."""
    if match.length[u] > 1:
        first = u * target.order
        other = first + ((seed * 0x2545F4914F6CDD1D >> 20 & 0x7FFFFFFF) + u) % match.length[u]
        match.options[first], match.options[other] = match.options[other], match.options[first]


@step
def _record(pattern: Pattern, rules: Rules, match: Partial, stack: Stack, state: Any) -> None:
    state.matches += 1
    partial.set_blame(match, pattern.order, -1)
    if rules.lists_matches:
        for u in range(pattern.order):
            stack.listed[state.listed + u] = match.image[u]
        state.listed += pattern.order
