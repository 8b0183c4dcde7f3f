"""Branch and bound over embeddings, with an explicit stack so that it can pause.

No cost is negative, so the cost of a partial embedding bounds all that extend it. Each embedding that is found lowers
the limit for the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.index.arrays import first_at_least
from graphkin_engine.index.graphs import Graphs, order_of, prefetch_graphs
from graphkin_engine.index.intrinsics import now, prefetch, raw, take_next
from graphkin_engine.index.jit import Array, kernel, step, wide
from graphkin_engine.superimposed.costs import Costs, cost_of
from graphkin_engine.superimposed.pattern import Pattern
from graphkin_engine.superimposed.shape import can_carry

_STEPS_BETWEEN_CLOCKS = 4096
_RUN = 16  # candidates taken at a time
IDLE = -1
STATE = np.dtype(
    [(name, np.int64) for name in ("at", "end", "place", "cursor", "taken", "done")]
    + [("best", float), ("nearest", float)]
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
    cursor: Array  # int64: the next edge of the first earlier neighbour's image to try; without one, the next vertex
    taken: Array  # int64: the images before this place, each as bit v % 64
    cost: Array  # float64, before this place
    # STATE [1]. Candidate `at` is in progress unless `place` is IDLE, and the worker has taken those up to `end`.
    # `nearest` is the least cost at which a branch was cut. `done` counts the candidates that it has settled.
    state: Array


def new_space(order: int) -> Space:
    state = np.zeros(1, STATE)
    state["place"] = IDLE
    image, cursor, taken = np.empty((3, order + 1), np.int64)
    return Space(image, cursor, taken, np.zeros(order + 1), state)


class Problem(NamedTuple):
    graphs: Graphs
    signature: Array  # of the segment's vertices
    pattern: Pattern
    vertices: Costs
    edges: Costs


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
            prefetch_graphs(problem.graphs, job.rows, state.at, job.length)
            ahead = problem.graphs.vertex_start[job.rows[min(state.at + 4, job.length - 1)]]
            for line in range(0, 32, 8):
                prefetch(problem.signature, ahead + line)
            state.place, state.cursor, state.taken, state.best, state.nearest = 0, 0, 0, np.inf, np.inf
        steps = _descend(problem, job, space, state, steps)
        if state.place == IDLE:
            job.distance[state.at] = state.best if state.best <= job.within else state.nearest
            state.at, state.done = state.at + 1, state.done + 1
        if steps <= 0:
            if now() >= until:
                return True
            steps = _STEPS_BETWEEN_CLOCKS


@step
def _descend(problem: Problem, job: Job, space: Space, state: Any, steps: int) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    graphs, pattern, row = problem.graphs, problem.pattern, job.rows[state.at]
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    place, cursor, taken, nearest = state.place, state.cursor, state.taken, state.nearest
    limit = min(job.within, _just_below(state.best))
    while steps > 0 and place != IDLE:
        if place == pattern.order:
            state.best = space.cost[place]
            limit = _just_below(state.best)
            for earlier in range(pattern.order if job.wants_mapping else 0):
                job.mappings[state.at * pattern.order + pattern.vertex[earlier]] = space.image[earlier]
        elif space.cost[place] <= limit:
            back, backs_end = pattern.back_start[place], pattern.back_start[place + 1]
            is_anchored = back < backs_end
            end = wide(graphs.edge_start[first + space.image[pattern.back_place[back]] + 1] if is_anchored else order)
            cost = np.inf
            while cursor < end and steps > 0:
                v = wide(graphs.neighbour[cursor] if is_anchored else cursor)
                cursor, steps = cursor + 1, steps - 1
                if not can_carry(problem.signature[first + v], pattern.signature[place]) or _is_taken(
                    space, place, taken, order, v
                ):
                    continue
                cost = space.cost[place] + cost_of(problem.vertices, pattern.vertex[place], first + v)
                if is_anchored:
                    cost += cost_of(problem.edges, pattern.back_edge[back], cursor - 1)
                for other in range(back + 1, backs_end):
                    cost += _closing_cost(
                        problem, first + v, space.image[pattern.back_place[other]], pattern.back_edge[other]
                    )
                    steps -= 1
                if cost <= limit:
                    break
                nearest = min(nearest, cost)
            if cost <= limit:
                space.image[place], space.cursor[place], space.taken[place] = v, cursor, taken
                place, taken = place + 1, taken | 1 << (v & 63)
                space.cost[place], cursor = cost, 0
                if place < pattern.order and backs_end < pattern.back_start[place + 1]:
                    cursor = wide(graphs.edge_start[first + space.image[pattern.back_place[backs_end]]])
            if cost <= limit or cursor < end:
                continue
        place, steps = place - 1, steps - 1
        if place != IDLE:
            cursor, taken = space.cursor[place], space.taken[place]
    state.place, state.cursor, state.taken, state.nearest = place, cursor, taken, nearest
    return steps


@step
def _just_below(cost: float) -> float:
    """Costs are whole numbers."""
    return min(cost - 1, cost * (1 - 2.0**-52))


@step
def _is_taken(space: Space, place: int, taken: int, order: int, v: int) -> bool:
    if not taken >> (v & 63) & 1:
        return False
    is_taken = order <= 64
    for earlier in range(0 if is_taken else place):
        is_taken |= space.image[earlier] == v
    return is_taken


@step
def _closing_cost(problem: Problem, vertex: int, neighbour: int, own_edge: int) -> float:
    graphs = problem.graphs
    edge = first_at_least(graphs.neighbour, graphs.edge_start[vertex], graphs.edge_start[vertex + 1], neighbour)
    if edge == graphs.edge_start[vertex + 1] or graphs.neighbour[edge] != neighbour:
        return np.inf
    return cost_of(problem.edges, own_edge, edge)
