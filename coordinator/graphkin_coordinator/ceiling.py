"""Tells the shards of one exchange the k-th distance so far among all of them, so that none looks beyond it.

A shard that keeps to a ceiling ends as if it had no farther graphs, and the merge may believe that. For there are k
graphs within the ceiling: either they all arrive, and fill the answer, or the shard that owes one keeps its frontier
at or below the ceiling, and the merge proves nothing beyond a frontier. That holds at a deadline too. It does not hold
once that shard is left out, so a ceiling lasts no longer than its exchange.
"""

import heapq
import math
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import Any

from graphkin_coordinator.topology import Shard
from graphkin_protos.results import CEILING_SECONDS
from graphkin_protos.v1 import shard_pb2

_CALL_SECONDS = 1.0


@dataclass(slots=True)
class _Source:
    shard: Shard
    hits: list[float] = field(default_factory=list)
    reach: Sequence[float] = ()
    is_running: bool = False  # before its first message, it may not know the search's id
    told: float = math.inf
    call: Any = None  # letting go of it would cancel it

    def best(self) -> list[float]:
        """Both lists bound the distance of its nearest graph, its second, and so on. No graph may count twice."""
        return [min(each) for each in zip_longest(sorted(self.hits), self.reach, fillvalue=math.inf)]


class Ceiling:
    def __init__(self, shards: Sequence[Shard], wanted: int, metadata: Any) -> None:
        self.search_id = secrets.randbits(64) | 1
        self._sources, self._wanted, self._metadata = list(map(_Source, shards)), wanted, metadata
        self._has_news, self._due = False, time.monotonic() + CEILING_SECONDS

    def note(self, number: int, message: shard_pb2.ShardSearchResponse) -> None:
        source = self._sources[number]
        known, was_running = len(source.hits), source.is_running
        for part in message.parts:
            source.hits += part.hits.distances
            source.is_running = not part.HasField("outcome")
        source.reach = message.reach or source.reach
        self._has_news |= len(source.hits) > known or bool(message.reach) or not was_running

    def tell_if_due(self) -> float | None:
        """Returns the seconds after which to call it again, unless that can wait for the next message."""
        if not self._has_news:
            return None
        if (seconds := self._due - time.monotonic()) > 0:
            return seconds
        self._has_news, self._due = False, time.monotonic() + CEILING_SECONDS
        bests = [source.best() for source in self._sources]
        ceiling = self._kth(heapq.nsmallest(self._wanted, chain.from_iterable(bests)))
        for source, own in zip(self._sources, bests, strict=True):
            if source.is_running and ceiling < min(source.told, self._kth(own)):
                # Nobody reads the reply: a shard that misses this, or is too old to know the call, only works longer.
                request = shard_pb2.ShardCeilingRequest(search_id=self.search_id, ceiling=ceiling)
                source.told, source.call = (
                    ceiling,
                    source.shard.stub.ShardCeiling.future(request, _CALL_SECONDS, self._metadata),
                )
        return None

    def _kth(self, rising: Sequence[float]) -> float:
        return rising[self._wanted - 1] if len(rising) >= self._wanted else math.inf
