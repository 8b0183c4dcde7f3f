"""Cancels the units (branches or stars) that a query and a graph share, before the rest are assigned.

Both distances between units are metrics, so some least-cost assignment pairs equal units with each other.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, building_step, step, wide

EMPTY = -1  # stands for the empty unit that pads the smaller side


class Groups(NamedTuple):
    """The query's vertices, grouped by their unit. Group 0 is empty; group 1 has the units that the segment lacks."""

    of_unit: Array  # uint16, the group of each of the segment's units
    start: Array  # int32 [groups + 1]
    members: Array  # int32 [query order]
    length: int


class Leftovers(NamedTuple):
    """The vertices whose units did not cancel, both sides padded with EMPTY to one length. All int32."""

    of_query: Array
    of_graph: Array
    image: Array  # [query order], the graph vertex that each cancelled query vertex went with
    next_member: Array  # [groups], scratch


def new_leftovers(capacity: int) -> Leftovers:
    return Leftovers(*np.empty((4, capacity + 2), np.int32))


@building_step
def group_by_unit(units: Array, segment_units: int) -> Groups:
    """`units` has the segment's number for the unit of each query vertex, or -1."""
    zero = wide(0)
    of_unit = np.zeros(segment_units, np.uint16)
    group_of = ints(len(units), zero + 1)
    start = ints(len(units) + 4, zero)
    count = 2
    for u, unit in enumerate(units):
        if unit >= 0:
            if of_unit[unit] == 0:
                of_unit[unit] = count
                count += 1
            group_of[u] = of_unit[unit]
        start[group_of[u] + 2] += 1
    for group in range(count):
        start[group + 2] += start[group + 1]
    members = ints(len(units), zero)
    for u, group in enumerate(group_of):
        members[start[group + 1]] = u
        start[group + 1] += 1
    return Groups(of_unit, start, members, count)


@step
def cancel(groups: Groups, unit_of: Array, first: int, order: int, left: Leftovers) -> int:
    """Cancel against the `order` vertices from `first` on. Returns the length of the padded leftovers."""
    for group in range(groups.length):
        left.next_member[group] = groups.start[group]
    in_graph = 0
    for v in range(order):
        group = groups.of_unit[unit_of[first + v]]
        member = left.next_member[group]
        if member < groups.start[group + 1]:
            left.image[groups.members[member]] = v
            left.next_member[group] = member + 1
        else:
            left.of_graph[in_graph] = v
            in_graph += 1
    in_query = 0
    for group in range(groups.length):
        for member in range(left.next_member[group], groups.start[group + 1]):
            left.of_query[in_query] = groups.members[member]
            in_query += 1
    for at in range(in_query, in_graph):
        left.of_query[at] = EMPTY
    for at in range(in_graph, in_query):
        left.of_graph[at] = EMPTY
    return max(in_query, in_graph)
