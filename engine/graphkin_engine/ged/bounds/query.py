"""A query, prepared for one segment."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, step, wide
from graphkin_engine.ged.bounds.counts import Counts, count_rows
from graphkin_engine.ged.bounds.screen import SCREEN, UNBUNDLED_SCREEN, Branch, Screen, edge_counters, find_branch
from graphkin_engine.ged.bounds.twins import find_twins
from graphkin_engine.ged.bounds.units import Groups, group_by_unit
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import unbundled
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, unpack_query
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed


class Query(NamedTuple):
    """A query with n vertices. Labels have the segment's numbers."""

    order: int
    size: int
    graph: Graphs
    arcs: Arcs
    matrix: Array  # int32 [n * n], the label of the edge between two vertices, or NO_EDGE
    counts: Counts
    twin: Array  # uint8 [n]
    has_twin: Array  # uint8 [n], an earlier or a later one
    branch_edges: Array  # int64 [n]
    branches: Groups
    vertex_class: Array  # uint16, for each vertex label: from 1 up for those in the query, 0 for all others
    edge_class: Array  # uint16, likewise


NO_GRAPHS = Graphs._make([np.zeros(0, np.int32)] * len(Graphs._fields))


def prepare_query(segment: Segment, query: Packed) -> Query:
    edge_labels = len(segment.edge_names) + len(query.edge_names) * query.is_multigraph
    return prepare(segment.encode(query), NO_GRAPHS, segment.index(SCREEN), len(segment.vertex_names), edge_labels)


def unbundled_query(segment: Segment, query: Packed, skeleton: Query) -> Query:
    """For the bounds on `UNBUNDLED_SCREEN`. It has no matrix and no twins, so it cannot be verified."""
    graph = unbundled(skeleton.graph, skeleton.arcs, segment.bundles_with(query))
    edge_labels = max(len(skeleton.edge_class), 2 * len(segment.members) + 1)
    return prepare(
        segment.encode(query), graph, segment.index(UNBUNDLED_SCREEN), len(segment.vertex_names), edge_labels
    )


@monomorphic
@builder
def prepare(encoded: Encoded, graph: Graphs, screen: Screen, vertex_labels: int, edge_labels: int) -> Query:
    """Without a graph, for the skeleton."""
    is_unbundled, matrix, twin = len(graph.vertex_start) > 0, graph.vertex_start[:0], np.zeros(encoded.order, np.uint8)
    if not is_unbundled:
        graph, matrix = unpack_query(encoded)
        twin = find_twins(graph, encoded.arcs)
    counters = edge_counters(graph)
    branches = ints(encoded.order, wide(0))
    for u in range(encoded.order):
        branches[u] = find_branch(screen, (wide(graph.vertex_label[u]), degree_of(graph, u), counters[u]))
    has_twin = np.zeros(encoded.order, np.uint8)
    for u in range(encoded.order):
        if twin[u]:
            has_twin[u] = has_twin[u - twin[u]] = 1
    return Query(
        encoded.order,
        len(graph.neighbour) >> 1,
        graph,
        encoded.arcs,
        matrix,
        count_rows(graph, is_unbundled and encoded.arcs.is_directed),
        twin,
        has_twin,
        counters,
        group_by_unit(branches, len(screen.branch_label)),
        _classes(encoded.vertex_labels, vertex_labels),
        _classes(encoded.edge_labels, edge_labels),
    )


@building_step
def _classes(in_query: Array, in_segment: int) -> Array:
    classes = np.zeros(in_segment + 1, np.uint16)
    for at, label in enumerate(in_query):
        classes[label] = at % 0xFFFF + 1  # only edge labels can be so many, and their classes may be shared
    return classes


@step
def query_branch(query: Query, u: int) -> Branch:
    return wide(query.graph.vertex_label[u]), degree_of(query.graph, u), query.branch_edges[u]
