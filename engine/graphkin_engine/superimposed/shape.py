"""topoPrune's filter: what a graph needs in order to contain the query's shape, whatever its labels.

An embedding carries distinct fragments to distinct fragments, and distinct walks to distinct walks. So a graph has at
least as many of each skeleton as the query, and a vertex has at least as many walks of each length as the query vertex
that lands on it, and lies on rings of all the same sizes.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import ints, with_room
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of
from graphkin_engine.index.intrinsics import eight_have_bits, raw, shift_down
from graphkin_engine.index.jit import Array, builder, building_step, kernel, routine, steady, step, wide
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.superimposed.fragments import most_fragments, walk
from graphkin_engine.superimposed.labels import count_labels
from graphkin_engine.superimposed.skeletons import MOST_VERTICES, Catalogue, Skeleton, catalogue

_WALKS = 7  # lengths, one byte each; the last byte has a bit for each ring size from 3
_GUARDS = 0x0080808080808080
_RINGS = 0x7F << 56
_ROW = 64


class Shapes(NamedTuple):
    """For G graphs with V vertices."""

    signature: Array  # int64 [V + 7]: the numbers of walks that never turn straight back, up to 127; and the rings
    counts: Array  # uint8 [G * 64]: how often each skeleton occurs, and how many vertices have some traits; up to 255
    labels: Array  # see `count_labels`


@step
def can_carry(signature: int, needed: int) -> bool:
    """A byte that is too small borrows from its guard bit."""
    wanted = _GUARDS | needed & _RINGS
    return ((signature | _GUARDS) - (needed & ~_RINGS)) & wanted == wanted


@step
def carriers(signatures: Array, first: int, order: int, needed: int) -> int:
    """`can_carry` for up to 64 vertices, as bits."""
    found = 0
    for v in range(0, order, 8):
        found |= eight_have_bits(signatures, first + v, _GUARDS, needed & ~_RINGS, _GUARDS | needed & _RINGS) << v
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
            for edge in range(
                graphs.edge_start[graphs.vertex_start[row]], graphs.edge_start[graphs.vertex_start[row + 1]]
            ):
                far = graphs.vertex_start[row] + graphs.neighbour[edge]
                newer[edge] = min(leaving[far] - older[back[far]], 127)
                back[far] += 1
        older, newer = newer, older
    return signature


def _build(size: int, segment: Segment) -> Shapes:
    return Shapes(*describe(segment.graphs, catalogue(size), True), count_labels(segment.graphs))


@steady
@builder
def describe(graphs: Graphs, listed: Catalogue, is_stored: bool) -> tuple[Array, Array]:
    """The signatures and counts of `Shapes`.

    Where a skeleton cannot be listed whole, a stored graph may have any number of it, and a query asks for less.
    """
    rows, zero, signature = len(graphs.vertex_start) - 1, wide(0), _count_walks(graphs)
    counts, spelled, cursor, found = (
        np.zeros(rows * _ROW, np.uint8),
        ints(zero + 2 * MOST_VERTICES, zero),
        ints(zero + MOST_VERTICES, zero),
        ints(zero, zero),
    )
    for row in range(rows):
        found = with_room(found, most_fragments(graphs, row) * len(spelled))
        for column, width in enumerate(listed.width):
            start, end = listed.start[column], listed.start[column + 1]
            skeleton = Skeleton(
                wide(end - start), wide(width), listed.parent[start:], listed.above[start:], zero, cursor
            )
            number, is_whole = walk(raw(graphs), row, raw(skeleton), raw(spelled), raw(cursor), raw(found))
            counts[row * _ROW + column] = min(number, 255) if is_whole or not is_stored else 255
            ring = (width == 2 * skeleton.order) << 56 + skeleton.order - 3
            for at in range(0, number * width if ring else 0, 2):
                signature[found[at]] |= ring
            for vertex in range(
                graphs.vertex_start[row], 0 if is_whole or not is_stored else graphs.vertex_start[row + 1]
            ):
                signature[vertex] |= ring
    _count_traits(graphs, signature, counts)
    return signature, counts


@routine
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


@steady
@kernel
def graphs_with_shape(counts: Array, live: Array, first_row: int, needed: Array, out: Array) -> int:
    """List in `out` the live rows from `first_row` on that have all of the query's counts. Returns how many."""
    rows, passed = len(live), 0
    counts, needed, live, out = raw(counts), raw(needed), raw(live), raw(out)
    for row in range(first_row, rows):
        lacks = False
        for column in range(_ROW):
            lacks |= counts[row * _ROW + column] < needed[column]
        out[passed] = row
        passed += live[row] & (not lacks)
    return passed


@cache
def shape_index(size: int) -> IndexKind[Shapes]:
    return IndexKind(f"superimposed-shapes{size}-2", Shapes, partial(_build, size))
