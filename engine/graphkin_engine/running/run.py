"""What one running search may use, and what it reports.

No kernel watches a deadline. Each returns to Python within a time slice, and can be called again to go on. A search
is a generator that yields after every slice, so whoever drives it can stop it, and Ctrl-C is heard.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from graphkin_engine.compiled.pauses import compiling_seconds
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Hits, Part, Stage, Stats
from graphkin_engine.running.list_cache import ListCache

SLICE = 10_000_000  # nanoseconds

clock = partial(time.clock_gettime_ns, time.CLOCK_MONOTONIC)
_stage = partial(tuple.__new__, Stage)  # in a third of the time of its constructor


class Resources(NamedTuple):
    threads: int
    pool: ThreadPoolExecutor
    lists: ListCache


@dataclass(slots=True)
class Run:
    resources: Resources
    options: IndexOptions | None = field(default_factory=IndexOptions)  # None if this search has no index
    reason: str | None = None  # set by a search that ends by itself, but incomplete
    unreported: Callable[[], Hits] | None = None  # what a search has proved but not yet yielded, should it be stopped
    # In a search for the nearest few. Whoever drives it may lower the ceiling, if other sources have enough within it.
    ceiling: float | None = None  # farther graphs need not be found
    reach: Sequence[float] = ()  # for each of the best graphs so far, rising, a distance that it is known to be within
    views: Sequence[View] = ()  # those that it searches
    pause_at: int = 0  # on the clock: a slice that would last beyond this ends there, if it can
    deadline: float = math.inf  # on the monotonic clock, less the time spent compiling
    plans: set[str] = field(default_factory=set)
    _stages: dict[str, tuple[int, float]] = field(default_factory=dict)

    def count(self, stage: str, candidates: int, nanoseconds: int) -> None:
        before, seconds = self._stages.get(stage), nanoseconds * 1e-9
        self._stages[stage] = (before[0] + candidates, before[1] + seconds) if before else (candidates, seconds)

    def allow(self, seconds: float) -> None:
        """Set the deadline, from now."""
        self.deadline = time.monotonic() - compiling_seconds() + seconds

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic() + compiling_seconds()

    def pause_by(self, moment: int) -> None:
        if (now := clock()) < moment and not now < self.pause_at < moment:
            self.pause_at = moment

    def end_of_slice(self) -> int:
        now = clock()
        return self.pause_at if now < self.pause_at < now + SLICE else now + SLICE

    def going_on_from(self, start: "HeadStart") -> Part:
        self.plans.add(start.stats.plan)
        self._stages.update(start.stats.stages)
        return Part(start.hits, 0, is_ordered=True)

    def stats(self, stages: Sequence[str]) -> Stats:
        counted = self._stages
        stages = ("cache", *stages) if "cache" in counted else stages
        return Stats("+".join(sorted(self.plans)), {name: _stage(counted[name]) for name in stages if name in counted})


class HeadStart(NamedTuple):
    """What compiled code did for one query of a group."""

    hits: Hits  # in order
    stats: Stats
    left: Sequence[View]  # what is still to be searched


class Method(NamedTuple):
    """One of the searches, as the node sees it."""

    stages: tuple[str, ...]  # in the order they run
    usual: Any  # a search that reads all that a collection keeps as this search's index
    needs: Callable[[Any, IndexOptions | None], tuple[IndexKind[Any], ...]]  # what one search reads of each segment
    search: Callable[[Sequence[View], Packed, Any, Run], Iterator[Part]]  # it ends, or yields an infinite frontier
    examples: tuple[Any, ...]  # searches that between them call every kernel
    # Further indexes that one query needs, such as those of its conditions. The collection keeps them from then on.
    reads: Callable[[Packed, Any], tuple[IndexKind[Any], ...]] = lambda query, request: ()
    warm_up: Callable[[View, Packed], None] = lambda view, query: None  # calls those that small examples do not reach
    verifiers: tuple[Any, ...] = ()  # the kernels that take longest to compile
    # For many queries in one call, if the search has a kernel for that. A query that it does not take gets None.
    has_head_starts: Callable[[Any], bool] = lambda request: False
    head_starts: Callable[[Sequence[View], Sequence[Graph], Any], list[HeadStart | None]] | None = None
