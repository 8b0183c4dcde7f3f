"""Lists the fragments of graphs: the places where a skeleton occurs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints, with_room
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, builder, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of, order_of, orders, size_of, sizes
from graphkin_engine.superimposed.bounds.skeletons import Skeleton

# Fragments explode at hubs. For each of a graph's vertices and edges, listing may find only so many, and for each
# of those it may take only so many steps.
_FRAGMENTS, _STEPS = 12, 25
_CHUNK = 1 << 19  # about the most fragments that are held at once
_MOST_WEIGHT = 4096  # a larger graph has nearly every fragment anyway


class Fragments(NamedTuple):
    """The occurrences of one skeleton in some graphs, each once whatever its automorphisms."""

    listed: Array  # int32, how many for each graph
    is_whole: Array  # uint8, for each graph: 0 if it has more than were listed
    elements: Array  # int32 [occurrences * width]: vertices and half-edges, numbered within the whole `Graphs`


@builder
def list_fragments(graphs: Graphs, rows: tuple[int, int], skeleton: Skeleton) -> Fragments:
    zero = wide(0)
    count, is_whole = ints(rows[1] - rows[0], zero), np.zeros(rows[1] - rows[0], np.uint8)
    spelled, cursor, elements, end = ints(skeleton.width, zero), ints(skeleton.order, zero), ints(zero, zero), 0
    for row in range(rows[0], rows[1]):
        elements = with_room(elements, end + most_fragments(graphs, row) * skeleton.width)
        found, is_all = walk(raw(graphs), row, raw(skeleton), raw(spelled), raw(cursor), raw(elements[end:]))
        count[row - rows[0]], is_whole[row - rows[0]] = found, is_all
        end += found * skeleton.width
    return Fragments(count, is_whole, elements[:end])


def in_chunks(graphs: Graphs, skeleton: Skeleton) -> Iterator[tuple[int, Fragments]]:
    """Each with its first row."""
    most = _FRAGMENTS * np.minimum(orders(graphs) + sizes(graphs), _MOST_WEIGHT)
    firsts = np.flatnonzero(np.diff(np.cumsum(most, dtype=np.int64) // _CHUNK, prepend=-1))
    for rows in pairwise([*firsts.tolist(), len(most)]):
        yield rows[0], list_fragments(graphs, rows, skeleton)


@step
def most_fragments(graphs: Graphs, row: int) -> int:
    return _FRAGMENTS * min(order_of(graphs, row) + size_of(graphs, row), _MOST_WEIGHT)


@routine
def walk(graphs: Graphs, row: int, skeleton: Skeleton, spelled: Array, cursor: Array, out: Array) -> tuple[int, bool]:
    """List one graph's fragments in `out`. Returns how many, and whether those are all."""
    most = most_fragments(graphs, row)
    first, found, steps = graphs.vertex_start[row], 0, _STEPS * most
    for root in range(first, graphs.vertex_start[row + 1]):
        spelled[0], cursor[1], at = root, graphs.edge_start[root], wide(degree_of(graphs, root) >= skeleton.degree[0])
        while at:
            edge = cursor[at]
            if edge == graphs.edge_start[spelled[2 * skeleton.parent[at]] + 1]:
                at -= 1
                continue
            cursor[at], steps = edge + 1, steps - 1
            if steps < 0:
                return found, False
            vertex = first + graphs.neighbour[edge]
            is_allowed = degree_of(graphs, vertex) >= skeleton.degree[at]
            for earlier in range(at):
                other = spelled[2 * earlier]
                is_allowed &= (other < vertex) | ((other > vertex) & (skeleton.above[at] >> earlier & 1 == 0))
            if not is_allowed:
                continue
            spelled[2 * at - 1], spelled[2 * at] = edge, vertex
            if at + 1 < skeleton.order:
                at += 1
                cursor[at] = graphs.edge_start[spelled[2 * skeleton.parent[at]]]
                continue
            if skeleton.width == 2 * skeleton.order:
                steps -= degree_of(graphs, vertex) >> 2
                spelled[skeleton.width - 1] = _edge_to(graphs, vertex, root - first)
                if spelled[skeleton.width - 1] < 0:
                    continue
            if found == most:
                return found, False
            for place in range(skeleton.width):
                out[found * skeleton.width + place] = spelled[place]
            found += 1
    return found, True


@step
def _edge_to(graphs: Graphs, vertex: int, neighbour: int) -> int:
    for edge in edges_of(graphs, vertex):
        if graphs.neighbour[edge] == neighbour:
            return edge
    return -1
