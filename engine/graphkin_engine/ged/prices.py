"""Edit costs as gains: what keeping an element saves, against deleting it and inserting its image.

The distance is the cost of deleting all of the query and inserting all of the graph, less the greatest gain of a
mapping. Costs count in whole units, so sums do not depend on their order.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.jit import Array, step
from graphkin_engine.index.score_table import score_table
from graphkin_engine.model.costs import Tariff

# Five decimal places and denominators up to 16 come out exact, and half of any cost is whole.
UNITS = 2 * 720_720 * 10_000
BEYOND = 1 << 59  # more than any distance


class Prices(NamedTuple):
    """For vertices, or for edges."""

    insertion: int
    deletion: int
    unequal: int  # the gain of two different labels that have no class
    best_unequal: int  # the greatest gain of any two different labels, and at least 0
    classes: int
    class_of: Array  # int32, by label: from 1 up for those that a matrix names
    table: Array  # int64 [classes * classes], gains by the query's class and then the graph's


def to_units(costs: Array | float) -> Array:
    return 2 * np.rint(np.minimum(np.multiply(costs, UNITS // 2), BEYOND // 2)).astype(np.int64)


def prices_of(tariff: Tariff, names: Sequence[str], least_gain: int) -> Prices:
    number, costs = score_table(tariff.scores, tariff.substitution)
    insertion, deletion = int(to_units(tariff.insertion)), int(to_units(tariff.deletion))
    table = np.maximum(insertion + deletion - to_units(costs), least_gain)
    best_unequal = table[~np.eye(len(table), dtype=bool)].max(initial=max(table[0, 0], 0))
    class_of = np.array([number.get(name, 0) for name in names] if number else [], np.int32)
    return Prices(insertion, deletion, int(table[0, 0]), int(best_unequal), len(table), class_of, table.ravel())


def quantum(*all_prices: Prices) -> int:
    """A number that divides the cost of every mapping."""
    amounts = [[each.insertion, each.deletion, *each.table[each.table > -BEYOND // 2]] for each in all_prices]
    return int(np.gcd.reduce(np.concatenate(amounts))) or 1


@step
def gain_of(prices: Prices, own: int, label: int) -> int:
    if prices.classes > 1 and prices.class_of[own] and prices.class_of[label]:
        return prices.table[prices.class_of[own] * prices.classes + prices.class_of[label]]
    return prices.insertion + prices.deletion if own == label else prices.unequal
