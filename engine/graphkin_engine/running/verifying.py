"""The one way to run a verifier: workers drain a job in time slices, and what each finds is collected after each.

A verifier is a kernel `verify(*arguments, job, space, until) -> bool`. It takes candidates with `take`, and reports
hits with `report`. It returns when the clock reads `until` or it is `full`, and tells whether there is more to do. Its
`space` is a named tuple with the fields `finds` and `state`, a record that says where it had come to.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import le
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import take_next
from graphkin_engine.compiled.jit import Array, step
from graphkin_engine.running.run import Run, clock

MOST_HITS = 1 << 15  # of one call
_MOST_IMAGES = 1 << 16
_SOLO_SLICE = 500_000  # nanoseconds; shorter work is not worth waking a thread for


class Job(NamedTuple):
    """Candidates that any number of workers drain together."""

    rows: Array  # int32 [length]
    cursor: Array  # int64 [1], the next batch to take
    length: int
    batch: int  # how many are taken at a time
    width: int  # the query's order, if each hit's mapping is wanted; else 0
    most_hits: int  # of one call


class Finds(NamedTuple):
    """The hits of one call."""

    length: Array  # int64 [1]
    row: Array  # int32 [MOST_HITS]
    value: Array  # [MOST_HITS], a distance or a number of matches
    images: Array  # int32, `width` for each


def new_job(rows: Array, batch: int = 1, width: int = 0, most_hits: int = MOST_HITS) -> Job:
    most_hits = min(most_hits, MOST_HITS, _MOST_IMAGES // max(width, 8) if width else MOST_HITS)
    return Job(rows, np.zeros(1, np.int64), len(rows), batch, width, most_hits)


def new_finds(value: type) -> Finds:
    rows, images = np.empty(MOST_HITS, np.int32), np.empty(_MOST_IMAGES, np.int32)
    return Finds(np.zeros(1, np.int64), rows, np.empty(MOST_HITS, value), images)


@step
def take(job: Job) -> tuple[int, int]:
    """Where the next batch starts and ends. It is empty once the job is drained."""
    at = min(take_next(job.cursor) * job.batch, job.length)
    return at, min(at + job.batch, job.length)


@step
def report(job: Job, finds: Finds, row: int, value: float, mapping: Array) -> None:
    at = finds.length[0]
    finds.row[at], finds.value[at], finds.length[0] = row, value, at + 1
    for u in range(job.width):
        finds.images[at * job.width + u] = mapping[u]


@step
def full(job: Job, finds: Finds) -> bool:
    return finds.length[0] >= job.most_hits


class Found(NamedTuple):
    """The outcome of one call. Its arrays are the worker's own, and hold until that goes on."""

    rows: Array
    values: Array
    space: Any
    nanoseconds: int

    def mappings(self, width: int) -> Array:
        return self.space.finds.images[: len(self.rows) * width].reshape(len(self.rows), width)


class Verifier:
    """`new_workspace` takes some sizes. One of the `usual` sizes is kept, as making it outlasts a quick search."""

    def __init__(self, verify: Callable[..., bool], new_workspace: Callable[..., Any], usual: tuple[int, ...]) -> None:
        self.verify, self.new_workspace, self.usual = verify, new_workspace, usual
        self.spares: list[tuple[Any, memoryview, bytes]] = []  # each with the bytes of its state, now and at first

    def spare(self) -> tuple[Any, memoryview, bytes]:
        """A workspace of the usual sizes, in its first state."""
        try:
            _, state, first_state = spare = self.spares.pop()
        except IndexError:
            space = self.new_workspace(*self.usual)
            return space, space.state.view(np.uint8).data, space.state.tobytes()
        state[:] = first_state
        return spare

    @contextmanager
    def lent(self) -> Iterator[Any]:
        yield (spare := self.spare())[0]
        self.spares.append(spare)

    def run(
        self, run: Run, arguments: tuple[Any, ...], job: Job, sizes: tuple[int, ...], most_workers: int = MOST_HITS
    ) -> Iterator[list[Found]]:
        """Yields after each slice, while no worker is running. The first slice is short, and takes one thread."""
        workers = active = [first := Worker(self, arguments, job, sizes)]
        try:
            yield [first.work(clock() + _SOLO_SLICE)]
            if not first.has_more:
                return
            more = min(run.resources.threads, most_workers, job.length) - 1
            workers += [Worker(self, arguments, job, sizes) for _ in range(more)]
            while active := [worker for worker in active if worker.has_more]:
                until = run.end_of_slice()
                others = [run.resources.pool.submit(worker.work, until) for worker in active[1:]]
                # Where the pool is busy with other searches, a worker waits for a later slice.
                yield [active[0].work(until), *(other.result() for other in others if not other.cancel())]
        finally:
            self.spares += [worker.spare for worker in workers if worker.spare and not worker.has_more]


class Worker:
    def __init__(self, verifier: Verifier, arguments: tuple[Any, ...], job: Job, sizes: tuple[int, ...]) -> None:
        self.spare, self.has_more = None, True
        if all(map(le, sizes, verifier.usual)):
            self.spare = verifier.spare()
            self.space = self.spare[0]
        else:
            self.space = verifier.new_workspace(*sizes)
        self._verify, self._arguments = verifier.verify, (*arguments, job, self.space)

    def work(self, until: int) -> Found:
        finds, started = self.space.finds, clock()
        finds.length[0] = 0
        self.has_more = self._verify(*self._arguments, until)
        count = finds.length.item()
        return Found(finds.row[:count], finds.value[:count], self.space, clock() - started)
