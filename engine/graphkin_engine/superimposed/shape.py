"""topoPrune's filter: what a graph needs in order to contain the query's shape, whatever its labels.

An embedding carries distinct fragments to distinct fragments, and distinct walks to distinct walks. So a graph has at
least as many of each skeleton as the query, and a vertex has at least as many walks of each length as the query vertex
that lands on it, and lies on rings of all the same sizes.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import ints
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of
from graphkin_engine.index.intrinsics import raw
from graphkin_engine.index.jit import Array, builder, kernel, step, wide
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.superimposed.fragments import Fragments, list_fragments
from graphkin_engine.superimposed.labels import count_labels
from graphkin_engine.superimposed.skeletons import Skeleton, skeletons

_WALKS = 7  # lengths, one byte each; the last byte has a bit for each ring size from 3
_GUARDS = 0x0080808080808080
_RINGS = 0x7F << 56
_CHUNK = 2048  # graphs whose fragments are held at once
_ROW = 64


class Shapes(NamedTuple):
    """For G graphs with V vertices."""

    signature: Array  # int64 [V]: the numbers of walks that never turn straight back, up to 127; and the rings
    counts: Array  # uint8 [G * 64]: how often each skeleton occurs, and how many vertices have some traits; up to 255
    labels: Array  # see `count_labels`


@step
def can_carry(signature: int, needed: int) -> bool:
    """A byte that is too small borrows from its guard bit."""
    return ~((signature | _GUARDS) - (needed & ~_RINGS)) & _GUARDS | needed & _RINGS & ~signature == 0


@builder
def _count_walks(graphs: Graphs) -> Array:
    signature = np.zeros(len(graphs.vertex_label), np.int64)
    older, newer = ints(len(graphs.neighbour), wide(1)), ints(len(graphs.neighbour), wide(1))
    leaving = ints(len(signature), wide(0))
    for length in range(_WALKS):
        # `older` has the walks of this length that start with each half-edge.
        for vertex in range(len(signature)):
            walks = 0
            for edge in edges_of(graphs, vertex):
                walks += older[edge]
            leaving[vertex] = min(walks, 1 << 20)
            signature[vertex] |= min(walks, 127) << 8 * length
        back = graphs.edge_start.copy()  # neighbours rise, so each vertex's half-edges are met in order from afar
        for row in range(len(graphs.vertex_start) - 1):
            for edge in range(
                graphs.edge_start[graphs.vertex_start[row]], graphs.edge_start[graphs.vertex_start[row + 1]]
            ):
                far = graphs.vertex_start[row] + graphs.neighbour[edge]
                newer[edge] = min(leaving[far] - older[back[far]], 127)
                back[far] += 1
        older, newer = newer, older
    return signature


def in_chunks(graphs: Graphs, skeleton: Skeleton) -> Iterator[tuple[int, Fragments]]:
    count = len(graphs.vertex_start) - 1
    for first in range(0, count, _CHUNK):
        yield first, list_fragments(graphs, (first, min(first + _CHUNK, count)), skeleton)


def _build(size: int, segment: Segment) -> Shapes:
    """Where a skeleton could not be listed whole, the graph may have any number of it."""
    graphs, all_skeletons = segment.graphs, skeletons(size).values()
    signature, counts = _count_walks(graphs), np.zeros((len(segment), _ROW), np.uint8)
    for column, skeleton in enumerate(all_skeletons):
        for first, found in in_chunks(graphs, skeleton):
            counts[first : first + len(found.listed), column] = np.where(found.is_whole, found.listed.clip(0, 255), 255)
            if skeleton.is_ring:
                _mark_ring(signature, skeleton, found)
                for row in first + np.flatnonzero(found.is_whole == 0):
                    signature[graphs.vertex_start[row] : graphs.vertex_start[row + 1]] |= _ring_bit(skeleton)
    _count_traits(graphs, signature, counts.ravel())
    return Shapes(signature, counts.ravel(), count_labels(graphs))


def query_shapes(graph: Graphs, size: int, fragments: list[Fragments]) -> Shapes:
    """From the query's fragments of each skeleton. If some were not listed it asks for less, which is safe."""
    signature, counts = _count_walks(graph), np.zeros(_ROW, np.uint8)
    counts[: len(fragments)] = [min(found.listed[0], 255) for found in fragments]
    for skeleton, found in zip(skeletons(size).values(), fragments, strict=True):
        if skeleton.is_ring and len(found.elements):
            _mark_ring(signature, skeleton, found)
    _count_traits(graph, signature, counts)
    return Shapes(signature, counts, counts[:0])


def _ring_bit(ring: Skeleton) -> int:
    return 1 << 56 + ring.order - 3


def _mark_ring(signature: Array, ring: Skeleton, found: Fragments) -> None:
    signature[found.elements[::2]] |= _ring_bit(ring)


@kernel
def _count_traits(graphs: Graphs, signature: Array, counts: Array) -> None:
    """Fill the last columns with the numbers of vertices and edges that have traits which an embedding keeps."""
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
                column = (row + 1) * _ROW - 1 - at
                counts[column] = min(counts[column] + has_trait, 255)


@kernel
def graphs_with_shape(shapes: Shapes, live: Array, first_row: int, query: Shapes, out: Array) -> int:
    """List in `out` the live rows from `first_row` on that have all of the query's counts. Returns how many."""
    rows, passed = len(live), 0
    counts, needed, live, out = raw(shapes.counts), raw(query.counts), raw(live), raw(out)
    for row in range(first_row, rows):
        lacks = False
        for column in range(_ROW):
            lacks |= counts[row * _ROW + column] < needed[column]
        if not lacks and live[row]:
            out[passed] = row
            passed += 1
    return passed


@cache
def shape_index(size: int) -> IndexKind[Shapes]:
    return IndexKind(f"superimposed-shapes{size}-1", Shapes, partial(_build, size))
