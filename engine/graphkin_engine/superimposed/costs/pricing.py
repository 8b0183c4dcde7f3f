"""Makes the `CostMatrix` of a query on a segment, and refuses a search that lacks a cost or a weight."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE, edge_columns, gathered, wiring_of
from graphkin_engine.index.graphs import Encoded, Graphs
from graphkin_engine.index.segment import View
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Superimposed
from graphkin_engine.running.pacing import Steps
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.scoring import Scoring, Table

_NO_WEIGHTS, _NO_LABELS = np.zeros(0), np.zeros(0, np.int32)
_STEP = 1 << 18  # elements


class Pricing(NamedTuple):
    vertices: CostMatrix  # whatever a vertex's aromaticity, as the filters need
    edges: CostMatrix  # of the skeleton; nothing, if directed
    exact_vertices: CostMatrix
    arcs: CostMatrix  # by the places of `Arcs.label`; of no use unless the query has arcs


class _Side(NamedTuple):
    """One kind of element, in the segment and in the query."""

    kind: str
    names: list[str]
    codes: dict[str, int]
    label: Array
    weight: Array
    vertex: Callable[[Array], Array]  # that each of some elements belongs to
    own_label: Array
    own_code: Array  # into the query's names; it may be left empty under unit costs
    own_weight: Array


def pricing(
    view: View, query: Packed, encoded: Encoded, graph: Graphs, request: Superimposed, scoring: Scoring
) -> Steps[Pricing]:
    """`graph` is the query's skeleton."""
    segment, graphs = view.segment, view.segment.graphs
    is_plain = not (request.linear or scoring.edges or encoded.arcs.loops)
    of_half_edge, of_arc = (_NO_LABELS, _NO_LABELS) if is_plain else wiring_of(query)[2:]
    yield

    def of_edges(edges: Array) -> Array:
        return _runs_of(graphs.edge_start, edges)

    def of_arcs(places: Array) -> Array:
        return np.where(places < segment.arcs.loops, places, of_edges((places - segment.arcs.loops) // 2))

    def edge_side(label: Array, weight: Array, vertex: Callable[[Array], Array], own: Array, listed: Array) -> _Side:
        codes = gathered(edge_columns(query)[2], listed) if len(listed) else listed
        weights = gathered(np.array(query.edge_weights), listed, 0) if query.edge_weights else _NO_WEIGHTS
        return _Side("edge", segment.edge_names, segment.edge_codes, label, weight, vertex, own, codes, weights)

    def priced(side: _Side, factor: float, table: Table | None) -> Steps[CostMatrix]:
        return _linear(view, side, factor) if request.linear else _mutation(view, side, factor, table)

    stored = segment.vertex_names, segment.vertex_codes, graphs.vertex_label, segment.rows.vertex_weight, np.asarray
    weights = np.array(query.vertex_weights) if query.vertex_weights else _NO_WEIGHTS
    side = _Side("vertex", *stored, graph.vertex_label, encoded.codes[: query.order], weights)
    vertices = exact_vertices = yield from priced(side, request.vertex_cost, scoring.vertices)
    if scoring.with_aromaticity:
        class_of = (2 * vertices.class_of[:, None] + np.arange(2, dtype=np.int32)).ravel()
        side = side._replace(label=segment.labels_with_aromaticity)
        exact_vertices = _tabled(side, request.vertex_cost, scoring.with_aromaticity, class_of)
    side = edge_side(graphs.edge_label, segment.rows.edge_weight, of_edges, graph.edge_label, of_half_edge)
    edges = arcs = yield from priced(side, 0.0 if query.is_directed else request.edge_cost, scoring.edges)
    if encoded.arcs.loops:
        side = edge_side(segment.arcs.label, segment.rows.arc_weight, of_arcs, encoded.arcs.label, of_arc)
        arcs = yield from priced(side, request.edge_cost, scoring.edges)
    return Pricing(vertices, edges, exact_vertices, arcs)


def _flat(side: _Side, factor: float) -> CostMatrix:
    elements = side.label, _NO_WEIGHTS, side.own_label, _NO_LABELS, _NO_WEIGHTS
    return CostMatrix(factor, False, 1, np.array([factor]), 1, factor, _NO_LABELS, *elements)


def _tabled(side: _Side, factor: float, table: Table, class_of: Array) -> CostMatrix:
    by_class = table.costs.shape[1], table.costs.ravel(), table.first_wildcard, table.least_mismatch, class_of
    own_row = gathered(table.row, side.own_code, 0)
    return CostMatrix(factor, False, *by_class, side.label, _NO_WEIGHTS, side.own_label, own_row, _NO_WEIGHTS)


def _linear(view: View, side: _Side, factor: float) -> Steps[CostMatrix]:
    if not factor or not len(side.own_weight):
        return _flat(side, 0.0)

    def is_missing(span: slice) -> Array:
        return (side.label[span] != NONE) & (np.isnan(side.weight[span]) if len(side.weight) else True)

    if found := (yield from _first_live(view, side, is_missing)):
        raise InvalidInput(
            f"a linear search compares weights, but the graph {brief(found[0])} has "
            f"{'an' if side.kind == 'edge' else 'a'} {side.kind} without one; {side.kind}_cost=0 ignores them"
        )
    if not len(side.weight):  # no live graph has such an element
        return _flat(side, 0.0)
    return _flat(side, 0.0)._replace(factor=factor, is_linear=True, weight=side.weight, own_weight=side.own_weight)


def _mutation(view: View, side: _Side, factor: float, table: Table | None) -> Steps[CostMatrix]:
    if not factor or table is None:
        return _flat(side, factor)
    class_of = np.zeros(len(side.names), np.int32)
    for name in table.number.keys() & side.codes.keys():
        class_of[side.codes[name]] = table.number[name]
    if table.lacking:
        yield from _require_entries(view, side, table, class_of)
    return _tabled(side, factor, table, class_of)


def _require_entries(view: View, side: _Side, table: Table, class_of: Array) -> Steps[None]:
    column = np.copy(class_of)
    if (own := side.codes.get(table.lacking[0] or "")) is not None and not column[own]:
        column[own] = -1  # a label needs no entry for itself
    is_lacking = np.append(np.array([name is not None for name in table.lacking])[column], False)  # the last is NONE
    if is_lacking.any() and (found := (yield from _first_live(view, side, lambda span: is_lacking[side.label[span]]))):
        label = side.label[found[1]]
        raise InvalidInput(
            f"the {side.kind} score matrix has no cost for {brief(table.lacking[column[label]])} on "
            f"{brief(side.names[label])}, and no default: add the entry, or give a default"
        )


def _first_live(view: View, side: _Side, is_marked: Callable[[slice], Array]) -> Steps[tuple[str, int] | None]:
    """A marked element, after the id of its graph.

    Only live graphs count, so that whether a search is refused does not depend on when segments merge.
    """
    for first in range(0, len(side.label), _STEP):
        if len(marked := first + np.flatnonzero(is_marked(slice(first, first + _STEP)))):
            rows = _runs_of(view.segment.graphs.vertex_start, side.vertex(marked))
            if len(live := np.flatnonzero(view.live[rows])):
                return view.segment.ids(rows[live[:1]])[0], marked[live[0]]
        yield
    return None


def _runs_of(offsets: Array, elements: Array) -> Array:
    """Of another type than the offsets, the elements would have numpy copy those."""
    return np.searchsorted(offsets, elements.astype(offsets.dtype), "right") - 1
