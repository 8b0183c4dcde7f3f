"""The entry point of subgraph search."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.bundles import NO_BUNDLES, Bundles, edge_labels_of, unbundled
from graphkin_engine.index.graphs import Encoded, encode
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.index.types import EDGE
from graphkin_engine.model.answer_size import MAX_NUMBERS
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.packing import Packed, has_smarts
from graphkin_engine.model.result import LIMIT, NOTHING_YET, Hits, Part
from graphkin_engine.model.search import Subgraph
from graphkin_engine.running.pacing import paced
from graphkin_engine.running.run import SLICE, Method, Run, clock
from graphkin_engine.running.type_costs import own_types
from graphkin_engine.running.verifying import MOST_HITS, Found, Job, new_job
from graphkin_engine.smarts.fitting import Fitting
from graphkin_engine.smarts.needs import chemical_form, chemistry_read, has_facts
from graphkin_engine.subgraph.bounds.chemistry import fitted
from graphkin_engine.subgraph.bounds.constraints import (
    NO_CONSTRAINTS,
    Constraints,
    constraints_of,
    needs_constraints,
    sure_labels,
    types_read,
)
from graphkin_engine.subgraph.bounds.pattern import prepare
from graphkin_engine.subgraph.sing.global_filter import graphs_with_features
from graphkin_engine.subgraph.sing.index import local_part, path_index
from graphkin_engine.subgraph.sing.paths import MOST_QUERY_PATHS, list_paths
from graphkin_engine.subgraph.verify import small
from graphkin_engine.subgraph.verify.duplicates import MatchedSubgraphs, needs_comparing
from graphkin_engine.subgraph.verify.leaves import MOST
from graphkin_engine.subgraph.verify.matcher import Rules
from graphkin_engine.subgraph.verify.quick import UNDECIDED, YES
from graphkin_engine.subgraph.verify.symmetry import NO_ORDER, Symmetry, find_symmetry
from graphkin_engine.subgraph.verify.task import NO_PATHS, Task, largest_among, listed, most_workers, unfinished
from graphkin_engine.subgraph.verify.verifier import VERIFIER

_FEW_AUTOMORPHISMS = 1 << 16
_MANY_EDGES = 10_000  # then each step of preparing a query can take a slice
_SMALL_BATCH = 1 << 14  # rows
_LISTED_HITS = 1024  # of one slice; each takes Python some microseconds
_BY_COMPARING = Subgraph(matches="count", unique=True)  # an example, whose query has no wildcards to lead it there


def search(views: Sequence[View], query: Packed, request: Subgraph, run: Run) -> Iterator[Part]:
    kinds = _needs(request, run.options)
    run.plans.add("sing" if kinds else "scan")
    symmetry = None if request.unique and request.matches else Symmetry(1, NO_ORDER)
    is_tangled = symmetry is None and (needs_comparing(query) or request is _BY_COMPARING)
    chemical = chemical_form(views, query, request.stereo)
    if chemical and chemical.is_oriented and symmetry is None:
        symmetry, is_tangled = Symmetry(1, NO_ORDER), True
    breaks = [NOTHING_YET] * (query.size > _MANY_EDGES)
    for view in views:
        (segment, live), started = view, clock()
        first_row = segment.first_row(query.order)
        if first_row == len(segment) or not (encoding := _encoded(segment, query)):
            continue
        encoded, bundles = encoding
        yield from breaks
        fitting = Fitting(segment, chemical) if chemical and (has_smarts(query) or has_facts(view)) else None
        constraints: Constraints | None = NO_CONSTRAINTS
        if not fitting and needs_constraints(segment, query, request.induced):
            constraints = yield from paced(constraints_of(segment, query, request.induced))
        if constraints is None:
            continue
        yield from breaks
        pattern = prepare(encoded, constraints)
        run.count("window", len(segment) - first_row, (filtering := clock()) - started)
        if kinds:
            index = segment.index(kinds[0])
            edges_apart = unbundled(pattern.graph, encoded.arcs, bundles)
            paths = list_paths(edges_apart, max(int(index.depths[-1]), 1), MOST_QUERY_PATHS, query.is_directed)
            rows = graphs_with_features(index, live, first_row, paths)
            # The order of a listing follows the domains, so those must depend on no plan and no segment.
            local, own = (NO_PATHS, NO_PATHS) if request.matches == "all" else (local_part(index), local_part(paths))
            run.count("global", len(rows), clock() - filtering)
        else:
            rows, local, own = np.flatnonzero(live[first_row:]).astype(np.int32) + first_row, NO_PATHS, NO_PATHS
        yield NOTHING_YET
        if fitting and len(rows):
            pattern, rows = yield from paced(fitted(fitting, encoded, rows, request.matches == "all", run))
        if len(rows):
            symmetry = symmetry or (yield from find_symmetry(query, run))
            searcher = _Searcher(segment, rows, query.order, request, symmetry, run)
            rules = searcher.rules._replace(stereo=fitting.stereo) if fitting else searcher.rules
            task = Task(segment.graphs, local, pattern, own, rules, request.plan != "sing" and query.order > 0)
            if request.matches is None and request.wanted is None:
                is_plain = not (fitting or request.induced) and request.plan == "auto"
                yield from searcher.holders(task, is_plain and small.can_decide(segment, pattern, len(rows)))
            else:
                yield from searcher.parts_by_comparing(task, query) if is_tangled else searcher.parts(task)


def _warm_up(view: View, query: Packed) -> None:
    pattern = prepare(view.segment.encode(query), NO_CONSTRAINTS)
    small.verdicts(view.segment.graphs, pattern.graph, pattern.ordering, np.zeros(0, np.int32))


def _encoded(segment: Segment, query: Packed) -> tuple[Encoded, Bundles] | None:
    """By the labels that its images must have; None if the segment lacks one."""
    vertices = sure_labels(query.vertex_names, segment.vertex_codes)
    edges, bundles = sure_labels(edge_labels_of(query), segment.members), NO_BUNDLES
    if len(segment.vertex_names) in vertices.tolist() or len(segment.members) in edges.tolist():
        return None
    if query.is_multigraph:
        bundles = own_types(query, EDGE).bundles
        edges, bundles = np.arange(bundles.length, dtype=np.int32), bundles._replace(member=edges[bundles.member])
    return encode(query, vertices, edges), bundles


class _Searcher:
    """Verifies the candidates of one segment."""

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
            job = job._replace(rows=(rows := np.concatenate(left)), length=len(rows))
        for finds in self._verify(task, job, False) if job.length else ():
            for found in finds:
                self._count_stages(found)
            yield np.concatenate([found.rows for found in finds])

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


def _needs(request: Subgraph, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    return (path_index(options.path_length, request.plan == "sing"),) if options and request.plan != "scan" else ()


METHOD = Method(
    stages=("window", "global", "types", "recursion", "local", "match"),
    usual=Subgraph(),
    needs=_needs,
    search=search,
    examples=(Subgraph(), _BY_COMPARING),
    warm_up=_warm_up,
    verifiers=(VERIFIER.verify,),
    reads=lambda query, request: chemistry_read(query) or tuple(types_read(query).values()),
)
