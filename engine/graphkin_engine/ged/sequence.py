"""The order in which the verifier maps the query's vertices, chosen for each pair so that it fails early."""

import math

from graphkin_engine.ged.query import Query, query_branch
from graphkin_engine.ged.screen import Screen, branch_at, branch_distance
from graphkin_engine.ged.verify import Pair
from graphkin_engine.index.graphs import degree_of, edges_of
from graphkin_engine.index.jit import Array, routine, step

_EDGE_TO_EARLIER = 1 << 16  # outweighs the rest of a score
_TAKEN = -(1 << 30)
_SAMPLE = 1024  # graph vertices to look at


@routine
def choose_sequence(screen: Screen, first: int, order: int, query: Query, pair: Pair, score: Array) -> None:
    """Take next the vertex with the most edges to earlier ones and, among those, the fewest likely images."""
    groups = query.branches
    for group in range(groups.length):
        value = 0
        for member in range(groups.start[group], groups.start[group + 1]):
            u = groups.members[member]
            if member == groups.start[group] or group == 1:
                images = _likely_images(screen, first, min(order, _SAMPLE), query, pair, u)
                value = 8 * degree_of(query.graph, u) - int(128 * math.log(images))
            score[u] = value
    for depth in range(query.order):
        best = 0
        for u in range(1, query.order):
            if score[u] > score[best]:
                best = u
        pair.sequence[depth], score[best] = best, _TAKEN
        for edge in edges_of(query.graph, best):
            score[query.graph.neighbour[edge]] += _EDGE_TO_EARLIER


@step
def _likely_images(screen: Screen, first: int, order: int, query: Query, pair: Pair, u: int) -> int:
    """Each graph vertex counts 64, halved for each quarter edit by which it would raise the branch bound."""
    branch, images = query_branch(query, u), 1
    for v in range(order):
        distance = branch_distance(branch, branch_at(screen, screen.branch[first + v]))
        images += 64 >> min(2 * distance - pair.query.potential[u] + pair.graph.potential[v], 7)
    return images
