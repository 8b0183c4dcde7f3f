"""Branch and bound in a graph of any size. The frame at each depth is that of the same place."""

from graphkin_engine.index.graphs import degree_of
from graphkin_engine.index.jit import routine, step, wide
from graphkin_engine.superimposed.problem import IDLE, Job, Problem, Space, cost_at, keep_embedding, limit_of, push
from graphkin_engine.superimposed.shape import can_carry


@routine
def descend(problem: Problem, job: Job, space: Space, steps: int) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    state, pattern = space.state[0], problem.pattern
    place, limit = state.top, limit_of(job, state)
    while place != IDLE and steps > 0:
        frame, v, steps = space.frames[place], state.order, steps - 1 - (place >> 3)
        if place == pattern.order:
            keep_embedding(problem, job, space, state, frame.cost)
            limit = limit_of(job, state)
        elif frame.cost <= limit:
            v, frame.cursor = _image(problem, space, state.first, state.order, place, frame.cursor), frame.cursor + 1
        if v == state.order:
            place -= 1
        elif can_carry(problem.signature[state.first + v], pattern.signature[place]) and _is_free(space, place, v):
            space.image[place] = v
            steps -= pattern.ordering.back_start[place + 1] - pattern.ordering.back_start[place]
            total = frame.cost + cost_at(problem, space.image, state.first, place)
            if total > limit:
                state.nearest = min(state.nearest, total)
            else:
                place += 1
                push(space, place, place, 0, frame.taken | 1 << (v & 63), total)
    state.top = place
    return steps


@step
def _image(problem: Problem, space: Space, first: int, order: int, place: int, tried: int) -> int:
    """The next neighbour of the first earlier neighbour's image or, without one, the next vertex. `order` ends them."""
    graphs, ordering = problem.graphs, problem.pattern.ordering
    if ordering.back_start[place] == ordering.back_start[place + 1]:
        return tried
    anchor = first + space.image[ordering.back_place[ordering.back_start[place]]]
    return wide(graphs.neighbour[graphs.edge_start[anchor] + tried]) if tried < degree_of(graphs, anchor) else order


@step
def _is_free(space: Space, place: int, v: int) -> bool:
    """`taken` has the bit v % 64 of each image."""
    is_free = True
    for earlier in range(place if space.frames[place].taken >> (v & 63) & 1 else 0):
        is_free &= space.image[earlier] != v
    return is_free
