"""The search under uniform costs that may go far. It starts as the ordinary one, since the nearest are often near."""

from collections.abc import Iterator, Sequence
from functools import partial

from graphkin_engine.ged import search as near
from graphkin_engine.ged.far.candidates import Candidates, UnitCandidates
from graphkin_engine.ged.far.passes import Passes
from graphkin_engine.ged.far.ranking import Distances, Ranking
from graphkin_engine.ged.priced.prices import price_lists, scale_of
from graphkin_engine.ged.priced.problem import indexes_read, new_problem
from graphkin_engine.ged.priced.typed import editor_for
from graphkin_engine.ged.relaxed import verifier as relaxed_verifier
from graphkin_engine.index.segment import View
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.costs import UNIT_COSTS
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import UNITS
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Ged
from graphkin_engine.running.pacing import Steps, finish, paced
from graphkin_engine.running.run import Method, Run, clock

_NEAR, _NEAR_FOR_A_ROW = 20_000_000, 100  # nanoseconds that the ordinary search gets
_BY_RELAXING = Ged(within=9)  # an example, which is too small to get there


def search(views: Sequence[View], query: Packed, request: Ged, run: Run) -> Iterator[Part]:
    far = _Far(views, query, request, run)
    if request.best_effort:
        run.unreported = far.best_effort
    if request.wanted is not None or request.plan == "segos":
        until = clock() + _NEAR + _NEAR_FOR_A_ROW * sum(len(view.live) for view in views)
        for part in near.search(views, query, request, run):
            far.note(part)
            yield part
            if clock() > until:
                break
        else:
            return
    run.plans.add("scan")
    yield from paced(far.scan(), far.frontier)
    yield from Passes(far.tables, far.ranking, request.wanted).parts(has_own_branch_bound=True)
    for table in far.tables if request is _BY_RELAXING else ():
        table.compile()


class _Far:
    """What is left when the ordinary search breaks off."""

    def __init__(self, views: Sequence[View], query: Packed, request: Ged, run: Run) -> None:
        self._views, self._query, self._run, scale = views, query, run, scale_of(request.costs)
        distances = Distances(lambda units: scale.distance(units // UNITS), lambda within: scale.edits(within) * UNITS)
        self.ranking = Ranking(request, distances.units_within(request.within), distances, run)
        self.frontier, self._reported, self.tables = 0.0, list[str](), list[Candidates]()

    def note(self, part: Part) -> None:
        self.frontier = part.frontier
        if part.hits.ids:
            self._reported += part.hits.ids
            self.ranking.note_reported(part.hits)

    def scan(self) -> Steps[None]:
        """It can be called again after it was stopped."""
        for view in self._views[len(self.tables) :]:
            view = view.without(view.segment.find(self._reported))
            problem = yield from new_problem(view, self._query, UNIT_COSTS, price_lists(UNIT_COSTS))
            table = UnitCandidates(view, self._query, problem, partial(editor_for, view, self._query), self._run)
            yield from table.scan(self.ranking.limit, self.ranking.distances.units_within(self.frontier))
            self.tables.append(table)

    def best_effort(self) -> Hits:
        finish(self.scan())
        return self.ranking.best_effort(self.tables)


METHOD = Method(
    stages=(*near.METHOD.stages, "relaxation"),
    usual=near.METHOD.usual,
    needs=near.METHOD.needs,
    search=search,
    examples=(_BY_RELAXING,),
    verifiers=(relaxed_verifier.verify, *near.METHOD.verifiers),
    reads=lambda query, request: (UNBUNDLED, *indexes_read(query, UNIT_COSTS)),
)
