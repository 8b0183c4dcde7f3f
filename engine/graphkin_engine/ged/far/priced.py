"""Edit distance search under costs that differ. The lists of SEGOS count edits, so it always scans."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.far.candidates import Candidates
from graphkin_engine.ged.far.passes import Passes
from graphkin_engine.ged.far.ranking import Distances, Ranking
from graphkin_engine.ged.priced import verifier as priced_verifier
from graphkin_engine.ged.priced.gains import Problem, count_bounds
from graphkin_engine.ged.priced.prices import NEVER, price_lists, threshold
from graphkin_engine.ged.priced.problem import indexes_read, new_problem, unpriceable
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.ged.relaxed import verifier as relaxed_verifier
from graphkin_engine.index.segment import View
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.costs import UNIT_COSTS, EditCosts
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import ANY_DISTANCE, UNITS, too_costly
from graphkin_engine.model.result import LIMIT, NOTHING_YET, Hits, Part
from graphkin_engine.model.search import Ged
from graphkin_engine.running.pacing import Steps, finish, paced
from graphkin_engine.running.run import Method, Run

_DISTANCES = Distances(lambda units: units / UNITS, threshold)
_EXAMPLE = Ged(within=0, edits=True, costs=EditCosts(edge_deletion=2))


def search(views: Sequence[View], query: Packed, request: Ged, run: Run) -> Iterator[Part]:
    """A graph that is too large to price matters only once the search has come as far as its bound."""
    run.plans.add("scan")
    setup, within, wanted = _Setup(views, query, request, run), threshold(request.within), request.wanted
    if request.best_effort:
        run.unreported = setup.best_effort
    yield NOTHING_YET
    yield from paced(setup.scan())
    if setup.barrier <= within and wanted is None:
        raise too_costly()
    found = 0
    for part in Passes(setup.tables, setup.ranking(), wanted).parts():
        found += len(part.hits.ids)
        yield part._replace(frontier=min(part.frontier, setup.barrier / UNITS))
    if setup.barrier <= within and wanted is not None and found < wanted:
        # Other shards may have enough nearer graphs, so it is the merge that refuses the search, if need be.
        yield Part(Hits([], []), setup.barrier / UNITS, True, LIMIT)
    for table in setup.tables if request is _EXAMPLE else ():
        table.compile()


class _Setup:
    def __init__(self, views: Sequence[View], query: Packed, request: Ged, run: Run) -> None:
        self._views, self._query, self._request, self._run = views, query, request, run
        self._ranking: Ranking | None = None
        self.tables = list[Candidates]()
        self.barrier = NEVER  # the least bound of a graph that is too large to price

    def scan(self) -> Steps[None]:
        """It can be called again after it was stopped."""
        query, costs = self._query, self._request.costs or UNIT_COSTS
        prices, within = price_lists(costs), min(threshold(self._request.within), ANY_DISTANCE)
        yield
        for view in self._views[len(self.tables) :]:
            problem = yield from new_problem(view, query, costs, prices)
            editor = partial(editor_for, view, query, costs, prices[1])
            table = Candidates(self._priceable(view, problem), query, problem, editor, self._run)
            yield from table.scan(within)
            self.tables.append(table)

    def _priceable(self, view: View, problem: Problem) -> View:
        rows = unpriceable(problem, view.live)
        count_bounds(problem, rows, lower := np.empty(len(rows), np.int64))
        self.barrier = int(lower.min(initial=self.barrier))
        return view.without(rows)

    def ranking(self) -> Ranking:
        within = min(threshold(self._request.within), self.barrier - 1, ANY_DISTANCE)
        self._ranking = self._ranking or Ranking(self._request, within, _DISTANCES, self._run)
        return self._ranking

    def best_effort(self) -> Hits:
        finish(self.scan())
        return self.ranking().best_effort(self.tables)


METHOD = Method(
    stages=("window", "counts", "branch", "verify", "relaxation"),
    usual=_EXAMPLE,
    needs=lambda request, options: (SCREEN, UNBUNDLED),
    search=search,
    examples=(_EXAMPLE,),
    verifiers=(relaxed_verifier.verify, priced_verifier.verify),
    reads=lambda query, request: indexes_read(query, request.costs),
)
