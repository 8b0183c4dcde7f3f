"""The `CostMatrix` that the verifier reads where labels do not tell the costs: by type, and between bundles."""

from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE, gathered
from graphkin_engine.index.bundles import WEIGHTS, edge_labels_of
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.index.types import EDGE, VERTEX, Types, classes_of, types_index
from graphkin_engine.model.attributes import fields_read, values_of
from graphkin_engine.model.costs import Factors
from graphkin_engine.model.limits import check_limit
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Superimposed
from graphkin_engine.model.wildcards import Wildcard
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.type_costs import MOST_CELLS, OwnTypes, bundle_costs, own_types, stored_vectors
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.scoring import TypedTable, typed_kinds
from graphkin_engine.superimposed.costs.units import LARGE, UNITS


def factors_of(query: Packed, request: Superimposed, kind: str) -> Factors | None:
    """Between bundles, a linear search is one that compares the weights as an attribute."""
    if kind == EDGE and request.linear and request.edge_cost and values_of(query, EDGE, WEIGHTS):
        return {WEIGHTS: request.edge_cost}
    return request.factors[kind == EDGE]


def types_read(query: Packed, request: Superimposed) -> dict[str, IndexKind[Types]]:
    kinds = zip((VERTEX, EDGE), typed_kinds(query, request), strict=True)
    return {
        kind: types_index(kind, fields_read(_labels(query, kind), factors_of(query, request, kind)))
        for kind, is_typed in kinds
        if is_typed
    }


def _labels(query: Packed, kind: str) -> tuple[Any, ...]:
    return query.vertex_names if kind == VERTEX else edge_labels_of(query)


def typed_costs(view: View, query: Packed, types: Types, scores: TypedTable, factors: Factors | None) -> Steps["Typed"]:
    own, vectors = own_types(query, types.kind, factors), stored_vectors(view, types, factors)
    table, class_of = yield from _by_class(own, types, scores)
    if types.kind == VERTEX or not query.is_multigraph:
        return Typed(table, class_of, own.label[own.of_element], own, vectors)

    def costs(own_items: Array, items: Array) -> Array:
        each = table[own.label[own_items], class_of[items]] + own.distances(vectors, own_items, items)
        return np.where(each < LARGE, np.rint(np.fmin(each, LARGE) * UNITS) / UNITS, each)

    between = yield from bundle_costs(costs, own.bundles, types.bundles, np.inf)
    return Typed(between, np.arange(types.bundles.length), own.of_element, own, vectors[:, :0])


def _by_class(own: OwnTypes, types: Types, scores: TypedTable) -> Steps[tuple[Array, Array]]:
    """The cost of each of the query's labels on each class of items that all cost the same, and each item's class."""
    of_label = np.zeros(len(types.codes), np.int32)
    for name in scores.number.keys() & types.codes.keys():
        of_label[types.codes[name]] = scores.number[name]
    class_of, examples = classes_of([of_label[types.label], types.is_aromatic], len(types.label))
    conditions = [at for at, label in enumerate(own.labels) if isinstance(label, Wildcard) and label.where]
    passes = np.zeros((0, len(examples)), bool)  # by condition and class
    for at in conditions if scores.mismatch else ():
        passing = yield from types.passing(own.labels[at])
        finer, examples = classes_of([class_of, passing], len(class_of))
        check_limit(len(own.labels) * len(examples), MOST_CELLS, "pairs of different vertices or edges")
        passes, class_of = np.vstack([passes[:, class_of[examples]], passing[examples]]), finer
        yield
    table = scores.costs[:, of_label[types.label[examples]], types.is_aromatic[examples].astype(int)]
    for at, passing in zip(conditions, passes, strict=False):
        table[at] = np.where(passing, table[at], np.maximum(table[at], scores.mismatch))
    return table, class_of


def padded(costs: Array) -> Array:
    """As the table of a `CostMatrix`, where row 0, or a single class, would not be consulted."""
    table = np.zeros((len(costs) + 1, max(costs.shape[1], 2)))
    table[1:, : costs.shape[1]] = costs
    return table


class Typed:
    """For the vertices, or the edges, of one query on one segment."""

    def __init__(self, costs: Array, class_of: Array, row: Array, own: OwnTypes, vectors: Array) -> None:
        """`row` is that of each of the query's vertices or listed edges."""
        self._table = padded(costs)
        self._class_of, self._row, self._own, self._vectors = class_of.astype(np.int32), row, own, vectors

    def matrix(self, stored: Array, listed: Array) -> CostMatrix:
        """For places that have these types. `listed` has the query's vertex or edge at each of its own, or NONE."""
        row, dimensions = gathered(self._row.astype(np.int32) + 1, listed, 0), self._vectors.shape[1]
        by_class = self._table.shape[1], self._table.ravel(), len(self._table), 0.0, self._class_of
        own = np.where(listed == NONE, NONE, row).astype(np.int32), row
        values = self._own.values(listed) if dimensions and len(self._row) else np.zeros(0)
        return CostMatrix(1.0, False, *by_class, stored, self._vectors.ravel(), *own, values, dimensions)
