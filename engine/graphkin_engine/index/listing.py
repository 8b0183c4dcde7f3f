"""Reads graphs back out of a segment, as lists of edges."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE, OUT
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import EdgeColumns, Packed, pack


class Edges(NamedTuple):
    """The edges, arcs and loops of some rows, each once, by row."""

    row: Array  # counted from the first of them
    sources: Array  # numbered within the graph
    targets: Array
    labels: Array
    weights: Array  # NaN where absent
    objects: Array  # as in `Rows`, and 0 if no edge has attributes


def _at(places: Array, labels: Array, weights: Array, objects: Array) -> tuple[Array, Array, Array]:
    """The last two may be empty."""
    return (
        labels[places].astype(np.int32, copy=False),
        weights[places] if len(weights) else np.broadcast_to(np.nan, len(places)),
        objects[places] if len(objects) else np.broadcast_to(np.int32(0), len(places)),
    )


def order_at(segment: Segment, row: int) -> int:
    return len(labels_at(segment, row))


def labels_at(segment: Segment, row: int) -> Array:
    first, last = segment.graphs.vertex_start[row : row + 2].tolist()
    return segment.graphs.vertex_label[first:last]


def structure_of(segment: Segment, row: int) -> Packed:
    """The labelled simple graph in one row, without its weights."""
    edges = edges_in(segment, range(row, row + 1))
    labels = [segment.edge_names[code] for code in edges.labels.tolist()]
    vertices = [segment.vertex_names[code] for code in labels_at(segment, row).tolist()]
    columns = EdgeColumns(edges.sources.tolist(), edges.targets.tolist(), labels)
    return pack(vertices, columns, is_directed=segment.arcs.is_directed)


def edges_in(segment: Segment, rows: range) -> Edges:
    graphs, arcs, more = segment.graphs, segment.arcs, segment.rows
    of_edges = graphs.edge_label, more.edge_weight, more.edge_object
    of_arcs = arcs.label, more.arc_weight, more.arc_object
    vertex_start = graphs.vertex_start[rows.start : rows.stop + 1]
    edge_start = graphs.edge_start[vertex_start[0] : vertex_start[-1] + 1]
    row = owners(vertex_start)
    local = np.arange(vertex_start[0], vertex_start[-1], dtype=np.int32) - vertex_start[row]
    near, places = owners(edge_start), np.arange(edge_start[0], edge_start[-1])
    far = graphs.neighbour[places].astype(np.int32, copy=False)
    if arcs.is_directed:
        places = arcs.loops + 2 * places + OUT
        columns, is_listed = of_arcs, arcs.label[places] != NONE
    else:
        columns, is_listed = of_edges, local[near] < far
    near, far, places = near[is_listed], far[is_listed], places[is_listed]
    edges = Edges(row[near], local[near], far, *_at(places, *columns))
    looped = np.flatnonzero(arcs.label[vertex_start[0] : vertex_start[-1]] != NONE)
    if not len(looped):
        return edges
    places, ends = looped + vertex_start[0], local[looped]
    loops = Edges(row[looped], ends, ends, *_at(places, *of_arcs))
    by_row = np.argsort(np.concatenate([edges.row, loops.row]), kind="stable")
    return Edges._make(np.concatenate(both)[by_row] for both in zip(edges, loops, strict=True))
