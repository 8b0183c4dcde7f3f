"""What it costs to lay a vertex or an edge of the query on one of a segment."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, step
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields
from graphkin_engine.index.arcs import NONE
from graphkin_engine.running.type_costs import attribute_cost


@has_narrow_fields
class CostMatrix(NamedTuple):
    """For vertices, or for edges. Labels fall into classes: those that a matrix names from 1 up, and all others 0."""

    factor: float  # 0 if these elements cost nothing
    is_linear: bool
    classes: int
    table: Array  # float64 [rows * classes], times the factor; row 0 is for the query's labels of class 0
    first_wildcard: int  # among the rows
    least_mismatch: float  # the least that a label of the query costs on another
    class_of: Array  # int32, by the segment's label; empty if there is one class
    label: Narrow  # of each of the segment's vertices or half-edges
    weight: Array  # float64, likewise, if linear
    own_label: Array  # int32, of each of the query's vertices or half-edges, by the segment's numbers
    own_row: Array  # int32, likewise, if there are classes
    own_weight: Array  # float64, likewise, if linear
    dimensions: int = 0  # of attributes. Then labels are types, and the weights are the values of `attribute_cost`


@step
def label_cost(costs: CostMatrix, own: int, label: int) -> float:
    if costs.classes > 1 and (costs.own_row[own] or costs.class_of[label]):
        return costs.table[costs.own_row[own] * costs.classes + costs.class_of[label]]
    return 0.0 if costs.own_label[own] == label else costs.table[0]


@step
def is_wildcard(costs: CostMatrix, own: int) -> bool:
    return costs.classes > 1 and costs.own_row[own] >= costs.first_wildcard


@step
def weight_cost(costs: CostMatrix, own: int, weight: float) -> float:
    """The difference of two halves cannot overflow."""
    return 2 * costs.factor * abs(0.5 * costs.own_weight[own] - 0.5 * weight)


@step
def cost_of(costs: CostMatrix, own: int, element: int) -> float:
    if costs.is_linear:
        return weight_cost(costs, own, costs.weight[element])
    cost = label_cost(costs, own, costs.label[element])
    if costs.dimensions:
        cost += attribute_cost(costs.dimensions, costs.own_weight, own, costs.weight, costs.label[element])
    return cost


@step
def arc_cost(costs: CostMatrix, own: int, place: int) -> float:
    """Like an edge, an arc or a loop of the query has to lie on one."""
    if costs.own_label[own] == NONE:
        return 0.0
    return np.inf if costs.label[place] == NONE else cost_of(costs, own, place)
