"""The entry point of superimposed distance search."""

from array import array
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.bundles import is_plain
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import NOTHING_YET, Hits, Mappings, Part
from graphkin_engine.model.search import Superimposed
from graphkin_engine.running.pacing import Steps, finish, paced
from graphkin_engine.running.rounds import in_rounds
from graphkin_engine.running.run import Method, Run, clock
from graphkin_engine.running.verifying import Found, new_job
from graphkin_engine.smarts.needs import chemistry_read, require_facts
from graphkin_engine.superimposed.bounds.arcs import ARC_COUNTS, count_arcs, with_degrees
from graphkin_engine.superimposed.bounds.labels import label_bounds
from graphkin_engine.superimposed.bounds.pattern import Query, prepare
from graphkin_engine.superimposed.bounds.shape import graphs_with_shape, shape_index
from graphkin_engine.superimposed.bounds.walks import WALKS, affordable, rows_with_walks
from graphkin_engine.superimposed.costs.pricing import plain_edges
from graphkin_engine.superimposed.costs.scoring import score_query
from graphkin_engine.superimposed.costs.typed import types_read
from graphkin_engine.superimposed.costs.units import Threshold, rounded, threshold
from graphkin_engine.superimposed.pis.index import fragment_index
from graphkin_engine.superimposed.pis.pipeline import Pis, Trial
from graphkin_engine.superimposed.verify.moves import MOVE, PRICES, plan_moves
from graphkin_engine.superimposed.verify.problem import Goal, Problem
from graphkin_engine.superimposed.verify.verifier import VERIFIER

_GROWTH = 1.5  # of the threshold in a round
_FEW = 256  # candidates, for which `auto` makes no range queries
_TRIAL = 0.03  # of the scan's time, which `auto` risks on range queries
_LEAST_TRIAL = 1_000_000  # nanoseconds, about what setting them up takes
_WITHOUT_INDEX = 2  # the fragment size when a collection keeps no index
_BATCH = 16  # candidates that a worker takes at a time


def search(views: Sequence[View], query: Packed, request: Superimposed, run: Run) -> Iterator[Part]:
    searchers = yield from paced(
        _searchers(views, query, request, run)
    )  # each may refuse the search, so all come first
    yield NOTHING_YET
    yield from in_rounds(searchers, rounded(request.within), request.wanted, _GROWTH, 1)


def _searchers(views: Sequence[View], query: Packed, request: Superimposed, run: Run) -> "Steps[list[_Searcher]]":
    started, size = clock(), run.options.fragment_size if run.options else _WITHOUT_INDEX
    scoring, searchers = (yield from score_query(query, request)), []
    if scoring.chemical:
        if any(request.factors):
            raise InvalidInput("a query with atoms or bonds of a SMARTS takes no vertex_attributes or edge_attributes")
        require_facts(views, False)
    for view in views:
        prepared = yield from prepare(view, query, request, scoring, size)
        run.count("window", 0, clock() - started)
        searchers.append(_Searcher(view, query, prepared, request, size, run))
        started = clock()
    return searchers


