"""Branch and bound over embeddings, with an explicit stack so that it can pause.

No cost is negative, so the cost of a partial embedding bounds all that extend it. Each embedding that is found lowers
the limit for the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.index.arcs import Arcs, arc_place
from graphkin_engine.index.graphs import Graphs, degree_of, edge_between, order_of, prefetch_graphs
from graphkin_engine.index.intrinsics import lowest_bit, now, popcount, prefetch, raw, take_next
from graphkin_engine.index.jit import Array, kernel, routine, step, wide
from graphkin_engine.superimposed.costs import Costs, arc_cost, cost_of
from graphkin_engine.superimposed.domains import MOST_VERTICES, find_domains
from graphkin_engine.superimposed.pattern import Pattern
from graphkin_engine.superimposed.shape import can_carry

_STEPS_BETWEEN_CLOCKS = 4096
_RUN = 16  # candidates taken at a time
IDLE = -1
_EXHAUSTED, _UNFIT = -1, -2  # in place of an image
STATE = np.dtype(
    [(name, np.int64) for name in ("at", "end", "place", "cursor", "taken")] + [("best", float), ("nearest", float)]
)


class Job(NamedTuple):
    """Candidates that any number of workers drain together, and what was learnt of each."""

    rows: Array  # int32 [length]
    cursor: Array  # int64 [1], the next run of candidates to take
    length: int
    within: float
    distance: Array  # float64 [length]: the true distance if it is within; else a bound above that; NaN until known
    mappings: Array  # int32 [length * query order] for the best mapping of each, or empty
    wants_mapping: bool


class Space(NamedTuple):
    """One worker's memory. Arrays go by place in the pattern's order."""

    image: Array  # int64
    cursor: Array  # int64: in a small graph the images still to try, as bits; in a large one, how many were tried
    taken: Array  # int64: in a small graph the images before this place, as bits
    domain: Array  # int64, in a small graph
    around: Array  # int64 [64]: in a small graph each vertex's neighbours, as bits
    cost: Array  # float64, before this place
    # STATE [1]. Candidate `at` is in progress unless `place` is IDLE, and the worker has taken those up to `end`.
    # `nearest` is the least cost at which a branch was cut.
    state: Array


def new_space(order: int) -> Space:
    state = np.zeros(1, STATE)
    state["place"] = IDLE
    image, cursor, taken, domain = np.zeros((4, order + 1), np.int64)
    return Space(image, cursor, taken, domain, np.empty(MOST_VERTICES, np.int64), np.zeros(order + 1), state)


class Problem(NamedTuple):
    graphs: Graphs
    signature: Array  # of the segment's vertices
    pattern: Pattern
    vertices: Costs
    edges: Costs
    arcs: Costs
    own_arcs: Arcs
    stored_arcs: Arcs


@kernel
def verify(problem: Problem, job: Job, space: Space, until: int) -> bool:
    """Work on the job until the clock reads `until`. Returns whether there is more to do."""
    problem, job, space = raw(problem), raw(job), raw(space)
    state, steps = space.state[0], _STEPS_BETWEEN_CLOCKS
    while True:
        if state.place == IDLE:
            if state.at == state.end:
                state.at = min(take_next(job.cursor) * _RUN, job.length)
                state.end = min(state.at + _RUN, job.length)
                if state.at == state.end:
                    return False
            _admit(problem, job, space, state)
            steps -= problem.pattern.order
        # The two calls are inlined with the flag as a constant.
        if order_of(problem.graphs, job.rows[state.at]) <= MOST_VERTICES:
            steps = _descend(problem, job, space, state, steps, True)
        else:
            steps = _descend(problem, job, space, state, steps, False)
        if state.place == IDLE:
            job.distance[state.at] = state.best if state.best <= job.within else state.nearest
            state.at += 1
        if steps <= 0:
            if now() >= until:
                return True
            steps = _STEPS_BETWEEN_CLOCKS


@step
def _admit(problem: Problem, job: Job, space: Space, state: Any) -> None:
    """Make the next candidate the one in progress, unless the query's shape cannot fit it."""
    graphs, row = problem.graphs, job.rows[state.at]
    prefetch_graphs(graphs, job.rows, state.at, job.length)
    ahead = graphs.vertex_start[job.rows[min(state.at + 4, job.length - 1)]]
    for line in range(0, 32, 8):
        prefetch(problem.signature, ahead + line)
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    state.place, state.cursor, state.taken, state.best, state.nearest = 0, 0, 0, np.inf, np.inf
    if order <= MOST_VERTICES:
        may_fit = find_domains(graphs, problem.signature, first, order, problem.pattern, space.around, space.domain)
        state.place, state.cursor = 0 if may_fit else IDLE, space.domain[0]


