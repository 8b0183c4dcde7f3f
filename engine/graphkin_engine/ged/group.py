"""Many small range searches in one call of compiled code, since the Python around one takes longer than its work.

Each query has a budget of time. One that uses it up leaves the rows that it has not come to for `search.py`.
"""

import struct
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import accumulate, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import now
from graphkin_engine.compiled.jit import Array, builder, callee, monomorphic, step, wide
from graphkin_engine.ged import search
from graphkin_engine.ged.bounds import counts, tree
from graphkin_engine.ged.bounds.counts import Counts
from graphkin_engine.ged.bounds.query import NO_GRAPHS, prepare
from graphkin_engine.ged.bounds.screen import SCREEN, Screen
from graphkin_engine.ged.priced.prices import scale_of
from graphkin_engine.ged.verify.verifier import IDLE, VERIFIER, Goal, Workspace, verify
from graphkin_engine.index.arcs import NO_ARCS, Arcs
from graphkin_engine.index.graphs import Encoded, Graphs
from graphkin_engine.index.segment import Segment, View
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import FlatStages, Hits, Stats, sum_stats
from graphkin_engine.model.search import Ged
from graphkin_engine.running.run import HeadStart
from graphkin_engine.running.verifying import Job

_BUDGET = 1_000_000  # nanoseconds, for one query in one segment
_MOST_ROWS, _MOST_SEGMENTS = 1 << 18, 8  # a search of more outlasts the Python that this would save
_MOST_CANDIDATES = 4000  # the tree bound would take the whole budget for more
_MOST_HITS = 256  # of one query in one segment
_HEADER = struct.Struct("7i")  # order, size, the lengths of the two tables of labels, the window, the least id rank
_DONE = -1
_STAGES = ("window", "counts", "tree", "branch", "verify")
_hits, _head_start = partial(tuple.__new__, Hits), partial(tuple.__new__, HeadStart)  # quicker than their constructors
_prepare, _scan, _sift, _verify = callee(prepare), callee(counts.scan), callee(tree.sift), callee(verify)
_is_worth_a_tree = step(tree.is_worth_it)


class Task(NamedTuple):
    """A segment, and what all queries ask of it."""

    graphs: Graphs
    arcs: Arcs
    screen: Screen
    counts: Counts
    live: Array
    id_rank: Array
    vertex_labels: int
    edge_labels: int
    goal: Goal
    no_graphs: Graphs
    no_arcs: Arcs


class Answers(NamedTuple):
    """For Q queries with H hits in all."""

    rows: Array  # int32 [H]
    keys: Array  # int64 [H]: the query's number, the distance and the id's rank, by which hits are sorted
    # int64 [Q, 11]: the first row that is left, or _DONE; and each stage's candidates and nanoseconds
    reports: Array


def head_starts(views: Sequence[View], queries: Sequence[Graph], request: Ged) -> list[HeadStart | None]:
    """None for a query that is too large, or not plain."""
    if len(views) > _MOST_SEGMENTS or sum(len(view.live) for view in views) > _MOST_ROWS:
        return [None] * len(queries)
    scale, structures = scale_of(request.costs), list(map(packed, queries))
    within = scale.edits(request.within)
    order, size = (most - within for most in VERIFIER.usual[:2])
    fitting = [
        at
        for at, each in enumerate(structures)
        if each.order <= order and each.size <= size and not (each.is_directed or each.has_loops or each.is_multigraph)
    ]
    afters = [queries[at].id or "" for at in fitting] if request.after_query else None
    found = [_in_segment(view, [structures[at] for at in fitting], afters, within) for view in views]
    starts: list[HeadStart | None] = [None] * len(queries)
    for at, each in zip(fitting, found[0] if len(found) == 1 else map(_joined, *found), strict=True) if found else ():
        if scale.units is not None:
            each = each._replace(hits=Hits(each.hits.ids, list(map(scale.distance, map(int, each.hits.distances)))))
        starts[at] = each
    return starts


def _joined(*starts: HeadStart) -> HeadStart:
    hits, stats = Hits.join([each.hits for each in starts]).ordered(), sum_stats(each.stats for each in starts)
    return HeadStart(hits, stats, [view for each in starts for view in each.left])


def _in_segment(view: View, queries: Sequence[Packed], afters: Sequence[str] | None, within: int) -> list[HeadStart]:
    segment, screen = view.segment, view.segment.index(SCREEN)
    stream, widest = _as_numbers(segment, queries, afters, within)
    rows, room = np.empty(widest, np.int32), len(queries) * _MOST_HITS
    labels, goal = (len(segment.vertex_names), len(segment.edge_names)), Goal(rows, False, 0, within, False)
    tables = segment.graphs, segment.arcs, screen, screen.counts, view.live, segment.rows.id_rank
    answers = Answers(np.empty(room, np.int32), np.empty(room, np.int64), np.zeros((len(queries), 11), np.int64))
    with VERIFIER.lent() as space:
        count = _answer(Task(*tables, *labels, goal, NO_GRAPHS, NO_ARCS), stream, rows, space, answers)
    in_order = np.argsort(answers.keys[:count])
    ids, distances = segment.ids(answers.rows[in_order]), (answers.keys[in_order] >> 32 & 0xFF).tolist()
    left, *reports = answers.reports.T.tolist()
    ends, stages = list(accumulate(reports[-2], initial=0)), map(FlatStages, zip(repeat(_STAGES), *reports))
    hits = [_hits((ids[first:end], distances[first:end], (), (), (), ())) for first, end in pairwise(ends)]
    rest = [() if row == _DONE else (view.from_row(row),) for row in left]
    return list(map(_head_start, zip(hits, map(Stats, repeat("scan"), stages), rest, strict=True)))  # type: ignore[arg-type]


