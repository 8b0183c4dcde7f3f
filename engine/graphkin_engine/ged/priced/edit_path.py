"""The cheapest edits that carry out a vertex mapping, as arrays, since they can be millions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, builder, monomorphic, step, wide
from graphkin_engine.ged.priced.prices import PriceList
from graphkin_engine.index.arcs import NONE, OUT, Arcs, arc_of, edge_columns, gathered, loop_of
from graphkin_engine.index.graphs import Graphs, edges_of, order_of, size_of
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.edits import OPERATIONS, EditRun, EditRuns
from graphkin_engine.model.mappings import VertexMapping, one_mapping
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Hits
from graphkin_engine.running.verifying import Found

_RUNS = ("delete_edge", "delete_vertex", "relabel_vertex", "relabel_edge", "insert_vertex", "insert_edge")


class Labels(NamedTuple):
    """Those of the vertices, or of the edges, of the graphs that edits lead to."""

    names: Sequence[str]
    codes: Mapping[str, int]

    def numbers(self, own: Sequence[str]) -> Array:
        """For the labels of another graph. Each that is not among these gets a number of its own."""
        codes = self.codes
        return np.array([codes.get(name, at) for at, name in enumerate(own, len(codes))], np.int32)


def labels_of(graphs: Segment | Packed) -> tuple[Labels, Labels]:
    if isinstance(graphs, Segment):
        names = list(graphs.members) if graphs.is_multigraph else graphs.edge_names
        return Labels(graphs.vertex_names, graphs.vertex_codes), Labels(names, graphs.members)
    vertices, edges = (
        {name: at for at, name in enumerate(names)} for names in (graphs.vertex_names, graphs.edge_names)
    )
    return Labels(graphs.vertex_names, vertices), Labels(graphs.edge_names, edges)


class Listed(NamedTuple):
    """A graph with each edge, arc and loop once. All int32."""

    vertex_labels: Array
    sources: Array
    targets: Array
    edge_labels: Array


def listed(graph: Packed) -> Listed:
    return Listed(np.frombuffer(graph.codes, np.int32)[: graph.order], *edge_columns(graph))


@monomorphic
@builder
def listed_row(graphs: Graphs, arcs: Arcs, row: int) -> Listed:
    first, order = graphs.vertex_start[row], order_of(graphs, row)
    room = (size_of(graphs, row) << arcs.is_directed) + order
    columns, size = np.empty(3 * room, np.int32), 0
    for u in range(order):
        for edge in edges_of(graphs, first + u):
            v = graphs.neighbour[edge]
            label = arc_of(arcs, edge, OUT) if arcs.is_directed else wide(graphs.edge_label[edge] if u < v else NONE)
            if label != NONE:
                size = _append(columns, room, size, u, wide(v), label)
    for u in range(order):
        if loop_of(arcs, first + u) != NONE:
            size = _append(columns, room, size, u, u, loop_of(arcs, first + u))
    labels = ints(wide(order), wide(0))
    for u in range(order):
        labels[u] = graphs.vertex_label[first + u]
    return Listed(labels, columns[:size], columns[room : room + size], columns[2 * room : 2 * room + size])


def mapping_of(images: Array, order: int) -> VertexMapping:
    """A verifier marks a deleted vertex by an image that the graph does not have."""
    return tuple(v if 0 <= v < order else None for v in images.tolist())


class Editor:
    """Edits from one graph to any that have these labels. `edges` prices them, unless each edit costs 1."""

    def __init__(
        self, source: Packed, labels: tuple[Labels, Labels], edges: PriceList | None = None, is_typed: bool = False
    ) -> None:
        own, of_vertices = listed(source), labels[0].numbers(source.vertex_names)
        of_edges = own.edge_labels if is_typed else labels[1].numbers(source.edge_names)[own.edge_labels]
        self._source = own._replace(vertex_labels=of_vertices[own.vertex_labels], edge_labels=of_edges)
        self._labels, self._is_directed, self._prices = labels, source.is_directed, edges
        self._old_labels: list[str] | None = None  # of the source's edges, in a multigraph
        if edges is not None:
            self._class_of = edges.classes(labels[1].codes, source.edge_names)

    def described(self, segment: Segment, hits: Hits, found: Found) -> Iterator[Hits]:
        """One hit at a time, with its mapping and its edits."""
        for at, images in enumerate(found.mappings(len(self._source.vertex_labels))):
            mapping = mapping_of(images, order_at(segment, row := int(found.rows[at])))
            edits = self.edits(self.listed(segment, row), mapping)
            yield hits.cut(at, at + 1)._replace(mappings=[one_mapping(mapping)], edits=[edits])

    def listed(self, segment: Segment, row: int) -> Listed:
        return listed_row(segment.graphs, segment.arcs, row)

    def _paired(self, target: Listed, image: Array) -> tuple[Listed, Listed, Array]:
        """The two graphs, and for each edge of the first the edge that it becomes, or NONE."""
        source = self._source
        paired = _pair_edges(source, target, image, self._is_directed)
        if self._prices is not None:
            kept = np.flatnonzero(paired != NONE)
            own, other = source.edge_labels[kept], target.edge_labels[paired[kept]]
            paired[kept[~self._prices.is_worth_keeping(self._class_of, own, other)]] = NONE
        return source, target, paired

    def edits(self, target: Listed, mapping: VertexMapping) -> EditRuns:
        """`mapping[u]` is the image of u, or None. Unmapped vertices are inserted in the order of their numbers."""
        image = np.array([NONE if v is None else v for v in mapping], np.int32)
        source, target, paired = self._paired(target, image)
        columns, ends = _list_edits(source, target, image, paired, self._is_directed)
        old: dict[str, list[str]] = {}
        if self._old_labels is not None:
            is_changed = (paired != NONE) & (source.edge_labels != gathered(target.edge_labels, paired))
            for op, is_edited in (("delete_edge", paired == NONE), ("relabel_edge", is_changed)):
                old[op] = list(compress(self._old_labels, is_edited.tolist()))
        u, v, label = columns.reshape(3, -1)
        runs, start = [], 0
        for op, end in zip(_RUNS, ends.tolist(), strict=True):
            if end > start:
                has = (OPERATIONS[op] > 0, OPERATIONS[op] > 1, not op.startswith("delete"))
                us, vs, labels = (each[start:end] if has[at] else None for at, each in enumerate((u, v, label)))
                runs.append(
                    EditRun(op, end - start, self._labels[op.endswith("edge")].names, us, vs, labels, old.get(op))
                )
            start = end
        return EditRuns(runs)


@step
def _append(columns: Array, room: int, at: int, u: int, v: int, label: int) -> int:
    """To three columns, each with `room` rows; if that is 0, it only counts."""
    if room:
        columns[at], columns[room + at], columns[2 * room + at] = u, v, label
    return at + 1


@monomorphic
@builder
def _pair_edges(source: Listed, target: Listed, image: Array, is_directed: bool) -> Array:
    """For each edge of the source, the target's edge that it lies on, or NONE. Only a query's worth are mapped."""
    absent, mapped = wide(NONE), 0
    place = ints(len(target.vertex_labels), absent)
    for v in image:
        if v != NONE:
            place[v], mapped = mapped, mapped + 1
    between, paired = ints(mapped * mapped, absent), ints(len(source.sources), absent)
    for edge in range(len(target.sources)):
        near, far = place[target.sources[edge]], place[target.targets[edge]]
        if min(near, far) != NONE:
            between[near * mapped + far] = edge
            if not is_directed:
                between[far * mapped + near] = edge
    for edge in range(len(paired)):
        near, far = image[source.sources[edge]], image[source.targets[edge]]
        if min(near, far) != NONE:
            paired[edge] = between[place[near] * mapped + place[far]]
    return paired


@step
def _append_edge(columns: Array, room: int, at: int, u: int, v: int, label: int, is_directed: bool) -> int:
    near, far = (wide(u), wide(v)) if is_directed or u < v else (wide(v), wide(u))
    return _append(columns, room, at, near, far, wide(label))


@monomorphic
@builder
def _list_edits(source: Listed, target: Listed, image: Array, paired: Array, is_directed: bool) -> tuple[Array, Array]:
    """The columns u, v and label, one after the other; and where the run of each operation ends."""
    zero, order = wide(0), len(image)
    origin, is_kept = ints(len(target.vertex_labels), zero - 1), np.zeros(len(target.sources), np.uint8)
    for u, v in enumerate(image):
        if v != NONE:
            origin[v] = u
    for v in range(len(origin)):
        if origin[v] == NONE:
            origin[v], order = order, order + 1
    columns, ends, room = ints(zero, zero), ints(zero + len(_RUNS), zero), zero
    for is_counting in (True, False):
        at = zero
        for edge, other in enumerate(paired):
            if other == NONE:
                at = _append_edge(columns, room, at, source.sources[edge], source.targets[edge], zero, is_directed)
            else:
                is_kept[other] = 1
        ends[0] = at
        for u, v in enumerate(image):
            if v == NONE:
                at = _append(columns, room, at, u, zero, zero)
        ends[1] = at
        for u, v in enumerate(image):
            if v != NONE and source.vertex_labels[u] != target.vertex_labels[v]:
                at = _append(columns, room, at, u, zero, wide(target.vertex_labels[v]))
        ends[2] = at
        for edge, other in enumerate(paired):
            if other != NONE and source.edge_labels[edge] != target.edge_labels[other]:
                near, far, label = source.sources[edge], source.targets[edge], wide(target.edge_labels[other])
                at = _append_edge(columns, room, at, near, far, label, is_directed)
        ends[3] = at
        for v in range(len(origin)):
            if origin[v] >= len(image):
                at = _append(columns, room, at, zero, zero, wide(target.vertex_labels[v]))
        ends[4] = at
        for edge in range(len(is_kept)):
            if not is_kept[edge]:
                near, far, label = (
                    origin[target.sources[edge]],
                    origin[target.targets[edge]],
                    wide(target.edge_labels[edge]),
                )
                at = _append_edge(columns, room, at, near, far, label, is_directed)
        ends[5] = at
        if is_counting:
            columns, room = np.empty(3 * at, np.int32), at
    return columns, ends