class _Searcher:
    """One query on one segment."""

    def __init__(self, view: View, query: Packed, prepared: Query, request: Superimposed, size: int, run: Run) -> None:
        started, segment = clock(), view.segment
        self._segment, self._query, self._request, self._size, self._run = segment, prepared, request, size, run
        self._pis: Pis | None = None
        shapes, first_row = segment.index(shape_index(self._size)), segment.first_row(query.order)
        if query.has_loops and not segment.arcs.loops:
            first_row = len(segment)
        costs = prepared.costs
        moves, prices = np.zeros(query.order + 1, MOVE), np.empty(PRICES)
        plan_moves(prepared.pattern, costs.exact_vertices, costs.exact_edges, prepared.arcs.loops > 0, moves, prices)
        exact = prices, costs.exact_vertices, costs.exact_edges, costs.arcs
        self._problem = Problem(
            segment.graphs, shapes.signature, prepared.pattern, moves, *exact, prepared.arcs, segment.arcs
        )
        run.count("window", len(segment) - first_row, (filtering := clock()) - started)
        self._has_walks = _reads_walks(request, run.options) and is_plain(query) and len(segment) >= WALKS.pays_from
        live = self._with_walks(view.live, threshold(rounded(request.within)))
        if live is not view.live:
            run.count("walks", int(np.count_nonzero(live[first_row:])), clock() - filtering)
        rows, filtering = np.empty(len(segment) - first_row, np.int32), clock()
        self._rows = rows[: graphs_with_shape(shapes, live, first_row, prepared.counts, rows)]
        labels, places, edges = shapes.labels, shapes.label_row[self._rows].astype(np.int32), costs.edges
        if not is_plain(query):
            counts, (degrees, own_labels) = segment.index(ARC_COUNTS), count_arcs(segment, query)
            self._rows = with_degrees(counts, self._rows, degrees)
            labels, places, edges = counts.labels, self._rows, plain_edges(costs, own_labels)
        self.lower = np.empty(len(self._rows))  # a bound for each candidate; infinite once it is settled
        label_bounds(labels, places, costs.vertices, edges, self.lower)
        run.count("shape", len(self._rows), clock() - filtering)

    def _with_walks(self, live: Array, reach: Threshold) -> Array:
        costs = self._query.costs
        if not self._has_walks or (mismatches := affordable(costs, reach.limit)) is None:
            return live
        return rows_with_walks(self._segment.index(WALKS), self._query.graph, costs, mismatches, live)

    def round(self, within: float, frontier: float) -> Iterator[Part]:
        """Report the graphs within the threshold that have not been reported."""
        due, reach = np.flatnonzero(self.lower <= within), threshold(within)
        if self._request.wanted is not None and self._has_walks and len(due) > _FEW:
            is_left = self._with_walks(np.ones(len(self._segment), np.uint8), reach)[self._rows[due]] > 0
            self.lower[due[~is_left]], due = reach.beyond, due[is_left]
        self._run.count("labels", len(due), 0)
        plan, trial = self._request.plan if self._run.options else "scan", None
        if plan == "auto":
            due, each = yield from self._verify(due, reach, frontier, stops_if_slow=True)
            if not len(due):
                self._run.plans.add("scan")
                return
            plan, trial = "pis", Trial(clock(), _TRIAL * each * len(due), each)
        self._run.plans.add(plan)
        # PIS would say of a graph only that it is above 0, which gives the next round no scale to grow from.
        if plan == "pis" and len(due) and (within or self._request.wanted is None):
            due = yield from paced(self._prune(due, reach, trial), frontier)
        yield from self._verify(due, reach, frontier)

    def _prune(self, due: Array, reach: Threshold, trial: Trial | None) -> Steps[Array]:
        """The candidates that PIS leaves."""
        if self._pis is None:
            started, self._pis = clock(), Pis(self._segment, self._query, self._size, self._request.linear, self._run)
            yield from self._pis.prepare()
            self._run.count("ranges", 0, clock() - started)
        is_left = yield from self._pis.prune(self._rows[due], reach.limit, trial)
        self.lower[due[~is_left]] = reach.beyond
        return due[is_left]

    def _verify(
        self, due: Array, reach: Threshold, frontier: float, stops_if_slow: bool = False
    ) -> Generator[Part, None, tuple[Array, float]]:
        """It may stop once the rest would take long enough to try PIS. Returns the rest, and the nanoseconds of one."""
        order, total = self._query.pattern.order, 0
        job = new_job(self._rows[due], _BATCH, order * self._request.mapping)
        goal = Goal(reach, lower := np.full(len(due), np.nan), self._request.mapping)
        for finds in VERIFIER.run(self._run, (self._problem, goal), job, (order,)):
            for found in finds:
                self._run.count("verify", len(found.rows), found.nanoseconds)
                total += found.nanoseconds
                yield Part(self._hits(found), frontier)
            taken = job.cursor.item() * _BATCH
            if stops_if_slow and (left := len(due) - taken) > _FEW and _TRIAL * total / taken * left > _LEAST_TRIAL:
                is_open = np.isnan(lower)
                self.lower[due[~is_open]] = lower[~is_open]
                return due[is_open], total / taken
        self.lower[due] = lower
        return due[:0], 0

    def _hits(self, found: Found) -> Hits:
        images = found.mappings(self._query.pattern.order) if self._request.mapping else ()
        mappings = [Mappings(array("i", each.tobytes()), 1) for each in images]
        return Hits(self._segment.ids(found.rows), found.values.tolist(), (), mappings)


def _needs(request: Superimposed, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    shapes = shape_index(options.fragment_size if options else _WITHOUT_INDEX)
    if options is None or request.plan == "scan":
        return (shapes,)
    fragments = fragment_index(options.fragment_size, bool(request.linear))  # building the tries gives the shapes too
    return fragments, shapes, *[WALKS] * _reads_walks(request, options)


def _reads_walks(request: Superimposed, options: IndexOptions | None) -> bool:
    return options is not None and request.plan == "auto" and not request.linear


def _warm_up(view: View, query: Packed) -> None:
    request = Superimposed(within=0)
    prepared = finish(prepare(view, query, request, finish(score_query(query, request)), _WITHOUT_INDEX))
    rows_with_walks(view.segment.index(WALKS), prepared.graph, prepared.costs, 0, view.live)


def _reads(query: Packed, request: Superimposed) -> tuple[IndexKind[Any], ...]:
    return *types_read(query, request).values(), *[ARC_COUNTS] * (not is_plain(query)), *chemistry_read(query)


METHOD = Method(
    stages=("window", "walks", "shape", "labels", "ranges", "partition", "verify"),
    usual=Superimposed(within=0),
    needs=_needs,
    search=search,
    examples=(Superimposed(within=0, plan="pis"), Superimposed(within=0, plan="pis", linear=True)),
    warm_up=_warm_up,
    verifiers=(VERIFIER.verify,),
    reads=_reads,
)
