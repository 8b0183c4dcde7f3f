"""DC: the mapping distance μ by the dynamic Hungarian method, and the bounds L_m and U_m that follow from it.

μ is the least cost of pairing the stars of two graphs. One edit adds at most δ to it (see `stars_per_edit`), so
L_m = μ / δ is a lower bound. The pairing is also a vertex mapping, and its cost U_m is an upper bound.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, routine, step, wide
from graphkin_engine.ged.bounds import hungarian
from graphkin_engine.ged.bounds.counts import FAR
from graphkin_engine.ged.bounds.hungarian import MAX_SIDE, Assignment, new_assignment
from graphkin_engine.ged.bounds.units import EMPTY, Groups, Leftovers, cancel, new_leftovers
from graphkin_engine.ged.segos.stars import StarIndex, Stars, distance_to_empty, leaf_count, star_distance, stars_of
from graphkin_engine.index.graphs import Graphs, edges_of, order_of, size_of

_MOST_STEPS = 1 << 23  # of comparing stars for one graph; with more, it counts as too large


class StarQuery(NamedTuple):
    order: int
    size: int
    stars: Stars  # one for each vertex
    groups: Groups
    matrix: Array  # as in `Query`


class StarSpace(NamedTuple):
    left: Leftovers
    problem: Assignment
    origin: Array  # int32, for each graph vertex, the query vertex that maps to it, or -1


def new_star_space(capacity: int) -> StarSpace:
    return StarSpace(new_leftovers(capacity), new_assignment(), np.empty(capacity, np.int32))


class Batch(NamedTuple):
    rows: Array  # int32; those that pass move to the front
    distance: Array  # int32, μ of each that passed, or a lower bound if the graph is too large
    upper: Array  # int32, its U_m, or FAR


@kernel
def mapping_bounds(
    graphs: Graphs, index: StarIndex, query: StarQuery, space: StarSpace, batch: Batch, threshold: int, until: int
) -> tuple[int, int]:
    """Keep the rows with μ ≤ threshold. Returns how many were examined by the time `until`, and how many passed."""
    count = len(batch.rows)
    graphs, index, query, space, batch = raw(graphs), raw(index), raw(query), raw(space), raw(batch)
    passed = 0
    for at in range(count):
        row = wide(batch.rows[at])
        distance, side = _mapping_distance(
            index, graphs.vertex_start[row], order_of(graphs, row), query, space, threshold
        )
        if distance <= threshold:
            batch.rows[passed], batch.distance[passed] = row, distance
            batch.upper[passed] = _mapping_cost(graphs, row, query, space, side) if side <= MAX_SIDE else FAR
            passed += 1
        if now() >= until:
            return at + 1, passed
    return count, passed


@step
def _mapping_distance(
    index: StarIndex, first: int, order: int, query: StarQuery, space: StarSpace, threshold: int
) -> tuple[int, int]:
    """μ, or a lower bound above the threshold; and the side of the assignment.

    The graph's stars join one at a time. The cost after each is the paper's partial mapping distance, which never
    exceeds μ (its Theorem 1), so the distances of the later stars are often never computed.
    """
    left, stars = space.left, stars_of(index)
    side = cancel(query.groups, index.star, first, order, left)
    if side > threshold or side > MAX_SIDE:
        return side, side  # unequal stars are at least 1 apart
    leaves = 0
    for at in range(side):
        leaves += leaf_count(query.stars, left.of_query[at]) if left.of_query[at] != EMPTY else 0
        leaves += leaf_count(stars, index.star[first + left.of_graph[at]]) if left.of_graph[at] != EMPTY else 0
    if side * leaves > _MOST_STEPS:
        return side, MAX_SIDE + 1
    hungarian.start(space.problem, side)
    partial = 0
    for row in range(side):
        v = left.of_graph[row]
        for column in range(side):
            u = left.of_query[column]
            if v == EMPTY:
                cost = distance_to_empty(query.stars, u)
            elif u == EMPTY:
                cost = distance_to_empty(stars, index.star[first + v])
            else:
                cost = star_distance(query.stars, u, stars, index.star[first + v])
            space.problem.cost[row * side + column] = cost
        partial += hungarian.add_row(space.problem, side, row)
        if partial > threshold:
            break
    return partial, side


@routine
def _mapping_cost(graphs: Graphs, row: int, query: StarQuery, space: StarSpace, side: int) -> int:
    """The edits of the mapping that pairs the vertices as their stars were paired."""
    left, first, order = space.left, graphs.vertex_start[row], order_of(graphs, row)
    for column in range(side):
        if left.of_query[column] != EMPTY:
            left.image[left.of_query[column]] = left.of_graph[space.problem.row_of[column]]
    for v in range(order):
        space.origin[v] = -1
    cost = max(order, query.order) + query.size + size_of(graphs, row)  # as if nothing were kept
    for u in range(query.order):
        if left.image[u] != EMPTY:
            space.origin[left.image[u]] = u
            cost -= query.stars.root[u] == graphs.vertex_label[first + left.image[u]]
    for v in range(order):
        for edge in edges_of(graphs, first + v):
            u, w = space.origin[v], space.origin[graphs.neighbour[edge]]
            if 0 <= u < w and query.matrix[u * query.order + w] >= 0:
                cost -= 1 + (query.matrix[u * query.order + w] == graphs.edge_label[edge])
    return cost
