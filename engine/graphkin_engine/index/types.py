"""The *types* of a segment's vertices or edges: the distinct combinations of a label with what a query asks beside it.

A wildcard, a condition or a cost is worked out once for each type, so that a kernel only looks it up.
"""

from collections.abc import Collection, Generator, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import distinct_keys, owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.compiled.narrow import Narrow
from graphkin_engine.index.arcs import NONE, Arcs
from graphkin_engine.index.bundles import NO_BUNDLES, WEIGHTS, Bundles, bundles_of
from graphkin_engine.index.files import unpack_texts
from graphkin_engine.index.metadata import Metadata, objects_in
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.model.details import NAME, WEIGHT
from graphkin_engine.model.filters import as_filter
from graphkin_engine.model.system import forking
from graphkin_engine.model.wildcards import AROMATIC_BOND, Wildcard

VERTEX, EDGE = "vertex", "edge"
_NOTHING = np.zeros(0, np.int32)


class Types(NamedTuple):
    """An *item* is the type of one vertex or edge. In a multigraph the types of edges are bundles of items."""

    kind: str
    of_element: Narrow  # of each vertex or half-edge
    of_arc: Array  # int32, for edges: parallel to `Arcs.label`, and NONE where that is
    bundles: Bundles
    codes: Mapping[str, int]  # of the labels
    label: Array  # int32, of each item
    is_aromatic: Array  # bool, of each item
    fields: Metadata  # a row for each item

    def arcs(self, segment: Segment) -> Arcs:
        return segment.arcs._replace(label=self.of_arc)

    def passing(self, label: Any) -> Generator[None, None, Array]:
        """bool, for each item: whether it passes the condition, if a query's label has one."""
        if isinstance(label, Wildcard) and label.where:
            return (yield from self.fields.passing(as_filter(label.where)))
        return np.ones(len(self.label), bool)

    def accepted_by(self, label: Any) -> Generator[None, None, Array]:
        """bool, for each item."""
        wildcard, is_accepted = as_wildcard(label), (yield from self.passing(label))
        if wildcard.labels is not None:
            plain, aromatic = (among(self.codes, wildcard.labels | more) for more in wildcard_sides(wildcard))
            is_accepted &= np.where(self.is_aromatic, aromatic[self.label], plain[self.label])
        return is_accepted

    def first_live(self, view: View, is_marked: Array) -> tuple[str, int] | None:
        """The id of a graph that has a marked item, and that item.

        Only live graphs count, so that whether a search is refused does not depend on when segments merge.
        """
        if not is_marked.any():
            return None
        item, graphs = np.where(is_marked, np.arange(len(is_marked)), NONE), view.segment.graphs
        if self.bundles.length:
            item = np.maximum.reduceat(item[self.bundles.member], self.bundles.start[:-1])
        item, loops = np.append(item, NONE), view.segment.arcs.loops
        vertices = np.arange(len(graphs.vertex_label))
        if self.kind == VERTEX:
            places = [(self.of_element, vertices)]
        elif view.segment.arcs.is_directed:
            places = [(self.of_arc, np.append(vertices[:loops], np.repeat(owners(graphs.edge_start), 2)))]
        else:
            places = [(self.of_element, owners(graphs.edge_start)), (self.of_arc, vertices[:loops])]
        for types, vertex in places:
            rows = owners(graphs.vertex_start)[vertex]
            if len(found := np.flatnonzero((item[types] != NONE) & (view.live[rows] > 0))):
                return view.segment.ids(rows[found[:1]])[0], int(item[types[found[0]]])
        return None


def as_wildcard(label: Any) -> Wildcard:
    return label if isinstance(label, Wildcard) else Wildcard([label])


def wildcard_sides(wildcard: Wildcard) -> tuple[frozenset[str], frozenset[str]]:
    """The further labels that it accepts on a vertex without an aromatic edge, and on one with."""
    return wildcard.aliphatic, wildcard.aromatic


def among(codes: Mapping[str, int], labels: Iterable[str]) -> Array:
    """bool, for each label that has a code."""
    is_among = np.zeros(len(codes), bool)
    is_among[[codes[label] for label in labels if label in codes]] = True
    return is_among


def classes_of(columns: Iterable[Array], count: int) -> tuple[Array, Array]:
    """Number the distinct rows of some columns of small numbers. Returns each row's number, and a row for each."""
    number, classes = np.zeros(count, np.int64), min(count, 1)
    for column in columns:
        width = int(column.max(initial=0)) + 1
        distinct, number = distinct_keys(number * width + column, classes * width)
        classes = len(distinct)
    examples = np.empty(classes, np.int64)
    examples[number] = np.arange(count)
    return number.astype(np.int32), examples


def types_index(kind: str, fields: Collection[str]) -> IndexKind[Types]:
    """The types that tell these fields apart. All attributes count as one, since they are stored as one."""
    return _index(kind, bool(fields), kind == VERTEX and NAME in fields, WEIGHT in fields or WEIGHTS in fields)


