"""The SEGOS plan's source of candidates: TA, then CA, then DC, in batches."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import starts
from graphkin_engine.compiled.jit import Array, builder
from graphkin_engine.ged.bounds import counts
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.bounds.units import Groups, group_by_unit
from graphkin_engine.ged.segos import ca, dc, ta
from graphkin_engine.ged.segos.stars import STARS, stars_per_edit, vertex_stars
from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import Segment
from graphkin_engine.running.run import SLICE, Run, clock


class Candidates(NamedTuple):
    rows: Array
    upper: Array | None = None  # an upper bound on the distance of each


NO_CANDIDATES = Candidates(np.empty(0, np.int32))


class Segos:
    """One query on one segment. Its lists serve any number of thresholds."""

    def __init__(self, segment: Segment, query: Query, run: Run) -> None:
        self._segment, self._query, self._run = segment, query, run
        self._index = segment.index(STARS)
        self._stars = vertex_stars(query.graph)
        self._degree = int(np.diff(self._stars.leaf_start).max(initial=0))
        self._prepared: tuple[ca.Lists, dc.StarQuery] | None = None
        self.has_given_up = False  # on a star whose list takes too long

    def prepare(self) -> Iterator[Candidates]:
        """TA: get each distinct star's list from the cache or the index. Yields only so that it can be stopped."""
        if self._prepared is not None or self.has_given_up:
            return
        started, cache, stars = clock(), self._run.resources.lists, self._stars
        prefix = f"{STARS.name}:{ta.TOP_K}:{self._segment.digest}:".encode()
        roots, leaves, ends = stars.root.tobytes(), stars.leaves.tobytes(), (4 * stars.leaf_start).tolist()
        vertices: dict[bytes, list[int]] = {}
        for u in range(self._query.order):
            vertices.setdefault(prefix + roots[4 * u : 4 * u + 4] + leaves[ends[u] : ends[u + 1]], []).append(u)
        found = {key: values for key, values in cache.fetch(list(vertices)).items() if self._is_list(values)}
        computed = {}
        for key in vertices.keys() - found.keys():
            if (nearest := ta.nearest_stars(self._index, stars, vertices[key][0])) is None:
                self.has_given_up = True
                return
            computed[key] = nearest
            if clock() > started + SLICE:
                self._run.count("ta", 0, clock() - started)
                yield NO_CANDIDATES
                started = clock()
        cache.offer(computed)
        found |= computed
        self._prepared = self._assemble([found[key] for key in vertices], list(vertices.values()))
        self._run.count("ta", len(self._prepared[0].star), clock() - started)

    def _is_list(self, values: Array) -> bool:
        return len(values) == 2 * min(ta.TOP_K, len(self._index.root))

    def _assemble(self, found: list[Array], vertices: list[list[int]]) -> tuple[ca.Lists, dc.StarQuery]:
        query, length = self._query, min(ta.TOP_K, len(self._index.root))
        table = np.array(found, np.int32).reshape(len(found), 2, length)
        star, distance = table[:, 0], table[:, 1]
        ceiling = 1 + 2 * np.diff(self._stars.leaf_start)[[members[0] for members in vertices]]
        if length < len(self._index.root):
            ceiling = np.minimum(ceiling, distance[:, -1])
        weight = np.array(list(map(len, vertices)), np.int32)
        start = starts(np.full(len(found), length))
        lists = ca.Lists(len(found), start, star.flatten(), distance.flatten(), weight, ceiling, start[:-1].copy())

        units = np.full(query.order, -1, np.int32)
        if length:
            equal = np.where(distance[:, 0] == 0, star[:, 0], -1)
            units[[u for members in vertices for u in members]] = np.repeat(equal, weight)
        groups = _groups(units, len(self._index.root))
        return lists, dc.StarQuery(query.order, query.size, self._stars, groups, query.matrix)

    def halt(self, within: int) -> int:
        """Settle how deep CA reads. Returns by how much ω then passes the threshold; if 0 or less, CA is of no use."""
        assert self._prepared is not None
        return ca.find_halt(self._index, self._prepared[0], self._threshold(within)) - self._threshold(within)

    def _threshold(self, within: int) -> int:
        return min(within * stars_per_edit(self._degree), counts.FAR)

    def read_lists(self, live: Array, window: range, within: int, excess: int) -> Iterator[Array]:
        """CA, to the depths that `halt` set: first the sure candidates, then the others."""
        assert self._prepared is not None
        started, index, lists = clock(), self._index, self._prepared[0]
        tally = ca.new_tally(window.start, window.stop)
        most_leaves = int(index.leaf_start[-1] - index.leaf_start[-2]) if len(index.root) else 0
        most_unmatched = self._threshold(within) // (1 + 2 * max(self._degree, most_leaves))
        graphs, order = self._segment.graphs, self._query.order
        rounds = (
            partial(ca.sure_candidates, index, graphs, live, lists, tally, order, most_unmatched),
            partial(ca.other_candidates, index, live, lists, tally, excess),
        )
        for at, read in enumerate(rounds):
            has_more = True
            while has_more:
                found, has_more = read(), tally.next_list[at] < lists.length
                yield self._counted(tally.found[:found], within, started)
                started = clock()

    def _counted(self, rows: Array, within: int, started: int) -> Array:
        self._run.count("ca", len(rows), (sifting := clock()) - started)
        passed = counts.sift(self._segment.index(SCREEN).counts, self._query.counts, rows, within)
        self._run.count("counts", passed, clock() - sifting)
        return rows[:passed].copy()

    def bound(self, rows: Array, within: int) -> Iterator[Candidates]:
        """DC: the rows that L_m leaves, with their U_m."""
        assert self._prepared is not None
        self._run.count("dc", 0, 0)
        if not len(rows):
            return
        space = dc.new_star_space(max(self._query.order, order_at(self._segment, rows.max())))
        while len(rows):
            started, batch = clock(), dc.Batch(rows, np.empty_like(rows), np.empty_like(rows))
            done, passed = dc.mapping_bounds(
                self._segment.graphs,
                self._index,
                self._prepared[1],
                space,
                batch,
                self._threshold(within),
                started + SLICE,
            )
            self._run.count("dc", passed, clock() - started)
            yield Candidates(rows[:passed], batch.upper[:passed])
            rows = rows[done:]


@builder
def _groups(units: Array, segment_units: int) -> Groups:
    return group_by_unit(units, segment_units)
