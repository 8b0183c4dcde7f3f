"""Branch and bound in a graph of up to 64 vertices, where the images of a place are a few masks joined.

An image counts only if it leaves the next place an image, and only frames that have images left are stacked. Both spare
branches that the processor could not predict.
"""

from typing import Any

import numpy as np

from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.intrinsics import lowest_bit, popcount
from graphkin_engine.index.jit import Array, kernel, steady, step, wide
from graphkin_engine.superimposed.costs import Costs
from graphkin_engine.superimposed.pattern import Pattern
from graphkin_engine.superimposed.problem import (
    IDLE,
    MOST_BITS,
    Job,
    Problem,
    Space,
    cost_at,
    keep_embedding,
    limit_of,
    push,
)
from graphkin_engine.superimposed.shape import carriers

# A place's images lie in two masks, each of some kind and about the image of some earlier place. Where `plain_edges`
# is not 0, it has that many edges to those places, and flat costs of labels are all that it can cost.
_OF_MOVE = ("anchor", "anchor_kind", "other", "other_kind", "label", "edge_label", "other_label", "plain_edges")
MOVE = np.dtype([(name, np.int32) for name in _OF_MOVE])
_NEIGHBOURS, _LATER, _ALL = 0, MOST_BITS, 2 * MOST_BITS
_FORBIDDING = 1e305  # beyond any threshold, and unlike infinity it can be multiplied by 0


@steady
@kernel
def plan_moves(pattern: Pattern, vertices: Costs, edges: Costs, has_arcs: bool, moves: Array) -> None:
    """Fill MOVE [n + 1], which is zeros. Of equal leaves on one vertex, a later one takes a later image."""
    ordering = pattern.ordering
    is_flat = not (has_arcs or vertices.is_linear or edges.is_linear) and vertices.classes == edges.classes == 1
    for place in range(pattern.order + 1):
        moves[place].anchor_kind = moves[place].other_kind = _ALL
    for place in range(pattern.order):
        move = moves[place]
        back = ordering.back_start[place]
        backs = ordering.back_start[place + 1] - ordering.back_start[place]
        if backs > 1:
            move.other, move.other_kind = ordering.back_place[back + 1], _NEIGHBOURS
            move.other_label = edges.own_label[ordering.back_edge[back + 1]]
        if backs:
            move.anchor = ordering.back_place[back]
            move.anchor_kind = _NEIGHBOURS
            move.plain_edges = backs * (is_flat and backs < 3)
            move.label = vertices.own_label[ordering.vertex[place]]
            move.edge_label = edges.own_label[ordering.back_edge[back]]
        for earlier in range(place if move.plain_edges and _is_leaf(pattern, place) else 0):
            twin = moves[earlier]
            is_alike = twin.label == move.label or not vertices.factor
            is_alike &= twin.edge_label == move.edge_label or not edges.factor
            if twin.plain_edges and twin.anchor == move.anchor and is_alike and _is_leaf(pattern, earlier):
                move.other, move.other_kind = earlier, _LATER


@step
def _is_leaf(pattern: Pattern, place: int) -> bool:
    return pattern.signature[place] & 0x7F == 1


@step
def begin(problem: Problem, space: Space, state: Any) -> None:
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
def _mask_neighbours(graphs: Graphs, first: int, order: int, space: Space) -> None:
    """As differences of a running sum, since a loop over each vertex's edges would end unpredictably."""
    start, total = graphs.edge_start[first], 0
    for edge in range(start, graphs.edge_start[first + order]):
        total ^= 1 << graphs.neighbour[edge]
        space.running[edge - start + 1] = total
    before = 0
    for v in range(order):
        after = space.running[graphs.edge_start[first + v + 1] - start]
        space.masks[v], before = after ^ before, after


@step
def descend(problem: Problem, job: Job, space: Space, steps: int) -> int:
    """Go on with the candidate in progress for about `steps`, and return how many are left."""
    state, graphs, image, masks = space.state[0], problem.graphs, space.image, space.masks
    first = state.first
    last = problem.pattern.order - 1
    top = state.top
    nearest = state.nearest
    limit = limit_of(job, state)
    vertex_price, edge_price = min(problem.vertices.table[0], _FORBIDDING), min(problem.edges.table[0], _FORBIDDING)
    while top != IDLE and steps > 0:
        frame = space.frames[top]
        place, cursor, taken, cost, top = frame.place, frame.cursor, frame.taken, frame.cost, top - 1
        while cost <= limit:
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
                is_relabelled = wide(vertex_price > 0 and graphs.vertex_label[first + v] != move.label)
                cost += edge_price * mismatches + vertex_price * is_relabelled
            else:
                cost += cost_at(problem, image, first, place)
            if cost > limit:
                nearest = min(nearest, cost)
            elif place == last:
                keep_embedding(problem, job, space, state, cost)
                limit = limit_of(job, state)
                break
            place += 1
    state.top, state.nearest = top, nearest
    return steps


@step
def _edge_label(graphs: Graphs, masks: Array, first: int, v: int, neighbour: int) -> int:
    """Neighbours rise, so an edge's rank among them finds it."""
    return graphs.edge_label[graphs.edge_start[first + v] + popcount(masks[v] & ((1 << neighbour) - 1))]
