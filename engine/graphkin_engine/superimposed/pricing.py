"""Makes the `Costs` of a query on a segment, and refuses a search that lacks a cost or a weight."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.index.arcs import NONE, edge_columns, gathered, wiring_of
from graphkin_engine.index.arrays import owners
from graphkin_engine.index.graphs import Encoded, Graphs
from graphkin_engine.index.jit import Array
from graphkin_engine.index.score_table import score_table
from graphkin_engine.index.segment import View
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import Superimposed
from graphkin_engine.model.wildcards import Wildcard, asks_aromaticity, named_by
from graphkin_engine.superimposed.costs import UNITS, Costs

_NO_WEIGHTS, _NO_LABELS = np.zeros(0), np.zeros(0, np.int32)


class Pricing(NamedTuple):
    vertices: Costs  # whatever a vertex's aromaticity, as the filters need
    edges: Costs  # of the skeleton; nothing, if directed
    exact_vertices: Costs
    arcs: Costs  # by the places of `Arcs.label`; of no use unless the query has arcs


class _Side(NamedTuple):
    """One kind of element, in the segment and in the query."""

    kind: str
    names: list[str]
    label: Array
    weight: Array
    rows: Callable[[], Array]  # of each element
    own_names: Sequence[Any]
    own_label: Array
    own_code: Array  # into `own_names`; it may be left empty under unit costs
    own_weight: Array


def pricing(view: View, query: Packed, encoded: Encoded, graph: Graphs, ask: Superimposed) -> Pricing:
    """`graph` is the query's skeleton."""
    segment, graphs = view.segment, view.segment.graphs
    is_plain = not (ask.linear or ask.edge_scores or query.has_wildcards or encoded.arcs.loops)
    of_half_edge, of_arc = (_NO_LABELS, _NO_LABELS) if is_plain else wiring_of(query)[2:]

    def vertex_rows() -> Array:
        return owners(graphs.vertex_start)

    def edge_rows() -> Array:
        return owners(graphs.edge_start[graphs.vertex_start])

    def arc_rows() -> Array:
        return np.concatenate([vertex_rows(), edge_rows().repeat(2)])[: len(segment.arcs.label)]

    def edge_side(label: Array, weight: Array, rows: Callable[[], Array], own_label: Array, listed: Array) -> _Side:
        codes = gathered(edge_columns(query)[2], listed) if len(listed) else listed
        weights = gathered(np.array(query.edge_weights), listed, 0) if query.edge_weights else _NO_WEIGHTS
        return _Side("edge", segment.edge_names, label, weight, rows, query.edge_names, own_label, codes, weights)

    def priced(side: _Side, factor: float, scores: ScoreMatrix | None) -> Costs:
        return _linear(view, side, factor) if ask.linear else _mutation(view, side, factor, scores)

    stored = segment.vertex_names, graphs.vertex_label, segment.rows.vertex_weight, vertex_rows
    weights = np.array(query.vertex_weights) if query.vertex_weights else _NO_WEIGHTS
    side = _Side("vertex", *stored, query.vertex_names, graph.vertex_label, encoded.codes[: query.order], weights)
    vertices = exact_vertices = priced(side, ask.vertex_cost, ask.vertex_scores)
    if query.has_wildcards and ask.vertex_cost and any(map(asks_aromaticity, query.vertex_names)):
        exact_vertices = _with_aromaticity(side, segment.labels_with_aromaticity, ask.vertex_cost, ask.vertex_scores)
    side = edge_side(graphs.edge_label, segment.rows.edge_weight, edge_rows, graph.edge_label, of_half_edge)
    edges = arcs = priced(side, 0 if query.is_directed else ask.edge_cost, ask.edge_scores)
    if encoded.arcs.loops:
        side = edge_side(segment.arcs.label, segment.rows.arc_weight, arc_rows, encoded.arcs.label, of_arc)
        arcs = priced(side, ask.edge_cost, ask.edge_scores)
    return Pricing(vertices, edges, exact_vertices, arcs)


def _flat(side: _Side, factor: float) -> Costs:
    table = np.rint([factor * UNITS])
    return Costs(
        table[0], False, 1, table, _NO_LABELS, side.label, _NO_WEIGHTS, side.own_label, _NO_LABELS, _NO_WEIGHTS
    )


