"""Builds a segment from graphs, or from the live graphs of other segments."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import runs, starts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import gathered, wire
from graphkin_engine.index.files import pack_texts, unpack_texts
from graphkin_engine.index.graphs import Graphs, orders
from graphkin_engine.index.listing import edges_in
from graphkin_engine.index.segment import Rows, Segment, View
from graphkin_engine.model.packing import Packed


class _Labels(NamedTuple):
    names: list[str]  # may repeat, and may be unused
    codes: Array
    weights: Array  # parallel to `codes`, or empty


class _Columns(NamedTuple):
    """Graphs in any order, each edge listed once."""

    ids: list[str]
    metadata: Sequence[str]
    slots: Array
    orders: Array
    sizes: Array
    vertices: _Labels
    edges: _Labels
    sources: Array
    targets: Array
    is_directed: bool


def segment_of(ids: list[str], slots: Sequence[int], graphs: Sequence[Packed], metadata: Sequence[str] = ()) -> Segment:
    order = np.array([graph.order for graph in graphs], np.int32)
    size = np.array([graph.size for graph in graphs], np.int32)
    codes = np.frombuffer(b"".join([graph.codes for graph in graphs]), np.int32)
    first = starts(order + 3 * size)[:-1]
    sources = runs(first + order, size)
    stride = np.repeat(size, size)
    vertices = _concatenate(
        [graph.vertex_names for graph in graphs], codes[runs(first, order)], order, [g.vertex_weights for g in graphs]
    )
    edges = _concatenate(
        [graph.edge_names for graph in graphs], codes[sources + 2 * stride], size, [g.edge_weights for g in graphs]
    )
    slot, metadata = np.array(slots, np.uint16), metadata or [""] * len(ids)
    ends, is_directed = (codes[sources], codes[sources + stride]), any(graph.is_directed for graph in graphs[:1])
    return _assemble(_Columns(ids, metadata, slot, order, size, vertices, edges, *ends, is_directed))


def merged(views: Sequence[View]) -> Segment:
    parts = [_live_columns(view) for view in views]

    def joined(field: str) -> Array:
        return np.concatenate([getattr(part, field) for part in parts])

    def labels(groups: list[_Labels]) -> _Labels:
        names, codes, weights = zip(*groups, strict=True)
        return _concatenate(names, np.concatenate(codes), np.array(list(map(len, codes))), weights)

    ids = list(chain.from_iterable(part.ids for part in parts))
    vertices, edges = labels([part.vertices for part in parts]), labels([part.edges for part in parts])
    return _assemble(
        _Columns(
            ids,
            [text for part in parts for text in part.metadata],
            joined("slots"),
            joined("orders"),
            joined("sizes"),
            vertices,
            edges,
            joined("sources"),
            joined("targets"),
            parts[0].is_directed,
        )
    )


def _concatenate(
    tables: Sequence[Sequence[str]], codes: Array, counts: Array, weights: Sequence[Sequence[float] | None]
) -> _Labels:
    """Join runs of `counts` codes, each run with its own table of names and its own weights or none."""
    table_start = starts(np.array(list(map(len, tables))))
    present = [run is not None and len(run) > 0 for run in weights]
    all_weights = np.full(len(codes) if any(present) else 0, np.nan)
    if any(present):
        given = [np.asarray(run) for run, is_given in zip(weights, present, strict=True) if is_given]
        all_weights[np.repeat(present, counts)] = np.concatenate(given)
    return _Labels(list(chain.from_iterable(tables)), codes + np.repeat(table_start[:-1], counts), all_weights)


def _live_columns(view: View) -> _Columns:
    segment, live = view.segment, view.live.astype(bool)
    graphs, rows = segment.graphs, segment.rows
    order, edges = orders(graphs), edges_in(segment, range(len(segment)))
    vertices, kept = np.repeat(live, order), live[edges.row]
    return _Columns(
        segment.ids(np.flatnonzero(live)),
        list(compress(unpack_texts(rows.metadata), live.tolist())),
        rows.slot[live],
        order[live],
        np.bincount(edges.row, minlength=len(live))[live],
        _Labels(segment.vertex_names, graphs.vertex_label[vertices], _pick(rows.vertex_weight, vertices)),
        _Labels(segment.edge_names, edges.labels[kept], _pick(edges.weights, kept)),
        edges.sources[kept],
        edges.targets[kept],
        segment.arcs.is_directed,
    )


def _assemble(columns: _Columns) -> Segment:
    count = len(columns.ids)
    by_id = sorted(range(count), key=columns.ids.__getitem__)
    rank = np.argsort(by_id).astype(np.int32)
    by_size = np.lexsort((rank, columns.sizes, columns.orders))
    order, size = columns.orders[by_size], columns.sizes[by_size]
    vertices = runs(starts(columns.orders)[by_size], order)
    edges = runs(starts(columns.sizes)[by_size], size)

    vertex_start = starts(order)
    base = np.repeat(vertex_start[:-1], size)
    wiring = wire(len(vertices), base + columns.sources[edges], base + columns.targets[edges], columns.is_directed)
    edge_start = starts(np.bincount(wiring.near, minlength=len(vertices)))
    neighbour = wiring.far - np.repeat(vertex_start[:-1], np.diff(edge_start[vertex_start]))

    vertex_names, vertex_codes = _number_by_frequency(columns.vertices)
    edge_names, edge_codes = _number_by_frequency(columns.edges)
    edge_codes, edge_weights = edge_codes[edges], _pick(columns.edges.weights, edges)
    graphs = Graphs(
        vertex_start, vertex_codes[vertices], edge_start, neighbour, gathered(edge_codes, wiring.of_half_edge, 0)
    )
    rows = Rows(
        rank[by_size],
        columns.slots[by_size],
        _pick(columns.vertices.weights, vertices),
        _pick(edge_weights, wiring.of_half_edge),
        gathered(edge_codes, wiring.of_arc),
        _pick(edge_weights, wiring.of_arc),
        np.array([columns.is_directed], np.uint8),
        pack_texts(map(columns.metadata.__getitem__, by_size.tolist())),
    )
    # New strings lie together. The old ones would each keep a page of the memory around them from being freed.
    return Segment(
        unpack_texts(pack_texts(map(columns.ids.__getitem__, by_id))), vertex_names, edge_names, graphs, rows
    )


def _number_by_frequency(labels: _Labels) -> tuple[list[str], Array]:
    names = sorted(set(labels.names))
    number = dict(zip(names, range(len(names)), strict=True))
    codes = np.array(list(map(number.__getitem__, labels.names)), np.int32)[labels.codes]
    counts = np.bincount(codes, minlength=len(names))
    by_frequency = np.argsort(-counts, kind="stable")
    used = by_frequency[: np.count_nonzero(counts)].tolist()
    return [names[at] for at in used], np.argsort(by_frequency).astype(np.int32)[codes]


def _pick(weights: Array, which: Array) -> Array:
    """`which` is a mask, or positions with NONE for no weight."""
    if np.isnan(weights).all():
        return np.empty(0)
    picked = weights[which] if which.dtype == bool else gathered(weights, which, np.nan)
    return np.empty(0) if np.isnan(picked).all() else picked
