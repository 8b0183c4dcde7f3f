"""Builds a segment from graphs, or from the live graphs of other segments."""

from collections.abc import Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import runs, starts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.compiled.narrow import narrowed
from graphkin_engine.index.arcs import gathered, wire
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.files import compressed, pack_texts, unpack_texts
from graphkin_engine.index.graphs import Graphs, orders
from graphkin_engine.index.listing import edges_in
from graphkin_engine.index.segment import Rows, Segment, View
from graphkin_engine.model.details import NO_DETAILS, Columns
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.values import compact_json


class _Labels(NamedTuple):
    names: list[Any]  # may repeat, and may be unused
    codes: Array


class _Elements(NamedTuple):
    """Vertices, or edges."""

    labels: _Labels
    weights: Array  # or empty
    objects: _Labels | None  # their attributes, as JSON


class _Columns(NamedTuple):
    """Graphs in any order, each edge listed once."""

    ids: list[str]
    metadata: Sequence[str]
    smiles: Sequence[str]
    names: Sequence[str]  # of the vertices; or empty
    slots: Array
    orders: Array
    sizes: Array
    vertices: _Elements
    edges: _Elements
    sources: Array
    targets: Array
    is_directed: bool
    is_multigraph: bool


def segment_of(ids: list[str], slots: Sequence[int], graphs: Sequence[Packed], metadata: Sequence[str] = ()) -> Segment:
    """The graphs are all of one kind."""
    is_directed, is_multigraph = (graphs[0].is_directed, graphs[0].is_multigraph) if graphs else (False, False)
    graphs = list(map(bundled, graphs)) if is_multigraph else graphs
    order = np.array([graph.order for graph in graphs], np.int32)
    size = np.array([graph.size for graph in graphs], np.int32)
    codes = np.frombuffer(b"".join([graph.codes for graph in graphs]), np.int32)
    first = starts(order + 3 * size)[:-1]
    sources = runs(first + order, size)
    stride = np.repeat(size, size)
    details = [graph.details or NO_DETAILS for graph in graphs] if any(graph.details for graph in graphs) else []
    vertices = _Elements(
        _labels([graph.vertex_names for graph in graphs], codes[runs(first, order)], order),
        _weights([graph.vertex_weights for graph in graphs], order),
        _objects([each.vertex for each in details], order),
    )
    edges = _Elements(
        _labels([graph.edge_names for graph in graphs], codes[sources + 2 * stride], size),
        _weights([graph.edge_weights for graph in graphs], size),
        _objects([each.edge for each in details], size),
    )
    texts = metadata or [""] * len(ids), [graph.smiles for graph in graphs], _names([d.names for d in details], order)
    counts, ends = (np.array(slots, np.uint16), order, size), (codes[sources], codes[sources + stride])
    return _assemble(_Columns(ids, *texts, *counts, vertices, edges, *ends, is_directed, is_multigraph))


def merged(views: Sequence[View]) -> Segment:
    parts = [_live_columns(view) for view in views]

    def joined(field: str) -> Array:
        return np.concatenate([getattr(part, field) for part in parts])

    def texts(field: str) -> list[str]:
        return list(chain.from_iterable(getattr(part, field) for part in parts))

    return _assemble(
        _Columns(
            texts("ids"),
            texts("metadata"),
            texts("smiles"),
            _names([part.names for part in parts], np.array([part.orders.sum() for part in parts])),
            joined("slots"),
            joined("orders"),
            joined("sizes"),
            _joined([part.vertices for part in parts]),
            _joined([part.edges for part in parts]),
            joined("sources"),
            joined("targets"),
            parts[0].is_directed,
            parts[0].is_multigraph,
        )
    )


def _joined(parts: Sequence[_Elements]) -> _Elements:
    counts = np.array([len(part.labels.codes) for part in parts])

    def labels(groups: list[_Labels]) -> _Labels:
        return _labels([each.names for each in groups], np.concatenate([each.codes for each in groups]), counts)

    objects = None
    if any(part.objects for part in parts):
        objects = labels([part.objects or _Labels([""], np.zeros_like(part.labels.codes)) for part in parts])
    return _Elements(labels([part.labels for part in parts]), _weights([p.weights for p in parts], counts), objects)


def _labels(tables: Sequence[Sequence[Any]], codes: Array, counts: Array) -> _Labels:
    """Join runs of `counts` codes, each run with its own table of names."""
    table_start = starts(np.array(list(map(len, tables))))
    return _Labels(list(chain.from_iterable(tables)), codes + np.repeat(table_start[:-1], counts))


def _weights(weights: Sequence[Sequence[float] | Array | None], counts: Array) -> Array:
    """Join runs of `counts` weights, of which any may be missing."""
    present = [run is not None and len(run) > 0 for run in weights]
    joined = np.full(counts.sum() if any(present) else 0, np.nan)
    if any(present):
        joined[np.repeat(present, counts)] = np.concatenate(list(map(np.asarray, compress(weights, present))))
    return joined


