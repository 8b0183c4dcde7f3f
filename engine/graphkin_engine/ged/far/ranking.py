"""The best graphs so far, the threshold that they set, and the hits that are proved."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.far.candidates import Candidates
from graphkin_engine.ged.priced.edit_path import mapping_of
from graphkin_engine.index.listing import order_at
from graphkin_engine.model.mappings import one_mapping
from graphkin_engine.model.result import Hits
from graphkin_engine.model.search import Ged
from graphkin_engine.running.run import Run


class Distances(NamedTuple):
    """Between units and what is reported."""

    of_units: Callable[[int], float]
    units_within: Callable[[float | None], int]


class _Entry(NamedTuple):
    """In the order of the answer."""

    distance: float
    id: str
    table: Candidates | None = None  # None once it is reported
    at: int = 0


class Ranking:
    def __init__(self, request: Ged, within: int, distances: Distances, run: Run) -> None:
        self._request, self._within, self.distances, self._run = request, within, distances, run
        self._wanted, self._best = request.wanted, dict[str, _Entry]()
        self._last: _Entry | None = None  # the k-th, once there are so many

    def note_reported(self, hits: Hits) -> None:
        self._enter([_Entry(*hit) for hit in zip(hits.distances, hits.ids, strict=True)])

    def _enter(self, entries: list[_Entry]) -> None:
        if self._wanted is None or not entries:
            return
        self._best.update((entry.id, entry) for entry in entries)
        best = heapq.nsmallest(self._wanted, self._best.values())
        self._best, self._run.reach = {entry.id: entry for entry in best}, [entry.distance for entry in best]
        self._last = best[-1] if len(best) == self._wanted else None

    @property
    def limit(self) -> int:
        """In units: no farther graph can be in the answer."""
        if self._wanted is None:
            return self._within
        known = [each for each in (self._run.ceiling, self._last and self._last.distance) if each is not None]
        return min([self._within, *map(self.distances.units_within, known)])

    def limits(self, table: Candidates, at: Array) -> Array:
        """For each of these. A graph whose id follows that of the k-th has to be nearer."""
        limits = np.full(len(at), limit := self.limit)
        if self._last is not None and self.distances.units_within(self._last.distance) == limit:
            follows = table.segment.rows.id_rank[table.rows[at]] >= table.segment.rank_after(self._last.id)
            limits -= follows * (1 + (limit - 1) % table.quantum)
        return limits

    def open_among(self, table: Candidates, at: Array) -> Array:
        at = at[table.lower[at] < np.minimum(table.upper[at], self.limit + 1)]
        return at if self._last is None else at[table.lower[at] <= self.limits(table, at)]

    def proved(self, table: Candidates) -> Iterator[Hits]:
        """Take note of what has changed. With edits, the hits come one at a time."""
        changed, table.changed = [at for at in dict.fromkeys(table.changed) if table.upper[at] <= self._within], []
        ids, distance = table.segment.ids(table.rows[changed]), self.distances.of_units
        entries = [_Entry(distance(int(table.upper[at])), id, table, at) for id, at in zip(ids, changed, strict=True)]
        self._enter(entries)
        exact = [each for each in entries if table.lower[each.at] == table.upper[each.at]]
        exact = [each for each in exact if self._wanted is None or each.id in self._best]
        for some in [[each] for each in exact] if self._request.edits else [exact] * bool(exact):
            self._best.update((each.id, _Entry(*each[:2])) for each in some if each.id in self._best)
            yield self._hits(some)

    def _hits(self, entries: Sequence[_Entry]) -> Hits:
        hits = Hits([entry.id for entry in entries], [entry.distance for entry in entries])
        if not self._request.edits:
            return hits
        mappings, edits = [], []
        for _, _, table, at in entries:
            assert table is not None
            row, images = int(table.rows[at]), table.images.get(at, np.full(table.order, -1))
            mapping = mapping_of(images, order_at(table.segment, row))
            mappings.append(one_mapping(mapping))
            edits.append(table.editor.edits(table.editor.listed(table.segment, row), mapping))
        return hits._replace(mappings=mappings, edits=edits)

    def best_effort(self, tables: Sequence[Candidates]) -> Hits:
        """The best that are not reported. If they are too few, the most promising others are deleted and inserted."""
        assert self._wanted is not None
        for table in tables if self._last is None else ():
            promising = np.argsort(table.lower, kind="stable")[: self._wanted + len(table.images)].tolist()
            costs = {at: table.cost_of_nothing(at) for at in promising if at not in table.images}
            for at in (within := [at for at, cost in costs.items() if cost <= self._within]):
                table.upper[at] = costs[at]
            ids, distance = table.segment.ids(table.rows[within]), self.distances.of_units
            self._enter([_Entry(distance(costs[at]), id, table, at) for id, at in zip(ids, within, strict=True)])
        entries = [entry for entry in self._best.values() if entry.table is not None]
        lower = [self.distances.of_units(int(entry.table.lower[entry.at])) for entry in entries if entry.table]
        return self._hits(entries)._replace(lower=lower)
