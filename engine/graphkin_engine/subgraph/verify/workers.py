"""The Python side of `verify`: lends memory to workers and collects what they find."""

from array import array
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.mappings import Mappings
from graphkin_engine.running.run import Run, Spares, clock
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.sing.index import Local
from graphkin_engine.subgraph.verify.matcher import Rules
from graphkin_engine.subgraph.verify.verifier import IDLE, MAX_HITS, Job, new_space, verify

# Spaces of this size are kept for the next search; a larger one is made for the search that needs it.
_USUAL_QUERY_ORDER, _USUAL_QUERY_SIZE, _USUAL_ORDER = 63, 512, 1024
_spares = Spares(lambda: new_space(_USUAL_QUERY_ORDER, _USUAL_QUERY_SIZE, _USUAL_ORDER))
_MOST_OPTIONS = 1 << 28  # in the spaces of one search's workers together

NO_PATHS = Local(
    np.zeros(1, np.uint8), np.zeros(2, np.int64), np.zeros(0, np.int32), np.zeros(2, np.int64), np.zeros(8, np.uint8)
)


class Task(NamedTuple):
    """The arguments of `verify` that all workers share."""

    graphs: Graphs
    local: Local
    pattern: Pattern
    own: Local
    rules: Rules
    job: Job


class Found(NamedTuple):
    """The outcome of one slice of one worker."""

    rows: Array  # the graphs that it finished, with at least one match
    matches: Array  # all of each one's
    listed: list[tuple[int, Mappings]]  # by row, the graph in progress included: the mappings that are new


def new_job(rows: Array, largest_order: int, tries_quick: bool, most_hits: int = MAX_HITS) -> Job:
    run = max(1, min(64, len(rows) // 64, 32_768 // max(largest_order, 1)))
    return Job(rows, np.zeros(1, np.int64), len(rows), run, bool(tries_quick), min(most_hits, MAX_HITS))


def largest_among(segment: Segment, rows: Array) -> int:
    """An order that none of these rows is above. Only they have a say in whether the usual space is too small."""
    if segment.orders[-1] <= _USUAL_ORDER:
        return segment.orders[-1]
    return order_at(segment, rows.max())


def most_workers(task: Task, largest_order: int) -> int:
    """A space has room for every vertex of a graph as an option of every query vertex, and hubs can fill it."""
    return min(task.job.length, _MOST_OPTIONS // max(task.pattern.order * largest_order, 1))


class Worker:
    def __init__(self, task: Task, largest_order: int) -> None:
        self._task, pattern = task, task.pattern
        is_small = pattern.order <= _USUAL_QUERY_ORDER and pattern.size <= _USUAL_QUERY_SIZE
        self._is_usual = is_small and largest_order <= _USUAL_ORDER
        self._space = _spares.take() if self._is_usual else new_space(pattern.order, pattern.size, largest_order)
        self._space.state[0] = 0
        self._is_done = False
        self._nanoseconds: int | None = None  # of a call that has not been collected
        self._reported = 0  # mappings of the graph in progress
        self.unfinished: tuple[int, int] | None = None  # the row in progress and its matches so far, if it has any

    def work(self, until: int) -> bool:
        started = clock()
        self._is_done = not verify(*self._task, self._space, until)
        self._nanoseconds = clock() - started
        return not self._is_done

    def collect(self, run: Run) -> Found | None:
        """What the last call of `work` found, if that has not been collected."""
        if self._nanoseconds is None:
            return None
        space = self._space
        hits, _, passed, filter_time, row, matches, phase, *_ = space.state.item(0)
        run.count("local", passed, filter_time)
        run.count("match", hits, self._nanoseconds - filter_time)
        self._nanoseconds = None
        self.unfinished = (row, matches) if phase != IDLE and matches else None
        found = Found(space.hit_row[:hits].copy(), space.hit_matches[:hits].copy(), [])
        if self._task.rules.lists_matches:
            self._list(found)
        if self._is_done and self._is_usual:
            _spares.give_back(space)
        return found

    def _list(self, found: Found) -> None:
        totals = [*zip(found.rows.tolist(), found.matches.tolist(), strict=True), *filter(None, [self.unfinished])]
        start, reported = 0, self._reported
        for row, total in totals:
            end = start + (total - reported) * self._task.pattern.order
            if total > reported:
                images = array("i", self._space.stack.listed[start:end].tobytes())
                found.listed.append((row, Mappings(images, total - reported)))
            start, reported = end, 0
        self._reported = self.unfinished[1] if self.unfinished else 0