def _as_numbers(
    segment: Segment, queries: Sequence[Packed], afters: Sequence[str] | None, within: int
) -> tuple[Array, int]:
    """For each query a header, its codes, and the segment's numbers for its labels. And the most rows in a window."""
    vertex_tables, edge_tables = _Tables(segment.vertex_codes), _Tables(segment.edge_codes)
    orders = {query.order for query in queries}
    windows = {order: (segment.first_row(order - within), segment.first_row(order + within + 1)) for order in orders}
    pieces: list[Any] = []
    for query, least in zip(queries, map(segment.rank_after, afters) if afters else [0] * len(queries), strict=True):
        order, size, vertices, edges, codes = query[:5]
        header = _HEADER.pack(order, size, len(vertices), len(edges), *windows[order], least)
        pieces += header, codes, vertex_tables[vertices], edge_tables[edges]
    widest = max((last - first for first, last in windows.values()), default=0)
    return np.frombuffer(bytearray().join(pieces), np.int32), widest


class _Tables(dict[tuple[str, ...], bytes]):
    """Queries repeat a few sets of labels. Each label that the segment lacks gets the number after its last."""

    def __init__(self, codes: Mapping[str, int]) -> None:
        self._codes = codes

    def __missing__(self, names: tuple[str, ...]) -> bytes:
        codes = self._codes
        self[names] = table = struct.pack(f"{len(names)}i", *[codes.get(name, len(codes)) for name in names])
        return table


@monomorphic
@builder
def _answer(task: Task, stream: Array, rows: Array, space: Workspace, answers: Answers) -> int:
    """Returns the number of hits."""
    cursor, state, finds = np.zeros(1, np.int64), space.state[0], space.finds
    at = count = 0
    for number in range(len(answers.reports)):
        started, report = now(), answers.reports[number]
        order, size, first, last = wide(stream[at]), wide(stream[at + 1]), wide(stream[at + 4]), wide(stream[at + 5])
        least_rank, codes = stream[at + 6], at + 7
        vertices = codes + order + 3 * size
        edges = vertices + stream[at + 2]
        at = edges + stream[at + 3]
        encoded = Encoded(order, size, stream[codes:vertices], stream[vertices:edges], stream[edges:at], task.no_arcs)
        query = _prepare(encoded, task.no_graphs, task.screen, task.vertex_labels, task.edge_labels)
        prepared = now()
        near, _ = _scan(task.counts, task.live, query.counts, (first, last, wide(1)), task.goal.within, rows)
        near, scanned = _keep_from_rank(rows, near, task.id_rank, least_rank), now()
        counted, has_tree = near, _is_worth_a_tree(order, near)
        if has_tree and near > _MOST_CANDIDATES:
            report[0], report[5] = first, -1
            continue
        near = _sift(task.graphs, query.graph, rows, near, task.goal.within) if has_tree else near
        sifted = now()
        cursor[0], state.row, finds.length[0] = 0, IDLE, 0
        job = Job(rows, cursor, near, wide(1), wide(0), wide(_MOST_HITS))
        _verify(task.graphs, task.arcs, task.screen, query, task.goal, job, space, started + _BUDGET)
        decided, is_midway = min(cursor[0], near), state.row != IDLE
        decided -= is_midway
        for hit in range(finds.length[0]):
            answers.rows[count] = finds.row[hit]
            answers.keys[count] = number << 40 | wide(finds.value[hit]) << 32 | task.id_rank[finds.row[hit]]
            count += 1
        report[0] = _DONE if decided == near else rows[decided]
        report[1], report[2] = (last - first) * (decided == near), prepared - started
        report[3], report[4] = counted if decided == near else decided, scanned - prepared
        report[5], report[6] = decided if has_tree else -1, sifted - scanned
        report[7], report[8] = state.passed - is_midway, now() - sifted - state.verify_time
        report[9], report[10] = finds.length[0], state.verify_time
    return count


@step
def _keep_from_rank(rows: Array, count: int, id_rank: Array, least: int) -> int:
    if least == 0:
        return count
    kept = 0
    for at in range(count):
        rows[kept] = rows[at]
        kept += id_rank[rows[at]] >= least
    return kept


def _has_head_starts(request: Ged) -> bool:
    return request.wanted is None and request.where is None and not request.edits and request.plan != "segos"


METHOD = search.METHOD._replace(
    examples=(Ged(within=0, plan="scan"),), has_head_starts=_has_head_starts, head_starts=head_starts
)
