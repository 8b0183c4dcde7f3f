"""Builds a segment from graphs, or from the live graphs of other segments."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import owners, runs, starts
from graphkin_engine.index.files import pack_texts, unpack_texts
from graphkin_engine.index.graphs import Graphs, orders, sizes
from graphkin_engine.index.jit import Array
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
    return _assemble(
        _Columns(ids, metadata, slot, order, size, vertices, edges, codes[sources], codes[sources + stride])
    )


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
    order, size = orders(graphs), sizes(graphs)
    sources = owners(graphs.edge_start) - np.repeat(graphs.vertex_start[:-1], 2 * size)
    vertices, edges = np.repeat(live, order), np.repeat(live, 2 * size) & (sources < graphs.neighbour)
    return _Columns(
        segment.ids(np.flatnonzero(live)),
        list(compress(unpack_texts(rows.metadata), live.tolist())),
        rows.slot[live],
        order[live],
        size[live],
        _Labels(segment.vertex_names, graphs.vertex_label[vertices], _pick(rows.vertex_weight, vertices)),
        _Labels(segment.edge_names, graphs.edge_label[edges], _pick(rows.edge_weight, edges)),
        sources[edges],
        graphs.neighbour[edges],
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
    sources, targets = columns.sources[edges], columns.targets[edges]
    base = np.repeat(vertex_start[:-1], size)
    near, far = np.concatenate([base + sources, base + targets]), np.concatenate([targets, sources])
    by_vertex = np.argsort(near.astype(np.int64) << 32 | far)
    half_edges = np.concatenate([edges, edges])[by_vertex]

    vertex_names, vertex_codes = _number_by_frequency(columns.vertices)
    edge_names, edge_codes = _number_by_frequency(columns.edges)
    edge_start = starts(np.bincount(near, minlength=len(vertices)))
    graphs = Graphs(vertex_start, vertex_codes[vertices], edge_start, far[by_vertex], edge_codes[half_edges])
    weights = _pick(columns.vertices.weights, vertices), _pick(columns.edges.weights, half_edges)
    metadata = pack_texts(map(columns.metadata.__getitem__, by_size.tolist()))
    rows = Rows(rank[by_size], columns.slots[by_size], weights[0], weights[1], metadata)
    return Segment([columns.ids[at] for at in by_id], vertex_names, edge_names, graphs, rows)


def _number_by_frequency(labels: _Labels) -> tuple[list[str], Array]:
    names = sorted(set(labels.names))
    number = dict(zip(names, range(len(names)), strict=True))
    codes = np.array(list(map(number.__getitem__, labels.names)), np.int32)[labels.codes]
    counts = np.bincount(codes, minlength=len(names))
    by_frequency = np.argsort(-counts, kind="stable")
    used = by_frequency[: np.count_nonzero(counts)].tolist()
    return [names[at] for at in used], np.argsort(by_frequency).astype(np.int32)[codes]


def _pick(weights: Array, which: Array) -> Array:
    picked = weights[which] if len(weights) else weights
    return np.empty(0) if np.isnan(picked).all() else picked