@step
def _descend(problem: Problem, job: Job, space: Space, state: Any, steps: int, is_small: bool) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    graphs, pattern, row = problem.graphs, problem.pattern, job.rows[state.at]
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    place, cursor, taken, nearest = state.place, state.cursor, state.taken, state.nearest
    limit = min(job.within, _just_below(state.best))
    while steps > 0 and place != IDLE:
        v, steps = _EXHAUSTED, steps - 1
        if place == pattern.order:
            state.best = space.cost[place]
            limit = _just_below(state.best)
            for earlier in range(pattern.order if job.wants_mapping else 0):
                job.mappings[state.at * pattern.order + pattern.ordering.vertex[earlier]] = space.image[earlier]
        elif space.cost[place] <= limit and is_small:
            v, cursor = lowest_bit(cursor) if cursor else _EXHAUSTED, cursor & (cursor - 1)
        elif space.cost[place] <= limit:
            v, cursor, steps = (
                _next_image(problem, space, first, order, place, cursor),
                cursor + 1,
                steps - (place >> 3),
            )
        if v == _EXHAUSTED:
            place -= 1
            if place != IDLE:
                cursor, taken = space.cursor[place], space.taken[place]
        elif v != _UNFIT:
            cost = space.cost[place] + cost_of(problem.vertices, pattern.ordering.vertex[place], first + v)
            for back in range(pattern.ordering.back_start[place], pattern.ordering.back_start[place + 1]):
                edge = _edge_between(graphs, space, first, v, space.image[pattern.ordering.back_place[back]], is_small)
                cost += cost_of(problem.edges, pattern.ordering.back_edge[back], edge) if edge >= 0 else np.inf
                steps -= 1
            if problem.own_arcs.loops and cost <= limit:
                cost += _cost_of_arcs(problem, space, first, place, v)
            if cost > limit:
                nearest = min(nearest, cost)
                continue
            space.image[place], space.cursor[place], space.taken[place] = v, cursor, taken
            place, taken = place + 1, taken | 1 << (v & 63)
            space.cost[place], cursor = cost, 0
            if is_small and place < pattern.order:
                cursor = space.domain[place] & ~taken
                for back in range(pattern.ordering.back_start[place], pattern.ordering.back_start[place + 1]):
                    cursor &= space.around[space.image[pattern.ordering.back_place[back]]]
    state.place, state.cursor, state.taken, state.nearest = place, cursor, taken, nearest
    return steps


@routine
def _cost_of_arcs(problem: Problem, space: Space, first: int, place: int, v: int) -> float:
    """Of the loop at this place and, if directed, of its arcs to and from earlier places, whose skeleton is there."""
    ordering, own, stored = problem.pattern.ordering, problem.own_arcs, problem.stored_arcs
    cost = arc_cost(problem.arcs, ordering.vertex[place], first + v)
    for back in range(ordering.back_start[place], ordering.back_start[place + 1] if own.is_directed else 0):
        edge = edge_between(problem.graphs, first + v, space.image[ordering.back_place[back]])
        for way in range(2):
            cost += arc_cost(problem.arcs, arc_place(own, ordering.back_edge[back], way), arc_place(stored, edge, way))
    return cost


@step
def _just_below(cost: float) -> float:
    """Costs are whole numbers."""
    return min(cost - 1, cost * (1 - 2.0**-52))


@step
def _next_image(problem: Problem, space: Space, first: int, order: int, place: int, tried: int) -> int:
    """In a large graph: the next neighbour of the first earlier neighbour's image or, without one, the next vertex."""
    graphs, pattern, v = problem.graphs, problem.pattern, tried
    if pattern.ordering.back_start[place] < pattern.ordering.back_start[place + 1]:
        anchor = first + space.image[pattern.ordering.back_place[pattern.ordering.back_start[place]]]
        v = wide(graphs.neighbour[graphs.edge_start[anchor] + tried]) if tried < degree_of(graphs, anchor) else order
    if v == order:
        return _EXHAUSTED
    is_fit = can_carry(problem.signature[first + v], pattern.signature[place])
    for earlier in range(place if is_fit else 0):
        is_fit &= space.image[earlier] != v
    return v if is_fit else _UNFIT


@step
def _edge_between(graphs: Graphs, space: Space, first: int, v: int, other: int, is_small: bool) -> int:
    """The half-edge from v, or -1. In a small graph there always is one, and neighbours rise, so its rank finds it."""
    if is_small:
        return graphs.edge_start[first + v] + popcount(space.around[v] & ((1 << other) - 1))
    return edge_between(graphs, first + v, other)
