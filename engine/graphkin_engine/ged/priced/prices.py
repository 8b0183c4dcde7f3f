"""Edit costs as gains: what keeping an element saves, against deleting it and inserting its image.

The distance is the cost of deleting all of the query and inserting all of the graph, less the greatest gain of a
mapping. Costs count in whole units, so sums do not depend on their order.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, step
from graphkin_engine.model.costs import EditCosts, Tariff, tariffs
from graphkin_engine.model.price_range import BEYOND, UNITS
from graphkin_engine.running.score_table import score_table
from graphkin_engine.running.type_costs import attribute_cost

NEVER = 1 << 62  # a bound that no threshold reaches
ANY_EDITS = 1 << 24  # more than the limits on a graph allow
_EXACT = 1 << 48  # fewer units come back as themselves from the float that reports them


class Prices(NamedTuple):
    """For vertices, or for edges."""

    insertion: int
    deletion: int
    unequal: int  # the gain of two different labels that have no class
    best_unequal: int  # the greatest gain of any two different labels, and at least 0
    classes: int
    class_of: Array  # int32, by label: from 1 up for those that a matrix names
    table: Array  # int64 [rows * classes], gains by the query's class and then the graph's
    least_gain: int
    # For `attribute_cost`. Then the labels are types, which all have a class, and the query's start at `first_own`.
    dimensions: int = 0
    first_own: int = 0
    own_values: Array = np.zeros(0)
    values: Array = np.zeros(0)


def to_units(costs: Array | float) -> Array:
    return 2 * np.rint(np.minimum(np.multiply(costs, UNITS // 2), BEYOND // 2)).astype(np.int64)


def last_unit_of(distance: float) -> int:
    """The most units that are reported as this distance or less. Far out, many units round to one float."""
    units = math.floor((Fraction(distance) + Fraction(math.ulp(distance)) / 2) * UNITS)
    return units - (units / UNITS > distance)


def threshold(within: float | None) -> int:
    """In units. It is rounded as a cost is, and takes in all that is reported as that distance."""
    if within is None or within >= BEYOND / UNITS:
        return NEVER - 1
    rounded = int(to_units(within))
    return max(rounded, last_unit_of(within)) if rounded >= _EXACT else rounded


class Scale(NamedTuple):
    """Between distances and the edits of a search in which each costs the same."""

    units: int | None  # of an edit; None under unit costs, whose distances are whole

    def distance(self, edits: int) -> float:
        return edits if self.units is None else edits * self.units / UNITS

    def edits(self, within: float | None) -> int:
        if self.units is None and within is not None:
            return int(min(within, ANY_EDITS))
        return min(threshold(within) // (self.units or 1), ANY_EDITS)


def scale_of(costs: EditCosts | None) -> Scale:
    return Scale(None if costs is None else int(to_units(costs.vertex_insertion)))


class PriceList:
    """The part of `Prices` that depends on no graph."""

    def __init__(self, tariff: Tariff, least_gain: int) -> None:
        self._number, costs = score_table(tariff.scores, tariff.substitution)
        self._is_cheap = costs <= tariff.deletion + tariff.insertion
        insertion, deletion = int(to_units(tariff.insertion)), int(to_units(tariff.deletion))
        self._costs = to_units(costs)
        table = np.maximum(insertion + deletion - self._costs, least_gain)
        best_unequal = int(table[~np.eye(len(table), dtype=bool)].max(initial=max(table[0, 0], 0)))
        class_of = np.zeros(0, np.int32)
        by_class = len(table), class_of, table.ravel()
        self.flat = Prices(insertion, deletion, int(table[0, 0]), best_unequal, *by_class, least_gain)
        self.quantum = math.gcd(insertion, deletion, int(np.gcd.reduce(table[table > -BEYOND // 2])))

    def classes(self, codes: Mapping[str, int], own: Sequence[str]) -> Array:
        """By label: first those that have `codes`, and then a query's."""
        if not self._number:
            return self.flat.class_of
        class_of, known = np.zeros(len(codes) + len(own), np.int32), self._number.keys() & codes.keys()
        class_of[[codes[name] for name in known]] = [self._number[name] for name in known]
        class_of[len(codes) :] = [self._number.get(name, 0) for name in own]
        return class_of

    def prices(self, codes: Mapping[str, int], own: Sequence[str]) -> Prices:
        return self.flat._replace(class_of=self.classes(codes, own))

    def named(self, labels: Iterable[str]) -> list[str]:
        """Those that the matrix has."""
        return sorted(self._number.keys() & labels)

    def costs(self, own: Sequence[Any], others: Sequence[Any]) -> Array:
        """int64 [own, others], of substitutions. None stands for any label that is neither `own` nor `named`."""
        rows, columns = (np.array([self._number.get(name, 0) for name in each], int) for each in (own, others))
        place = {name: at for at, name in enumerate(others)}
        is_equal = np.array([place.get(name, -1) for name in own], int)[:, None] == np.arange(len(others))
        flat = np.where(is_equal, 0, self._costs[0, 0])
        return np.where(np.minimum.outer(rows, columns) > 0, self._costs[rows[:, None], columns], flat)

    def is_worth_keeping(self, class_of: Array, own: Array, other: Array) -> Array:
        """For pairs of labels: whether a substitution costs no more than a deletion with an insertion."""
        flat = (own == other) | self._is_cheap[0, 0]
        if not self._number:
            return flat
        own, other = class_of[own], class_of[other]
        return np.where(np.minimum(own, other) > 0, self._is_cheap[own, other], flat)


def price_lists(costs: EditCosts) -> tuple[PriceList, PriceList]:
    """For vertices, and for edges. Those without a matrix are small, and are kept."""
    return (_price_lists.__wrapped__ if costs.vertex_scores or costs.edge_scores else _price_lists)(costs)


@lru_cache(maxsize=64)
def _price_lists(costs: EditCosts) -> tuple[PriceList, PriceList]:
    vertices, edges = tariffs(costs)
    return PriceList(vertices, -BEYOND), PriceList(edges, 0)


@step
def gain_of(prices: Prices, own: int, label: int) -> int:
    if prices.classes > 1 and prices.class_of[own] and prices.class_of[label]:
        gain = prices.table[prices.class_of[own] * prices.classes + prices.class_of[label]]
        if prices.dimensions:
            cost = attribute_cost(prices.dimensions, prices.own_values, own - prices.first_own, prices.values, label)
            gain = max(gain - 2 * int(np.rint(min(cost * (UNITS // 2), BEYOND // 2))), prices.least_gain)
        return gain
    return prices.insertion + prices.deletion if own == label else prices.unequal