@cache
def _index(kind: str, attributes: bool, names: bool, weights: bool) -> IndexKind[Types]:
    build = partial(_vertex_types, names) if kind == VERTEX else _edge_types
    return IndexKind(f"{kind}-types", None, partial(build, attributes, weights))


def _vertex_types(reads_names: bool, reads_attributes: bool, reads_weights: bool, segment: Segment) -> Types:
    graphs, rows = segment.graphs, segment.rows
    is_aromatic = np.zeros(len(graphs.vertex_label), bool)
    if not segment.arcs.is_directed:
        bonds = [AROMATIC_BOND in (name if segment.is_multigraph else [name]) for name in segment.edge_names]
        is_aromatic[owners(graphs.edge_start)[np.array(bonds, bool)[graphs.edge_label]]] = True
    others = {
        NAME: np.array(unpack_texts(rows.names) if reads_names else [], object),
        WEIGHT: rows.vertex_weight if reads_weights else _NOTHING,
    }
    objects = rows.vertex_object if reads_attributes else _NOTHING
    number, examples, fields = _described([graphs.vertex_label, is_aromatic], objects, rows.vertex_attributes, others)
    items = graphs.vertex_label[examples].astype(np.int32), is_aromatic[examples], Metadata(fields)
    return Types(VERTEX, number, _NOTHING, NO_BUNDLES, segment.vertex_codes, *items)


def _edge_types(reads_attributes: bool, reads_weights: bool, segment: Segment) -> Types:
    graphs, rows, arcs = segment.graphs, segment.rows, segment.arcs
    halves, places = 0 if arcs.is_directed else len(graphs.edge_label), np.flatnonzero(arcs.label != NONE)

    def both(of_edges: Array, of_arcs: Array, absent: float = 0) -> Array:
        if not (len(of_edges) or len(of_arcs)):
            return _NOTHING
        first = of_edges[:halves] if len(of_edges) else np.full(halves, absent)
        return np.append(first, of_arcs[places] if len(of_arcs) else np.full(len(places), absent))

    labels = both(graphs.edge_label, arcs.label).astype(np.int32)
    objects = both(rows.edge_object, rows.arc_object) if reads_attributes else _NOTHING
    others = {WEIGHT: both(rows.edge_weight, rows.arc_weight, np.nan) if reads_weights else _NOTHING}
    number, examples, fields = _described([labels], objects, rows.edge_attributes, others)
    of_arc, label, bundles = np.full_like(arcs.label, NONE), labels[examples], NO_BUNDLES
    of_arc[places] = number[halves:]
    if segment.is_multigraph:
        label, fields, bundles = _items(segment, label, fields, reads_weights)
    of_element = graphs.edge_label if arcs.is_directed else number[:halves]
    return Types(
        EDGE, of_element, of_arc, bundles, segment.members, label, np.zeros(len(label), bool), Metadata(fields)
    )


def _described(
    keys: list[Array], objects: Array, texts: Array, others: Mapping[str, Array]
) -> tuple[Array, Array, list[dict[str, Any]]]:
    """Each element's type, an element of each type, and its fields. `objects` and any of `others` may be empty."""
    others = {name: values for name, values in others.items() if len(values)}
    columns = [*keys, *[objects] * bool(len(objects)), *map(_numbers, others.values())]
    number, examples = classes_of(columns, len(keys[0]))
    known = list(objects_in(unpack_texts(texts))) if len(objects) else []
    fields = [known[code] for code in objects[examples].tolist()] if known else [{}] * len(examples)
    for name, values in others.items():
        pairs = zip(values[examples].tolist(), fields, strict=True)
        fields = [own if value == "" or value != value else {name: value} | own for value, own in pairs]
    return number, examples, fields


def _numbers(values: Array) -> Array:
    if values.dtype != object:
        return np.unique(values, return_inverse=True)[1]
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values.tolist()])


def _items(
    segment: Segment, bundles: Array, columns: Sequence[dict[str, Any]], reads_weights: bool
) -> tuple[Array, list[dict[str, Any]], Bundles]:
    """The labels and fields of the distinct edges in some types of bundles, and the items of each."""
    with forking.importing:
        import scipy.optimize  # noqa: F401  (it pairs bundles, and is too slow to import within a search)
    number, members = dict[tuple[Any, ...], int](), []
    for bundle, each in zip(bundles.tolist(), columns, strict=True):
        each = {name: values for name, values in each.items() if name != WEIGHTS or reads_weights}
        edges = zip(segment.edge_names[bundle], *each.values(), strict=True)
        members.append([number.setdefault((tuple(each), *edge), len(number)) for edge in edges])
    fields = [{name: v for name, v in zip(names, values, strict=True) if v is not None} for names, _, *values in number]
    fields = [{WEIGHT: each[WEIGHTS]} | each if WEIGHTS in each else each for each in fields]
    return np.array([segment.members[label] for _, label, *_ in number], np.int32), fields, bundles_of(members)
