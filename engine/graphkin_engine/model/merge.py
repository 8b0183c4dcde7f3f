"""Merges streams of hits by the threshold rule. The coordinator and embedded mode both end in this."""

import math
import time
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property

from graphkin_engine.model.answer_size import AnswerSize, Budget
from graphkin_engine.model.edits import EditRuns
from graphkin_engine.model.mappings import Mappings
from graphkin_engine.model.price_range import too_costly
from graphkin_engine.model.result import LIMIT, REASONS, UNAVAILABLE, Hits, Part, Stats, in_order, sum_stats
from graphkin_engine.model.search import Ged, Search

_SPARE_SECONDS = 0.05  # what finishing an answer may take after its deadline
_MANY_HITS = 10_000
_EMPTY = AnswerSize()


class Merge:
    """Turns the parts of several sources into one stream, which ends as soon as the answer is settled.

    A range search forwards hits as they arrive. A search for the nearest few holds each hit back until every
    frontier is beyond it, since only then is its rank known, and so gives its hits in order.

    The stream ends early, as incomplete, rather than take on hits that pass the cap on an answer, or that could not
    be delivered by the deadline. `sent_by` is that deadline on the monotonic clock, if the hits go on over the wire.
    `is_gathered` tells that the reader holds all that it gets.
    """

    def __init__(self, search: Search, sources: int, sent_by: float | None = None, is_gathered: bool = False) -> None:
        self._search, self._wanted = search, search.wanted
        self._most = min(search.k or math.inf, search.limit or math.inf)
        self._deadline = math.inf if sent_by is None else sent_by
        self._is_sent, self._is_gathered = sent_by is not None, is_gathered
        self._frontiers = [0.0] * sources
        self._stats: dict[int, Stats] = {}
        self._open = sources
        self._reasons: set[str] = set()
        self._held: list[Part] = []
        self._nearest_held = math.inf
        self._ranked = 0
        self._gathered = self._size = _EMPTY  # what the reader holds; and that with `_held`
        self._horizon, self._shortfall = math.inf, ""  # the distance of the nearest hit that was let go, and why

    def add(self, source: int, part: Part) -> Part:
        """Take in one part, and return what can go out now. Stop the sources once a returned part is the last."""
        if part.stats is not None:
            if not (self._stats or self._is_sent):  # embedded, the deadline has started once there are stats
                self._deadline = time.monotonic() + self._search.seconds
            self._stats[source] = part.stats
        self._open -= part.last
        if part.reason is not None:
            self._reasons.add(part.reason)
        # A source that ran out of time keeps its frontier. One that is out of reach is left out of the ranking.
        exhausted = part.last and part.reason in (None, UNAVAILABLE)
        self._frontiers[source] = math.inf if exhausted else max(part.frontier, self._frontiers[source])
        frontier = min(self._frontiers)
        if self._wanted is not None:
            is_all = not (self._open or self._held or self._ranked or self._reasons or part.hits.mappings)
            if is_all and part.is_ordered and len(part.hits.ids) <= self._most:
                return self._end(part.hits, True)
            return self._rank(part, frontier, self._wanted)
        hits = self._forwarded(part.hits) if self._is_sent or self._is_gathered else part.hits
        if self._open and not self._shortfall:
            return Part(hits, frontier, is_ordered=part.is_ordered)
        return self._end(hits, part.is_ordered)

    def _budget(self) -> Budget:
        return Budget(max(self._deadline - time.monotonic(), 0) + _SPARE_SECONDS, self._is_sent)

    def _forwarded(self, hits: Hits) -> Hits:
        size, budget = self._gathered.plus(hits), self._budget()
        if budget.holds(size):
            self._gathered = size if self._is_gathered else _EMPTY
        elif hits.ids or self._open:
            self._shortfall = budget.lack(size)
            return budget.fitting(hits, self._gathered)
        return hits

    def _rank(self, part: Part, frontier: float, wanted: int) -> Part:
        if part.hits.ids:
            self._held.append(part)
            self._nearest_held = min(self._nearest_held, min(part.hits.distances))
            self._size = self._size.plus(part.hits)
        if self._size.hits and not (budget := self._budget()).holds(self._size):
            self._lighten(budget, wanted)
        if self._shortfall and frontier >= self._horizon:
            self._open, frontier = 0, self._horizon
        if self._open and self._nearest_held >= frontier:
            return Part(Hits([], []), frontier)
        held = in_order(self._held).cut(0, wanted - self._ranked)
        settled = bisect_left(held.distances, frontier)
        if self._ranked + settled >= wanted:
            self._reasons &= {UNAVAILABLE}  # whatever a source had left to do lay beyond the answer
            self._shortfall = LIMIT if wanted > self._most else ""
        elif self._open:
            self._ranked += settled
            ready = held.cut(0, settled)
            self._gathered = self._gathered.plus(ready) if self._is_gathered else self._gathered
            self._hold(held.cut(settled))
            return Part(ready, frontier, is_ordered=True)
        elif isinstance(self._search, Ged) and self._reasons - {UNAVAILABLE} == {LIMIT} and not self._shortfall:
            raise too_costly()  # a source stopped before a graph that it cannot price, and the answer needs it
        # When time has run out, a hit on the frontier is still proved to have nothing nearer unreported.
        is_best_effort = isinstance(self._search, Ged) and self._search.best_effort
        proved = len(held.ids) if is_best_effort else bisect_right(held.distances, frontier)
        return self._end(held.cut(0, int(min(proved, self._most - self._ranked))), True)

    def _hold(self, ordered: Hits) -> None:
        self._held, self._size = [Part(ordered, 0, is_ordered=True)], self._gathered.plus(ordered)
        self._nearest_held = ordered.distances[0] if ordered.ids else math.inf

    def _lighten(self, budget: Budget, wanted: int) -> None:
        """Let go of what cannot be in the answer and, if that is not enough, of the last hits that can."""
        held = in_order(self._held).cut(0, wanted - self._ranked)
        if self._ranked + len(held.ids) > self._most:
            held = _without_last_lists(held)  # the hit past the limit only shows that there is one
        self._hold(held)
        if not budget.holds(self._size):
            self._shortfall, kept = budget.lack(self._size), budget.fitting(held, self._gathered)
            first_let_go = held.distances[min(len(kept.ids), len(held.ids) - 1)] if held.ids else 0
            self._horizon = min(self._horizon, first_let_go)
            self._hold(kept)

    def _end(self, hits: Hits, is_ordered: bool) -> Part:
        if self._shortfall:
            self._reasons.add(self._shortfall)
        reason = min(self._reasons, key=REASONS.index) if self._reasons else None
        stats = next(iter(self._stats.values())) if len(self._stats) == 1 else sum_stats(self._stats.values())
        return Part(hits, math.inf, True, reason, stats, is_ordered)


