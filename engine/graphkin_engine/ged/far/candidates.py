"""The candidates of one segment with bounds on their distances, and the three ways to close those."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.bounds import tree
from graphkin_engine.ged.bounds.counts import least_resizings
from graphkin_engine.ged.bounds.query import prepare_query, unbundled_query
from graphkin_engine.ged.bounds.screen import SCREEN, UNBUNDLED_SCREEN
from graphkin_engine.ged.priced import filters
from graphkin_engine.ged.priced import verifier as priced
from graphkin_engine.ged.priced.edit_path import Editor
from graphkin_engine.ged.priced.gains import Problem
from graphkin_engine.ged.relaxed import verifier as relaxed
from graphkin_engine.ged.relaxed.program import fits
from graphkin_engine.ged.verify import verifier as unit
from graphkin_engine.index.bundles import is_plain
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import View
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import BEYOND, UNITS
from graphkin_engine.running.pacing import Steps, finish
from graphkin_engine.running.run import Run, clock
from graphkin_engine.running.verifying import Found, new_job

_SCANNED_AT_A_TIME = 1 << 17  # rows
_FEW_EDITS, _TREE_EDITS = 10, 24  # the tree bound seldom proves more
_PATIENCE, _LULL = 3.0, 2


class Candidates:
    """Each is known by its position here. Bounds are in units, and `upper` is BEYOND until a mapping is known."""

    def __init__(self, view: View, query: Packed, problem: Problem, editor: Callable[[], Editor], run: Run) -> None:
        self.view, self.segment, self.order = view, view.segment, query.order
        self._query, self._problem, self._editor, self._run = query, problem, editor, run
        self._filters, self.quantum = filters.filters_of(problem), problem.quantum
        self._skeleton = self._filtered = prepare_query(self.segment, query)
        if not is_plain(query):
            self._filtered = unbundled_query(self.segment, query, self._skeleton)
        self._bundles = self.segment.bundles_with(query)
        self._screen = self.segment.index(SCREEN if is_plain(query) else UNBUNDLED_SCREEN)
        self.rows, self.lower, self.upper = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0, np.int64)
        self.images: dict[int, Array] = {}  # the mapping that costs `upper`
        self.changed: list[int] = []  # those whose `upper` has fallen, or is now proved, since this was emptied

    @cached_property
    def editor(self) -> Editor:
        return self._editor()

    def scan(self, within: int, floor: int = 0) -> Steps[None]:
        """Make candidates of the live graphs that their sizes and counts do not put beyond `within`."""
        started, segment, vertices = clock(), self.segment, self._problem.vertices
        fewer, more = (within // cost if cost else BEYOND for cost in (vertices.deletion, vertices.insertion))
        window = range(segment.first_row(self.order - fewer), segment.first_row(self.order + more + 1))
        rows, lower, count = np.empty(len(window) + 1, np.int32), np.empty(len(window) + 1, np.int64), 0
        self._run.count("window", len(window), 0)
        for first in window[::_SCANNED_AT_A_TIME]:
            span = first, min(first + _SCANNED_AT_A_TIME, window.stop)
            counts = self._screen.counts, self.view.live, self._filtered.counts
            count += filters.scan(*counts, self._filters, span, within, rows[count:], lower[count:])
            yield
        self.rows, self.lower, self.upper = rows[:count], np.maximum(lower[:count], floor), np.full(count, BEYOND)
        self._run.count("counts", count, clock() - started)

    def bound_by_branches(self, at: Array, within: int) -> Steps[None]:
        """`at` rises."""
        if not len(at):
            return
        lower, largest = self.lower[at], max(order_at(self.segment, self.rows[at[-1]]), self.order)
        arguments = self.segment.graphs, self._screen, self._filtered, self._filters, within, lower
        job = new_job(self.rows[at], 8 if largest <= 256 else 1)
        for finds in filters.BRANCH_BOUND.run(self._run, arguments, job, (largest,)):
            self._run.count("branch", 0, sum(found.nanoseconds for found in finds))
            yield
        self.lower[at] = lower
        self._run.count("branch", int(np.count_nonzero(lower <= within)), 0)

    def bound_by_edits(self, at: Array, within: int, budget: int) -> Steps[None]:
        """Each edit costs something, and the insertions and deletions that the counts show cost more.

        That leaves room for so many edits. Where they are few, the verifier of unit costs rules graphs out far sooner.
        """
        any_edit, resizing = filters.cheapest_edits(self._problem)
        if not (len(at) and any_edit and within // any_edit <= _FEW_EDITS):
            return
        resizings = least_resizings(self._screen.counts, self.rows[at], self._filtered.counts)
        room = (within - resizings * (resizing - any_edit)) // any_edit
        is_beyond = room < 0
        for edits in set(room[~is_beyond].tolist()):
            some = np.flatnonzero(room == edits)
            lower = np.full(len(some), edits)  # so that it stops at the first mapping
            for finds in self._count_edits(at[some], edits, lower, budget, 0):
                self._run.count("verify", 0, sum(found.nanoseconds for found in finds))
                yield
            is_beyond[some] = lower > edits
        self.lower[at[is_beyond]] = within - within % self.quantum + self.quantum

    def _count_edits(self, at: Array, within: int, lower: Array, budget: int, width: int) -> Iterator[list[Found]]:
        segment, query, job = self.segment, self._skeleton, new_job(self.rows[at], 1, width)
        goal = unit.Goal(job.rows, False, 0, within, True, self._bundles, False, budget, lower)
        arguments = segment.graphs, segment.arcs, segment.index(SCREEN), query, goal
        return unit.VERIFIER.run(self._run, arguments, job, unit.space_sizes(segment, query, job.rows, within))

    def search_depth_first(self, at: Array, within: int, budget: int) -> Steps[None]:
        """Give each so many nanoseconds."""
        yield from self.bound_by_edits(at, within, budget)
        if not len(at := at[self.lower[at] <= within]):
            return
        job, goal = new_job(self.rows[at], 1, self.order), priced.Goal(within, self.lower[at], True, budget)
        sizes = self.order, order_at(self.segment, job.rows.max())
        for finds in priced.VERIFIER.run(self._run, (self._problem, goal), job, sizes):
            self._take("verify", at, finds, goal.lower, 1)
            yield

    def fit_relaxation(self, at: Array) -> Array:
        """bool, for each."""
        return fits(self.order, self._skeleton.size, *self._counts(at))

    def _counts(self, at: Array) -> tuple[Array, Array]:
        first, last = (self.segment.graphs.vertex_start[self.rows[at] + end] for end in (0, 1))
        halves = self.segment.graphs.edge_start[last] - self.segment.graphs.edge_start[first]
        return (last - first).astype(np.int64), (halves // 2).astype(np.int64)

    def relax(self, at: Array, limits: Callable[[], Array], budget: int, *effort: Any) -> Steps[None]:
        """`limits` gives how far each is of interest, which may fall meanwhile. `effort` ends the `Goal`."""
        job = new_job(self.rows[at], 1, self.order)
        goal = relaxed.Goal(limits(), self.lower[at], self.upper[at], budget, _PATIENCE, _LULL, *effort)
        sizes = self.order, self._skeleton.size, *(int(each.max()) for each in self._counts(at))
        for finds in relaxed.VERIFIER.run(self._run, (self._problem, goal), job, sizes):
            self._take("relaxation", at, finds, goal.lower, 1)
            yield
            goal.within[:] = limits()

    def _take(self, stage: str, at: Array, finds: list[Found], lower: Array, scale: int) -> None:
        """The outcome of a slice. `lower` and the hits' values count in `scale` units."""
        was_open = self.lower[at] < self.upper[at]
        for found in finds:
            if len(found.rows):
                hits = self.rows.searchsorted(found.rows).tolist()
                for hit, value, images in zip(hits, found.values.tolist(), found.mappings(self.order), strict=True):
                    self.upper[hit], self.images[hit] = value * scale, images.copy()
                self.changed += hits
        self.lower[at] = np.minimum(np.maximum(self.lower[at], lower * scale), self.upper[at])
        proved = at[was_open & (self.lower[at] == self.upper[at]) & (self.upper[at] < BEYOND)].tolist()
        self.changed += proved
        self._run.count(stage, len(proved), sum(found.nanoseconds for found in finds))

    def compile(self) -> None:
        """Call every kernel once, on the first candidate."""
        first = np.zeros(1, np.int64)
        finish(self.bound_by_branches(first, 0))
        finish(self.relax(first, first.copy, 0))

    def cost_of_nothing(self, at: int) -> int:
        """Of deleting all of the query and inserting all of the graph."""
        problem, row, total = self._problem, int(self.rows[at]), 0
        for side, each, price in ((problem.query, 0, "deletion"), (problem.stored, row, "insertion")):
            first, last = side.graphs.vertex_start[each : each + 2].tolist()
            halves = side.unbundled.graphs.edge_start[last] - side.unbundled.graphs.edge_start[first]
            edges = int(halves // 2 + (side.unbundled.loops[each] if side.arcs.loops else 0))
            total += (last - first) * getattr(problem.vertices, price) + edges * getattr(problem.edges, price)
        return total


class UnitCandidates(Candidates):
    """Each edit costs 1, so the quicker depth-first verifier serves."""

    def search_depth_first(self, at: Array, within: int, budget: int) -> Steps[None]:
        if not len(at := self._past_tree_bound(at, within // UNITS)):
            return
        lower = self.lower[at] // UNITS
        for finds in self._count_edits(at, within // UNITS, lower, budget, self.order):
            self._take("verify", at, finds, lower, UNITS)
            yield

    def _past_tree_bound(self, at: Array, edits: int) -> Array:
        if edits > _TREE_EDITS or not tree.is_worth_it(self.order, len(at)):
            return at
        started, rows = clock(), self.rows[at]
        passed = self.rows.searchsorted(
            rows[: tree.sift(self.segment.graphs, self._skeleton.graph, rows, len(rows), edits)]
        )
        self._take("verify", at, [], np.where(np.isin(at, passed), 0, edits + 1), UNITS)
        self._run.count("tree", len(passed), clock() - started)
        return passed
