"""Closes the bounds of all candidates, the most promising first, in passes that each take more trouble.

1. A short depth-first search settles most. The rest get a few rounds of the relaxation, which rule out nearly all that
   are beyond the threshold. Those whose bounds promise to lower the threshold get a mapping at once.
2. The relaxation is solved, and rounded. Where the threshold cannot fall, this takes the place of the few rounds.
3. The proofs that are left, with budgets that grow. The verifier that had the higher bound gets most of the time.

So the threshold of a search for the nearest few falls early, and the dear work is done when it is lowest.
"""

import heapq
from collections.abc import Generator, Iterator, Sequence
from functools import partial

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.far.candidates import Candidates
from graphkin_engine.ged.far.ranking import Ranking
from graphkin_engine.model.price_range import BEYOND
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.run import SLICE, clock

_PROMISING, _SEEDS = 2000, 64  # graphs that get the branch bound first, and of those the ones that are tried first
_FIRST_BATCH, _LARGEST_BATCH = 64, 256  # while the threshold may fall; otherwise all are the largest
_RELAXING = 500_000  # nanoseconds for a candidate, until some have been timed
_BOUNDING_ROUNDS, _MAPPING_ROUNDS, _MAPPED_AT_A_TIME = 3, 4, 4
_FIRST_BUDGET, _GROWTH = 5_000_000, 4  # nanoseconds for a proof; and from one pass to the next


