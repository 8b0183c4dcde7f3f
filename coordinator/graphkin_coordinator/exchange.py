"""One call to each shard of a cover, and the merge of their streams."""

import math
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import grpc

from graphkin_coordinator.ceiling import Ceiling
from graphkin_coordinator.combining import Share
from graphkin_coordinator.topology import Cover, Shard
from graphkin_engine.model.errors import Error, InvalidInput, NotFound, Unavailable, Unsupported
from graphkin_engine.model.merge import Merge
from graphkin_engine.model.result import DEADLINE, UNAVAILABLE, Hits, Part
from graphkin_engine.model.search import Ged, Search
from graphkin_protos import rpc
from graphkin_protos.results import part_from_wire, stats_from_wire
from graphkin_protos.v1 import shard_pb2

# A shard keeps the deadline itself. The call's own deadline is for one that is frozen.
GRACE_SECONDS = 0.1
_PATIENT_SECONDS = 10.0
_READERS = ThreadPoolExecutor(4096, "graphkin-fanout")  # threads start as needed; admission bounds the need
# Letting go of a call cancels it. An answered one is kept a while, so that its shard can end it in peace.
_ANSWERED: deque[object] = deque(maxlen=64)


class ShardLost(Exception):
    """A shard failed in a way that another might not."""

    def __init__(self, shard: Shard, error: Error) -> None:
        self.shard, self.error = shard, error


class Exchange:
    """Each call has one read pending, so a slow caller slows the shards. `at_once` asks each for one message.

    `is_gathered` tells that the caller holds each answer until it is whole. With a group's `share`, only the
    shards that have not answered are called.
    """

    def __init__(
        self,
        cover: Cover,
        request: shard_pb2.ShardSearchRequest,
        search: Search,
        metadata: Any,
        at_once: bool,
        is_gathered: bool,
        share: Share | None = None,
    ) -> None:
        self._cover, self._search, self._at_once = cover, search, at_once
        self._is_gathered, self._started = is_gathered, time.monotonic()
        self._count = len(request.queries)
        self._arrivals: SimpleQueue[tuple[int, Future[Any]]] = SimpleQueue()
        self._finished = [0] * len(cover.tasks)  # how many queries each shard has answered
        self._merges: dict[int, Merge | None] = {}  # None once the query is settled
        self._settled = 0
        self._calls: list[Any] = []
        self.is_closed = False
        self._ceiling = None
        if isinstance(search, Ged) and search.wanted is not None and self._count == 1 and len(cover.tasks) > 1:
            self._ceiling = Ceiling([shard for shard, _ in cover.tasks], search.wanted, metadata)
            request.search_id = self._ceiling.search_id
        seconds = min((search.seconds + GRACE_SECONDS) * self._count, rpc.LONGEST_CALL_SECONDS)
        for source, (shard, slots) in enumerate(cover.tasks):
            del request.slots[:]
            request.slots.add(start=slots.start, stop=slots.stop)
            shard.running.add(self)
            if share and share.parts[source].HasField("outcome"):
                self._calls.append(answered := Future[Any]())
                answered.set_result(shard_pb2.ShardAnswerResponse(parts=[share.parts[source]]))
            elif at_once:
                alone = shard_pb2.ShardAnswerRequest(request=request, ticket=share.tickets[source] if share else 0)
                self._calls.append(shard.stub.ShardAnswer.future(alone, seconds, metadata))
            else:
                self._calls.append(shard.stub.ShardSearch(request, seconds, metadata))

    def close(self) -> None:
        if self.is_closed:
            return
        self.is_closed = True
        for (shard, _), call, finished in zip(self._cover.tasks, self._calls, self._finished, strict=True):
            shard.running.discard(self)
            if finished < self._count:
                call.cancel()
            elif not self._at_once:
                _ANSWERED.append(call)

    def parts(self) -> Iterator[tuple[int, Part]]:
        """The merged parts of each query, with its position. One that is too large can end before those ahead of it."""
        if self._cover.missing:
            yield from self._end_source(len(self._calls), 0, UNAVAILABLE)
        # Handing a read to a thread costs more than most searches. A shard's first message comes within milliseconds,
        # unless it is frozen; so those are read here, if the deadline leaves time to notice that and go on.
        first_reads = list(range(len(self._calls)))
        while first_reads and (self._at_once or self._search.seconds < _PATIENT_SECONDS):
            self._read(first_reads.pop())
        while self._settled < self._count:
            source, read = (first_reads.pop(), None) if first_reads else self._next_arrival()
            try:
                message = next(self._calls[source]) if read is None else read.result()
            except grpc.FutureCancelledError:
                raise Unavailable("the call was cancelled") from None
            except grpc.RpcError as failure:
                self._raise_unless_deadline(failure, self._cover.tasks[source][0])
                yield from self._end_source(source, self._finished[source], DEADLINE)
                continue
            self._finished[source] += sum(part.HasField("outcome") for part in message.parts)
            self._read(source)
            if self._ceiling is not None:
                self._ceiling.note(source, message)
            for at, piece in enumerate(message.parts, 1):
                part = part_from_wire(piece, self._search)
                if at == len(message.parts) and not self._at_once and message.HasField("progress"):
                    part = part._replace(stats=stats_from_wire(message.progress))
                yield from self._add(source, piece.query, part)

    def _next_arrival(self) -> tuple[int, Future[Any]]:
        while self._ceiling is not None and (seconds := self._ceiling.tell_if_due()) is not None:
            with suppress(Empty):
                return self._arrivals.get(timeout=seconds)
        return self._arrivals.get()

    def _read(self, source: int) -> None:
        if self._finished[source] < self._count:
            read = self._calls[source] if self._at_once else _READERS.submit(next, self._calls[source])
            read.add_done_callback(lambda done: self._arrivals.put((source, done)))
        else:
            self._cover.tasks[source][0].running.discard(self)

    def _add(self, source: int, query: int, part: Part) -> Iterator[tuple[int, Part]]:
        if query not in self._merges:
            sources = len(self._calls) + bool(self._cover.missing)
            deadline = self._started + self._search.seconds * (query + 1)
            self._merges[query] = Merge(self._search, sources, deadline, self._is_gathered)
        if (merge := self._merges[query]) is not None:
            merged = merge.add(source, part)
            if merged.last:
                self._merges[query] = None
                self._settled += 1
            yield query, merged

    def _end_source(self, source: int, first_query: int, reason: str) -> Iterator[tuple[int, Part]]:
        for query in range(first_query, self._count):
            yield from self._add(source, query, Part(Hits([], []), -math.inf, True, reason))

    def _raise_unless_deadline(self, failure: Any, shard: Shard) -> None:
        if failure.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
            error = rpc.error_of(failure, shard.address)
            is_final = self.is_closed or isinstance(error, InvalidInput | NotFound | Unsupported)
            raise error if is_final else ShardLost(shard, error)
