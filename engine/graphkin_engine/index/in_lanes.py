"""A small graph as vectors with a lane for each vertex, so that one instruction works on all of its vertices.

That takes up to 64 vertices of degree up to 4, as nearly all molecules have. Labels count by their low byte.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.byte_lanes import (
    FEW_LANES,
    MOST_LANES,
    Lanes,
    at_most,
    both,
    differs,
    either,
    lane_count,
    lane_numbers,
    lanes_at,
    lesser,
    minus,
    permuted,
    plus,
    put_lanes,
    total,
    where,
)
from graphkin_engine.compiled.intrinsics import prefetch
from graphkin_engine.compiled.jit import Array, building_step, step, wide
from graphkin_engine.index.graphs import Graphs

SLOTS = 4  # for the edges of a vertex. One with fewer repeats its last neighbour, with the edge label NO_LABEL.
NO_LABEL = 255
_EDGE_VECTORS = 3  # that the half-edges of a graph may fill
# The numbers of a graph's vectors. The last two begin a run with one for each slot. They are numpy's integers,
# which numba does not compile a function anew for.
IS_REAL, LABELS, DEGREES, NEIGHBOURS = map(wide, range(4))
EDGE_LABELS, GRAPH_VECTORS = NEIGHBOURS + SLOTS, NEIGHBOURS + 2 * SLOTS


class Vectors(NamedTuple):
    """Numbered vectors of one width."""

    zeros: Lanes
    room: Array  # uint8, from `room_for`


@building_step
def room_for(vectors: int) -> Array:
    """Aligned, since a vector across two cache lines is slow to read back."""
    room = np.zeros((vectors + 1) * MOST_LANES, np.uint8)
    return room[-np.int64(room.ctypes.data) % MOST_LANES :]


@step
def get(vectors: Vectors, number: int) -> Lanes:
    return lanes_at(vectors.zeros, vectors.room, number * MOST_LANES, 0)


@step
def put(vectors: Vectors, number: int, lanes: Lanes) -> None:
    put_lanes(vectors.room, number * MOST_LANES, lanes)


@step
def last_starts(graphs: Graphs) -> tuple[int, int]:
    """The vertex and the edge before which whole vectors can be read. The last few graphs of a segment do not fit."""
    return len(graphs.vertex_label) - MOST_LANES, len(graphs.neighbour) - _EDGE_VECTORS * MOST_LANES


@step
def put_graph(graphs: Graphs, row: int, ends: tuple[int, int], vectors: Vectors) -> bool:
    """Returns whether it fits. `ends` is from `last_starts`. Lanes past its vertices have the degree 0."""
    first, order = wide(graphs.vertex_start[row]), graphs.vertex_start[row + 1] - graphs.vertex_start[row]
    start, half_edges = wide(graphs.edge_start[first]), graphs.edge_start[first + order] - graphs.edge_start[first]
    like, width = vectors.zeros, lane_count(vectors.zeros)
    if order > width or half_edges > _EDGE_VECTORS * width or first >= ends[0] or start >= ends[1]:
        return False
    is_real, starts = differs(minus(order, lane_numbers(like)), 0), lanes_at(like, graphs.edge_start, first, start)
    degrees = both(minus(lanes_at(like, graphs.edge_start, first + 1, start), starts), is_real)
    for slot in range(SLOTS):
        places, is_long = plus(starts, lesser(slot, minus(degrees, 1))), half_edges > 2 * width
        put(vectors, NEIGHBOURS + slot, _of_edges(graphs.neighbour, start, places, is_long))
        labels = _of_edges(graphs.edge_label, start, places, is_long)
        put(vectors, EDGE_LABELS + slot, either(labels, at_most(degrees, slot)))
    put(vectors, IS_REAL, is_real)
    put(vectors, LABELS, lanes_at(like, graphs.vertex_label, first, 0))
    put(vectors, DEGREES, degrees)
    return total(minus(degrees, SLOTS)) == 0


@step
def _of_edges(column: Array, start: int, places: Lanes, is_long: bool) -> Lanes:
    """The elements at these places from `start` on."""
    found, width = permuted(lanes_at(places, column, start, 0), places), lane_count(places)
    found = where(at_most(width, places), permuted(lanes_at(places, column, start + width, 0), places), found)
    if is_long:
        last = permuted(lanes_at(places, column, start + 2 * width, 0), places)
        found = where(at_most(2 * width, places), last, found)
    return found


@step
def prefetch_ahead(graphs: Graphs, rows: Array, at: int, count: int) -> None:
    """Each of three rows ahead is one step further from its number to its edges."""
    prefetch(graphs.vertex_start, rows[min(at + 12, count - 1)])
    first = graphs.vertex_start[rows[min(at + 8, count - 1)]]
    edge = graphs.edge_start[graphs.vertex_start[rows[min(at + 4, count - 1)]]]
    for ahead in range(0, FEW_LANES + 1, FEW_LANES):
        prefetch(graphs.vertex_label, first + ahead)
        prefetch(graphs.neighbour, edge + 2 * ahead)
        prefetch(graphs.edge_label, edge + 2 * ahead)
    for ahead in range(0, FEW_LANES + 1, 16):
        prefetch(graphs.edge_start, first + ahead)