class Passes:
    def __init__(self, tables: Sequence[Candidates], ranking: Ranking, wanted: int | None) -> None:
        self._tables, self._ranking, self._wanted = tables, ranking, wanted
        self._frontier, self._until = 0, clock() + SLICE
        self._is_relaxed = {table: np.zeros(len(table.rows), bool) for table in tables}  # whether that did better
        self._seeded = {table: np.zeros(len(table.rows), bool) for table in tables}
        self._gaps = self._gauged = 0  # by how much solving has raised some bounds, and how many those were
        # Of the first pass: the relaxation's nanoseconds and the candidates that it settled; and those that the
        # depth-first search was given and settled. That starts out trusted, unless the threshold has yet to be found.
        self._relaxing, self._relaxed, self._tried, self._settled = _RELAXING, 1, 1, int(wanted is None)

    def parts(self, has_own_branch_bound: bool = False) -> Iterator[Part]:
        """The candidates must have been scanned."""
        unbounded = {table: np.arange(len(table.rows)) for table in self._tables}
        self._frontier = min((int(table.lower.min(initial=BEYOND)) for table in self._tables), default=0)
        if self._wanted is not None:
            yield from self._seed(unbounded, self._wanted)
        for table, at in unbounded.items() if self._wanted is not None or not has_own_branch_bound else ():
            at = self._ranking.open_among(table, at)
            yield from self._paced(table, table.bound_by_branches(at, self._ranking.limit))
        left, effort = {table: self._ranking.open_among(table, np.arange(len(table.rows))) for table in self._tables}, 0
        while any(map(len, left.values())):
            yield from self._pass(left, effort)
            effort += 1

    def _seed(self, unbounded: dict[Candidates, Array], wanted: int) -> Iterator[Part]:
        """Find a first threshold among the graphs with the best counts, so the rest need only be bounded so far."""
        promising, count = {}, _PROMISING + 4 * wanted
        for table, at in unbounded.items():
            share = -(-count * len(at) // max(sum(len(each.rows) for each in self._tables), 1))
            by_lower = np.argpartition(table.lower, share) if share < len(at) else at
            promising[table], unbounded[table] = np.sort(by_lower[:share]), np.sort(by_lower[share:])
            yield from self._paced(table, table.bound_by_branches(promising[table], self._ranking.limit))
        for table, at in _in_batches(promising, _SEEDS + 2 * wanted, _SEEDS + 2 * wanted):
            self._seeded[table][at] = True
            yield from self._attempt(table, at, 0)

    def _pass(self, left: dict[Candidates, Array], effort: int) -> Iterator[Part]:
        """Leaves in `left` those that stay open."""
        passed, stay = BEYOND, {table: [at[:0]] for table, at in left.items()}  # the least bound of those
        for table, at in _in_batches(left, _LARGEST_BATCH if self._wanted is None else _FIRST_BATCH):
            self._frontier = max(self._frontier, min(passed, int(table.lower[at[0]])))
            is_done = self._seeded[table][at] & (effort == 0)
            stay[table].append(at := np.append(at[is_done], (yield from self._attempt(table, at[~is_done], effort))))
            passed = min(passed, int(table.lower[at].min(initial=BEYOND)))
        left.update((table, np.concatenate(each)) for table, each in stay.items())

    def _attempt(self, table: Candidates, at: Array, effort: int) -> Generator[Part, None, Array]:
        """Returns those that stay open."""
        ranking, is_relaxed = self._ranking, self._is_relaxed[table]
        if not len(at := ranking.open_among(table, at)):
            return at
        if effort == 0:
            return (yield from self._sift(table, at))
        if effort == 1:
            yield from self._relax(table, at[table.fit_relaxation(at) & (self._wanted is not None)], 0)
            return ranking.open_among(table, at)
        budget = min(_FIRST_BUDGET * _GROWTH ** (effort - 2), BEYOND)
        for is_favoured, share in ((True, budget), (False, budget // 8)):
            yield from self._depth_first(table, at[is_relaxed[at] != is_favoured], share)
            yield from self._relax(table, at[(is_relaxed[at] == is_favoured) & table.fit_relaxation(at)], share)
            at = ranking.open_among(table, at)
        return at

    def _sift(self, table: Candidates, at: Array) -> Generator[Part, None, Array]:
        """The more often the depth-first search succeeds, the more of the relaxation's time it may take."""
        share = 0.03 + (self._settled / self._tried) ** 6
        yield from self._depth_first(table, at, int(share * self._relaxing / self._relaxed) + 1)
        left = self._ranking.open_among(table, at)
        self._tried, self._settled = self._tried + len(at), self._settled + len(at) - len(left)
        if not (len(left) and len(fitting := left[table.fit_relaxation(left)])):
            return left
        started = clock()
        if self._wanted is None:
            yield from self._relax(table, fitting, 0)
        else:
            yield from self._relax(table, fitting, 0, _BOUNDING_ROUNDS, True)
        settled = len(fitting) if self._wanted else len(left) - len(self._ranking.open_among(table, left))
        self._relaxing, self._relaxed = self._relaxing + clock() - started, self._relaxed + settled
        if self._wanted is not None:
            yield from self._lower_threshold(table, fitting[np.argsort(table.lower[fitting], kind="stable")])
        return self._ranking.open_among(table, left)

    def _lower_threshold(self, table: Candidates, by_bound: Array) -> Iterator[Part]:
        """A distance is taken to lie above its first bound by half as much as those before it did."""
        for first in range(0, len(by_bound), _MAPPED_AT_A_TIME):
            some, gap = by_bound[first : first + _MAPPED_AT_A_TIME], self._gaps // (2 * self._gauged + 1)
            if not len(some := some[table.lower[some] + gap < self._ranking.limit]):
                return
            before = table.lower[some := self._ranking.open_among(table, some)]
            yield from self._relax(table, some, 0, _MAPPING_ROUNDS)
            self._gaps, self._gauged = self._gaps + sum((table.lower[some] - before).tolist()), self._gauged + len(some)

    def _depth_first(self, table: Candidates, at: Array, budget: int) -> Iterator[Part]:
        limits = self._ranking.limits(table, at)
        for limit in {int(limits.min()), int(limits.max())} if len(at) else ():
            yield from self._paced(table, table.search_depth_first(at[limits == limit], limit, budget))

    def _relax(self, table: Candidates, at: Array, budget: int, *effort: int) -> Iterator[Part]:
        if len(at):
            before, limits = table.lower[at], partial(self._ranking.limits, table, at)
            yield from self._paced(table, table.relax(at, limits, budget, *effort))
            self._is_relaxed[table][at] |= table.lower[at] > before

    def _paced(self, table: Candidates, steps: Steps[None]) -> Iterator[Part]:
        for _ in steps:
            frontier = self._ranking.distances.of_units(self._frontier)
            for hits in self._ranking.proved(table) if table.changed else ():
                yield Part(hits, frontier)
            if clock() >= self._until:
                yield Part(Hits([], []), frontier)
                self._until = clock() + SLICE


def _in_batches(left: dict[Candidates, Array], size: int, most: int = BEYOND) -> Iterator[tuple[Candidates, Array]]:
    """So many candidates, by rising bounds. No later one has a lower bound than the first of a batch."""
    queues = [(table, at[np.argsort(table.lower[at], kind="stable")]) for table, at in left.items() if len(at)]
    heads = sorted((int(table.lower[at[0]]), number, 0) for number, (table, at) in enumerate(queues))
    while heads and most > 0:
        _, number, first = heapq.heappop(heads)
        (table, at), last = queues[number], first + min(size, most)
        if last < len(at):
            heapq.heappush(heads, (int(table.lower[at[last]]), number, last))
        yield table, at[first:last]
        size, most = max(size, min(2 * size, _LARGEST_BATCH)), most - len(at[first:last])
