"""Edit distance search under edit costs. The unit bounds of the other plans do not hold there, so it always scans."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.priced.edit_path import Editor
from graphkin_engine.ged.priced.gains import Problem, count_bounds
from graphkin_engine.ged.priced.prices import PriceList, last_unit_of, price_lists, to_units
from graphkin_engine.ged.priced.problem import indexes_read, new_problem, unpriceable
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.ged.priced.verifier import VERIFIER, Goal
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import View
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.costs import EditCosts
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import ANY_DISTANCE, BEYOND, UNITS, too_costly
from graphkin_engine.model.result import LIMIT, NOTHING_YET, Hits, Part
from graphkin_engine.model.search import Ged
from graphkin_engine.running.pacing import paced
from graphkin_engine.running.rounds import in_rounds
from graphkin_engine.running.run import Method, Run, clock
from graphkin_engine.running.verifying import new_job

_GROWTH = 1.1  # of the threshold in a round; the work grows far faster
_BOUNDED_AT_A_TIME = 1 << 18  # rows
_EXACT = 1 << 48  # fewer units come back as themselves from the float that reports them
_NEVER = 1 << 62  # a bound that no threshold reaches


def search(views: Sequence[View], query: Packed, request: Ged, run: Run) -> Iterator[Part]:
    """A graph that is too large to price matters only once the search has come as far as its bound."""
    run.plans.add("scan")
    costs = request.costs or EditCosts()
    prices, searchers = price_lists(costs), []
    yield NOTHING_YET
    for view in views:
        problem = yield from paced(new_problem(view, query, costs, prices))
        searchers.append(_Searcher(view, query, problem, prices[1], request, run))
        yield from searchers[-1].bound()
    within, wanted = _threshold(math.inf if request.within is None else request.within), request.wanted
    barrier = min((searcher.barrier for searcher in searchers), default=_NEVER)
    if barrier <= within and wanted is None:
        raise too_costly()
    found = 0
    for part in in_rounds(searchers, min(within, barrier - 1, ANY_DISTANCE), wanted, _GROWTH, UNITS) if barrier else ():
        found += len(part.hits.ids)
        yield part
    if barrier <= within and wanted is not None and found < wanted:
        # Other shards may have enough nearer graphs, so it is the merge that refuses the search, if need be.
        yield Part(Hits([], []), barrier / UNITS, True, LIMIT)


def _threshold(within: float) -> int:
    """It is rounded as a cost is, and takes in all that is reported as that distance."""
    if within >= BEYOND / UNITS:
        return _NEVER - 1
    rounded = int(to_units(within))
    return max(rounded, last_unit_of(within)) if rounded >= _EXACT else rounded


class _Searcher:
    """One query on one segment."""

    def __init__(self, view: View, query: Packed, problem: Problem, edges: PriceList, request: Ged, run: Run) -> None:
        self._view, self._query, self._problem, self._edges = view, query, problem, edges
        self._request, self._run = request, run
        self._rows = np.flatnonzero(view.live.view(bool)).astype(np.int32)
        self.lower = np.empty(len(self._rows), np.int64)
        self.barrier = _NEVER  # the least bound of a graph that is too large to price

    @cached_property
    def _editor(self) -> Editor:
        return editor_for(self._view, self._query, self._request.costs, self._edges)

    def bound(self) -> Iterator[Part]:
        """Fill `lower`. Yields only so that it can be stopped."""
        for first in range(0, len(self._rows), _BOUNDED_AT_A_TIME):
            started, span = clock(), slice(first, first + _BOUNDED_AT_A_TIME)
            rows, lower = self._rows[span], self.lower[span]
            count_bounds(self._problem, rows, lower)
            if len(out := unpriceable(self._problem, rows)):
                self.barrier, lower[out] = min(self.barrier, int(lower[out].min())), _NEVER
            self._run.count("window", len(rows), clock() - started)
            yield NOTHING_YET

    def round(self, within: int, frontier: float) -> Iterator[Part]:
        if within >= _EXACT:  # hits that are reported at one distance are ranked by id, so they must come in one round
            within = last_unit_of(within / UNITS)
        segment, due = self._view.segment, np.flatnonzero(self.lower <= within)
        self._run.count("counts", len(due), 0)
        if not len(due):
            return
        job = new_job(self._rows[due], 1, self._query.order * self._request.edits)
        goal = Goal(within, np.empty(len(due), np.int64), True)
        sizes = self._query.order, order_at(segment, job.rows[-1])  # rows rise in order
        for finds in VERIFIER.run(self._run, (self._problem, goal), job, sizes):
            for found in finds:
                self._run.count("verify", len(found.rows), found.nanoseconds)
                hits = Hits(segment.ids(found.rows), [each / UNITS for each in found.values.tolist()])
                for each in (
                    self._editor.described(segment, hits, found) if self._request.edits and hits.ids else [hits]
                ):
                    yield Part(each, frontier)
        self.lower[due] = goal.lower


_EXAMPLE = Ged(within=0, edits=True, costs=EditCosts(edge_deletion=2))
METHOD = Method(
    stages=("window", "counts", "verify"),
    usual=_EXAMPLE,
    needs=lambda request, options: (SCREEN, UNBUNDLED),
    search=search,
    examples=(_EXAMPLE,),
    reads=lambda query, request: indexes_read(query, request.costs),
)
