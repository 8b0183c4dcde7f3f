"""What the two searches for embeddings share: their input, their memory, and the cost of one more vertex.

No cost is negative, so the cost of a partial embedding bounds all that extend it. Each embedding that is found lowers
the limit for the rest.
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.compiled.summing import add_exactly
from graphkin_engine.index.arcs import Arcs, arc_place
from graphkin_engine.index.graphs import Graphs, edge_between
from graphkin_engine.running.verifying import Finds, new_finds
from graphkin_engine.superimposed.bounds.pattern import Pattern
from graphkin_engine.superimposed.costs.matrix import CostMatrix, arc_cost, cost_of
from graphkin_engine.superimposed.costs.units import LARGE, LARGE_UNITS, UNITS, Threshold, estimates_of, in_units

IDLE = -1
MOST_BITS = 64  # a graph with no more vertices is small: a set of them is one word

# A place in the order, the images that are left to try there, those in use before it, and their units. In a large
# graph `cursor` counts the images that were tried.
_OF_FRAME = [("place", np.int64), ("cursor", np.int64), ("taken", np.int64), ("cost", float)]
FRAME = np.dtype(_OF_FRAME, align=True)
# Candidate `at` is in progress unless `top` is IDLE, and the worker has taken those up to `end`. `best` is the distance
# of its best embedding so far, and `nearest` the fewest units at which a branch was cut. See `Threshold` for the rest.
_COUNTERS, _AMOUNTS = ("at", "end", "top", "first", "order"), ("best", "nearest", "doubt", "limit")
STATE = np.dtype([(name, np.int64) for name in _COUNTERS] + [(name, float) for name in _AMOUNTS], align=True)


class Problem(NamedTuple):
    graphs: Graphs
    signature: Array  # of the segment's vertices
    pattern: Pattern
    moves: Array  # see `moves.MOVE`
    prices: Array  # see `moves.plan_moves`
    vertices: CostMatrix
    edges: CostMatrix
    arcs: CostMatrix
    own_arcs: Arcs
    stored_arcs: Arcs


class Goal(NamedTuple):
    threshold: Threshold
    lower: Array  # float64, for each candidate: NaN until it is settled; then a bound past the threshold, or infinite
    wants_mapping: bool


class Workspace(NamedTuple):
    """One worker's memory, for a query with n vertices."""

    image: Array  # int64 [n], by place
    domain: Array  # int64 [n + 1], in a small graph: by place, the vertices that can carry it
    masks: Array  # int64 [3 * 64], in a small graph: by vertex, its neighbours; then the later vertices; then all
    running: Array  # int64 [64 * 64], scratch for those; the first is 0
    frames: Array  # FRAME [n + 1], up to `top`
    best: Array  # int64 [n], by query vertex: the mapping that costs `state.best`
    finds: Finds
    state: Array  # STATE [1]


_MASKS = np.concatenate([np.zeros(MOST_BITS, np.int64), -2 << np.arange(MOST_BITS), np.full(MOST_BITS, -1)])


def new_workspace(order: int) -> Workspace:
    image, domain, best = np.zeros((3, order + 1), np.int64)
    running, state = np.empty(MOST_BITS**2, np.int64), np.array([(0, 0, IDLE, 0, 0, 0, 0, 0, 0)], STATE)
    running[0] = 0
    return Workspace(image, domain, _MASKS.copy(), running, np.empty(order + 1, FRAME), best, new_finds(float), state)


@routine
def units_at(problem: Problem, image: Array, first: int, place: int) -> float:
    """Of a place's vertex, its loop, and its edges or arcs to earlier places. Infinite if one has nothing to lie on."""
    return _add_place(problem, image, first, place, 0.0, 0.0, False)[0]


@routine
def _large_distance(problem: Problem, image: Array, first: int, places: int) -> float:
    """Of the first few places, when they have at least `LARGE_UNITS`."""
    total = residue = 0.0
    for place in range(places):
        total, residue = _add_place(problem, image, first, place, total, residue, True)
    return max(total + residue, LARGE) if total < np.inf else total


@step
def _add_place(
    problem: Problem, image: Array, first: int, place: int, total: float, residue: float, is_exact: bool
) -> tuple[float, float]:
    ordering = problem.pattern.ordering
    own = problem.own_arcs
    stored = problem.stored_arcs
    vertex = first + image[place]
    total, residue = _add(total, residue, cost_of(problem.vertices, ordering.vertex[place], vertex), is_exact)
    if own.loops:
        total, residue = _add(total, residue, arc_cost(problem.arcs, ordering.vertex[place], vertex), is_exact)
    for back in range(ordering.back_start[place], ordering.back_start[place + 1]):
        edge = edge_between(problem.graphs, vertex, image[ordering.back_place[back]])
        if edge < 0:
            return np.inf, 0.0
        total, residue = _add(total, residue, cost_of(problem.edges, ordering.back_edge[back], edge), is_exact)
        for way in range(2 if own.is_directed else 0):
            cost = arc_cost(problem.arcs, arc_place(own, ordering.back_edge[back], way), arc_place(stored, edge, way))
            total, residue = _add(total, residue, cost, is_exact)
    return total, residue


@step
def _add(total: float, residue: float, cost: float, is_exact: bool) -> tuple[float, float]:
    return add_exactly(total, residue, cost) if is_exact else (total + in_units(cost), 0.0)


@step
def surely_within(state: Any) -> float:
    """The most units that raise no doubt. The usual step compares with this alone."""
    return min(state.limit, state.doubt - 1)


@routine
def settle_doubt(problem: Problem, goal: Goal, space: Workspace, state: Any, place: int) -> tuple[bool, int]:
    """Whether the embedding up to this place is too costly to go on with, and the steps that finding out took."""
    distance = _large_distance(problem, space.image, state.first, place + 1)
    is_cut = distance > goal.threshold.within or distance >= state.best
    return is_cut, place + problem.pattern.ordering.back_start[place + 1]


@routine
def keep_embedding(problem: Problem, goal: Goal, space: Workspace, state: Any, units: float) -> None:
    pattern = problem.pattern
    if units < LARGE_UNITS:
        state.best, state.limit = units / UNITS, units - 1
    else:
        state.best = _large_distance(problem, space.image, state.first, wide(pattern.order))
        state.doubt, state.limit = estimates_of(state.best)
    for place in range(pattern.order if goal.wants_mapping else 0):
        space.best[pattern.ordering.vertex[place]] = space.image[place]


@step
def push(space: Workspace, top: int, place: int, cursor: int, taken: int, cost: float) -> None:
    frame = space.frames[top]
    frame.place, frame.cursor, frame.taken, frame.cost = place, cursor, taken, cost
