"""The Python side of `refine`: lends memory to workers and collects what they find."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.bounds.counts import FAR
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.verify.verifier import IDLE, Job, new_space, refine
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.mappings import VertexMapping
from graphkin_engine.running.run import Run, Spares

# Spaces of this size are kept for the next search; a larger one is made for the search that needs it.
_USUAL_ORDER, _USUAL_SIZE = 256, 2048
_spares = Spares(lambda: new_space(_USUAL_ORDER, _USUAL_SIZE, _USUAL_ORDER, _USUAL_SIZE))


class Found(NamedTuple):
    """The outcome of one slice of one worker."""

    rows: Array
    distances: list[float]
    mapping: VertexMapping | None  # if the job wants it; then there is one row
    nearest: int  # no candidate that was refused is nearer


class Worker:
    def __init__(self, segment: Segment, query: Query, job: Job) -> None:
        self._segment, self._query, self._job = segment, query, job
        order, size = query.order + job.within, query.size + job.within  # a larger graph is refused unread
        if order > _USUAL_ORDER or size > _USUAL_SIZE:
            first, last = segment.graphs.vertex_start[job.rows], segment.graphs.vertex_start[job.rows + 1]
            halves = segment.graphs.edge_start[last] - segment.graphs.edge_start[first]
            order = max(query.order, min(order, int((last - first).max())))
            size = max(query.size, min(size, int(halves.max()) // 2))
        self._is_usual = order <= _USUAL_ORDER and size <= _USUAL_SIZE
        self.space = _spares.take() if self._is_usual else new_space(query.order, query.size, order, size)
        self.space.state[0] = (IDLE, 0, 0, 0, 0, FAR, 0, 0)
        self._is_done = False
        self._has_news = False

    def work(self, until: int) -> bool:
        segment = self._segment
        self._is_done = not refine(
            segment.graphs, segment.arcs, segment.index(SCREEN), self._query, self._job, self.space, until
        )
        self._has_news = True
        return not self._is_done

    def collect(self, run: Run) -> Found | None:
        """What the last call of `work` found, if that has not been collected."""
        if not self._has_news:
            return None
        self._has_news = False
        space = self.space
        _, _, _, hits, passed, nearest, branch_time, verify_time = space.state.item(0)
        run.count("branch", passed, branch_time)
        run.count("verify", hits, verify_time)
        rows = space.hit_row[:hits].copy()
        mapping = self.best_mapping(rows[0]) if hits and self._job.wants_mapping else None
        found = Found(rows, space.hit_distance[:hits].tolist(), mapping, nearest)
        if self._is_done and self._is_usual:
            _spares.give_back(space)
        return found

    def best_mapping(self, row: int) -> VertexMapping:
        order = order_at(self._segment, row)
        return tuple(v if v < order else None for v in self.space.stack.best[: self._query.order].tolist())


def new_job(rows: Array, upper: Array | None, floor: int, within: int, wants_mapping: bool) -> Job:
    bounds = rows if upper is None else upper
    return Job(rows, bounds, np.zeros(1, np.int64), len(rows), upper is not None, floor, within, wants_mapping)


def refine_all(segment: Segment, query: Query, job: Job, run: Run) -> Iterator[Found]:
    for workers in run.in_slices(lambda: Worker(segment, query, job), job.length):
        yield from [found for worker in workers if (found := worker.collect(run))]
