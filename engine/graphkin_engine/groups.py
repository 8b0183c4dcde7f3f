"""Runs many queries of one search together: in one call of compiled code where it has one, and on all threads.

Threads only begin searches. One that is slow is handed back unfinished, and then goes on by itself.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from graphkin_engine.model.graph import Graph
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Search
from graphkin_engine.node import Node
from graphkin_engine.running.run import Run
from graphkin_engine.store.store import Head

_TURN_SECONDS = 0.005  # of one thread: long beside waking it, and short beside a batch
_PATIENCE_SECONDS = 0.02  # for one search of a batch
_WORTH_A_THREAD_SECONDS = 0.0005  # a quicker search is mostly Python, which threads only slow
_TRIAL_SECONDS, _LEAST_GAIN = 0.1, 1.25  # threads that mostly wait for the interpreter's lock are given up
_MOST_IN_A_TURN = 256


class Begun(NamedTuple):
    parts: list[Part]
    rest: Generator[Part, None, None] | None = None
    run: Run | None = None  # once it has given a part
    seconds_left: float = math.inf  # when it was set aside
    error: Exception | None = None  # it follows the parts

    def stream(self) -> Iterator[Part]:
        """All of its parts. The time for which it was set aside does not count against its deadline."""
        yield from self.parts
        if self.error is not None:
            raise self.error
        if self.run is not None:
            self.run.allow(self.seconds_left)
        yield from self.rest or ()


class _Turn(NamedTuple):
    begun: list[Begun]
    seconds: float
    busy: float  # of those, on a processor


_part, _ended = partial(tuple.__new__, Part), partial(tuple.__new__, Begun)  # quicker than their constructors


@dataclass(slots=True)
class Group:
    """Queries that are checked. `name`, given a query's position, is what `Node.search` takes."""

    node: Node
    head: Head
    queries: Sequence[Graph]
    search: Search
    slots: Sequence[range] | None = None
    is_cancelled: Callable[[], bool] = bool
    name: Callable[[int], bytes] | None = None

    def begin(self, span: range, patience: float, until: float = math.inf) -> list[Begun]:
        """Work on each of these queries for about `patience` seconds, and on none once the clock reads `until`."""
        queries, begun = self.queries[span.start : span.stop], []
        found = self.node.head_starts(self.head, queries, self.search, self.slots) if self._has_head_starts() else None
        views, starts = found or ((), [None] * len(span))
        for at, query, start in zip(span, queries, starts, strict=True):
            if start is not None and not start.left:
                begun.append(
                    _ended(([_part((start.hits, math.inf, True, None, start.stats, True))], None, None, 0, None))
                )
                continue
            name, given = self.name and partial(self.name, at), start and (views, start)
            search = partial(self.node.search, self.head, query, self.search, self.slots, self.is_cancelled)
            begun.append(_advanced(partial(search, name=name, start=given), min(time.monotonic() + patience, until)))
        return begun

    def begin_all(self, patience: float, until: float) -> list[Begun]:
        """The first few show whether the rest are worth other threads."""
        count, (threads, pool, _) = len(self.queries), self.node.resources
        if threads == 1 or count < 4:
            return self.begin(range(count), patience, until)
        started, first = time.monotonic(), count // 4
        begun = self.begin(range(first), patience, until)
        each = (time.monotonic() - started) / first
        lanes = min(threads, int(each * (count - first) / _WORTH_A_THREAD_SECONDS)) if self._gains(each) else 1
        size = -(-(count - first) // max(lanes, 1))
        own, *others = (range(at, min(at + size, count)) for at in range(first, count, size))
        turns = [pool.submit(self.begin, span, patience, until) for span in others]
        begun += self.begin(own, patience, until)
        for span, turn in zip(others, turns, strict=True):
            begun += self.begin(span, patience, until) if turn.cancel() else turn.result()
        return begun

    def _gains(self, seconds_each: float) -> bool:
        """From other threads."""
        return seconds_each > _WORTH_A_THREAD_SECONDS or self._has_head_starts()

    def _has_head_starts(self) -> bool:
        return self.node.has_head_starts(self.search, len(self.queries))

    def streams(self) -> Generator[Iterable[Part], None, None]:
        """The parts of each query in turn. A list is a search that has ended."""
        pool, threads = self.node.resources.pool, self.node.resources.threads
        ahead: deque[tuple[range, Future[_Turn]]] = deque()
        taken, each = 0, math.inf  # seconds for a query, of late
        waited = worked = 0.0  # by the pool's threads, on the clock and on a processor

        def take() -> range:
            nonlocal taken
            share = -(-(len(self.queries) - taken) // (2 * threads - 1))  # the last turns are short, to end together
            size = max(min(int(_TURN_SECONDS / each), _MOST_IN_A_TURN, 8 * taken, max(share, 16)), 1)
            span, taken = range(taken, min(taken + size, len(self.queries))), taken + size
            return span

        try:
            while ahead or taken < len(self.queries):
                is_spread = threads > 1 and taken and self._gains(each)
                is_spread = is_spread and (waited < _TRIAL_SECONDS or threads * worked > _LEAST_GAIN * waited)
                while is_spread and len(ahead) < 2 * threads and taken < len(self.queries):
                    ahead.append((span := take(), pool.submit(self._turn, span)))
                span, turn = ahead.popleft() if ahead else (take(), None)
                if turn is None or (not turn.done() and _is_stuck(turn)):
                    begun, seconds, _ = self._turn(span)
                else:
                    begun, seconds, busy = turn.result()
                    waited, worked = waited + seconds, worked + busy
                each = max(seconds / len(span), 1e-6)
                for one in begun:
                    yield one.parts if one.rest is None and one.error is None else one.stream()
        finally:
            for _, turn in ahead:
                turn.cancel()

    def _turn(self, span: range) -> _Turn:
        started, busy = time.monotonic(), time.thread_time()
        patience = _PATIENCE_SECONDS if span.start else 0  # the first may have to wait for indexes, and no other then
        begun = self.begin(span, patience, started + 4 * _PATIENCE_SECONDS)
        return _Turn(begun, time.monotonic() - started, time.thread_time() - busy)


def _is_stuck(turn: Future[_Turn]) -> bool:
    """Takes it back if the threads are busy with other searches."""
    return not wait([turn], _TURN_SECONDS).done and turn.cancel()


def _advanced(start: Callable[[Callable[[Run], None]], Generator[Part, None, None]], until: float) -> Begun:
    """`start` is given what steers the search."""
    parts, steered = list[Part](), None

    def steer(run: Run) -> None:
        nonlocal steered
        (steered := run).pause_by(int(until * 1e9))

    rest = start(steer)
    try:
        while time.monotonic() < until:
            parts.append(next(rest))
            if parts[-1].last:
                return Begun(parts)
    except Exception as error:
        return Begun(parts, error=error)
    return Begun(parts, rest, steered, steered.seconds_left() if steered else math.inf)
