"""topoPrune's filter: what a graph needs in order to contain the query's shape, whatever its labels.

An embedding carries distinct fragments to distinct fragments, and distinct walks to distinct walks. So a graph has at
least as many of each skeleton as the query, and a vertex has at least as many walks of each length as the query vertex
that lands on it, and lies on rings of all the same sizes.
"""

from collections import deque
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import distinct_rows, ints
from graphkin_engine.compiled.intrinsics import eight_have_bits, now, raw, row_falls_short, shift_down, word_at
from graphkin_engine.compiled.jit import Array, builder, building_step, kernel, monomorphic, routine, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields, narrowed
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.run import SLICE, clock
from graphkin_engine.superimposed.bounds.fragments import Fragments, in_chunks, most_fragments, walk
from graphkin_engine.superimposed.bounds.labels import count_labels
from graphkin_engine.superimposed.bounds.skeletons import MOST_VERTICES, Catalogue, Skeleton, skeletons

_WALKS = 7  # lengths, one byte each; the last byte has a bit for each ring size from 3
_GUARDS = 0x0080808080808080
_RINGS = 0x7F << 56
_TRAITS = 12
_ROW, _HALF_ROW = 64, 32


@has_narrow_fields
class Shapes(NamedTuple):
    """For G graphs with V vertices. Counts stop at 255."""

    signature: Array  # int64 [V + 7]: the numbers of walks that never turn straight back, up to 127; and the rings
    # Many graphs have equal rows in these two tables, so each has only the distinct ones.
    counts: Array  # uint8, in rows: how many vertices have some traits, and how often each skeleton occurs
    labels: Array  # see `count_labels`
    count_row: Narrow  # [G]
    label_row: Narrow  # [G]
    count_width: Array  # int64 [1], 32 or 64


@step
def can_carry(signature: int, needed: int) -> bool:
    """A byte that is too small borrows from its guard bit."""
    wanted = _GUARDS | needed & _RINGS
    return ((signature | _GUARDS) - (needed & ~_RINGS)) & wanted == wanted


@step
def carriers(signatures: Array, first: int, order: int, needed: int) -> int:
    """`can_carry` for up to 64 vertices, as bits."""
    found = 0
    for v in range(0, 64, 8):
        found |= eight_have_bits(signatures, first + v, _GUARDS, needed & ~_RINGS, _GUARDS | needed & _RINGS) << v
        if v + 8 >= order:
            break
    return found & shift_down(-1, 64 - order)


@building_step
def _count_walks(graphs: Graphs) -> Array:
    signature = np.zeros(len(graphs.vertex_label) + 7, np.int64)
    older, newer = ints(len(graphs.neighbour), wide(1)), ints(len(graphs.neighbour), wide(1))
    leaving = ints(len(signature), wide(0))
    for length in range(_WALKS):
        # `older` has the walks of this length that start with each half-edge.
        for vertex in range(len(graphs.vertex_label)):
            walks = 0
            for edge in edges_of(graphs, vertex):
                walks += older[edge]
            leaving[vertex] = min(walks, 1 << 20)
            signature[vertex] |= min(walks, 127) << 8 * length
        back = graphs.edge_start.copy()  # neighbours rise, so each vertex's half-edges are met in order from afar
        for row in range(len(graphs.vertex_start) - 1):
            first, last = graphs.vertex_start[row], graphs.vertex_start[row + 1]
            for edge in range(graphs.edge_start[first], graphs.edge_start[last]):
                far = first + graphs.neighbour[edge]
                newer[edge] = min(leaving[far] - older[back[far]], 127)
                back[far] += 1
        older, newer = newer, older
    return signature


class Census:
    """Gathers a segment's `Shapes` from its fragments, which the fragment index lists anyway."""

    def __init__(self, segment: Segment, size: int) -> None:
        self._graphs, self._skeletons = segment.graphs, list(skeletons(size).values())
        self._counts = np.zeros((len(segment), _ROW), np.uint8)
        self._rings = np.zeros(len(segment.graphs.vertex_label), np.uint8)

    def fragments(self, column: int) -> Iterator[tuple[int, Fragments]]:
        """Those of one skeleton, in chunks. Where it cannot be listed whole, a graph may have any number of it."""
        skeleton, start = self._skeletons[column], self._graphs.vertex_start
        for first, found in in_chunks(self._graphs, skeleton):
            self._counts[first : first + len(found.listed), _TRAITS + column] = np.where(
                found.is_whole, found.listed.clip(0, 255), 255
            )
            if skeleton.is_ring:
                self._rings[found.elements[::2]] |= 1 << skeleton.order - 3
                for row in first + np.flatnonzero(found.is_whole == 0):
                    self._rings[start[row] : start[row + 1]] |= 1 << skeleton.order - 3
            yield first, found

    def shapes(self) -> Shapes:
        """Once the fragments of every skeleton have been read."""
        signature = _sign(self._graphs, self._rings, self._counts.ravel())
        width = _HALF_ROW if _TRAITS + len(self._skeletons) <= _HALF_ROW else _ROW
        count_row, counts = distinct_rows(self._counts[:, :width])
        label_row, labels = distinct_rows(count_labels(self._graphs).reshape(len(count_row), _HALF_ROW))
        return Shapes(signature, counts, labels, narrowed(count_row), narrowed(label_row), np.array([width]))


