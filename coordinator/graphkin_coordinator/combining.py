"""Combines the small searches of concurrent callers into one call to each shard.

While a call is in flight, later searches queue, and go as the next one. So an idle cluster waits for nothing, and a
busy one pays for gRPC and for reading the version once a group. That reading begins after each member has arrived, so
each sees every earlier write.

A group is only a short cut. A search that is slow, large or wrong, or whose group meets any failure, leaves it and goes
on by `Fanout`, with its own deadline, cancellation, errors and request id.
"""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

import grpc
from prometheus_client import Histogram

from graphkin_coordinator.topology import Cover, Shard, Topology
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.errors import Error, InvalidInput, NotFound
from graphkin_engine.store.store import Head, Store
from graphkin_protos.graphs import collection_to_wire
from graphkin_protos.v1 import graph_pb2, search_pb2, shard_pb2

MOST_BYTES = 16 << 10  # of a search with its query
_MOST_MEMBERS = 64
_CALL_SECONDS = 0.25  # a shard works on a group for a tenth of this, so only one that is frozen or swamped needs it all
_REST_SECONDS = 0.5  # without groups, after one has failed

_log = logging.getLogger("graphkin")
_SIZES = Histogram("graphkin_group_size", "Searches in one call to the shards", buckets=(1, 2, 4, 8, 16, 32, 64))


class Share(NamedTuple):
    """What a group did for one search: for each task of the cover, a part, and a ticket if that has no outcome."""

    head: Head
    cover: Cover
    parts: Sequence[search_pb2.Part]
    tickets: Sequence[int]


class _Member:
    __slots__ = ("asked", "has_left", "query", "share", "waiting")

    def __init__(self, asked: tuple[Ref, bytes], query: graph_pb2.Graph) -> None:
        self.asked, self.query, self.waiting = asked, query, threading.Lock()
        self.share: Share | None = None
        self.has_left = False
        self.waiting.acquire()


class Combiner:
    def __init__(self, store: Store, topology: Topology) -> None:
        self._store, self._topology = store, topology
        self._queue = SimpleQueue[_Member | None]()
        self._callers = ThreadPoolExecutor(4096, "graphkin-group")  # one for each shard but the last
        self._resting_until = 0.0
        self._thread = threading.Thread(target=self._run, name="graphkin-combiner", daemon=True)
        self._thread.start()

    def share(self, ref: Ref, search: bytes, query: graph_pb2.Graph, deadline: float) -> Share | None:
        """`search` is a message without its timeout. It waits for at most half of the time to the deadline."""
        if (now := time.monotonic()) < self._resting_until or now >= deadline:
            return None
        self._queue.put(member := _Member((ref, search), query))
        member.has_left = not member.waiting.acquire(timeout=min((deadline - now) / 2, 4 * _CALL_SECONDS))
        return member.share

    def _run(self) -> None:
        while (first := self._queue.get()) is not None:
            members = [first]
            with suppress(Empty):
                while len(members) < _MOST_MEMBERS and (member := self._queue.get_nowait()) is not None:
                    members.append(member)
            try:
                if time.monotonic() >= self._resting_until:
                    self._ask([member for member in members if not member.has_left])
            except Exception as error:
                self._resting_until = time.monotonic() + _REST_SECONDS
                if not isinstance(error, Error | grpc.RpcError):
                    _log.exception("A group of searches failed, and each goes on alone")
            for member in members:
                member.waiting.release()

    def _ask(self, members: list[_Member]) -> None:
        cover = self._topology.cover_as_known()
        if cover.missing or any(shard.is_slow for shard, _ in cover.tasks):
            return
        alike, heads = defaultdict[tuple[Ref, bytes], list[_Member]](list), dict[Ref, Head | None]()
        for member in members:
            alike[member.asked].append(member)
        request, sent = shard_pb2.ShardGroupRequest(), list[tuple[_Member, Head]]()
        for (ref, search), some in alike.items():
            if ref not in heads:
                heads[ref] = self._head(ref)
            if (head := heads[ref]) is not None:
                each = request.requests.add(
                    queries=[member.query for member in some],
                    token=head.token,
                    collection=collection_to_wire(head.collection),
                )
                each.search.MergeFromString(search)
                sent += [(member, head) for member in some]
        if not sent:
            return
        _SIZES.observe(len(sent))
        *others, last = cover.tasks
        calls = [self._callers.submit(self._call, *task, request) for task in others]
        response = self._call(*last, request)
        responses = [*(call.result() for call in calls), response]
        parts = zip(*(each.parts for each in responses), strict=True)
        tickets = zip(*(each.tickets for each in responses), strict=True)
        for (member, head), own_parts, own_tickets in zip(sent, parts, tickets, strict=True):
            member.share = Share(head, cover, own_parts, own_tickets)

    def _head(self, ref: Ref) -> Head | None:
        with suppress(NotFound, InvalidInput):
            return self._store.head(ref, _CALL_SECONDS)
        return None

    def _call(self, shard: Shard, slots: range, common: shard_pb2.ShardGroupRequest) -> shard_pb2.ShardGroupResponse:
        request = shard_pb2.ShardGroupRequest(slots=[graph_pb2.SlotRange(start=slots.start, stop=slots.stop)])
        request.MergeFrom(common)
        shard.running.add(self)
        try:
            return shard.stub.ShardGroup(request, _CALL_SECONDS, self._topology.dialling.metadata)
        finally:
            shard.running.discard(self)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(2 * _CALL_SECONDS)
