"""Which query vertex the verifier takes next, chosen for each pair so that it fails early."""

import math

import numpy as np

from graphkin_engine.compiled.jit import routine, step
from graphkin_engine.ged.bounds.branch import get_branch, put_branch
from graphkin_engine.ged.bounds.query import Query, query_branch
from graphkin_engine.ged.bounds.screen import Screen, branch_at, branch_distance
from graphkin_engine.ged.verify.partial import Pair
from graphkin_engine.index.graphs import degree_of

_BITS, _MOST = 10, 1023  # of a score, and of a query's vertex
_SAMPLE = 1024  # graph vertices to look at


@routine
def set_priorities(screen: Screen, first: int, order: int, query: Query, pair: Pair) -> None:
    """From high bits to low: a vertex's anchors, a score for having few likely images, and its number reversed."""
    groups, sample = query.branches, min(order, _SAMPLE)
    for v in range(sample):
        put_branch(pair.branches, v, branch_at(screen, screen.branch[first + v]))
    for group in range(groups.length):
        score = 0
        for member in range(groups.start[group], groups.start[group + 1]):
            u = groups.members[member]
            if member == groups.start[group] or group == 1:
                images = _likely_images(sample, query, pair, u)
                score = 750 + 4 * min(degree_of(query.graph, u), 64) - int(64 * math.log(images))
            pair.priority[u] = score << _BITS | _MOST - u


@step
def next_vertex(pair: Pair, order: int) -> int:
    highest = np.int32(0)
    for u in range(order):
        highest = max(highest, pair.priority[u])
    return _MOST - (int(highest) & _MOST)


@step
def _likely_images(order: int, query: Query, pair: Pair, u: int) -> int:
    """Each graph vertex counts 64, halved for each quarter edit by which it would raise the branch bound."""
    branch, images = query_branch(query, u), 1
    for v in range(order):
        distance = branch_distance(branch, get_branch(pair.branches, v))
        images += 64 >> min(2 * distance - pair.query.potential[u] + pair.graph.potential[v], 7)
    return images
