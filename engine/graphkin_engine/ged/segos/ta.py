"""TA: the threshold algorithm finds the k stars nearest to a query star, in the lower level of the index."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import first_at_least
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.ged.segos.stars import StarIndex, Stars, leaf_count, star_distance, stars_of

TOP_K = 64
_MOST_STEPS = 1 << 23  # for one star; more could outlast a few time slices


class Cursors(NamedTuple):
    """A place in the sorted list of each distinct leaf label of the query star. All int32."""

    label: Array
    wanted: Array  # how often the query star has the label
    at: Array
    end: Array


class Nearest(NamedTuple):
    """The queue of the k nearest stars so far, nearest first. All int32 unless marked."""

    star: Array  # [k]
    distance: Array  # [k]
    size: Array  # [1]
    steps: Array  # int64 [1], of the search so far
    k: int


def nearest_stars(index: StarIndex, query: Stars, star: int, k: int = TOP_K) -> Array | None:
    """The score-sorted list of one query star: up to k star numbers, then their distances. No other star is nearer.

    None if that would take too long, as it can among many stars with many leaves.
    """
    queue = Nearest(np.empty(k, np.int32), np.empty(k, np.int32), np.zeros(1, np.int32), np.zeros(1, np.int64), k)
    cursors = Cursors(*np.empty((4, query.leaf_start[star + 1] - query.leaf_start[star]), np.int32))
    _search(index, query, star, cursors, queue)
    if queue.steps[0] > _MOST_STEPS:
        return None
    return np.concatenate([queue.star[: queue.size[0]], queue.distance[: queue.size[0]]])


@kernel
def _search(index: StarIndex, query: Stars, star: int, cursors: Cursors, queue: Nearest) -> None:
    """Visit the groups outwards from the query star's leaf count, since each leaf of difference costs 2."""
    groups = len(index.group_start) - 1
    index, query, cursors, queue = raw(index), raw(query), raw(cursors), raw(queue)
    lists = 0
    for leaf in range(query.leaf_start[star], query.leaf_start[star + 1]):
        if lists == 0 or cursors.label[lists - 1] != query.leaves[leaf]:
            cursors.label[lists], cursors.wanted[lists] = query.leaves[leaf], 0
            lists += 1
        cursors.wanted[lists - 1] += 1

    above = 0
    while above < groups and _gap(index, above, query, star) < 0:
        above += 1
    below = above - 1
    while (below >= 0 or above < groups) and queue.steps[0] <= _MOST_STEPS:
        if below < 0 or (above < groups and _gap(index, above, query, star) <= -_gap(index, below, query, star)):
            group, above = above, above + 1
        else:
            group, below = below, below - 1
        if _is_settled(queue, 2 * abs(_gap(index, group, query, star))):
            break
        _search_group(index, group, query, star, cursors, lists, queue)


@step
def _gap(index: StarIndex, group: int, query: Stars, star: int) -> int:
    return leaf_count(stars_of(index), index.group_start[group]) - leaf_count(query, star)


@step
def _search_group(
    index: StarIndex, group: int, query: Stars, star: int, cursors: Cursors, lists: int, queue: Nearest
) -> None:
    """Read the lists in turn until the threshold ω, below which no unseen star can be, reaches the k-th distance.

    Beside the paper's lists there is one of the stars with the query's root; once it is read out, ω rises by one. If
    all lists end first, the group itself is read, as the paper's size list is.
    """
    stars, first, last = stars_of(index), index.group_start[group], index.group_start[group + 1]
    for j in range(lists):
        start, end = index.entry_start[cursors.label[j]], index.entry_start[cursors.label[j] + 1]
        cursors.at[j] = first_at_least(index.entry_star, start, end, first)
        cursors.end[j] = first_at_least(index.entry_star, cursors.at[j], end, last)
    root_at = first_at_least(index.root, first, last, query.root[star])
    root_end = first_at_least(index.root, root_at, last, query.root[star] + 1)
    gap = _gap(index, group, query, star)
    fewer = leaf_count(query, star) + min(gap, 0)

    rest = wide(first)
    queue.steps[0] += 16 * lists
    while rest < last and queue.steps[0] <= _MOST_STEPS:
        shared = 0
        queue.steps[0] += lists
        for j in range(lists):
            if cursors.at[j] < cursors.end[j]:
                shared += min(cursors.wanted[j], index.entry_count[cursors.at[j]])
        if _is_settled(queue, (root_at == root_end) + 2 * abs(gap) + fewer - min(shared, fewer)):
            return
        for j in range(lists):
            if cursors.at[j] < cursors.end[j] and queue.steps[0] <= _MOST_STEPS:
                _consider(queue, stars, index.entry_star[cursors.at[j]], query, star)
                cursors.at[j] += 1
        if root_at < root_end:
            _consider(queue, stars, root_at, query, star)
            root_at += 1
        elif shared == 0:
            _consider(queue, stars, rest, query, star)
            rest += 1


@step
def _is_settled(queue: Nearest, threshold: int) -> bool:
    return queue.size[0] == queue.k and queue.distance[queue.k - 1] <= threshold


@step
def _consider(queue: Nearest, stars: Stars, seen: int, query: Stars, star: int) -> None:
    distance = star_distance(query, star, stars, seen)
    queue.steps[0] += 1 + leaf_count(query, star) + leaf_count(stars, seen)
    if _is_settled(queue, distance):
        return
    for at in range(queue.size[0]):
        if queue.star[at] == seen:
            return
    queue.size[0] = min(queue.size[0] + 1, queue.k)
    place = queue.size[0] - 1
    while place > 0 and queue.distance[place - 1] > distance:
        queue.star[place], queue.distance[place] = queue.star[place - 1], queue.distance[place - 1]
        place -= 1
    queue.star[place], queue.distance[place] = seen, distance
