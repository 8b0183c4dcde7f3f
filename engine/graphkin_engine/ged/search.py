"""The entry point of edit distance search: candidates flow in batches from a plan to the verifier."""

from bisect import bisect_left, bisect_right
from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged import planner
from graphkin_engine.ged.bounds import classes, counts, tree
from graphkin_engine.ged.bounds.classes import CLASSES
from graphkin_engine.ged.bounds.counts import FAR
from graphkin_engine.ged.bounds.query import Query, prepare_query, unbundled_query
from graphkin_engine.ged.bounds.screen import SCREEN, UNBUNDLED_SCREEN, screens_read
from graphkin_engine.ged.priced.edit_path import Editor
from graphkin_engine.ged.priced.prices import Scale, scale_of
from graphkin_engine.ged.priced.typed import editor_for, types_read
from graphkin_engine.ged.segos.pipeline import NO_CANDIDATES, Candidates, Segos
from graphkin_engine.ged.segos.stars import STARS
from graphkin_engine.ged.verify.verifier import VERIFIER, Goal, space_sizes
from graphkin_engine.index.bundles import NO_BUNDLES, is_plain
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Ged
from graphkin_engine.running.run import Method, Run, clock
from graphkin_engine.running.verifying import MOST_HITS, Found, new_job

_SCAN_BATCH, _TREE_BATCH = 1 << 17, 1 << 15  # rows


def search(views: Sequence[View], query: Packed, request: Ged, run: Run) -> Iterator[Part]:
    """Every edit must cost the same."""
    scale = scale_of(request.costs)
    searchers = [_Searcher(view, query, request, scale, run) for view in views]
    within, wanted = scale.edits(request.within), request.wanted
    if wanted is None:
        for searcher in searchers:
            for hits in searcher.hits(0, within):
                yield Part(hits, 0)
        return
    # The nearest graphs are found one distance at a time. Work grows so fast with the threshold that all the earlier
    # rounds together cost less than the last.
    level = 0
    while searchers and level <= min(within, scale.edits(run.ceiling)) and wanted > 0:
        yield Part(Hits([], []), scale.distance(level))
        for searcher in searchers:
            for hits in searcher.hits(level, level):
                wanted -= len(hits.ids)
                yield Part(hits, scale.distance(level))
        level = max(level + 1, min(searcher.nearest for searcher in searchers))


