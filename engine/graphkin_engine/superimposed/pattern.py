"""A query, prepared for one segment."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import ints
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, edges_of, unpack_query
from graphkin_engine.index.jit import Array, builder, wide
from graphkin_engine.index.segment import View
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Superimposed
from graphkin_engine.superimposed.costs import Costs, both_costs
from graphkin_engine.superimposed.fragments import Fragments, list_fragments
from graphkin_engine.superimposed.shape import Shapes, query_shapes
from graphkin_engine.superimposed.skeletons import skeletons


class Pattern(NamedTuple):
    """The query's n vertices in the order in which they are mapped. Arrays go by place in that order."""

    order: int
    size: int
    vertex: Array  # int32 [n]
    signature: Array  # int64 [n]
    back_start: Array  # int32 [n + 1], its edges to earlier places
    back_place: Array  # int32
    back_edge: Array  # int32, the query's half-edge


class Query(NamedTuple):
    pattern: Pattern
    shapes: Shapes
    fragments: list[Fragments]  # for each skeleton
    vertices: Costs
    edges: Costs


def prepare(view: View, query: Packed, ask: Superimposed, size: int) -> Query:
    graph = _unpack(view.segment.encode(query))
    fragments = [list_fragments(graph, (0, 1), skeleton) for skeleton in skeletons(size).values()]
    shapes = query_shapes(graph, size, fragments)
    vertices, edges = both_costs(view, query, (graph.vertex_label, graph.edge_label), ask)
    codes = np.frombuffer(query.codes, np.int32)[: query.order]
    alike = np.bincount(codes)[codes] if vertices.factor and not ask.linear else np.full(query.order, query.order)
    return Query(_arrange(graph, shapes.signature, alike), shapes, fragments, vertices, edges)


@builder
def _unpack(encoded: Encoded) -> Graphs:
    return unpack_query(encoded)[0]


@builder
def _arrange(graph: Graphs, signature: Array, alike: Array) -> Pattern:
    """Next is the vertex with the most edges to earlier ones, and then the one that fewest vertices could carry.

    `alike` counts the query's vertices that have each one's label. The order depends on no segment, so neither does
    the choice among equally good mappings.
    """
    order, size, zero = len(signature), len(graph.neighbour) // 2, wide(0)
    pattern = Pattern(
        order, size, ints(order, zero), signature.copy(), ints(order + 1, zero), ints(size, zero), ints(size, zero)
    )
    place_of, score = ints(order, zero - 1), ints(order, zero)
    for u in range(order):
        score[u] = 24 * min(degree_of(graph, u), 64) + 4 * (signature[u] >> 8 & 127) + 32 * (signature[u] >> 56 != 0)
        score[u] += 32 * (4 * alike[u] <= order)
    back = 0
    for place in range(order):
        best = -1
        for u in range(order):
            if place_of[u] < 0 and (best < 0 or score[u] > score[best]):
                best = u
        pattern.vertex[place], pattern.signature[place], place_of[best] = best, signature[best], place
        for edge in edges_of(graph, best):
            w = graph.neighbour[edge]
            score[w] += 1 << 16
            if place_of[w] >= 0:
                pattern.back_place[back], pattern.back_edge[back] = place_of[w], edge
                back += 1
        pattern.back_start[place + 1] = back
    return pattern
