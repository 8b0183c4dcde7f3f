"""What both verifiers need to know of each place in the order, as one record."""

from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step
from graphkin_engine.superimposed.bounds.pattern import Pattern
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.units import in_units
from graphkin_engine.superimposed.verify.problem import MOST_BITS, Problem

# A place's images lie in two masks, each of some kind and about the image of some earlier place. Where `plain_edges`
# is not 0, it has that many edges to those places, and flat costs of labels are all that it can cost. A place that
# `is_plain_root` has no such edge, and a flat cost too.
_OF_MOVE = ("anchor", "anchor_kind", "other", "other_kind", "label", "edge_label", "other_label", "plain_edges")
MOVE = np.dtype([(name, np.int32) for name in (*_OF_MOVE, "is_plain_root")], align=True)
NEIGHBOURS, LATER, ALL = 0, MOST_BITS, 2 * MOST_BITS
PRICES = 6


@monomorphic
@kernel
def plan_moves(
    pattern: Pattern, vertices: CostMatrix, edges: CostMatrix, has_arcs: bool, moves: Array, prices: Array
) -> None:
    """Fill MOVE [n + 1], which is zeros. Of equal leaves on one vertex, a later one takes a later image.

    Also fill float64 [PRICES], the table that `flat_cost` reads, which is quicker than multiplying.
    """
    prices[0], prices[1] = 0.0, in_units(vertices.table[0])
    for at in range(2, PRICES):
        prices[at] = prices[at - 2] + in_units(edges.table[0])
    ordering = pattern.ordering
    is_flat = not (has_arcs or vertices.is_linear or edges.is_linear) and vertices.classes == edges.classes == 1
    for place in range(pattern.order + 1):
        moves[place].anchor_kind = moves[place].other_kind = ALL
    for place in range(pattern.order):
        move = moves[place]
        back = ordering.back_start[place]
        backs = ordering.back_start[place + 1] - ordering.back_start[place]
        move.is_plain_root = is_flat and not backs
        if is_flat:
            move.label = vertices.own_label[ordering.vertex[place]]
        if backs > 1:
            move.other, move.other_kind = ordering.back_place[back + 1], NEIGHBOURS
            move.other_label = edges.own_label[ordering.back_edge[back + 1]]
        if backs:
            move.anchor = ordering.back_place[back]
            move.anchor_kind = NEIGHBOURS
            move.plain_edges = backs * (is_flat and backs < 3)
            move.edge_label = edges.own_label[ordering.back_edge[back]]
        for earlier in range(place if move.plain_edges and _is_leaf(pattern, place) else 0):
            twin = moves[earlier]
            is_alike = twin.label == move.label or not vertices.factor
            is_alike &= twin.edge_label == move.edge_label or not edges.factor
            if twin.plain_edges and twin.anchor == move.anchor and is_alike and _is_leaf(pattern, earlier):
                move.other, move.other_kind = earlier, LATER


@step
def _is_leaf(pattern: Pattern, place: int) -> bool:
    return pattern.signature[place] & 0x7F == 1


@step
def flat_cost(problem: Problem, move: Any, vertex: int, mismatched_edges: int) -> float:
    """The units of a move with `plain_edges` onto one of the segment's vertices."""
    return problem.prices[2 * mismatched_edges + (problem.graphs.vertex_label[vertex] != move.label)]
