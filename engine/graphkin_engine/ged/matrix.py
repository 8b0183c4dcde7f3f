"""Bounds on the edit distances of all pairs.

Setting up one pair takes longer than settling it, if its graphs are small. So each graph is first the query of a short
search among all the others, and only the pairs that this leaves open get their own time.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from graphkin_engine.ged import pair
from graphkin_engine.ged.far.candidates import Candidates, UnitCandidates
from graphkin_engine.ged.priced.prices import ANY_EDITS, price_lists
from graphkin_engine.ged.priced.problem import new_problem, unpriceable
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.segment import View
from graphkin_engine.model.costs import UNIT_COSTS, EditCosts, tariffs
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_QUERY_VERTICES
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import ANY_DISTANCE, UNITS
from graphkin_engine.model.scores import score
from graphkin_engine.model.system.crew import Crew, Task
from graphkin_engine.running.axes import Axes
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.running.pacing import finish
from graphkin_engine.running.run import Resources, Run

_SEARCH_SECONDS = 0.002  # for each pair; about what setting it up alone takes


def fill_distances(
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    axes: Axes,
    costs: EditCosts | None,
    seconds: float,
    crew: Crew,
) -> None:
    """`seconds` is for each pair."""
    lower[:], upper[:] = 0, math.inf
    budget = int(min(seconds / 2, _SEARCH_SECONDS) * 1e9)
    is_mirrored = axes.is_square and _is_symmetric(costs)
    if axes.is_square and _is_reflexive(costs):
        np.fill_diagonal(upper, 0)

    def open_in(row: int) -> NDArray[np.intp]:
        first = row * is_mirrored
        return first + np.flatnonzero(lower[row, first:] < upper[row, first:])

    def settle(row: int, column: int) -> int:
        try:
            found = pair.distance(axes.graphs[row], axes.graphs[axes.columns[column]], costs, seconds - budget / 1e9)
        except InvalidInput as error:
            raise type(error)(f"from {axes.names[row]} to {axes.names[axes.columns[column]]}: {error}") from None
        lower[row, column], upper[row, column] = max(lower[row, column], found.lower), found.upper
        return 1

    def pairs() -> Iterator[Task]:
        return (partial(settle, row, column) for row in axes.rows for column in open_in(row).tolist())

    def search(row: int) -> int:
        live = np.zeros(len(axes.columns), np.uint8)
        live[columns := open_in(row)] = 1
        if len(columns) and axes.graphs[row].order <= MAX_QUERY_VERTICES:
            with suppress(InvalidInput):  # the pair that is at fault raises it again, with both names
                table = _searched(View(segment, live[segment.rows.id_rank]), axes.graphs[row], costs, budget, pool)
                searched = segment.rows.id_rank[table.rows]
                lower[row, searched] = table.lower / UNITS
                upper[row, searched] = np.where(table.lower == table.upper, table.lower / UNITS, math.inf)
        return len(columns)

    def count_open() -> int:
        return sum(len(open_in(row)) for row in axes.rows)

    pair.compile_for(costs)
    segment, pool = axes.segment(axes.columns), ThreadPoolExecutor(1)  # a search with one thread never starts the pool
    crew.run("Searching", count_open(), (partial(search, row) for row in axes.rows if budget))
    crew.run("Settling pairs", count_open(), pairs())
    for row in axes.rows if is_mirrored else ():
        lower[row:, row], upper[row:, row] = lower[row, row:], upper[row, row:]


def _searched(view: View, graph: Packed, costs: EditCosts | None, budget: int, pool: ThreadPoolExecutor) -> Candidates:
    """The live graphs, after a depth-first search of so many nanoseconds each."""
    query, priced = bundled(graph), costs or UNIT_COSTS
    problem = finish(new_problem(view, query, priced, price_lists(priced)))
    view, run = view.without(unpriceable(problem, view.live)), Run(Resources(1, pool, ListCache()))
    kind, within = (UnitCandidates, ANY_EDITS * UNITS) if costs is None else (Candidates, ANY_DISTANCE)
    table = kind(view, query, problem, partial(editor_for, view, query), run)
    finish(table.scan(within))
    if len(table.rows):
        finish(table.search_depth_first(np.arange(len(table.rows)), within, budget))
    return table


def _is_symmetric(costs: EditCosts | None) -> bool:
    """Whether an edit path costs the same backwards."""
    return all(
        each.insertion == each.deletion
        and (not each.scores or all(score(each.scores, b, a) == cost for (a, b), cost in each.scores.costs.items()))
        for each in tariffs(costs or UNIT_COSTS)
    )


def _is_reflexive(costs: EditCosts | None) -> bool:
    """Whether keeping a label is free."""
    matrices = [each.scores.costs for each in tariffs(costs or UNIT_COSTS) if each.scores]
    return not any(cost for matrix in matrices for (a, b), cost in matrix.items() if a == b)
