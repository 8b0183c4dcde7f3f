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
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Hits, Part, Stage, Stats
from graphkin_engine.running.list_cache import ListCache

SLICE = 10_000_000  # nanoseconds
_SOLO_SLICE = 500_000  # shorter work is not worth waking a thread for

clock = partial(time.clock_gettime_ns, time.CLOCK_MONOTONIC)


class Resources(NamedTuple):
    threads: int
    pool: ThreadPoolExecutor
    lists: ListCache


class Worker(Protocol):
    def work(self, until: int) -> bool:
        """Work until the clock reads `until`. Returns whether there is more for this worker to do."""


T = TypeVar("T")
W = TypeVar("W", bound=Worker)


@dataclass(slots=True)
class Run:
    resources: Resources
    options: IndexOptions | None = field(default_factory=IndexOptions)  # None if this search has no index
    reason: str | None = None  # set by a search that ends by itself, but incomplete
    salvage: Callable[[], Hits] | None = None  # what a search has proved but not yet yielded, should it be stopped
    plans: set[str] = field(default_factory=set)
    _stages: dict[str, tuple[int, int]] = field(default_factory=dict)

    def count(self, stage: str, candidates: int, nanoseconds: int) -> None:
        before = self._stages.get(stage)
        self._stages[stage] = (before[0] + candidates, before[1] + nanoseconds) if before else (candidates, nanoseconds)

    def stats(self, stages: Sequence[str]) -> Stats:
        counted = self._stages
        totals = {name: Stage(counted[name][0], counted[name][1] * 1e-9) for name in stages if name in counted}
        return Stats("+".join(sorted(self.plans)), totals)

    def in_slices(self, new_worker: Callable[[], W], most_workers: float = math.inf) -> Iterator[list[W]]:
        """Run workers that share one queue of work. After each slice, while none is running, yield those that ran."""
        workers = [new_worker()]
        has_more = workers[0].work(clock() + _SOLO_SLICE)
        yield workers
        if not has_more:
            return
        workers += [new_worker() for _ in range(int(min(self.resources.threads, most_workers)) - 1)]
        while workers:
            until = clock() + SLICE
            others = [self.resources.pool.submit(worker.work, until) for worker in workers[1:]]
            unfinished = [workers[0].work(until)]
            # Where the pool is busy with other searches, a worker waits for a later slice.
            unfinished += [other.cancel() or other.result() for other in others]
            yield workers
            workers = [worker for worker, has_more in zip(workers, unfinished, strict=True) if has_more]


class TimedWorker:
    """Calls a kernel whose last argument is the time to stop."""

    def __init__(self, kernel: Callable[..., bool], *arguments: Any) -> None:
        self._kernel, self._arguments, self._nanoseconds = kernel, arguments, 0

    def work(self, until: int) -> bool:
        started = clock()
        has_more = self._kernel(*self._arguments, until)
        self._nanoseconds += clock() - started
        return has_more

    def spent(self) -> int:
        """The nanoseconds of work since this was last asked."""
        nanoseconds, self._nanoseconds = self._nanoseconds, 0
        return nanoseconds


class Spares(Generic[T]):
    """Keeps workers' memory for later searches, since allocating it takes longer than a quick search."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make, self._idle = make, list[T]()

    def take(self) -> T:
        try:
            return self._idle.pop()
        except IndexError:
            return self._make()

    def give_back(self, space: T) -> None:
        self._idle.append(space)


class Method(NamedTuple):
    """One of the searches, as the node sees it."""

    stages: tuple[str, ...]  # in the order they run
    usual: Any  # a search that reads all that a collection keeps as this search's index
    needs: Callable[[Any, IndexOptions | None], tuple[IndexKind[Any], ...]]  # what one search reads of each segment
    search: Callable[[Sequence[View], Packed, Any, Run], Iterator[Part]]  # it ends, or yields an infinite frontier
    examples: tuple[Any, ...]  # searches that between them call every kernel
