"""The distinct measurements of some vertices, which is what the wavelet kernel compares.

Points and their coordinates are always in the order of their keys, so a sum over them comes out the same to the last
bit in every segment, and a graph is at distance 0 from itself.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners, runs, starts
from graphkin_engine.compiled.jit import Array, builder, kernel
from graphkin_engine.kernel.features.batches import MOST_STEPS, TooLarge
from graphkin_engine.kernel.features.keys import combine
from graphkin_engine.kernel.features.wavelets import WEIGHT, Vectors
from graphkin_engine.running.pacing import Steps


class Points(NamedTuple):
    """D distinct vectors over K distinct dimensions.

    A weight can be so large that its square drowns all else, so its coordinates are apart, and 0 in `value`.
    """

    dimensions: Array  # int64 [K], rising keys
    start: Array  # int32 [D + 1]
    dimension: Array  # int32, into `dimensions`; rising within a vector
    value: Array  # float64
    square: Array  # float64 [D], each vector's squared length
    weighed: Array  # float64 [D * hops]


class Piece(NamedTuple):
    """Some points, and the vertices that lie on them or on the points of another piece."""

    key: Array  # int64 [D], rising
    points: Points
    vertex_key: Array  # int64, the key of each vertex's point
    vertex_row: Array  # int32


def piece_of(vectors: Vectors, hops: int, known: Array | None = None) -> Piece:
    """Without the points whose keys are among the `known`."""
    keys = _vector_keys(vectors.start, vectors.dimension, vectors.value.view(np.int64))
    key, first = np.unique(keys, return_index=True)
    if known is not None and len(known):
        is_new = ~np.isin(key, known, assume_unique=True)
        key, first = key[is_new], first[is_new]
    lengths = np.diff(vectors.start)[first]
    start, entries = starts(lengths), runs(vectors.start[first], lengths)
    dimensions, dimension = np.unique(vectors.dimension[entries], return_inverse=True)
    in_order = np.argsort(owners(start).astype(np.int64) << 32 | dimension)
    coordinates = dimension[in_order].astype(np.int32), vectors.value[entries[in_order]]
    points = Points(dimensions, start, *coordinates, np.zeros(len(key)), np.zeros(len(key) * hops))
    _part_weights(points, hops)
    return Piece(key, points, keys, vectors.row.copy())


def pieces_of_graph(batches: Iterable[Vectors], hops: int) -> Steps[list[Piece]]:
    """Each point is in one of them. Comparing all pairs of points must not take too many steps."""
    pieces, known, entries = [], np.zeros(0, np.int64), 0
    for vectors in batches:
        pieces.append(piece := piece_of(vectors, hops, known))
        known, entries = np.concatenate([known, piece.key]), entries + len(piece.points.value)
        if entries * len(known) > MOST_STEPS:
            raise TooLarge
        yield
    return pieces


def joined(pieces: list[Piece], hops: int) -> Steps[tuple[Array, Points]]:
    """The keys and the points of all, each once."""
    if len(pieces) == 1:
        return pieces[0][:2]
    key, first = np.unique(np.concatenate([piece.key for piece in pieces]), return_index=True)
    start = starts(np.concatenate([np.diff(piece.points.start) for piece in pieces])[first])
    dimensions = np.concatenate([piece.points.dimensions for piece in pieces])
    dimensions.sort()
    dimensions = np.delete(dimensions, np.flatnonzero(dimensions[1:] == dimensions[:-1]))
    coordinates = np.empty(start[-1], np.int32), np.empty(start[-1])
    points = Points(dimensions, start, *coordinates, np.empty(len(key)), np.empty(len(key) * hops))
    for piece in pieces:
        yield
        own, place = piece.points, key.searchsorted(piece.key)
        entries = runs(start[place], np.diff(own.start))
        points.dimension[entries] = dimensions.searchsorted(own.dimensions)[own.dimension]
        points.value[entries], points.square[place] = own.value, own.square
        points.weighed.reshape(-1, hops)[place] = own.weighed.reshape(-1, hops)
    return key, points


def has_weights(points: Points, hops: int) -> bool:
    return bool(len(points.dimensions) and points.dimensions[0] < WEIGHT + hops)


@builder
def _vector_keys(start: Array, dimension: Array, bits: Array) -> Array:
    keys = np.zeros(len(start) - 1, np.int64)
    for vertex in range(len(keys)):
        for at in range(start[vertex], start[vertex + 1]):
            keys[vertex] += combine(dimension[at], bits[at])
    return keys


@kernel
def _part_weights(points: Points, hops: int) -> None:
    """Fill `weighed` and `square`, which are zeros."""
    for v in range(len(points.square)):
        for at in range(points.start[v], points.start[v + 1]):
            dimension = points.dimensions[points.dimension[at]]
            if dimension < WEIGHT + hops:
                points.weighed[v * hops + (dimension - WEIGHT)], points.value[at] = points.value[at], 0.0
            points.square[v] += points.value[at] * points.value[at]
