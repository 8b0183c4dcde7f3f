"""How costs add up to a distance that depends on no order, plan or segment.

Filters and verifiers count in units of 10⁻¹², rounded for each element. Below `LARGE` the sums of such whole numbers
are exact, and they are the distance: 0.1 + 0.2 is within 0.3. From there on a float is coarser than a unit, and the
distance is the float nearest to the sum of the costs themselves. A sum of units is then only an estimate, which
settles a comparison unless it is close.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import step

UNITS = 1e12
LARGE = 4096.0
LARGE_UNITS = LARGE * UNITS
FARTHEST = 1e308  # a greater distance counts as infinite, which forbids a mapping
_ERROR = 2.0**-28  # more than the relative error of an estimate that has two million terms
_HUGE = 1e288  # a greater cost has too many units for a float
_GREATEST = sys.float_info.max


@step
def in_units(cost: float) -> float:
    """Too few for a huge cost, which is safe in a lower bound."""
    return np.rint(cost * UNITS) if cost < _HUGE else max(cost, _HUGE * UNITS)


@step
def least_distance(units: float) -> float:
    """Of a mapping that costs at least so many units."""
    return units / UNITS if units < LARGE_UNITS else max(units / UNITS * (1 - _ERROR), LARGE)


def close_to(distance: float) -> tuple[float, float]:
    """The least and the greatest estimate that may stand for a large distance."""
    least = max(min(distance, _HUGE) * UNITS * (1 - _ERROR), LARGE_UNITS)
    return least, min(distance * UNITS * (1 + _ERROR), _GREATEST)


estimates_of = step(close_to)


class Threshold(NamedTuple):
    within: float
    beyond: float  # the least distance that is not within
    doubt: float  # from so many units on, only the exact sum tells whether a mapping is within
    limit: float  # with more units it is not


def threshold(within: float) -> Threshold:
    if within >= LARGE:
        return Threshold(within, math.nextafter(within, math.inf), *close_to(within))
    limit = round(within * UNITS)
    limit -= limit / UNITS > within
    return Threshold(within, (limit + 1) / UNITS, LARGE_UNITS, float(limit))


def rounded(within: float | None) -> float:
    """A caller's bound, rounded as a cost of that size is."""
    if within is None or within > FARTHEST:
        return FARTHEST
    return round(within * UNITS) / UNITS if within < LARGE else within
