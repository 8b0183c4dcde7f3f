"""The cells that vertices fall into. The kernel of two graphs is the number of pairs that share a cell."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, builder, kernel, step, wide
from graphkin_engine.index.arcs import NONE, arc_of, loop_of
from graphkin_engine.index.bundles import member_at, members_of
from graphkin_engine.index.graphs import edges_of
from graphkin_engine.kernel.features.keys import Keyed, combine
from graphkin_engine.kernel.features.wavelets import Vectors
from graphkin_engine.running.pacing import Steps

_HALF = 0.5 + 1e-9  # an exact half goes away from zero, on whichever side of it rounding has left the value
_STEP = 1 << 18  # keys that are sorted at once


class Cells(NamedTuple):
    """An entry for each time that a vertex falls into a cell."""

    key: Array  # int64
    row: Array  # int32


@step
def _coordinate_key(dimension: int, whole: int) -> int:
    return combine(dimension, whole) if whole else 0


@step
def _nearest_whole(vectors: Vectors, bits: Array, at: int) -> int:
    """A value that is too large for an integer is whole already, and its bits stand for it."""
    value = vectors.value[at]
    whole = int(abs(value) + _HALF) if abs(value) < 2.0**62 else bits[at] & ((1 << 63) - 1)
    return -whole if value < 0 else whole


@builder
def ghash_cells(keyed: Keyed, vectors: Vectors, probes: bool) -> Cells:
    """A vertex's cell is its label with its rounded measurements.

    A vertex that probes also falls into each cell that has one coordinate a step nearer to zero. Of two adjacent cells
    one is such a neighbour of the other, so they meet; and since every graph probes, the kernel stays symmetric.
    """
    room, bits = len(vectors.vertex) + probes * len(vectors.value), vectors.value.view(np.int64)
    keys, rows, end = np.empty(room, np.int64), np.empty(room, np.int32), 0
    for number, vertex in enumerate(vectors.vertex):
        entries = range(vectors.start[number], vectors.start[number + 1])
        cell = keyed.vertex_key[keyed.graphs.vertex_label[vertex]]
        for at in entries:
            cell += _coordinate_key(vectors.dimension[at], _nearest_whole(vectors, bits, at))
        keys[end], rows[end] = cell, vectors.row[number]
        end += 1
        for at in entries if probes else range(0):
            dimension, whole = vectors.dimension[at], _nearest_whole(vectors, bits, at)
            if whole:
                nearer = whole - 1 if whole > 0 else whole + 1
                keys[end] = cell - _coordinate_key(dimension, whole) + _coordinate_key(dimension, nearer)
                rows[end] = vectors.row[number]
                end += 1
    return Cells(keys[:end], rows[:end])


def sorted_keys(pieces: Iterable[Array]) -> Steps[Array]:
    """Keys are hashes, so equal spans of them hold about equally many, and each span is sorted in a step."""
    runs = []
    for piece in pieces:
        runs.append(np.sort(piece))
        yield
    keys, end = np.empty(sum(map(len, runs)), np.int64), 0
    spans = len(keys) // _STEP + 1
    bounds = np.array([(span << 64) // spans - (1 << 63) for span in range(1, spans)], np.int64)
    cuts = [[0, *run.searchsorted(bounds).tolist(), len(run)] for run in runs]
    for starts, stops in pairwise(zip(*cuts, strict=True)):
        span = np.concatenate([run[start:stop] for run, start, stop in zip(runs, starts, stops, strict=True)])
        keys[end : end + len(span)], end = np.sort(span), end + len(span)
        yield
    return keys


@kernel
def own_kernel(keys: Array) -> float:
    """Of a graph that has these cells, sorted, with itself: n² is the sum of the first n odd numbers."""
    total = odd = 0
    for at in range(len(keys)):
        odd = odd + 2 if at and keys[at] == keys[at - 1] else 1
        total += odd
    return float(total)


@builder
def wl_cells(keyed: Keyed, rounds: int) -> Cells:
    """A vertex has a cell for its label, and one after each round of adding its neighbours' last cells to its own."""
    graphs, count = keyed.graphs, len(keyed.graphs.vertex_label)
    keys, rows = np.empty(count * (rounds + 1), np.int64), np.empty(count * (rounds + 1), np.int32)
    for done in range(rounds + 1):
        before = (done - 1) * count
        for row in range(len(graphs.vertex_start) - 1):
            first = graphs.vertex_start[row]
            for vertex in range(first, graphs.vertex_start[row + 1]):
                cell = keyed.vertex_key[graphs.vertex_label[vertex]]
                if done:
                    around = _surroundings(keyed, first, vertex, keys, before)
                    cell = combine(combine(keys[before + vertex], done), around)
                keys[done * count + vertex], rows[done * count + vertex] = cell, row
    return Cells(keys, rows)


@step
def _surroundings(keyed: Keyed, first: int, vertex: int, keys: Array, before: int) -> int:
    """The key of the multiset of (edge label, direction, neighbour's last cell). A loop leads to the vertex itself."""
    graphs, arcs, around = keyed.graphs, keyed.arcs, 0
    for way in range(1 + arcs.is_directed):
        if loop_of(arcs, vertex) != NONE:
            around += _along(keyed, loop_of(arcs, vertex), way, keys[before + vertex])
        for edge in edges_of(graphs, vertex):
            label = arc_of(arcs, edge, way) if arcs.is_directed else wide(graphs.edge_label[edge])
            if label != NONE:
                around += _along(keyed, label, way, keys[before + first + graphs.neighbour[edge]])
    return around


@step
def _along(keyed: Keyed, label: int, way: int, cell: int) -> int:
    """What the edges of one label, or of one bundle, add to that key."""
    if not keyed.bundles.length:
        return combine(cell, keyed.edge_key[label] + way)
    total = 0
    for place in members_of(keyed.bundles, label):
        total += combine(cell, keyed.edge_key[member_at(keyed.bundles, place)] + way)
    return total
