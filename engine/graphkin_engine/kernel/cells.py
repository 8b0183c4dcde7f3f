"""The cells that vertices fall into. The kernel of two graphs is the number of pairs that share a cell."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arcs import NONE, arc_of, loop_of
from graphkin_engine.index.graphs import edges_of
from graphkin_engine.index.jit import Array, builder, step, wide
from graphkin_engine.kernel.keys import Keyed, combine
from graphkin_engine.kernel.wavelets import Vectors

_HALF = 0.5 + 1e-9  # an exact half goes away from zero, on whichever side of it rounding has left the value


class Cells(NamedTuple):
    """An entry for each time that a vertex falls into a cell."""

    key: Array  # int64
    row: Array  # int32


@step
def _coordinate_key(dimension: int, whole: int) -> int:
    return combine(dimension, whole) if whole else 0


@step
def _nearest_whole(value: float) -> int:
    whole = int(min(abs(value) + _HALF, 2.0**62))
    return -whole if value < 0 else whole


@builder
def ghash_cells(keyed: Keyed, first_row: int, vectors: Vectors, probes: bool) -> Cells:
    """A vertex's cell is its label with its rounded measurements.

    A vertex that probes also falls into each cell that has one coordinate a step nearer to zero. Of two adjacent cells
    one is such a neighbour of the other, so they meet; and since every graph probes, the kernel stays symmetric.
    """
    graphs, room = keyed.graphs, len(vectors.start) + probes * len(vectors.value)
    keys, rows, end, base = np.empty(room, np.int64), np.empty(room, np.int32), 0, graphs.vertex_start[first_row]
    for row in range(first_row, first_row + len(vectors.is_measured)):
        for vertex in range(graphs.vertex_start[row], graphs.vertex_start[row + 1]):
            entries = range(vectors.start[vertex - base], vectors.start[vertex - base + 1])
            cell = keyed.vertex_key[graphs.vertex_label[vertex]]
            for at in entries:
                cell += _coordinate_key(vectors.dimension[at], _nearest_whole(vectors.value[at]))
            keys[end], rows[end] = cell, row
            end += 1
            for at in entries if probes else range(0):
                dimension, whole = vectors.dimension[at], _nearest_whole(vectors.value[at])
                if whole:
                    nearer = whole - 1 if whole > 0 else whole + 1
                    keys[end] = cell - _coordinate_key(dimension, whole) + _coordinate_key(dimension, nearer)
                    rows[end] = row
                    end += 1
    return Cells(keys[:end], rows[:end])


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
            around += combine(keys[before + vertex], keyed.edge_key[loop_of(arcs, vertex)] + way)
        for edge in edges_of(graphs, vertex):
            label = arc_of(arcs, edge, way) if arcs.is_directed else wide(graphs.edge_label[edge])
            if label != NONE:
                around += combine(keys[before + first + graphs.neighbour[edge]], keyed.edge_key[label] + way)
    return around
