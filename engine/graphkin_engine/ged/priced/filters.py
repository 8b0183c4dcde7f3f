"""The count bounds and the branch bound under edit costs. Each kind of edit counts at the least it can cost."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now, raw, weighted_difference
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step
from graphkin_engine.ged.bounds.branch import BranchSpace, branch_bound, new_branch_space
from graphkin_engine.ged.bounds.counts import Counts, column_weights
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.ged.bounds.screen import Screen, Weights
from graphkin_engine.ged.priced.gains import Problem
from graphkin_engine.ged.priced.prices import Prices
from graphkin_engine.index.graphs import Graphs, order_of
from graphkin_engine.model.price_range import BEYOND
from graphkin_engine.running.verifying import Finds, Job, Verifier, new_finds, take

_MOST_COLUMN_WEIGHT = (1 << 15) - 1
_MOST_BRANCH_WEIGHT = 1 << 7  # so that the sums of an assignment fit 32 bits at any degree
_USUAL_ORDER = 256


class Measure(NamedTuple):
    """Bounds count in ticks, so that their weights are small numbers."""

    tick: int  # units
    quantum: int  # of every distance


class Filters(NamedTuple):
    columns: Counts  # int16, the weight of each
    of_columns: Measure
    branches: Weights
    of_branches: Measure


def _least(prices: Prices) -> tuple[int, int]:
    """Of an insertion or a deletion, and of a substitution or those two in its place."""
    least = min(prices.insertion, prices.deletion)
    return least, min(prices.insertion + prices.deletion - prices.best_unequal, 2 * least)


def cheapest_edits(problem: Problem) -> tuple[int, int]:
    """The least that any edit costs, and that an insertion or a deletion does."""
    vertices, edges = _least(problem.vertices), _least(problem.edges)
    return min(*vertices, *edges), min(vertices[0], edges[0])


def filters_of(problem: Problem) -> Filters:
    return _filters(*_least(problem.vertices), *_least(problem.edges), problem.quantum)


@lru_cache(maxsize=64)
def _filters(vertex: int, vertex_label: int, edge: int, edge_label: int, quantum: int) -> Filters:
    def measure(weights: Any, most: int) -> Measure:
        """If it can, a tick divides all weights."""
        common = max(int(np.gcd.reduce(weights, axis=None)), 1)
        greatest = int(np.max(weights))
        return Measure(common if greatest // common <= most else -(-greatest // most), quantum)

    columns = column_weights(vertex, vertex_label, edge, edge_label)
    branches = [vertex, vertex_label, edge // 2, min(edge_label, edge) // 2]
    of_columns, of_branches = measure(columns, _MOST_COLUMN_WEIGHT), measure(branches, _MOST_BRANCH_WEIGHT)
    weights = Weights._make(each // of_branches.tick for each in branches)
    weights = weights._replace(vertex_label=min(weights.vertex_label, 2 * weights.vertex))
    ticks = Counts._make((each // of_columns.tick).astype(np.int16) for each in columns)
    return Filters(ticks, of_columns, weights, of_branches)


@step
def _units(measure: Measure, ticks: int) -> int:
    units = min(ticks, BEYOND // measure.tick) * measure.tick
    return units + -units % measure.quantum


@monomorphic
@kernel
def scan(
    counts: Counts,
    live: Array,
    query: Counts,
    filters: Filters,
    rows: tuple[int, int],
    within: int,
    out: Array,
    lower: Array,
) -> int:
    """List in `out` the live rows of `range(*rows)` whose bounds are at most `within`, and those in `lower`."""
    counts, live, query, filters, out, lower = raw(counts), raw(live), raw(query), raw(filters), raw(out), raw(lower)
    most, near, passed = within // filters.of_columns.tick, 0, 0
    for row in range(rows[0], rows[1]):
        out[near], lower[near] = row, weighted_difference(counts.labels, row, query.labels, filters.columns.labels)
        near += (lower[near] <= most) & live[row]
    for at in range(near):
        ticks = weighted_difference(counts.degrees, out[at], query.degrees, filters.columns.degrees)
        out[passed], lower[passed] = out[at], max(ticks, lower[at])
        passed += ticks <= most
    for at in range(passed):
        lower[at] = _units(filters.of_columns, lower[at])
    return passed


class Workspace(NamedTuple):
    branches: BranchSpace
    finds: Finds  # stays empty
    state: Array


@monomorphic
@kernel
def _bound_by_branches(
    graphs: Graphs,
    screen: Screen,
    query: Query,
    filters: Filters,
    within: int,
    lower: Array,
    job: Job,
    space: Workspace,
    until: int,
) -> bool:
    """Raise each candidate's bound, at most to just past `within`."""
    graphs, screen, query, lower, job, space = raw(graphs), raw(screen), raw(query), raw(lower), raw(job), raw(space)
    most = min(within // filters.of_branches.tick, 1 << 29)
    while True:
        start, end = take(job)
        for at in range(start, end):
            first, order = graphs.vertex_start[job.rows[at]], order_of(graphs, job.rows[at])
            ticks, _ = branch_bound(screen, first, order, query, space.branches, filters.branches, most)
            lower[at] = max(lower[at], _units(filters.of_branches, ticks))
        if start == end or now() >= until:
            return start < end


BRANCH_BOUND = Verifier(
    _bound_by_branches, lambda order: Workspace(new_branch_space(order), new_finds(int), np.zeros(1)), (_USUAL_ORDER,)
)
