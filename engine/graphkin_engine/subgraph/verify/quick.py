"""A plain backtracking search for one match, on a budget.

Most small graphs are settled in fewer steps than it takes to set up domains. The rest go to the full matcher.
"""

from typing import NamedTuple

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of, has_width, order_of
from graphkin_engine.subgraph.bounds.pattern import Pattern, can_lie_along, can_lie_on

NO, YES, UNDECIDED = 0, 1, 2
_STEPS_FOR_A_VERTEX = 48
_MOST_STEPS = 1 << 16


class Trail(NamedTuple):
    """By place in the pattern's order. All int64."""

    image: Array
    cursor: Array  # the next edge of the first earlier neighbour's image to try; without one, the next vertex
    taken: Array  # the images before this place, each as bit v % 64


@routine
def has_match(graphs: Graphs, row: int, pattern: Pattern, is_induced: bool, trail: Trail) -> int:
    """The pattern must have a vertex. The search is inlined twice, so that the usual copy has fewer tests."""
    has_usual_widths = has_width(graphs, wide(1)) and has_width(pattern.graph, wide(4))
    if pattern.constraints.apply or is_induced or not has_usual_widths:
        return _search(graphs, row, pattern, is_induced, trail)
    return _search(graphs, row, pattern, False, trail)


@step
def _search(graphs: Graphs, row: int, pattern: Pattern, is_induced: bool, trail: Trail) -> int:
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    most_steps = _MOST_STEPS if pattern.order <= 64 else _MOST_STEPS >> 4  # a step may look at each earlier place
    ordering, steps = pattern.ordering, min(_STEPS_FOR_A_VERTEX * order, most_steps)
    place, cursor, taken = 0, 0, 0
    while steps > 0:
        u, back = ordering.vertex[place], ordering.back_start[place]
        degree, backs = degree_of(pattern.graph, u), ordering.back_start[place + 1] - back
        end = wide(graphs.edge_start[first + trail.image[ordering.back_place[back]] + 1] if backs else order)
        steps -= 1 + ((end - cursor) >> 3)
        v = -1
        while v < 0 and cursor < end:
            v = wide(graphs.neighbour[cursor] if backs else cursor)
            if (
                not can_lie_on(pattern, graphs, wide(u), first + v)
                or (backs and not can_lie_along(pattern, graphs, ordering.back_edge[back], cursor, 1))
                or degree_of(graphs, first + v) < degree
                or _is_taken(trail, place, taken, order, v)
            ):
                v = -1
            elif backs > 1 or is_induced:
                steps -= (degree_of(graphs, first + v) * max(backs, 1)) >> 3
                if steps < 0:
                    return UNDECIDED
                v = v if _fits(graphs, first, order, pattern, is_induced, trail, place, taken, v) else -1
            cursor += 1
        if v < 0:
            if place == 0:
                return NO
            place -= 1
            cursor, taken = trail.cursor[place], trail.taken[place]
        elif place + 1 == pattern.order:
            return YES
        else:
            trail.image[place], trail.cursor[place], trail.taken[place] = v, cursor, taken
            place, taken, back = place + 1, taken | 1 << (v & 63), ordering.back_start[place + 1]
            has_back = back < ordering.back_start[place + 1]
            cursor = wide(graphs.edge_start[first + trail.image[ordering.back_place[back]]] if has_back else 0)
    return UNDECIDED


@step
def _is_taken(trail: Trail, place: int, taken: int, order: int, v: int) -> bool:
    if not taken >> (v & 63) & 1:
        return False
    is_taken = order <= 64
    for earlier in range(0 if is_taken else place):
        is_taken |= trail.image[earlier] == v
    return is_taken


@step
def _fits(
    graphs: Graphs,
    first: int,
    order: int,
    pattern: Pattern,
    is_induced: bool,
    trail: Trail,
    place: int,
    taken: int,
    v: int,
) -> bool:
    """Whether v has all of this place's edges to earlier images and, if induced, no others."""
    ordering = pattern.ordering
    backs, kept, present = ordering.back_start[place + 1] - ordering.back_start[place], 0, 0
    for edge in edges_of(graphs, first + v):
        x = graphs.neighbour[edge]
        if _is_taken(trail, place, taken, order, x):
            present += 1
            for back in range(ordering.back_start[place], ordering.back_start[place + 1]):
                is_image = trail.image[ordering.back_place[back]] == x
                kept += is_image and can_lie_along(pattern, graphs, ordering.back_edge[back], edge, 0)
    return kept == backs and (present == backs or not is_induced)
