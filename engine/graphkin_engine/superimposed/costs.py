"""What it costs to lay a vertex or an edge of the query on one of a segment.

Costs count in units of 10⁻¹², rounded for each element. Sums of such whole numbers do not depend on their order, so
every plan and every shard gives the very same distance, and 0.1 + 0.2 is within 0.3.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arcs import NONE
from graphkin_engine.index.jit import Array, routine, step

UNITS = 1e12


class Costs(NamedTuple):
    """For vertices, or for edges. Labels fall into classes: those that a matrix names from 1 up, and all others 0."""

    factor: float  # in units; 0 if these elements cost nothing
    is_linear: bool
    classes: int
    table: Array  # float64, in units, by the query's class and then the graph's; a wildcard has a row after the classes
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
def is_wildcard(costs: Costs, own: int) -> bool:
    return costs.classes > 1 and costs.own_class[own] >= costs.classes


@routine
def least_mismatch(costs: Costs) -> float:
    """The least that one label costs on another."""
    least = 0.0 if costs.is_linear else costs.table[0]
    for at in range(1, costs.classes**2):
        least = min(least, costs.table[at] if at % (costs.classes + 1) else least)
    return least


@step
def weight_cost(costs: Costs, gap: float) -> float:
    return np.rint(costs.factor * gap) if costs.factor else 0.0


@step
def cost_of(costs: Costs, own: int, element: int) -> float:
    if costs.is_linear:
        return weight_cost(costs, abs(costs.own_weight[own] - costs.weight[element]))
    return label_cost(costs, own, costs.label[element])


@step
def arc_cost(costs: Costs, own: int, place: int) -> float:
    """Like an edge, an arc or a loop of the query has to lie on one."""
    if costs.own_label[own] == NONE:
        return 0.0
    return np.inf if costs.label[place] == NONE else cost_of(costs, own, place)
