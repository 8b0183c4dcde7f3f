"""Lists the labelled paths of graphs: SING's features, how often each occurs, and where it starts.

A feature is a 31-bit key: its number of vertices above a hash of its labels. Paths that share a key count as one
feature in the query and in the graph alike, which weakens a filter but never misleads it. No path is listed through a
query's wildcard. The graphs are `unbundled`, so paths tell directions and parallel edges apart.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints, with_room
from graphkin_engine.compiled.intrinsics import shift_down
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, step, wide
from graphkin_engine.index.arcs import NONE
from graphkin_engine.index.graphs import Graphs, edges_of, order_of, size_of

HASH_BITS = 27
_MULTIPLIER = 0x2545F4914F6CDD1D
# Paths explode at hubs. A graph gets the greatest depth at which it stays within these, for each vertex and half-edge.
_PATHS, _BYTES = 32, 320
# And within these in all. A query's paths are listed in one step of its search.
MOST_PATHS, MOST_QUERY_PATHS, _MOST_BYTES = 1 << 23, 1 << 16, 1 << 27


class Paths(NamedTuple):
    """The F features of G graphs; each graph's are in the order of their keys."""

    depth: Array  # uint8 [G], the most vertices on a listed path; of longer ones nothing is known
    start: Array  # int64 [G + 1]
    key: Array  # int32 [F]
    times: Array  # uint8 [F], up to 255; of a path and its reverse, only the one with the lower key is counted
    bits_start: Array  # int64 [G + 1]
    bits: Array  # uint8, for each feature a bitset of start vertices, `stride` bytes long; then 8 bytes of padding


class _Found(NamedTuple):
    """One graph's features in the order of discovery, and each occurrence. All int32."""

    key: Array
    times: Array
    feature: Array  # of each occurrence
    vertex: Array  # its start


@step
def stride(order: int) -> int:
    return (order + 7) >> 3


@step
def length_of(key: int) -> int:
    return key >> HASH_BITS


@monomorphic
@builder
def list_paths(graphs: Graphs, most_vertices: int, most_paths: int, is_directed: bool) -> Paths:
    count = len(graphs.vertex_start) - 1
    depth, start, bits_start = np.zeros(count, np.uint8), np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    keys, times, bits = ints(wide(0), wide(0)), np.zeros(0, np.uint8), np.zeros(8, np.uint8)
    for row in range(count):
        width = stride(order_of(graphs, row))
        weight = order_of(graphs, row) + 2 * size_of(graphs, row)
        deepest, paths = _affordable_depth(graphs, row, most_vertices, min(_PATHS * weight, most_paths))
        found = _walk(graphs, row, deepest, paths, is_directed)
        by_key = _sorted_positions(found.key)
        kept = len(by_key)
        while kept * width > min(_BYTES * weight, _MOST_BYTES):
            deepest -= 1
            while kept and length_of(found.key[by_key[kept - 1]]) > deepest:
                kept -= 1
        depth[row], start[row + 1], bits_start[row + 1] = deepest, start[row] + kept, bits_start[row] + kept * width
        keys, times = with_room(keys, start[row + 1]), with_room(times, start[row + 1])
        bits = with_room(bits, bits_start[row + 1] + 8)
        place = ints(len(by_key), wide(-1))
        for at in range(kept):
            place[by_key[at]] = at
            keys[start[row] + at], times[start[row] + at] = found.key[by_key[at]], min(found.times[by_key[at]], 255)
        for at, v in enumerate(found.vertex):
            if place[found.feature[at]] >= 0:
                bits[bits_start[row] + place[found.feature[at]] * width + (v >> 3)] |= 1 << (v & 7)
    return Paths(depth, start, keys[: start[count]], times[: start[count]], bits_start, bits[: bits_start[count] + 8])


@building_step
def _sorted_positions(keys: Array) -> Array:
    """A radix sort, which compiles in a fraction of the time of numba's argsort."""
    zero = wide(0)
    positions, moved, first = ints(len(keys), zero), ints(len(keys), zero), ints(zero + 257, zero)
    for at in range(len(keys)):
        positions[at] = at
    for shift in range(0, 32, 8):
        for digit in range(257):
            first[digit] = 0
        for key in keys:
            first[(key >> shift & 255) + 1] += 1
        for digit in range(256):
            first[digit + 1] += first[digit]
        for position in positions:
            digit = keys[position] >> shift & 255
            moved[first[digit]] = position
            first[digit] += 1
        positions, moved = moved, positions
    return positions


