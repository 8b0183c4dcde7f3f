"""Keeps the hits of dear searches in the list cache, so that replicas and restarted shards need not find them again.

A list holds the hits nearer than some frontier. Its key names the query, the search, and the segments with the rows
that count, so it cannot be stale. A range search has a list for each segment, and thus outlasts writes to the others.
The nearest few are ranked across segments, and have one list for all.

A search looks for its lists only once it has worked for a while, so that a quick one pays nothing.
"""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from weakref import WeakKeyDictionary

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import Segment, View
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Ged, Search, Subgraph, Superimposed
from graphkin_engine.running.run import Run, clock

_FORMAT = 1  # must rise when the layout changes, or the answer to any search
_MEMORY_AFTER, _SHARED_AFTER = 400_000, 4_000_000  # nanoseconds of work
_PER_HIT = 50_000  # nanoseconds of work for each hit, so that keeping them adds at most a twentieth
_MOST_HITS = 4000
_ENTRY = np.dtype([("view", np.int32), ("row", np.int32), ("distance", np.float64), ("count", np.int64)])
_masks = WeakKeyDictionary[Segment, tuple[Array, bytes]]()  # the last `live` of each, with its digest


def can_be_kept(search: Search) -> bool:
    """Lists have no room for mappings, and hold only proved distances."""
    if isinstance(search, Ged):
        return not (search.edits or search.best_effort)
    if isinstance(search, Subgraph):
        return search.matches != "all"
    return not (isinstance(search, Superimposed) and search.mapping)


class HitLists:
    """Those of one search. `name` gives bytes that determine the query, and all that the search asks."""

    def __init__(self, views: Sequence[View], name: Callable[[], bytes], search: Search, run: Run) -> None:
        self._views, self._name, self._search, self._run = views, name, search, run
        self._given: dict[str, tuple[float, int]] = {}  # each hit that has gone out, with its distance and count
        self._frontier = 0.0
        self._kept: dict[bytes, float] = {}  # the frontier of each list that was found

    @cached_property
    def _groups(self) -> dict[bytes, Sequence[View]]:
        """By the key of their list."""
        asked = repr((_FORMAT, _rdkit_version(), self._run.options)).encode() + self._name()
        groups = [[view] for view in self._views] if self._search.wanted is None else [self._views]
        return {b"hits" + hashlib.sha256(b"".join([*map(_digest, each), asked])).digest(): each for each in groups}

    def around(self, parts: Iterator[Part], search_again: Callable[[Sequence[View]], Iterator[Part]]) -> Iterator[Part]:
        """The same answer as `parts`, sooner where lists are found."""
        worked, lookups = 0, [_SHARED_AFTER, _MEMORY_AFTER]
        try:
            while self._frontier < math.inf:
                self._run.pause_by((started := clock()) + _SHARED_AFTER - worked)
                part = next(parts, None) or Part(Hits([], []), math.inf)
                worked += clock() - started
                if not self._kept and len(self._given) + len(part.hits.ids) > _MOST_HITS:
                    worked = 0
                    yield part
                    yield from parts
                    return
                yield self._only_new(part)
                if lookups and worked >= lookups[-1] and self._frontier < math.inf:
                    lookups = [_SHARED_AFTER] * (worked < _SHARED_AFTER)
                    if (found := self._look_up(shares=not lookups)) is not None:
                        left = [view for key, each in self._groups.items() if key not in self._kept for view in each]
                        if self._search.wanted is None:
                            parts = search_again(left) if left else iter(())
                        yield self._only_new(found)
        finally:
            if worked > _SHARED_AFTER + _PER_HIT * len(self._given) and len(self._given) <= _MOST_HITS:
                self._keep()

    def _only_new(self, part: Part) -> Part:
        hits, given = part.hits, self._given
        if self._kept:
            self._run.unreported = None  # a list may have had those
            hits = hits.pick([at for at, id in enumerate(hits.ids) if id not in given])
        if hits.ids:
            given.update(
                zip(hits.ids, zip(hits.distances, hits.counts or [0] * len(hits.ids), strict=True), strict=True)
            )
        self._frontier = max(self._frontier, part.frontier)
        return Part(hits, self._frontier, is_ordered=part.is_ordered)

    def _look_up(self, shares: bool) -> Part | None:
        """The hits of the lists that had not been found before."""
        started, keys = clock(), [key for key in self._groups if key not in self._kept]
        if not (lists := self._run.resources.lists.fetch(keys, shares)):
            return None
        found: list[Hits] = []
        for key, numbers in lists.items():
            self._kept[key] = float(numbers[:2].view(np.float64)[0])
            found += self._hits_of(numbers[2:].view(_ENTRY), self._groups[key])
        self._run.plans.add("cache")
        self._run.count("cache", len((hits := Hits.join(found)).ids), clock() - started)
        return Part(hits, 0 if self._search.wanted is None else min(self._kept.values()))

    def _hits_of(self, entries: Array, views: Sequence[View]) -> Iterator[Hits]:
        has_counts = isinstance(self._search, Subgraph) and self._search.matches
        for number, view in enumerate(views):
            own = entries[entries["view"] == number]
            distances = own["distance"].astype(int if self._search.has_whole_distances else float).tolist()
            yield Hits(view.segment.ids(own["row"]), distances, own["count"].tolist() if has_counts else ())

    def _keep(self) -> None:
        """A search that kept to a ceiling has proved nothing beyond it."""
        frontier, ceiling = self._frontier, self._run.ceiling
        frontier = frontier if ceiling is None else min(frontier, math.nextafter(ceiling, math.inf))
        if self._run.reason is None and (self._search.wanted is not None or frontier == math.inf):
            better = {key: views for key, views in self._groups.items() if frontier > self._kept.get(key, 0)}
            self._run.resources.lists.offer({key: self._list(each, frontier) for key, each in better.items()}, True)

    def _list(self, views: Sequence[View], frontier: float) -> Array:
        entries = []
        for number, (segment, live) in enumerate(views):
            rows = segment.find(self._given)
            rows = rows[live[rows] > 0]
            entries += [(number, row, *self._given[id]) for row, id in zip(rows, segment.ids(rows), strict=True)]
        return np.concatenate([np.array([frontier]).view(np.int32), np.array(entries, _ENTRY).view(np.int32)])


def _digest(view: View) -> bytes:
    if (known := _masks.get(view.segment)) is None or known[0] is not view.live:
        mask = hashlib.sha256(view.segment.digest.encode() + np.packbits(view.live).tobytes()).digest()
        known = _masks[view.segment] = view.live, mask
    return known[1]


@cache
def _rdkit_version() -> str:
    """Shards with another RDKit may read a molecule otherwise."""
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("rdkit")
    return ""
