"""What it costs to lay a vertex or an edge of the query on one of a segment.

Costs count in units of 10⁻¹², rounded for each element. Sums of such whole numbers do not depend on their order, so
every plan and every shard gives the very same distance, and 0.1 + 0.2 is within 0.3.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arrays import owners
from graphkin_engine.index.jit import Array, step
from graphkin_engine.index.segment import View
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import Superimposed

UNITS = 1e12
_NONE = np.zeros(0)
_UNIT_COSTS = ScoreMatrix({}, default=1)


class Costs(NamedTuple):
    """For vertices, or for edges. Labels fall into classes: those that a matrix names from 1 up, and all others 0."""

    factor: float  # in units; 0 if these elements cost nothing
    is_linear: bool
    classes: int
    table: Array  # float64 [classes * classes], in units, by the query's class and then the graph's
    class_of: Array  # int32, by the segment's label; empty if there is one class
    label: Array  # int32, of each of the segment's vertices or half-edges
    weight: Array  # float64, likewise, if linear
    own_label: Array  # int32, of each of the query's vertices or half-edges, by the segment's numbers
    own_class: Array  # int32, likewise, if there are classes
    own_weight: Array  # float64, likewise, if linear


@step
def label_cost(costs: Costs, own: int, label: int) -> float:
    if costs.classes > 1 and (costs.own_class[own] or costs.class_of[label]):
        return costs.table[costs.own_class[own] * costs.classes + costs.class_of[label]]
    return 0.0 if costs.own_label[own] == label else costs.table[0]


@step
def weight_cost(costs: Costs, gap: float) -> float:
    return np.rint(costs.factor * gap) if costs.factor else 0.0


@step
def cost_of(costs: Costs, own: int, element: int) -> float:
    if costs.is_linear:
        return weight_cost(costs, abs(costs.own_weight[own] - costs.weight[element]))
    return label_cost(costs, own, costs.label[element])


class Side(NamedTuple):
    """One kind of element, in the segment and in the query."""

    kind: str
    names: list[str]
    label: Array
    weight: Array
    start: Array  # where each row's elements begin
    own_names: Sequence[str]
    own_code: Array  # into `own_names`
    own_label: Array
    own_weight: Array


def both_costs(view: View, query: Packed, own_labels: tuple[Array, Array], ask: Superimposed) -> tuple[Costs, Costs]:
    """The query's half-edges are in the order of `unpack_query`."""
    segment, graphs = view.segment, view.segment.graphs
    codes = np.frombuffer(query.codes, np.int32)
    sources, targets, edge_codes = codes[query.order :].reshape(3, -1)
    needs_order = ask.linear or ask.edge_scores is not None
    edges = (
        np.argsort(np.concatenate([sources * query.order + targets, targets * query.order + sources]))
        % max(query.size, 1)
        if needs_order
        else sources[:0]
    )
    vertex_weights = np.array(query.vertex_weights) if query.vertex_weights else _NONE
    edge_weights = np.array(query.edge_weights)[edges] if query.edge_weights else _NONE
    vertex_side = Side(
        "vertex",
        segment.vertex_names,
        graphs.vertex_label,
        segment.rows.vertex_weight,
        graphs.vertex_start,
        query.vertex_names,
        codes[: query.order],
        own_labels[0],
        vertex_weights,
    )
    edge_side = Side(
        "edge",
        segment.edge_names,
        graphs.edge_label,
        segment.rows.edge_weight,
        graphs.edge_start[graphs.vertex_start] if needs_order else sources[:0],
        query.edge_names,
        edge_codes[edges],
        own_labels[1],
        edge_weights,
    )
    if ask.linear:
        return _linear(view, vertex_side, ask.vertex_cost), _linear(view, edge_side, ask.edge_cost)
    return _mutation(view, vertex_side, ask.vertex_cost, ask.vertex_scores), _mutation(
        view, edge_side, ask.edge_cost, ask.edge_scores
    )


def _linear(view: View, side: Side, factor: float) -> Costs:
    if not factor or not len(side.own_weight):
        return _mutation(view, side, 0, None)
    is_missing = np.isnan(side.weight) if len(side.weight) else np.ones(len(side.label), bool)
    if (id := _live_graph_with(view, side, is_missing)) is not None:
        raise InvalidInput(
            f"a linear search compares weights, but the graph {brief(id)} has {'an' if side.kind == 'edge' else 'a'} "
            f"{side.kind} without one; {side.kind}_cost=0 ignores them"
        )
    if not len(side.weight):  # no live graph has such an element
        return _mutation(view, side, 0, None)
    no_classes = side.label[:0]
    return Costs(
        factor * UNITS,
        True,
        1,
        np.zeros(1),
        no_classes,
        side.label,
        side.weight,
        side.own_label,
        no_classes,
        side.own_weight,
    )


def _mutation(view: View, side: Side, factor: float, scores: ScoreMatrix | None) -> Costs:
    scores = scores if scores is not None and factor else _UNIT_COSTS
    named = sorted({label for pair in scores.costs for label in pair})
    number = {label: at for at, label in enumerate(named, 1)}
    table = np.full((len(named) + 1, len(named) + 1), np.nan if scores.default is None else scores.default)
    class_of = own_class = side.label[:0]
    if scores is not _UNIT_COSTS:
        table[range(1, len(table)), range(1, len(table))] = 0
        own, other = ([number[pair[end]] for pair in scores.costs] for end in (0, 1))
        table[other, own] = list(scores.costs.values())
        table[own, other] = list(scores.costs.values())
        class_of = np.array([number.get(name, 0) for name in side.names], np.int32)
        own_classes = np.array([number.get(name, 0) for name in side.own_names], np.int32)
        if scores.default is None:
            _require_entries(view, side, np.isnan(table), own_classes, class_of)
        own_class = own_classes[side.own_code]
    with np.errstate(invalid="ignore", over="ignore"):
        units = np.where(
            table == 0, 0, np.rint(np.nan_to_num(table, nan=np.inf, posinf=np.inf) * factor * UNITS)
        ).ravel()
    return Costs(
        factor * UNITS, False, len(table), units, class_of, side.label, _NONE, side.own_label, own_class, _NONE
    )


def _require_entries(view: View, side: Side, is_absent: Array, own_classes: Array, class_of: Array) -> None:
    """Only the labels of live graphs count, so that the outcome does not depend on when segments merge."""
    for name, own_class in zip(side.own_names, own_classes, strict=True):
        is_lacking = is_absent[own_class][class_of]
        if is_lacking.any():
            is_lacking &= np.array(side.names, object) != name
            is_live = np.repeat(view.live, np.diff(side.start)).astype(bool)
            if len(labels := side.label[is_lacking[side.label] & is_live]):
                raise InvalidInput(
                    f"the {side.kind} score matrix has no cost for {brief(name)} on {brief(side.names[labels[0]])}, "
                    "and no default: add the entry, or give a default"
                )


def _live_graph_with(view: View, side: Side, is_marked: Array) -> str | None:
    if not is_marked.any():
        return None
    rows = owners(side.start)[is_marked]
    return next(iter(view.segment.ids(rows[view.live[rows] > 0][:1])), None)
