"""Sends queries to the shards. When one is lost, the query starts again on a cover without it."""

import logging
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

from prometheus_client import Counter

from graphkin_coordinator.combining import Share
from graphkin_coordinator.exchange import GRACE_SECONDS, Exchange, ShardLost
from graphkin_coordinator.sent import Sent
from graphkin_coordinator.topology import Cover, Shard, Topology
from graphkin_engine.model.errors import Error, Overloaded, Unavailable
from graphkin_engine.model.merge import gather
from graphkin_engine.model.result import LIMIT, Part
from graphkin_engine.model.search import Ged, Kernel, Search, Subgraph
from graphkin_engine.store.store import Head
from graphkin_protos.graphs import collection_to_wire
from graphkin_protos.searches import search_to_wire
from graphkin_protos.serving import logs
from graphkin_protos.v1 import graph_pb2, shard_pb2

_NEGLIGIBLE_SECONDS = 0.005
_log = logging.getLogger("graphkin")
_FAILOVERS = Counter("graphkin_failovers", "Calls to a shard that failed, so that a replica was needed")

OnEnd = Callable[[Callable[[], Any]], bool]  # registers what to do when the caller has gone; False if it has


def gains_nothing_early(search: Search) -> bool:
    """Early hits can settle the nearest few, and show that an answer is too large. A kernel has its hits at once."""
    is_listing = search.edits if isinstance(search, Ged) else isinstance(search, Subgraph) and search.matches == "all"
    return isinstance(search, Kernel) or (search.wanted is None and not is_listing)


def shortened(search: Search, spent: float) -> Search:
    """With the time that is left."""
    return replace(search, timeout=max(search.seconds - spent, 0)) if spent > _NEGLIGIBLE_SECONDS else search


class Fanout:
    """The search of one call."""

    def __init__(
        self, topology: Topology, head: Head, search: Search, on_end: OnEnd, share: Share | None = None
    ) -> None:
        """The first attempt goes on from the `share` that a group has done."""
        self._share = share
        self._topology, self._head, self._search, self._on_end = topology, head, search, on_end
        self._lost: dict[Shard, Error] = {}

    def answers(self, queries: Sequence[graph_pb2.Graph], on_part: Callable[[Part], None]) -> Iterator[Part]:
        """The whole answer to each query in turn. Nothing of an answer goes out early, so a retry is never seen."""
        done, spent = 0, 0.0
        while done < len(queries):
            # Only cancelling a call stops a shard that has passed the k-th distance, so such queries go one to a call.
            group = queries[done : done + 1] if spent or self._search.wanted is not None else queries[done:]
            started, pieces = time.monotonic() - spent, defaultdict[int, list[Part]](list)
            first, is_cut, at_once = done, False, len(group) == 1 and gains_nothing_early(self._search)
            try:
                with closing(self._attempt(group, spent, at_once, is_gathered=True)) as parts:
                    for at, part in parts:
                        on_part(part)
                        pieces[first + at].append(part)
                        while pieces[done] and pieces[done][-1].last:
                            is_cut |= pieces[done][-1].reason == LIMIT
                            yield gather(pieces.pop(done))
                            done, started = done + 1, time.monotonic()
                        if is_cut:  # the shards may be listing on without end, so the rest get a new call
                            break
                spent = 0
            except ShardLost:
                spent = time.monotonic() - started

    def stream(self, query: graph_pb2.Graph) -> Iterator[Part]:
        """The parts of one answer. A retry leaves out what has gone out already."""
        started, spent, sent = time.monotonic(), 0.0, Sent(self._search)
        while True:
            try:
                for _, part in self._attempt([query], spent):
                    yield part._replace(hits=sent.only_new(part.hits))
                return
            except ShardLost:
                spent = time.monotonic() - started
                sent.start_again()

    def _attempt(
        self, queries: Sequence[graph_pb2.Graph], spent: float, at_once: bool = False, is_gathered: bool = False
    ) -> Generator[tuple[int, Part], None, None]:
        started = time.monotonic()
        share, self._share, patience = self._share, None, max(self._search.seconds - spent, 0) + GRACE_SECONDS / 2
        cover = share.cover if share else self._topology.cover(self._lost, patience)
        if cover.missing and not self._search.allow_partial:
            raise self._refusal(cover)
        search = shortened(self._search, spent + (time.monotonic() - started) / len(queries))
        collection, token = collection_to_wire(self._head.collection), self._head.token
        request = shard_pb2.ShardSearchRequest(
            collection=collection, token=token, search=search_to_wire(search), queries=queries
        )
        metadata = (*self._topology.dialling.metadata, (logs.HEADER, logs.request_id.get()))
        exchange = Exchange(cover, request, search, metadata, at_once, is_gathered, share)
        try:
            if not self._on_end(exchange.close):
                exchange.close()
            yield from exchange.parts()
        except ShardLost as lost:
            self._lost[lost.shard] = lost.error
            _FAILOVERS.inc()
            if not isinstance(lost.error, Overloaded):
                lost.shard.is_slow = True  # until its next status, so that other searches try it last
                _log.warning("The shard %s failed in a search: %s", lost.shard.address, lost.error)
            raise
        finally:
            exchange.close()

    def _refusal(self, cover: Cover) -> Error:
        for shard, error in self._lost.items():
            if isinstance(error, Overloaded):
                return Overloaded(f"the shard {shard.address} is full: {error}")
        causes = [f"{shard.address} failed: {error}" for shard, error in self._lost.items()]
        causes += [f"no answer from {s.address}" for s in self._topology.shards if not s.slots and s not in self._lost]
        slots = ", ".join(f"{span.start}-{span.stop - 1}" for span in cover.missing)
        cause = "; ".join(causes)[:700] or "check --shards, and each shard's --shard and --shard-count"
        return Unavailable(f"no shard serves the slots {slots} ({cause}); set allow_partial to search the rest")