def _without_last_lists(hits: Hits) -> Hits:
    mappings = [*hits.mappings[:-1], Mappings(array("i"), 0)] if hits.mappings else ()
    return hits._replace(mappings=mappings, edits=[*hits.edits[:-1], EditRuns([])] if hits.edits else ())


class _Gathered(Part):
    """So many hits that sorting them waits until they are read, when no deadline is running."""

    @cached_property
    def hits(self) -> Hits:
        return self[0].ordered().coalesced()


def gather(parts: Iterable[Part]) -> Part:
    """One merged stream, read up to its last part or to the cap on an answer, as a single ordered part."""
    with_hits, count, size = [], 0, _EMPTY
    for part in parts:
        if part.hits.mappings:
            before, size = size, size.plus(part.hits)
            if not Budget().holds(size):
                reason = min({part.reason or LIMIT, LIMIT}, key=REASONS.index)
                part = Part(Budget().fitting(part.hits, before), math.inf, True, reason, part.stats)
        if part.hits.ids:
            with_hits.append(part)
            count += len(part.hits.ids)
        if part.last and count > _MANY_HITS and not (len(with_hits) == 1 and with_hits[0].is_ordered):
            hits = Hits.join([each.hits for each in with_hits])
            return _Gathered(hits, math.inf, True, part.reason, part.stats, True)
        if part.last:
            return Part(in_order(with_hits), math.inf, True, part.reason, part.stats, True)
    raise AssertionError("a stream of hits ended without its last part")