def _build(size: int, segment: Segment) -> Shapes:
    census = Census(segment, size)
    for column in range(len(skeletons(size))):
        deque(census.fragments(column), 0)
    return census.shapes()


def describe_query(graph: Graphs, listed: Catalogue) -> Steps[tuple[Array, Array]]:
    """Its signatures and counts. If some fragments are not listed it asks for less, which is safe."""
    counts, rings, column = np.zeros(_ROW, np.uint8), np.zeros(len(graph.vertex_label), np.uint8), 0
    while column < len(listed.width):
        column = _count_fragments(graph, listed, column, counts, rings, clock() + SLICE)
        yield
    return _sign(graph, rings, counts), counts


@monomorphic
@builder
def _count_fragments(graph: Graphs, listed: Catalogue, first: int, counts: Array, rings: Array, until: int) -> int:
    """Of the skeletons from `first` on. Returns how far it came by `until`."""
    zero = wide(0)
    spelled, cursor = ints(zero + 2 * MOST_VERTICES, zero), ints(zero + MOST_VERTICES, zero)
    found = np.empty(most_fragments(graph, zero) * len(spelled), np.int32)
    for column in range(first, len(listed.width)):
        width = listed.width[column]
        start, order = listed.start[column], wide(listed.start[column + 1] - listed.start[column])
        parent, above, degree = listed.parent[start:], listed.above[start:], listed.degree[start:]
        skeleton = Skeleton(order, wide(width), parent, above, degree, zero, cursor)
        number, _ = walk(raw(graph), zero, raw(skeleton), raw(spelled), raw(cursor), raw(found))
        counts[_TRAITS + column] = min(number, 255)
        for at in range(0, number * width if width == 2 * order else 0, 2):
            rings[found[at]] |= 1 << order - 3
        if now() >= until:
            return column + 1
    return len(listed.width)


@monomorphic
@builder
def _sign(graphs: Graphs, rings: Array, counts: Array) -> Array:
    """The signatures, given each vertex's ring sizes as bits. It also fills in the counts of traits."""
    signature = _count_walks(graphs)
    for vertex, sizes in enumerate(rings):
        signature[vertex] |= wide(sizes) << 56
    _count_traits(graphs, signature, counts)
    return signature


@routine
def _count_traits(graphs: Graphs, signature: Array, counts: Array) -> None:
    """Fill the first columns with the numbers of vertices and edges that have traits which an embedding keeps."""
    for row in range(len(graphs.vertex_start) - 1):
        first = graphs.vertex_start[row]
        for vertex in range(first, graphs.vertex_start[row + 1]):
            degree, rings = degree_of(graphs, vertex), signature[vertex] & _RINGS
            on_ring = branching = 0
            for edge in edges_of(graphs, vertex):
                on_ring += signature[first + graphs.neighbour[edge]] & _RINGS != 0
                branching += degree_of(graphs, first + graphs.neighbour[edge]) > 2
            traits = (
                degree > 1,
                degree > 2,
                degree > 3,
                rings != 0,
                rings != 0 and degree > 2,
                rings != 0 and degree > 3,
                rings != 0 and on_ring > 2,
                rings & (rings - 1) != 0,
                degree > 2 and branching > 0,
                degree > 2 and branching > 1,
                degree > 2 and branching > 2,
                rings != 0 and degree > 2 and branching > 1,
            )
            for at, has_trait in enumerate(traits):
                column = row * _ROW + at
                counts[column] = min(counts[column] + has_trait, 255)


@monomorphic
@kernel
def graphs_with_shape(shapes: Shapes, live: Array, first_row: int, needed: Array, out: Array) -> int:
    """List in `out` the live rows from `first_row` on that have all of the query's counts. Returns how many."""
    rows, alive = len(live), 0
    shapes, needed, live, out = raw(shapes), raw(needed), raw(live), raw(out)
    for first in range(first_row, rows, 8):
        if first + 8 > rows or word_at(live, first):
            for row in range(first, min(first + 8, rows)):
                out[alive] = row
                alive += live[row]
    passed, width = 0, shapes.count_width[0]
    for at in range(alive):
        out[passed], start = out[at], shapes.count_row[out[at]] * width
        lacks = row_falls_short(shapes.counts, start, needed, 0)
        if width > _HALF_ROW:
            lacks |= row_falls_short(shapes.counts, start + _HALF_ROW, needed, _HALF_ROW)
        passed += not lacks
    return passed


@cache
def shape_index(size: int) -> IndexKind[Shapes]:
    return IndexKind(f"superimposed-shapes{size}-5", Shapes, partial(_build, size))
