"""Sends queries to the shards and merges their streams."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any

import grpc

from graphkin_coordinator.topology import Cover, Shard, Topology
from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.errors import InvalidInput, NotFound, Unavailable, Unsupported
from graphkin_engine.model.merge import Merge
from graphkin_engine.model.result import DEADLINE, UNAVAILABLE, Hits, Part
from graphkin_engine.model.search import Search
from graphkin_protos import rpc
from graphkin_protos.graphs import collection_to_wire
from graphkin_protos.results import part_from_wire, stats_from_wire
from graphkin_protos.searches import search_to_wire
from graphkin_protos.server import HANDLER_THREADS
from graphkin_protos.v1 import graph_pb2, shard_pb2

# A shard keeps the deadline itself. The call's own deadline is for one that is frozen, or far behind the store.
_GRACE_SECONDS = 1.0
_LONGEST_CALL_SECONDS = 1e8

OnEnd = Callable[[Callable[[], Any]], bool]  # registers what to do when the caller has gone; False if it has


class Fanout:
    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._readers = ThreadPoolExecutor(HANDLER_THREADS * len(topology.shards), "graphkin-fanout")

    def search(
        self, collection: CollectionInfo, search: Search, queries: Sequence[graph_pb2.Graph], on_end: OnEnd
    ) -> Iterator[tuple[int, Part]]:
        """The merged parts of each query, with its position. Parts of different queries may interleave."""
        # Only cancelling a call stops a shard that has passed the k-th distance, so such queries go one to a call.
        group = max(len(queries), 1) if search.wanted is None else 1
        for first in range(0, len(queries), group):
            cover = self._topology.cover()
            if cover.missing and not search.allow_partial:
                raise Unavailable(self._describe_gap(cover))
            request = shard_pb2.ShardSearchRequest(
                collection=collection_to_wire(collection),
                search=search_to_wire(search),
                queries=queries[first : first + group],
            )
            exchange = _Exchange(cover, request, search, self._readers)
            try:
                if not on_end(exchange.cancel):
                    exchange.cancel()
                for at, part in exchange.parts():
                    yield first + at, part
            finally:
                exchange.cancel()

    def _describe_gap(self, cover: Cover) -> str:
        slots = ", ".join(f"{span.start}-{span.stop - 1}" for span in cover.missing)
        silent = ", ".join(shard.address for shard in self._topology.shards if not shard.slots)
        cause = f"no answer from {silent}" if silent else "check each shard's --shard and --shard-count"
        return f"no shard serves the slots {slots} ({cause}); set allow_partial to search the rest"


class _Exchange:
    """One call to each shard of a cover. Each has one read pending, so a slow caller slows the shards."""

    def __init__(
        self, cover: Cover, request: shard_pb2.ShardSearchRequest, search: Search, readers: ThreadPoolExecutor
    ) -> None:
        self._cover, self._search, self._readers = cover, search, readers
        self._count = len(request.queries)
        self._arrivals: SimpleQueue[tuple[int, Future[Any]]] = SimpleQueue()
        self._finished = [0] * len(cover.tasks)  # how many queries each shard has answered
        self._merges: dict[int, Merge | None] = {}  # None once the query is settled
        self._settled = 0
        self._calls = []
        seconds = min(search.seconds * self._count + _GRACE_SECONDS, _LONGEST_CALL_SECONDS)
        for shard, slots in cover.tasks:
            del request.slots[:]
            request.slots.add(start=slots.start, stop=slots.stop)
            self._calls.append(shard.stub.ShardSearch(request, timeout=seconds))

    def cancel(self) -> None:
        # A call that has been answered ends by itself, and would count as cancelled on its shard.
        for call, finished in zip(self._calls, self._finished, strict=True):
            if finished < self._count:
                call.cancel()

    def parts(self) -> Iterator[tuple[int, Part]]:
        if self._cover.missing:
            yield from self._end_source(len(self._calls), 0, UNAVAILABLE)
        for source in range(len(self._calls)):
            self._read(source)
        while self._settled < self._count:
            source, read = self._arrivals.get()
            try:
                message = read.result()
            except grpc.RpcError as failure:
                reason = self._reason_for(failure, self._cover.tasks[source][0])
                yield from self._end_source(source, self._finished[source], reason)
                continue
            self._read(source, message)
            for at, piece in enumerate(message.parts, 1):
                part = part_from_wire(piece, self._search)
                if at == len(message.parts) and message.HasField("progress"):
                    part = part._replace(stats=stats_from_wire(message.progress))
                yield from self._add(source, piece.query, part)

    def _read(self, source: int, previous: shard_pb2.ShardSearchResponse | None = None) -> None:
        if previous is not None:
            self._finished[source] += sum(part.HasField("outcome") for part in previous.parts)
        read = self._readers.submit(next, self._calls[source])
        if self._finished[source] < self._count:  # or else it only reads the end of the stream
            read.add_done_callback(lambda done: self._arrivals.put((source, done)))

    def _add(self, source: int, query: int, part: Part) -> Iterator[tuple[int, Part]]:
        if query not in self._merges:
            self._merges[query] = Merge(self._search, len(self._calls) + bool(self._cover.missing))
        if (merge := self._merges[query]) is not None:
            merged = merge.add(source, part)
            if merged.last:
                self._merges[query] = None
                self._settled += 1
            yield query, merged

    def _end_source(self, source: int, first_query: int, reason: str) -> Iterator[tuple[int, Part]]:
        for query in range(first_query, self._count):
            yield from self._add(source, query, Part(Hits([], []), -math.inf, True, reason))

    def _reason_for(self, failure: Any, shard: Shard) -> str:
        if failure.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
            return DEADLINE
        error = rpc.error_of(failure, shard.address)
        if isinstance(error, InvalidInput | NotFound | Unsupported):
            raise error
        if not self._search.allow_partial:
            raise Unavailable(f"the shard {shard.address} failed: {error}; set allow_partial to search the rest")
        return UNAVAILABLE