def _names(names: Sequence[Sequence[str | None]], counts: Array) -> list[str]:
    if not any(names):
        return []
    return [name or "" for run, count in zip(names, counts.tolist(), strict=True) for name in run or [""] * count]


def _objects(graphs: Sequence[Columns], counts: Array) -> _Labels | None:
    """Elements with equal attributes share one object."""
    if not any(graphs):
        return None
    texts, codes, numbers = [""], list[int](), dict[tuple[str, ...], dict[Any, int]]()
    for columns, count in zip(graphs, counts.tolist(), strict=True):
        number = numbers.setdefault(tuple(columns), {})
        for values in zip(*columns.values(), strict=True):
            if (code := number.setdefault(values, len(texts))) == len(texts):
                texts.append(compact_json({name: v for name, v in zip(columns, values, strict=True) if v is not None}))
            codes.append(code)
        codes += [] if columns else [0] * count
    return _Labels(texts, np.array(codes, np.int32))


def _live_columns(view: View) -> _Columns:
    segment, live = view.segment, view.live.astype(bool)
    graphs, rows = segment.graphs, segment.rows
    order, edges = orders(graphs), edges_in(segment, range(len(segment)))
    vertices, kept = np.repeat(live, order), live[edges.row]

    def objects(texts: Array, codes: Array, which: Array) -> _Labels | None:
        return _Labels(unpack_texts(texts), codes[which]) if len(texts) else None

    return _Columns(
        segment.ids(np.flatnonzero(live)),
        list(compress(unpack_texts(rows.metadata), live.tolist())),
        list(compress(segment.smiles, live.tolist())),
        list(compress(unpack_texts(rows.names), vertices.tolist())) if len(rows.names) else [],
        rows.slot[live],
        order[live],
        np.bincount(edges.row, minlength=len(live))[live],
        _Elements(
            _Labels(segment.vertex_names, graphs.vertex_label[vertices].astype(np.int32)),
            _pick(rows.vertex_weight, vertices),
            objects(rows.vertex_attributes, rows.vertex_object, vertices),
        ),
        _Elements(
            _Labels(segment.edge_names, edges.labels[kept]),
            _pick(edges.weights, kept),
            objects(rows.edge_attributes, edges.objects, kept),
        ),
        edges.sources[kept],
        edges.targets[kept],
        segment.arcs.is_directed,
        segment.is_multigraph,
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

    vertex_names, vertex_codes = _number_by_frequency(columns.vertices.labels)
    edge_names, edge_codes = _number_by_frequency(columns.edges.labels)
    edge_codes, edge_weights = edge_codes[edges], _pick(columns.edges.weights, edges)
    edge_label = narrowed(gathered(edge_codes, wiring.of_half_edge, 0))
    graphs = Graphs(vertex_start, narrowed(vertex_codes[vertices]), edge_start, narrowed(neighbour), edge_label)
    vertex_attributes, vertex_object = _distinct_objects(columns.vertices.objects, vertices)
    edge_attributes, edge_object = _distinct_objects(columns.edges.objects, edges)
    rows = Rows(
        rank[by_size],
        columns.slots[by_size],
        _pick(columns.vertices.weights, vertices),
        _pick(edge_weights, wiring.of_half_edge),
        gathered(edge_codes, wiring.of_arc),
        _pick(edge_weights, wiring.of_arc),
        np.array([columns.is_directed], np.uint8),
        np.array([columns.is_multigraph], np.uint8),
        pack_texts(map(columns.metadata.__getitem__, by_size.tolist())),
        compressed(_texts_at(columns.smiles, by_size)),
        _texts_at(columns.names, vertices),
        vertex_attributes,
        edge_attributes,
        vertex_object,
        gathered(edge_object, wiring.of_half_edge, 0) if len(edge_object) else edge_object,
        gathered(edge_object, wiring.of_arc, 0) if len(edge_object) else edge_object,
    )
    # New strings lie together. The old ones would each keep a page of the memory around them from being freed.
    return Segment(
        unpack_texts(pack_texts(map(columns.ids.__getitem__, by_id))), vertex_names, edge_names, graphs, rows
    )


def _texts_at(texts: Sequence[str], positions: Array) -> Array:
    """Packed; or empty, if all are."""
    return pack_texts(map(texts.__getitem__, positions.tolist()) if any(texts) else ())


def _distinct_objects(objects: _Labels | None, positions: Array) -> tuple[Array, Array]:
    """The packed texts, and the number of each of these elements' among them."""
    if objects is None:
        return pack_texts(()), np.zeros(0, np.int32)
    texts, codes = _number_by_frequency(objects)
    return pack_texts(texts), codes[positions]


def _number_by_frequency(labels: _Labels) -> tuple[list[Any], Array]:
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
