"""Branch and bound in a graph of any size. The frame at each depth is that of the same place."""

from graphkin_engine.compiled.jit import routine, step, wide
from graphkin_engine.superimposed.bounds.shape import can_carry
from graphkin_engine.superimposed.verify.moves import LATER, NEIGHBOURS, flat_cost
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
def descend(problem: Problem, goal: Goal, space: Workspace, steps: int) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    state, graphs, pattern, image = space.state[0], problem.graphs, problem.pattern, space.image
    place, limit, first = state.top, state.limit, state.first
    while place != IDLE and steps > 0:
        frame, move = space.frames[place], problem.moves[place]
        if place == pattern.order:
            keep_embedding(problem, goal, space, state, frame.cost)
            place, limit = place - 1, state.limit
            continue
        # The images are the far ends of the anchor's edges or, without an anchor, all vertices.
        is_anchored, start, end = move.anchor_kind == NEIGHBOURS, wide(0), state.order
        if is_anchored:
            anchor = first + image[move.anchor]
            start, end = graphs.edge_start[anchor], graphs.edge_start[anchor + 1]
        at = start + frame.cursor if frame.cost <= limit else end
        least = image[move.other] if move.other_kind == LATER else -1
        needed, v = pattern.signature[place], wide(0)
        while at < end:
            v = graphs.neighbour[at] if is_anchored else at
            steps -= 1
            if can_carry(problem.signature[first + v], needed) & (v > least) and _is_free(space, place, v):
                break
            at += 1
        steps -= 1 + (place >> 3)
        if at == end:
            place -= 1
            continue
        image[place], frame.cursor = v, at + 1 - start
        if move.plain_edges == 1:
            mismatches = wide(graphs.edge_label[at] != move.edge_label)
            total = frame.cost + flat_cost(problem, move, first + v, mismatches)
        else:
            steps -= pattern.ordering.back_start[place + 1] - pattern.ordering.back_start[place]
            total = frame.cost + units_at(problem, image, first, place)
        is_cut = total > limit
        if total > surely_within(state) and not is_cut:
            is_cut, work = settle_doubt(problem, goal, space, state, place)
            steps -= work
        if is_cut:
            state.nearest = min(state.nearest, total)
        else:
            place += 1
            push(space, place, place, 0, frame.taken | 1 << (v & 63), total)
    state.top = place
    return steps


@step
def _is_free(space: Workspace, place: int, v: int) -> bool:
    """`taken` has the bit v % 64 of each image."""
    is_free = True
    for earlier in range(place if space.frames[place].taken >> (v & 63) & 1 else 0):
        is_free &= space.image[earlier] != v
    return is_free
