"""Branch and bound in a graph of up to 64 vertices, where the images of a place are a few masks joined.

An image counts only if it leaves the next place an image, and only frames that have images left are stacked. Both spare
branches that the processor could not predict.
"""

from typing import Any

from graphkin_engine.compiled.intrinsics import lowest_bit, popcount
from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.superimposed.bounds.shape import carriers
from graphkin_engine.superimposed.verify.moves import flat_cost
from graphkin_engine.superimposed.verify.problem import (
    IDLE,
    Goal,
    Problem,
    Workspace,
    keep_embedding,
    push,
    settle_doubt,
    surely_within,
    units_at,
)


@routine
def begin(problem: Problem, space: Workspace, state: Any) -> None:
    """Leaves the state IDLE if the query's shape cannot fit."""
    graphs, pattern, first, covered = problem.graphs, problem.pattern, state.first, 0
    is_empty = False
    for place in range(pattern.order):
        domain = carriers(problem.signature, first, state.order, pattern.signature[place])
        space.domain[place] = domain
        is_empty |= domain == 0
        covered |= domain
    if is_empty or popcount(covered) < pattern.order:
        return
    _mask_neighbours(graphs, first, state.order, space)
    state.top = 0
    push(space, 0, 0, space.domain[0], 0, 0.0)


@step
def _mask_neighbours(graphs: Graphs, first: int, order: int, space: Workspace) -> None:
    """As differences of a running sum, since a loop over each vertex's edges would end unpredictably."""
    start, total = wide(graphs.edge_start[first]), 0
    for edge in range(start, wide(graphs.edge_start[first + order])):
        total ^= 1 << graphs.neighbour[edge]
        space.running[edge - start + 1] = total
    before = 0
    for v in range(order):
        after = space.running[graphs.edge_start[first + v + 1] - start]
        space.masks[v], before = after ^ before, after


@routine
def descend(problem: Problem, goal: Goal, space: Workspace, steps: int) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    state, graphs, image, masks = space.state[0], problem.graphs, space.image, space.masks
    first = state.first
    last = problem.pattern.order - 1
    top = state.top
    nearest = state.nearest
    sure = surely_within(state)
    while top != IDLE and steps > 0:
        frame = space.frames[top]
        place, cursor, taken, cost, top = frame.place, frame.cursor, frame.taken, frame.cost, top - 1
        if cost > state.limit:
            continue
        while True:
            v, cursor, steps = lowest_bit(cursor), cursor & (cursor - 1), steps - 1
            push(space, top + 1, place, cursor, taken, cost)
            top += cursor != 0
            image[place], after = v, problem.moves[place + 1]
            taken |= 1 << v
            cursor = space.domain[place + 1] & ~taken | (place == last)
            cursor &= masks[after.anchor_kind + image[after.anchor]] & masks[after.other_kind + image[after.other]]
            if not cursor:
                break
            move = problem.moves[place]
            if move.plain_edges:
                mismatches = wide(_edge_label(graphs, masks, first, v, image[move.anchor]) != move.edge_label)
                if move.plain_edges == 2:
                    mismatches += _edge_label(graphs, masks, first, v, image[move.other]) != move.other_label
                cost += flat_cost(problem, move, first + v, mismatches)
            elif move.is_plain_root:
                cost += flat_cost(problem, move, first + v, wide(0))
            else:
                cost += units_at(problem, image, first, place)
            if cost > sure:
                is_cut, work = (True, 0) if cost > state.limit else settle_doubt(problem, goal, space, state, place)
                steps -= work
                if is_cut:
                    nearest = min(nearest, cost)
                    break
            if place == last:
                keep_embedding(problem, goal, space, state, cost)
                sure = surely_within(state)
                break
            place += 1
    state.top, state.nearest = top, nearest
    return steps


@step
def _edge_label(graphs: Graphs, masks: Array, first: int, v: int, neighbour: int) -> int:
    """Neighbours rise, so an edge's rank among them finds it."""
    return graphs.edge_label[graphs.edge_start[first + v] + popcount(masks[v] & ((1 << neighbour) - 1))]
