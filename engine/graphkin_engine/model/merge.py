"""Merges streams of hits by the threshold rule. The coordinator and embedded mode both end in this."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from graphkin_engine.model.result import LIMIT, REASONS, UNAVAILABLE, Hits, Part, Stats, in_order, sum_stats
from graphkin_engine.model.search import Search


class Merge:
    """Turns the parts of several sources into one stream, which ends as soon as the answer is settled.

    A range search forwards hits as they arrive. A search for the nearest few holds each hit back until every
    frontier is beyond it, since only then is its rank known, and so gives its hits in order.
    """

    def __init__(self, search: Search, sources: int) -> None:
        self._wanted = search.wanted
        self._most = min(search.k or math.inf, search.limit or math.inf)
        self._frontiers = [0.0] * sources
        self._stats: dict[int, Stats] = {}
        self._open = sources
        self._reasons: set[str] = set()
        self._held: list[Part] = []
        self._nearest_held = math.inf
        self._ranked = 0

    def add(self, source: int, part: Part) -> Part:
        """Take in one part, and return what can go out now. Stop the sources once a returned part is the last."""
        if part.stats is not None:
            self._stats[source] = part.stats
        self._open -= part.last
        if part.reason is not None:
            self._reasons.add(part.reason)
        # A source that ran out of time keeps its frontier. One that is out of reach is left out of the ranking.
        exhausted = part.last and part.reason in (None, UNAVAILABLE)
        self._frontiers[source] = math.inf if exhausted else max(part.frontier, self._frontiers[source])
        frontier = min(self._frontiers)
        if self._wanted is not None:
            return self._rank(part, frontier, self._wanted)
        if self._open:
            return Part(part.hits, frontier, is_ordered=part.is_ordered)
        return self._end(part.hits, part.is_ordered)

    def _rank(self, part: Part, frontier: float, wanted: int) -> Part:
        if part.hits.ids:
            self._held.append(part)
            self._nearest_held = min(self._nearest_held, min(part.hits.distances))
        if self._open and self._nearest_held >= frontier:
            return Part(Hits([], []), frontier)
        held = in_order(self._held).cut(0, wanted - self._ranked)
        settled = bisect_left(held.distances, frontier)
        if self._ranked + settled >= wanted:
            self._reasons &= {UNAVAILABLE}  # whatever a source had left to do lay beyond the answer
            if wanted > self._most:
                self._reasons.add(LIMIT)
        elif self._open:
            self._ranked += settled
            self._held = [Part(held.cut(settled), frontier, is_ordered=True)]
            self._nearest_held = min(held.distances[settled:], default=math.inf)
            return Part(held.cut(0, settled), frontier, is_ordered=True)
        # When time has run out, a hit on the frontier is still proved to have nothing nearer unreported.
        proved = bisect_right(held.distances, frontier)
        return self._end(held.cut(0, int(min(proved, self._most - self._ranked))), True)

    def _end(self, hits: Hits, is_ordered: bool) -> Part:
        reason = min(self._reasons, key=REASONS.index) if self._reasons else None
        stats = next(iter(self._stats.values())) if len(self._stats) == 1 else sum_stats(self._stats.values())
        return Part(hits, math.inf, True, reason, stats, is_ordered)


def gather(parts: Iterable[Part]) -> Part:
    """One merged stream, read up to its last part, as a single ordered part."""
    with_hits = []
    for part in parts:
        if part.hits.ids:
            with_hits.append(part)
        if part.last:
            return Part(in_order(with_hits), math.inf, True, part.reason, part.stats, True)
    raise AssertionError("a stream of hits ended without its last part")