def _linear(view: View, side: _Side, factor: float) -> Costs:
    if not factor or not len(side.own_weight):
        return _flat(side, 0)
    is_missing = (side.label != NONE) & (np.isnan(side.weight) if len(side.weight) else True)
    if len(found := _live_elements(view, side, is_missing)):
        raise InvalidInput(
            f"a linear search compares weights, but the graph {brief(view.segment.ids(side.rows()[found[:1]])[0])} has "
            f"{'an' if side.kind == 'edge' else 'a'} {side.kind} without one; {side.kind}_cost=0 ignores them"
        )
    if not len(side.weight):  # no live graph has such an element
        return _flat(side, 0)
    return _flat(side, 0)._replace(
        factor=factor * UNITS, is_linear=True, weight=side.weight, own_weight=side.own_weight
    )


def _mutation(view: View, side: _Side, factor: float, scores: ScoreMatrix | None) -> Costs:
    """Each wildcard gets a further row of the table: the least cost of any of its labels."""
    wildcards = [name for name in side.own_names if isinstance(name, Wildcard)]
    if not factor or not (scores or wildcards):
        return _flat(side, factor)
    number, table = _table(scores, set().union(*map(named_by, wildcards)))
    class_of = np.array([number.get(name, 0) for name in side.names], np.int32)
    if scores and scores.default is None:
        _require_entries(view, side, np.isnan(table), number, class_of)
    table = _in_units(table, factor)
    rows = [
        table[[number[name] for name in named_by(each)]].min(axis=0) if named_by(each) else np.zeros(len(table))
        for each in wildcards
    ]
    row_of: dict[Any, int] = {**number, **{each: len(table) + at for at, each in enumerate(wildcards)}}
    own_class = gathered(np.array([row_of.get(name, 0) for name in side.own_names], np.int32), side.own_code, 0)
    return _flat(side, factor)._replace(
        classes=len(table), table=np.vstack([table, *rows]).ravel(), class_of=class_of, own_class=own_class
    )


def _with_aromaticity(side: _Side, labels: Array, factor: float, scores: ScoreMatrix | None) -> Costs:
    """A class for each label with and without an aromatic edge, and a row for each of the query's labels.

    The right element of the wrong aromaticity costs what two labels without an entry do, or else 1.
    """
    wildcards = [name if isinstance(name, Wildcard) else Wildcard([name]) for name in side.own_names]
    number, table = _table(scores, set().union(*map(named_by, wildcards)))
    wrong_kind = table.copy()
    np.fill_diagonal(wrong_kind[1:, 1:], np.maximum(table.diagonal()[1:], 1 if np.isnan(table[0, 0]) else table[0, 0]))
    right_kind, wrong_kind = _in_units(table, factor), _in_units(wrong_kind, factor)
    rows = np.zeros((1 + len(wildcards), len(table), 2))
    for row, each in zip(rows[1:], wildcards, strict=True):
        for flag, wrong in enumerate((each.aromatic, each.aliphatic) if named_by(each) else ()):
            row[:, flag] = np.min(
                [(wrong_kind if name in wrong else right_kind)[number[name]] for name in named_by(each)], axis=0
            )
    class_of = np.array([2 * number.get(name, 0) + flag for name in side.names for flag in (0, 1)], np.int32)
    return _flat(side, factor)._replace(
        classes=2 * len(table), table=rows.ravel(), class_of=class_of, label=labels, own_class=side.own_code + 1
    )


def _table(scores: ScoreMatrix | None, more: set[str]) -> tuple[dict[str, int], Array]:
    """The absent label always gets a class, since a table of one class is not consulted."""
    default = 1 if scores is None else np.nan if scores.default is None else scores.default
    return score_table(scores, default, {"", *more})


def _in_units(table: Array, factor: float) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(table == 0, 0, np.rint(np.nan_to_num(table, nan=np.inf, posinf=np.inf) * factor * UNITS))


def _require_entries(view: View, side: _Side, is_absent: Array, number: dict[str, int], class_of: Array) -> None:
    for name in sorted(set().union(*(named_by(n) if isinstance(n, Wildcard) else [n] for n in side.own_names))):
        is_lacking = is_absent[number.get(name, 0)][class_of]
        if is_lacking.any():
            is_lacking &= np.array(side.names, object) != name
            if len(found := _live_elements(view, side, gathered(is_lacking, side.label, False))):
                raise InvalidInput(
                    f"the {side.kind} score matrix has no cost for {brief(name)} on "
                    f"{brief(side.names[side.label[found[0]]])}, and no default: add the entry, or give a default"
                )


def _live_elements(view: View, side: _Side, is_marked: Array) -> Array:
    """Only live graphs count, so that whether a search is refused does not depend on when segments merge."""
    marked = np.flatnonzero(is_marked)
    return marked[view.live[side.rows()[marked]] > 0] if len(marked) else marked