class _Searcher:
    """One query on one segment."""

    def __init__(self, view: View, query: Packed, request: Ged, scale: Scale, run: Run) -> None:
        self._view, self._packed, self._request, self._scale, self._run = view, query, request, scale, run
        self._segment = view.segment
        self._query: Query | None = None
        self._unbundled: Query | None = None
        self._bundles = NO_BUNDLES
        self._segos: Segos | None = None
        self._found: list[Array] = []
        self.nearest = 0  # after `hits`: no graph that has not been found is nearer

    def hits(self, floor: int, within: int) -> Iterator[Hits]:
        """The graphs up to `within` away, given that all nearer than `floor` were found by earlier calls."""
        if self.nearest > within:
            return
        started, segment, order = clock(), self._segment, self._packed.order
        if self._found:
            self._view, self._found = self._view.without(np.concatenate(self._found)), []
        window = range(segment.first_row(order - within), segment.first_row(order + within + 1))
        self.nearest = _gap_outside(segment.orders, order, within)
        if window and self._query is None:
            self._query = prepare_query(segment, self._packed)
            if not is_plain(self._packed):
                yield Hits([], [])
                self._unbundled = unbundled_query(segment, self._packed, self._query)
                self._bundles = segment.bundles_with(self._packed)
        self._run.count("window", len(window), clock() - started)
        if self._query is None or not window:
            return
        for rows, upper in self._candidates(self._query, window, within):
            if len(rows) and self._unbundled is not None:
                rows, upper = (yield from self._sifted(self._unbundled, rows, within)), None
            if not len(rows):
                yield Hits([], [])
                continue
            known = rows if upper is None else upper, upper is not None
            goal = Goal(*known, floor, within, self._request.edits, self._bundles)
            arguments = segment.graphs, segment.arcs, segment.index(SCREEN), self._query, goal
            job, sizes = new_job(rows, 1, order * self._request.edits), space_sizes(segment, self._query, rows, within)
            for finds in VERIFIER.run(self._run, arguments, job, sizes):
                for found in finds:
                    yield from self._hits_of(found)

    def _sifted(self, query: Query, rows: Array, within: int) -> Generator[Hits, None, Array]:
        """Those that pass the branch bound with their directions and parallel edges. The verifier's sees skeletons."""
        segment, goal, passed = self._segment, Goal(rows, False, 0, within, False, only_bounds=True), []
        arguments = segment.index(UNBUNDLED).graphs, segment.arcs, segment.index(UNBUNDLED_SCREEN), query, goal
        for first in range(0, len(rows), MOST_HITS):
            job = new_job(rows[first : first + MOST_HITS])
            for finds in VERIFIER.run(self._run, arguments, job, space_sizes(segment, query, rows, within)):
                for found in finds:
                    passed.append(found.rows.copy())
                    self.nearest = min(self.nearest, int(found.space.state[0]["nearest"]))
                    self._run.count("branch", 0, found.nanoseconds)
                yield Hits([], [])
        return np.sort(np.concatenate(passed))

    def _candidates(self, query: Query, window: range, within: int) -> Iterator[Candidates]:
        plan = self._request.plan if self._run.options else "scan"
        if plan == "segos" or (plan == "auto" and planner.prefers_lists(self._view, query, window, within)):
            if self._segos is None:
                yield NO_CANDIDATES  # a dense query takes more than a slice to prepare, and its stars another
            segos = self._segos = self._segos or Segos(self._segment, query, self._run)
            yield from segos.prepare()
            if not segos.has_given_up and ((excess := segos.halt(within)) > 0 or plan == "segos"):
                yield from self._from_lists(segos, query, window, within, excess)
                return
        self._run.plans.add("scan")
        for rows in self._scan(query, window, within):
            for first in range(0, len(rows) or 1, _TREE_BATCH):
                yield Candidates(self._past_tree_bound(query, rows[first : first + _TREE_BATCH], within))

    def _past_tree_bound(self, query: Query, rows: Array, within: int) -> Array:
        if not tree.is_worth_it(query.order, len(rows)):
            return rows
        started = clock()
        if (passed := tree.sift(self._segment.graphs, query.graph, rows, len(rows), within)) < len(rows):
            self.nearest = within + 1
        self._run.count("tree", passed, clock() - started)
        return rows[:passed]

    def _from_lists(self, segos: Segos, query: Query, window: range, within: int, excess: int) -> Iterator[Candidates]:
        self._run.plans.add("segos")
        if excess > 0:
            self.nearest = within + 1
            batches = segos.read_lists(self._view.live, window, within, excess)
        else:  # the lists end before CA can halt, so every graph of the window is a candidate
            self._run.count("ca", len(window), 0)
            batches = self._scan(query, window, within)
        for rows in batches:
            passed = 0
            for candidates in segos.bound(rows, within):
                passed += len(candidates.rows)
                yield candidates
            if not len(rows):
                yield NO_CANDIDATES
            if passed < len(rows):
                self.nearest = within + 1

    def _scan(self, query: Query, window: range, within: int) -> Iterator[Array]:
        table = self._segment.index(SCREEN if self._unbundled is None else UNBUNDLED_SCREEN).counts
        query, started = self._unbundled or query, clock()
        is_large = self._run.options and self._unbundled is None and len(self._segment) >= CLASSES.pays_from
        if is_large and self._request.plan == "auto" and len((shared := self._segment.index(CLASSES)).rows):
            rows, self.nearest = classes.scan(shared, table, self._view.live, query.counts, window, within), within + 1
            self._run.count("counts", len(rows), clock() - started)
            yield rows
            return
        for first in window[::_SCAN_BATCH]:
            started, last = clock(), min(first + _SCAN_BATCH, window.stop)
            rows = np.empty(last - first, np.int32)
            passed, has_failed = counts.scan(table, self._view.live, query.counts, (first, last, 1), within, rows)
            if has_failed:
                self.nearest = within + 1
            self._run.count("counts", passed, clock() - started)
            yield rows[:passed]

    def _hits_of(self, found: Found) -> Iterable[Hits]:
        *_, passed, nearest, verifying = found.space.state.item(0)
        self._run.count("branch", passed, found.nanoseconds - verifying)
        self._run.count("verify", len(found.rows), verifying)
        self.nearest = min(self.nearest, nearest)
        if len(found.rows) and self._request.wanted is not None:
            self._found.append(found.rows.copy())
        hits = Hits(self._segment.ids(found.rows), found.values.tolist())
        if self._scale.units is not None:
            hits = hits._replace(distances=list(map(self._scale.distance, hits.distances)))  # type: ignore[arg-type]
        return self._editor.described(self._segment, hits, found) if self._request.edits and hits.ids else [hits]

    @cached_property
    def _editor(self) -> Editor:
        return editor_for(self._view, self._packed)


def _gap_outside(orders: list[int], order: int, within: int) -> int:
    """The least difference in vertex count between the query and a graph outside the size window."""
    below, above = bisect_left(orders, order - within), bisect_right(orders, order + within)
    return min(order - orders[below - 1] if below else FAR, orders[above] - order if above < len(orders) else FAR)


def _needs(request: Ged, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    if options is None or request.plan == "scan":
        return (SCREEN,)
    return (SCREEN, STARS, CLASSES) if request.plan == "auto" else (SCREEN, STARS)


def _warm_up(view: View, query: Packed) -> None:
    prepared, screen = prepare_query(view.segment, query), view.segment.index(SCREEN)
    tree.sift(view.segment.graphs, prepared.graph, np.zeros(0, np.int32), 0, 0)
    classes.scan(view.segment.index(CLASSES), screen.counts, view.live, prepared.counts, range(0), 0)


METHOD = Method(
    stages=("window", "ta", "ca", "counts", "tree", "dc", "branch", "verify"),
    usual=Ged(within=0),
    needs=_needs,
    search=search,
    examples=(Ged(within=0, plan="scan", edits=True), Ged(within=0, plan="segos")),
    warm_up=_warm_up,
    verifiers=(VERIFIER.verify,),
    reads=lambda query, request: screens_read(query) + (tuple(types_read(query).values()) if request.edits else ()),
)
