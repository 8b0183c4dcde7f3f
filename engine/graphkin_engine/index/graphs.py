"""Many graphs as one set of flat arrays: the form that every kernel reads."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import first_at_least, ints
from graphkin_engine.compiled.intrinsics import as_narrow, prefetch, width_of
from graphkin_engine.compiled.jit import Array, building_step, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields
from graphkin_engine.index.arcs import NO_ARCS, Arcs, split_query
from graphkin_engine.model.packing import Packed

NO_EDGE = -2  # below every label, and below the NONE of a wildcard


@has_narrow_fields
class Graphs(NamedTuple):
    """G graphs with V vertices and H half-edges in all; each edge is listed at both of its ends.

    These are skeletons: loops and directions are in `Arcs`.

    A graph's position is its *row*. Vertex v of the graph in row r is vertex `vertex_start[r] + v` of the whole.
    """

    vertex_start: Array  # int32 [G + 1]
    vertex_label: Narrow  # [V]
    edge_start: Array  # int32 [V + 1]
    neighbour: Narrow  # [H], numbered within the graph, rising for each vertex
    edge_label: Narrow  # [H]


class Encoded(NamedTuple):
    """A query's skeleton as it enters a kernel: codes as in `Packed`, and their meaning in one segment."""

    order: int
    size: int
    codes: Array  # int32 [order + 3 * size]
    vertex_labels: Array  # int32, the segment's number for each vertex label code
    edge_labels: Array  # int32
    arcs: Arcs


def encode(query: Packed, vertex_labels: Array, edge_labels: Array) -> Encoded:
    codes, arcs = split_query(query, edge_labels) if query.is_directed or query.has_loops else (query.codes, NO_ARCS)
    size, of_skeleton = (len(codes) - query.order) // 3, np.zeros(1, np.int32) if query.is_directed else edge_labels
    return Encoded(query.order, size, np.frombuffer(codes, np.int32), vertex_labels, of_skeleton, arcs)


def orders(graphs: Graphs) -> Array:
    return np.diff(graphs.vertex_start)


def sizes(graphs: Graphs) -> Array:
    return np.diff(graphs.edge_start[graphs.vertex_start]) // 2


def far_ends(graphs: Graphs) -> Array:
    """Each half-edge's neighbour, numbered within the whole."""
    return graphs.neighbour + np.repeat(graphs.vertex_start[:-1], 2 * sizes(graphs))


@step
def has_width(graphs: Graphs, width: int) -> bool:
    """In all three narrow arrays. It is 4 for a query, and 1 for small graphs with few labels."""
    return (
        width_of(graphs.vertex_label) == width
        and width_of(graphs.neighbour) == width
        and width_of(graphs.edge_label) == width
    )


@step
def order_of(graphs: Graphs, row: int) -> int:
    return graphs.vertex_start[row + 1] - graphs.vertex_start[row]


@step
def size_of(graphs: Graphs, row: int) -> int:
    return (graphs.edge_start[graphs.vertex_start[row + 1]] - graphs.edge_start[graphs.vertex_start[row]]) >> 1


@step
def degree_of(graphs: Graphs, vertex: int) -> int:
    return graphs.edge_start[vertex + 1] - graphs.edge_start[vertex]


@step
def edges_of(graphs: Graphs, vertex: int) -> range:
    return range(graphs.edge_start[vertex], graphs.edge_start[vertex + 1])


@step
def edge_between(graphs: Graphs, vertex: int, neighbour: int) -> int:
    """The half-edge, or -1. The neighbour is numbered within the graph."""
    end = graphs.edge_start[vertex + 1]
    edge = first_at_least(graphs.neighbour, graphs.edge_start[vertex], end, neighbour)
    return edge if edge < end and graphs.neighbour[edge] == neighbour else -1


@step
def prefetch_graphs(graphs: Graphs, rows: Array, at: int, count: int) -> None:
    """While `rows[at]` is worked on, start loading later rows: the vertices of one, and the edges of a nearer one."""
    first = graphs.vertex_start[rows[min(at + 6, count - 1)]]
    edge = graphs.edge_start[graphs.vertex_start[rows[min(at + 3, count - 1)]]]
    for line in range(0, 48, 16):
        prefetch(graphs.vertex_label, first + line)
        prefetch(graphs.edge_start, first + line)
    for line in range(0, 64, 16):
        prefetch(graphs.neighbour, edge + line)
        prefetch(graphs.edge_label, edge + line)


@building_step
def unpack_query(query: Encoded) -> tuple[Graphs, Array]:
    """The query as the only graph of a `Graphs`, and its matrix of edge labels: int32 [order²], or NO_EDGE."""
    order, size, codes = query.order, query.size, query.codes
    zero, absent = wide(0), wide(NO_EDGE)
    matrix = ints(order * order, absent)
    vertex_start, vertex_label, edge_start = ints(zero + 2, zero), ints(order, zero), ints(order + 1, zero)
    neighbour, edge_label = ints(2 * size, zero), ints(2 * size, zero)
    vertex_start[1] = order
    for at in range(order, order + size):
        u, v = codes[at], codes[at + size]
        matrix[u * order + v] = matrix[v * order + u] = query.edge_labels[codes[at + 2 * size]]
    edge = 0
    for u in range(order):
        vertex_label[u] = query.vertex_labels[codes[u]]
        for v in range(order):
            if matrix[u * order + v] != NO_EDGE:
                neighbour[edge], edge_label[edge] = v, matrix[u * order + v]
                edge += 1
        edge_start[u + 1] = edge
    graph = Graphs(vertex_start, as_narrow(vertex_label), edge_start, as_narrow(neighbour), as_narrow(edge_label))
    return graph, matrix
