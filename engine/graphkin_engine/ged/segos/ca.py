"""CA: the combined algorithm reads the upper level through the query's score-sorted lists, and stops early.

The mapping distance μ pairs each query star with a star of the graph or with the empty star. So μ is at least the sum,
over the query's stars, of the distance to the nearest of those: the aggregation lower bound L_μ. Where a graph has not
been seen in a list, the list's frontier stands in. For a graph seen in no list that sum is ω, and reading halts once
ω is above the threshold.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import first_at_least
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.ged.segos.stars import StarIndex
from graphkin_engine.index.graphs import Graphs, order_of

_RELEASED = 0xFFFF  # as a graph's `last_list`: it has gone on to the next stage
_MOST_STEPS = 1 << 22  # of one call, which then ends with the list that it is in


class Lists(NamedTuple):
    """TA's list for each of the query's J distinct stars. All int32."""

    length: int  # J
    start: Array  # [J + 1]
    star: Array
    distance: Array  # rising within a list
    weight: Array  # [J], how many query vertices have the star
    ceiling: Array  # [J], the distance to the empty star or, if less, the least that a star beyond the list can have
    depth: Array  # [J], the first entry that is not read


class Tally(NamedTuple):
    """What has been seen of each graph in a window of rows. All start as zeros."""

    first: int
    last: int
    gain: Array  # int32, ω less the graph's L_μ
    last_list: Array  # uint16, one more than the last list that the graph was seen in
    matched: Array  # uint16, how many of its stars are paired with equal query stars
    found: Array  # int32, the rows that a call returns
    next_list: Array  # int32 [2], for each of the two rounds: where it goes on, until that is J


def new_tally(first: int, last: int) -> Tally:
    width = last - first
    last_list, matched = np.zeros((2, width), np.uint16)
    found = np.empty(width, np.int32)
    return Tally(first, last, np.zeros(width, np.int32), last_list, matched, found, np.zeros(2, np.int32))


@step
def _frontier(lists: Lists, j: int) -> int:
    """No unread star of the list is nearer, and neither is the empty star."""
    is_read_out = lists.depth[j] == lists.start[j + 1]
    return lists.ceiling[j] if is_read_out else min(lists.distance[lists.depth[j]], lists.ceiling[j])


@step
def _postings(index: StarIndex, star: int, tally: Tally) -> range:
    start = first_at_least(index.posting_row, index.posting_start[star], index.posting_start[star + 1], tally.first)
    return range(start, first_at_least(index.posting_row, start, index.posting_start[star + 1], tally.last))


@kernel
def find_halt(index: StarIndex, lists: Lists, threshold: int) -> int:
    """Set the depths at which ω passes the threshold, and return ω.

    The halting rule looks only at distances, so it is settled before any posting is read. The lists do not advance in
    turn as in the paper: the next is the one with the fewest postings for what it adds to ω. If ω cannot pass the
    threshold, or not in the steps of one call, the lists rule out no graph.
    """
    index, lists = raw(index), raw(lists)
    omega = steps = 0
    for j in range(lists.length):
        lists.depth[j] = lists.start[j]
        omega += lists.weight[j] * _frontier(lists, j)
    while omega <= threshold and steps <= _MOST_STEPS:
        best, best_end, best_length = -1, 0, 0
        for j in range(lists.length):
            level, end, length = _frontier(lists, j), wide(lists.depth[j]), 0
            steps += 1
            if level == lists.ceiling[j]:
                continue
            while end < lists.start[j + 1] and lists.distance[end] == level:
                length += index.posting_start[lists.star[end] + 1] - index.posting_start[lists.star[end]]
                end, steps = end + 1, steps + 1
            if best < 0 or length * lists.weight[best] < best_length * lists.weight[j]:
                best, best_end, best_length = j, end, length
        if best < 0:
            break
        before = _frontier(lists, best)
        lists.depth[best] = best_end
        omega += lists.weight[best] * (_frontier(lists, best) - before)
    return omega


@kernel
def sure_candidates(
    index: StarIndex, graphs: Graphs, live: Array, lists: Lists, tally: Tally, order: int, most_unmatched: int
) -> int:
    """The first round: list in `tally.found` the graphs that the aggregation upper bound U_μ makes candidates.

    U_μ pairs equal stars and charges every other pair the greatest star distance, so it is within the threshold for
    a graph with at most `most_unmatched` other pairs. No further reading could rule these out, so they go to the next
    stage at once. `order` is the query's.
    """
    index, graphs, live, lists, tally = raw(index), raw(graphs), raw(live), raw(lists), raw(tally)
    found = steps = 0
    while tally.next_list[0] < lists.length and steps <= _MOST_STEPS:
        j = wide(tally.next_list[0])
        head, tally.next_list[0] = lists.start[j], j + 1
        if lists.depth[j] == head or lists.distance[head] > 0:
            continue
        for posting in _postings(index, lists.star[head], tally):
            row = index.posting_row[posting]
            at, steps = row - tally.first, steps + 1
            tally.matched[at] += min(index.posting_count[posting], lists.weight[j])
            is_sure = max(order, order_of(graphs, row)) - tally.matched[at] <= most_unmatched
            if is_sure and live[row] and tally.last_list[at] != _RELEASED:
                tally.last_list[at], tally.found[found] = _RELEASED, row
                found += 1
    return found


@kernel
def other_candidates(index: StarIndex, live: Array, lists: Lists, tally: Tally, excess: int) -> int:
    """Read each list to its depth, and list in `tally.found` the other graphs whose L_μ is within the threshold.

    `excess` is ω less the threshold. The paper's ζ is L_μ without the frontiers, and so never the better bound.
    """
    index, live, lists, tally = raw(index), raw(live), raw(lists), raw(tally)
    found = steps = 0
    while tally.next_list[1] < lists.length and steps <= _MOST_STEPS:
        j = wide(tally.next_list[1])
        tally.next_list[1] = j + 1
        for entry in range(lists.start[j], lists.depth[j]):
            gain = lists.weight[j] * (_frontier(lists, j) - lists.distance[entry])
            for posting in _postings(index, lists.star[entry], tally):
                row = index.posting_row[posting]
                at, steps = row - tally.first, steps + 1
                if tally.last_list[at] <= j:  # a graph's first entry in a list is its nearest
                    tally.last_list[at] = j + 1
                    if tally.gain[at] < excess <= tally.gain[at] + gain and live[row]:
                        tally.found[found] = row
                        found += 1
                    tally.gain[at] += gain
    return found