@building_step
def _affordable_depth(graphs: Graphs, row: int, most_vertices: int, most_paths: int) -> tuple[int, int]:
    """The depth, and a bound on the number of paths up to it: the walks that never turn straight back."""
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    older, newer, total = ints(order, wide(0)), ints(order, wide(1)), wide(order)
    for depth in range(1, most_vertices):
        longer = 0
        for v in range(order):
            walks = 0
            for edge in edges_of(graphs, first + v):
                walks += newer[graphs.neighbour[edge]]
            walks -= older[v] * (len(edges_of(graphs, first + v)) - (depth > 2))
            older[v] = min(walks, most_paths + 1)
            longer += walks
        if total + longer > most_paths:
            return depth, total
        older, newer, total = newer, older, total + longer
    return most_vertices, total


@step
def _key(labels: int, vertices: int) -> int:
    return vertices << HASH_BITS | shift_down((labels ^ shift_down(labels, 29)) * _MULTIPLIER, 64 - HASH_BITS)


@building_step
def _walk(graphs: Graphs, row: int, deepest: int, paths: int, is_directed: bool) -> _Found:
    first, zero, slots = graphs.vertex_start[row], wide(0), 2
    while slots < 2 * paths:
        slots *= 2
    table = ints(slots, zero - 1)
    found = _Found(ints(paths, zero), ints(paths, zero), ints(paths, zero), ints(paths, zero))
    vertex, next_edge = ints(deepest, zero), ints(deepest, zero)
    # The labels along the path as a polynomial, read from either end; and the power that the next label gets.
    forward, backward, power = np.zeros(deepest, np.int64), np.zeros(deepest, np.int64), np.zeros(deepest, np.int64)
    features = occurrences = 0
    for origin in range(order_of(graphs, row)):
        vertex[0], next_edge[0], power[0] = origin, graphs.edge_start[first + origin], _MULTIPLIER
        forward[0] = backward[0] = graphs.vertex_label[first + origin] + 1
        last = 0 if graphs.vertex_label[first + origin] != NONE else -1
        while last >= 0:
            key = _key(forward[last], last + 1)
            slot = key & (slots - 1)
            while table[slot] >= 0 and found.key[table[slot]] != key:
                slot = (slot + 1) & (slots - 1)
            if table[slot] < 0:
                table[slot], found.key[features] = features, key
                features += 1
            found.times[table[slot]] += key <= _key(backward[last], last + 1)
            found.feature[occurrences], found.vertex[occurrences] = table[slot], origin
            occurrences += 1

            last, edge = _next_step(graphs, first, vertex, next_edge, min(last, deepest - 2))
            if last >= 0:
                v = graphs.neighbour[edge]
                by_edge, by_vertex = graphs.edge_label[edge] + 1, graphs.vertex_label[first + v] + 1
                forward[last + 1] = (forward[last] * _MULTIPLIER + by_edge) * _MULTIPLIER + by_vertex
                turned = (graphs.edge_label[edge] ^ is_directed) + 1
                backward[last + 1] = backward[last] + power[last] * (turned + _MULTIPLIER * by_vertex)
                power[last + 1] = power[last] * _MULTIPLIER * _MULTIPLIER
                last += 1
                vertex[last], next_edge[last] = v, graphs.edge_start[first + v]
    return _Found(found.key[:features], found.times, found.feature, found.vertex[:occurrences])


@step
def _next_step(graphs: Graphs, first: int, vertex: Array, next_edge: Array, last: int) -> tuple[int, int]:
    """Back up from `last` to a vertex with an untried edge off the path. Returns its place, or -1, and the edge."""
    while last >= 0:
        edge = wide(next_edge[last])
        if edge == graphs.edge_start[first + vertex[last] + 1]:
            last -= 1
            continue
        next_edge[last] += 1
        is_new = min(graphs.edge_label[edge], graphs.vertex_label[first + graphs.neighbour[edge]]) != NONE
        for at in range(last):
            is_new &= vertex[at] != graphs.neighbour[edge]
        if is_new:
            return last, edge
    return -1, 0
