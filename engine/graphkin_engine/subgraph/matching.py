"""Takes the candidates of one segment through the matchers, to the hits that the search asks for."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.answer_size import MAX_NUMBERS
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import LIMIT, NOTHING_YET, Hits, Part
from graphkin_engine.model.search import Subgraph
from graphkin_engine.running.run import SLICE, Run, clock
from graphkin_engine.running.verifying import MOST_HITS, Found, Job, new_job
from graphkin_engine.subgraph.verify import small
from graphkin_engine.subgraph.verify.duplicates import MatchedSubgraphs
from graphkin_engine.subgraph.verify.leaves import MOST
from graphkin_engine.subgraph.verify.matcher import Rules
from graphkin_engine.subgraph.verify.quick import UNDECIDED, YES
from graphkin_engine.subgraph.verify.symmetry import Symmetry
from graphkin_engine.subgraph.verify.task import Task, largest_among, listed, most_workers, unfinished
from graphkin_engine.subgraph.verify.verifier import VERIFIER

_FEW_AUTOMORPHISMS = 1 << 16
_SMALL_BATCH = 1 << 14  # rows
_LISTED_HITS = 1024  # of one slice; each takes Python some microseconds


class Matching:
    def __init__(
        self, segment: Segment, rows: Array, order: int, request: Subgraph, symmetry: Symmetry, run: Run
    ) -> None:
        self._segment, self._request, self._run, self._symmetry = segment, request, run, symmetry
        self._largest, self._too_many = largest_among(segment, rows), MAX_NUMBERS // max(order, 1) + 1
        most, lists = request.max_matches or (MOST if request.matches else 1), request.matches == "all"
        if (
            lists and request.wanted is not None
        ):  # they are held, and the merge finds out from these that they do not fit
            most = min(most, self._too_many)
        # Counting every match and dividing lets leaves be counted. With many automorphisms that count would overflow.
        divides = request.matches == "count" and symmetry.automorphisms <= _FEW_AUTOMORPHISMS
        self._divisor = symmetry.automorphisms if divides else 1
        is_ordered = symmetry.automorphisms > self._divisor
        self.rules = Rules(bool(request.induced), is_ordered, symmetry.order, lists, min(most * self._divisor, MOST))
        # Under a limit the candidates go in the order of their ids, so that the first hits are the answer.
        rows = rows if request.wanted is None else segment.by_id(rows)
        most_hits = min(request.wanted or MOST_HITS, _LISTED_HITS if lists else MOST_HITS)
        self._job = new_job(rows, max(1, min(64, len(rows) // 64, 32_768 // max(self._largest, 1))), 0, most_hits)

    def _verify(self, task: Task, job: Job, is_alone: bool = True) -> Iterator[list[Found]]:
        pattern, largest = task.pattern, self._largest
        workers = 1 if is_alone else most_workers(pattern, largest)
        return VERIFIER.run(self._run, task, job, (pattern.order, pattern.size, largest), workers)

    def _count_stages(self, found: Found) -> None:
        _, passed, filtering, *_ = found.space.state.item(0)
        self._run.count("local", passed, filtering)
        self._run.count("match", len(found.rows), found.nanoseconds - filtering)

    def holders(self, task: Task, starts_small: bool) -> Iterator[Part]:
        """All graphs that have a match. Their rows gather for a slice, since rows are quicker to sort than ids."""
        segment, run, held, due = self._segment, self._run, list[Array](), clock() + SLICE

        def release() -> Hits:
            rows = segment.by_id(held[0] if len(held) == 1 else np.concatenate(held))
            held.clear()
            return Hits(segment.ids(rows), [0] * len(rows))

        for rows in self._rows_with_a_match(task, starts_small):
            held.append(rows)
            if clock() >= min(due, run.pause_at or due):
                yield Part(release(), 0, is_ordered=True)
                due = clock() + SLICE
        if held:
            yield Part(release(), 0, is_ordered=True)

    def _rows_with_a_match(self, task: Task, starts_small: bool) -> Iterator[Array]:
        """Those of each step."""
        job, run, left = self._job, self._run, list[Array]()
        for first in range(0, job.length, _SMALL_BATCH) if starts_small else ():
            started, some = clock(), job.rows[first : first + _SMALL_BATCH]
            verdicts = small.verdicts(task.graphs, task.pattern.graph, task.pattern.ordering, some)
            left.append(some[verdicts == UNDECIDED])
            run.count("local", len(some) - len(left[-1]), 0)
            run.count("match", len(rows := some[verdicts == YES]), clock() - started)
            yield rows
        if starts_small:
            job = new_job(left[0] if len(left) == 1 else np.concatenate(left), job.batch)
        for finds in self._verify(task, job, False) if job.length else ():
            for found in finds:
                self._count_stages(found)
            yield finds[0].rows.copy() if len(finds) == 1 else np.concatenate([found.rows for found in finds])

    def parts(self, task: Task) -> Iterator[Part]:
        run, wanted = self._run, self._request.wanted
        for finds in self._verify(task, self._job, wanted is not None):
            if self._request.matches == "count":  # a graph in progress has a count that it is proved to reach
                run.unreported = partial(self._unfinished, finds)
            hits = Hits.join([self._describe(found, task.pattern.order) for found in finds])
            yield Part(hits, 0, is_ordered=len(finds) == 1 and not self._request.matches)
            if wanted is not None and (wanted := wanted - len(finds[0].rows)) <= 0:
                break
        run.unreported = None

    def parts_by_comparing(self, task: Task, query: Packed) -> Iterator[Part]:
        """First find the graphs that have a match, and then list the matches of one graph at a time."""
        wanted = self._request.wanted or len(self._segment)
        finding = task._replace(rules=task.rules._replace(is_ordered=False, lists_matches=False, most=1))
        listing = task.rules._replace(is_ordered=self._symmetry.automorphisms > 1, lists_matches=True, most=MOST)
        for (found,) in self._verify(finding, self._job):
            self._count_stages(found)
            yield NOTHING_YET
            for row in found.rows[:wanted]:
                job = new_job(np.array([row], np.int32))
                yield from self._distinct(task._replace(rules=listing, tries_quick=False), job, query)
            if (wanted := wanted - len(found.rows)) <= 0:
                return

    def _distinct(self, task: Task, job: Job, query: Packed) -> Iterator[Part]:
        most = min(self._request.max_matches or MOST, self._too_many)
        matched = MatchedSubgraphs(query, self._largest, most)

        def hit() -> Hits:
            matched.keep(self._too_many - 1)
            mappings = [matched.mappings()] if self._request.matches == "all" else []
            return Hits(self._segment.ids(job.rows), [0], [len(matched)], mappings).cut(0, len(matched))

        self._run.unreported = hit
        for (found,) in self._verify(task, job):
            for _, mappings in listed(found, query.order):
                yield from matched.add(mappings)
            if len(matched) >= most:
                break
            yield NOTHING_YET
        self._run.unreported = None
        if len(matched) == self._too_many:
            self._run.reason = LIMIT
        yield Part(hit(), 0)

    def _describe(self, found: Found, order: int) -> Hits:
        self._count_stages(found)
        segment = self._segment
        if self._request.matches is None:
            return Hits(segment.ids(segment.by_id(found.rows)), [0] * len(found.rows))
        if self._request.matches == "count":
            if (found.values == MOST).any():
                self._run.reason = LIMIT
            return self._counted(found.rows, found.values)
        rows, mappings = zip(*pieces, strict=True) if (pieces := listed(found, order)) else ((), ())
        return Hits(segment.ids(np.array(rows, np.int32)), [0] * len(rows), list(map(len, mappings)), list(mappings))

    def _counted(self, rows: Array, matches: Array) -> Hits:
        return Hits(self._segment.ids(rows), [0] * len(rows), (-(-matches // self._divisor)).tolist())

    def _unfinished(self, finds: list[Found]) -> Hits:
        rows, matches = np.array([each for found in finds for each in unfinished(found)], np.int64).reshape(-1, 2).T
        return self._counted(rows, matches)
