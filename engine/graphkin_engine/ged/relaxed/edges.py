"""One side of a pair as lists of vertices and arcs.

Leaves of one vertex that are all alike, such as its hydrogens, can be *folded* into one with a count. The relaxation
has a symmetric optimum, so that changes no bound, and makes it smaller. But a folded solution names no mapping.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.priced.gains import Side, label_along
from graphkin_engine.index.arcs import loop_of
from graphkin_engine.index.graphs import degree_of, edges_of, order_of

_LEAVES_COMPARED = 4


class Edges(NamedTuple):
    """Of a skeleton. Arc b < size is edge b from its lower end, and arc size + b is its reverse. All int32."""

    vertex: Array  # [order], a vertex of the graph that each stands for
    members: Array  # [order], how many it stands for
    place: Array  # for each vertex of the graph, the one here that stands for it
    tail: Array  # [2 * size]
    half_edge: Array  # [size], in the side's `Graphs`
    start: Array  # [order + 1], into `leaving`
    leaving: Array  # [2 * size], the arcs by their tails
    degree: Array  # [order], in the graph


def new_edges(order: int, size: int) -> Edges:
    vertex, members, place, start, degree = np.empty((5, order + 2), np.int32)
    tail, half_edge, leaving = np.empty((3, 2 * size), np.int32)
    return Edges(vertex, members, place, tail, half_edge, start, leaving, degree)


@step
def reverse_of(arc: int, size: int) -> int:
    return wide(arc + size if arc < size else arc - size)


@step
def head_of(edges: Edges, arc: int, size: int) -> int:
    return wide(edges.tail[reverse_of(arc, size)])


@routine
def list_edges(side: Side, row: int, folds: bool, edges: Edges) -> tuple[int, int]:
    """Returns the order and the size."""
    graphs, order, size = side.graphs, 0, 0
    first = graphs.vertex_start[row]
    for v in range(order_of(graphs, row)):
        twin = _earlier_twin(side, wide(first), v) if folds and degree_of(graphs, first + v) == 1 else -1
        edges.place[v] = order if twin < 0 else edges.place[twin]
        if twin < 0:
            edges.vertex[order], edges.members[order], edges.degree[order] = v, 0, degree_of(graphs, first + v)
            order += 1
        edges.members[edges.place[v]] += 1
    for v in range(order):
        for edge in edges_of(graphs, first + edges.vertex[v]):
            far = graphs.neighbour[edge]
            if edges.place[far] > v and edges.vertex[edges.place[far]] == far:
                edges.tail[size], edges.leaving[size], edges.half_edge[size] = v, edges.place[far], edge
                size += 1
    for v in range(order + 2):
        edges.start[v] = 0
    for arc in range(2 * size):
        edges.tail[arc] = edges.tail[arc] if arc < size else edges.leaving[arc - size]
        edges.start[edges.tail[arc] + 2] += 1
    for v in range(order):
        edges.start[v + 2] += edges.start[v + 1]
    for arc in range(2 * size):
        edges.leaving[edges.start[edges.tail[arc] + 1]] = arc
        edges.start[edges.tail[arc] + 1] += 1
    return order, size


@step
def _earlier_twin(side: Side, first: int, leaf: int) -> int:
    """Or -1."""
    graphs = side.graphs
    own = wide(graphs.edge_start[first + leaf])
    siblings = edges_of(graphs, first + graphs.neighbour[own])
    for edge in range(siblings.start, min(siblings.stop, siblings.start + _LEAVES_COMPARED)):
        v = graphs.neighbour[edge]
        other = wide(graphs.edge_start[first + v])
        is_alike = v < leaf and degree_of(graphs, first + v) == 1
        is_alike &= graphs.vertex_label[first + v] == graphs.vertex_label[first + leaf]
        is_alike &= loop_of(side.arcs, first + v) == loop_of(side.arcs, first + leaf)
        for way in range(1 + side.arcs.is_directed):
            is_alike &= label_along(side, own, way) == label_along(side, other, way)
        if is_alike:
            return wide(v)
    return -1
