"""What the range queries on tries and on boxes share."""

from typing import NamedTuple

from graphkin_engine.compiled.jit import Array
from graphkin_engine.superimposed.costs.matrix import CostMatrix

DONE = -1
STEPS_BETWEEN_CLOCKS = 1 << 14


class RangeQuery(NamedTuple):
    """Lowers `best[row]` to the units of each of the row's fragments that is within reach of the query's."""

    vertices: CostMatrix
    edges: CostMatrix
    fragment: Array  # int32 [width], elements of the query
    within: float  # in units
    so_far: Array  # float64 [width + 1], scratch; the first is 0
    best: Array  # float64 [G]
