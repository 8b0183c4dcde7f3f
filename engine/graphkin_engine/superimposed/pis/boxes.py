"""A class's spatial index over weights, and the range query on it: a packed tree of bounding boxes."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw
from graphkin_engine.compiled.jit import Array, kernel, step
from graphkin_engine.superimposed.costs.matrix import CostMatrix, cost_of, weight_cost
from graphkin_engine.superimposed.costs.units import in_units
from graphkin_engine.superimposed.pis.ranges import DONE, STEPS_BETWEEN_CLOCKS, RangeQuery

_LEAF = 128  # points


class Boxes(NamedTuple):
    """Each fragment is a point with a weight for each place. Nodes are in preorder."""

    low: Array  # float64 [nodes * width]
    high: Array
    after: Array  # int32 [nodes], the node after this one's subtree
    point_start: Array  # int32 [nodes + 1]; only a leaf has points
    elements: Array  # int32 [points * width], by which a point's weights are found in the segment
    row: Array  # int32 [points]


def build_boxes(elements: Array, rows: Array, vertex_weight: Array, edge_weight: Array) -> Boxes:
    """`elements` is [points, width]. Each node is halved along its widest side."""
    points = np.zeros(elements.shape)
    for parity, weights in enumerate((vertex_weight, edge_weight)):
        if len(weights):
            points[:, parity::2] = np.nan_to_num(weights[elements[:, parity::2]])
    lows, highs, after, point_start, leaves = [], [], list[int](), [0], [np.zeros(0, int)]

    def add(members: Array) -> None:
        node, own = len(after), points[members]
        lows.append(own.min(axis=0))
        highs.append(own.max(axis=0))
        after.append(0)
        point_start.append(point_start[-1] + (len(members) if len(members) <= _LEAF else 0))
        if len(members) <= _LEAF:
            leaves.append(members)
        else:
            widest = (highs[node] / 2 - lows[node] / 2).argmax()  # halves cannot overflow
            halves = members[np.argpartition(own[:, widest], len(members) // 2)]
            del own
            add(halves[: len(members) // 2])
            add(halves[len(members) // 2 :])
        after[node] = len(after)

    if len(points):
        add(np.arange(len(points)))
    order = np.concatenate(leaves)
    links = np.array(after, np.int32), np.array(point_start, np.int32)
    return Boxes(np.ravel(lows), np.ravel(highs), *links, elements[order].ravel(), rows[order])


@step
def _to_interval(costs: CostMatrix, own: int, low: float, high: float) -> float:
    if not costs.is_linear:
        return 0.0
    return in_units(weight_cost(costs, own, min(max(costs.own_weight[own], low), high)))


@kernel
def search_boxes(boxes: Boxes, query: RangeQuery, node: int, until: int) -> int:
    """Go on from a node until the clock reads `until`. Returns the next node, or DONE."""
    nodes, width, steps = len(boxes.after), len(query.fragment), STEPS_BETWEEN_CLOCKS
    boxes, (vertices, edges, fragment, within, _, best) = raw(boxes), raw(query)
    while node < nodes:
        if (steps := steps - _LEAF) < 0:
            if now() >= until:
                return node
            steps = STEPS_BETWEEN_CLOCKS
        distance = 0.0
        for place in range(width):
            low, high = boxes.low[node * width + place], boxes.high[node * width + place]
            distance += _to_interval(edges if place & 1 else vertices, fragment[place], low, high)
        if distance > within:
            node = boxes.after[node]
            continue
        for point in range(boxes.point_start[node], boxes.point_start[node + 1]):
            distance = 0.0
            for place in range(width):
                element = boxes.elements[point * width + place]
                distance += in_units(cost_of(edges if place & 1 else vertices, fragment[place], element))
                if distance > within:
                    break
            if distance <= within:
                best[boxes.row[point]] = min(best[boxes.row[point]], distance)
        node += 1
    return DONE
