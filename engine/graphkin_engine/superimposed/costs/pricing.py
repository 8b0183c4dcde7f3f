"""Makes the `CostMatrix` of a query on a segment, and refuses a search that lacks a cost or a weight."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE, edge_columns, gathered, wiring_of
from graphkin_engine.index.bundles import is_plain
from graphkin_engine.index.graphs import Encoded, Graphs
from graphkin_engine.index.segment import View
from graphkin_engine.index.types import EDGE, VERTEX, Types
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Superimposed
from graphkin_engine.running.pacing import Steps
from graphkin_engine.smarts.fitting import Fitting
from graphkin_engine.superimposed.costs.chemical import atom_costs, bond_costs
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.scoring import Scoring, Table
from graphkin_engine.superimposed.costs.typed import factors_of, typed_costs, types_read

_NO_WEIGHTS, _NO_LABELS = np.zeros(0), np.zeros(0, np.int32)
_STEP = 1 << 18  # elements


class Pricing(NamedTuple):
    """The filters read the first two, which know labels alone."""

    vertices: CostMatrix
    edges: CostMatrix  # of the skeleton; nothing, for a directed graph or a multigraph
    least_edge_mismatch: float  # the least that one edge with a plain label costs on another label
    exact_vertices: CostMatrix
    exact_edges: CostMatrix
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
    is_flat = not (request.linear or scoring.edges or scoring.typed_edges or encoded.arcs.loops)
    of_half_edge, of_arc = (_NO_LABELS, _NO_LABELS) if is_flat else wiring_of(query)[2:]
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
    if fitting := scoring.chemical and Fitting(segment, scoring.chemical, is_whole=False):
        yield from fitting.prepare()
    if scoring.typed_vertices and fitting:
        exact_vertices = yield from atom_costs(view, query, fitting, scoring.typed_vertices)
    elif scoring.typed_vertices:
        types = segment.index(types_read(query, request)[VERTEX])
        typed = yield from typed_costs(view, query, types, scoring.typed_vertices, request.vertex_attributes)
        exact_vertices = typed.matrix(types.of_element, np.arange(query.order))
    side = edge_side(graphs.edge_label, segment.rows.edge_weight, of_edges, graph.edge_label, of_half_edge)
    edges = exact_edges = arcs = yield from priced(side, request.edge_cost if is_plain(query) else 0.0, scoring.edges)
    if encoded.arcs.loops and not query.is_multigraph:
        side = edge_side(segment.arcs.label, segment.rows.arc_weight, of_arcs, encoded.arcs.label, of_arc)
        arcs = yield from priced(side, request.edge_cost, scoring.edges)
    if scoring.typed_edges:
        types = segment.index(types_read(query, request)[EDGE])
        if query.is_multigraph and scoring.edges and scoring.edges.lacking:
            _require_entries_in_bundles(view, types, scoring.edges)
        typed = yield from typed_costs(view, query, types, scoring.typed_edges, factors_of(query, request, EDGE))
        exact_edges = edges if query.is_directed else typed.matrix(types.of_element, of_half_edge)
        arcs = typed.matrix(types.of_arc, of_arc)
        if fitting:
            exact_edges = bond_costs(query, fitting, scoring.typed_edges, of_half_edge)
    mismatch = 0.0 if request.linear else scoring.edges.least_mismatch if scoring.edges else request.edge_cost
    return Pricing(vertices, edges, mismatch, exact_vertices, exact_edges, arcs)


def plain_edges(costs: Pricing, labels: Array) -> CostMatrix:
    """All that the label bound reads, for edges with these labels."""
    return costs.edges._replace(classes=1, least_mismatch=costs.least_edge_mismatch, own_label=labels)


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
    class_of = _classes(side.codes, table)
    if table.lacking and any(lacking := _lacking(side.codes, table, class_of)):
        is_lacking = np.array([*map(bool, lacking), False])  # the last is NONE
        if found := (yield from _first_live(view, side, lambda span: is_lacking[side.label[span]])):
            raise _no_entry(side.kind, lacking, side.names, side.label[found[1]])
    return _tabled(side, factor, table, class_of)


def _classes(codes: Mapping[str, int], table: Table) -> Array:
    class_of = np.zeros(len(codes), np.int32)
    for name in table.number.keys() & codes.keys():
        class_of[codes[name]] = table.number[name]
    return class_of


def _lacking(codes: Mapping[str, int], table: Table, class_of: Array) -> list[str]:
    """For each label, a label of the query that has no entry for it, quoted; or ""."""
    column = np.copy(class_of)
    if (own := codes.get(table.lacking[0] or "")) is not None and not column[own]:
        column[own] = -1  # a label needs no entry for itself
    return np.array(["" if name is None else brief(name) for name in table.lacking], object)[column].tolist()


def _no_entry(kind: str, lacking: list[str], names: list[str], label: int) -> InvalidInput:
    return InvalidInput(
        f"the {kind} score matrix has no cost for {lacking[label]} on {brief(names[label])}, and no default: "
        "add the entry, or give a default"
    )


def _require_entries_in_bundles(view: View, types: Types, table: Table) -> None:
    lacking = _lacking(types.codes, table, _classes(types.codes, table))
    if found := types.first_live(view, np.array(list(map(bool, lacking)), bool)[types.label]):
        raise _no_entry(EDGE, lacking, list(types.codes), types.label[found[1]])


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
