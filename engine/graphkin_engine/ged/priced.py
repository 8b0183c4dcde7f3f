"""Edit distance search under edit costs. The unit bounds of the other plans do not hold there, so it always scans."""

from collections.abc import Iterator, Sequence

import numpy as np

from graphkin_engine.ged.counts import count_rows
from graphkin_engine.ged.gains import Problem, Side, count_bounds
from graphkin_engine.ged.priced_verify import UNKNOWN, Job, new_space, verify
from graphkin_engine.ged.prices import BEYOND, UNITS, prices_of, quantum, to_units
from graphkin_engine.ged.screen import SCREEN
from graphkin_engine.index.graphs import Encoded, Graphs, encode, unpack_query
from graphkin_engine.index.jit import Array, builder
from graphkin_engine.index.listing import structure_of
from graphkin_engine.index.rounds import in_rounds
from graphkin_engine.index.run import Method, Run, TimedWorker, clock
from graphkin_engine.index.segment import Segment, View
from graphkin_engine.model.costs import EditCosts, tariffs
from graphkin_engine.model.edits import edits_of_mapping
from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.limits import MAX_EDGES
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import NOTHING_YET, Hits, Part, VertexMapping, one_mapping
from graphkin_engine.model.search import Ged

ANY_DISTANCE = BEYOND // 4
_GROWTH = 1.1  # of the threshold in a round; the work grows far faster


def search(views: Sequence[View], query: Packed, ask: Ged, run: Run) -> Iterator[Part]:
    run.plans.add("scan")
    probes = [_Probe(view, query, ask, run) for view in views]
    yield NOTHING_YET
    within = ANY_DISTANCE if ask.within is None else min(int(to_units(min(ask.within, 1e12))), ANY_DISTANCE)
    yield from in_rounds(probes, within, ask.wanted, _GROWTH, UNITS)


def pose(segment: Segment, query: Packed, costs: EditCosts) -> Problem:
    """Labels that the segment lacks get numbers of their own, since a matrix may tell them apart."""
    names, numbers = [], []
    for own, codes in ((query.vertex_names, segment.vertex_codes), (query.edge_names, segment.edge_codes)):
        names.append([*codes, *own])
        numbers.append(np.array([codes.get(name, len(codes) + at) for at, name in enumerate(own)], np.int32))
    encoded, screen, (of_vertices, of_edges) = encode(query, *numbers), segment.index(SCREEN), tariffs(costs)
    vertices, edges = prices_of(of_vertices, names[0], -BEYOND), prices_of(of_edges, names[1], 0)
    largest = segment.orders[-1]
    most = query.order * vertices.deletion + query.size * edges.deletion + largest * vertices.insertion
    if most + min(largest**2, len(segment.graphs.neighbour) + largest, MAX_EDGES) * edges.insertion > ANY_DISTANCE:
        raise LimitExceeded(
            f"with these costs a distance could pass {ANY_DISTANCE // UNITS:,}, the limit: scale them down"
        )
    graph, counts = _unpack(encoded)
    own_side = Side(graph, encoded.arcs, counts, screen.twin[:0])
    stored = Side(segment.graphs, segment.arcs, screen.label_counts, screen.twin)
    return Problem(own_side, stored, vertices, edges, quantum(vertices, edges))


@builder
def _unpack(encoded: Encoded) -> tuple[Graphs, Array]:
    graph, _ = unpack_query(encoded)
    return graph, count_rows(graph).labels


def new_job(rows: Array, query_order: int, within: int, wants_mapping: bool, deepens: bool = True) -> Job:
    distance = np.full(len(rows), UNKNOWN, np.int64)
    mappings = np.empty(len(rows) * query_order * wants_mapping, np.int32)
    return Job(rows, np.zeros(1, np.int64), len(rows), within, distance, mappings, wants_mapping, deepens)


def mapping_of(job: Job, at: int) -> VertexMapping:
    return tuple(v if v >= 0 else None for v in job.mappings.reshape(job.length, -1)[at].tolist())


class _Probe:
    """One query on one segment."""

    def __init__(self, view: View, query: Packed, ask: Ged, run: Run) -> None:
        started, self._segment, self._query, self._ask, self._run = clock(), view.segment, query, ask, run
        self._problem = pose(view.segment, query, ask.costs or EditCosts())
        self._rows = np.flatnonzero(view.live).astype(np.int32)
        self.lower = np.empty(len(self._rows), np.int64)
        count_bounds(self._problem, self._rows, self.lower)
        run.count("window", len(self._rows), clock() - started)

    def round(self, within: int, frontier: float) -> Iterator[Part]:
        due, order = np.flatnonzero(self.lower <= within), self._query.order
        self._run.count("counts", len(due), 0)
        if not len(due):
            return
        job = new_job(self._rows[due], order, within, bool(self._ask.edits))
        largest = int(np.ptp(self._segment.graphs.vertex_start[job.rows[-1] :][:2]))  # rows rise in order

        def new_worker() -> TimedWorker:
            return TimedWorker(verify, self._problem, job, new_space(order, largest))

        for workers in self._run.in_slices(new_worker, len(due)):
            found = np.flatnonzero((job.distance != UNKNOWN) & (job.distance <= within))
            self._run.count("verify", len(found), sum(worker.spent() for worker in workers))
            yield Part(self._describe(job, found), frontier)
            job.distance[found] = BEYOND
        self.lower[due] = job.distance

    def _describe(self, job: Job, found: Array) -> Hits:
        hits = Hits(self._segment.ids(job.rows[found]), [each / UNITS for each in job.distance[found].tolist()])
        if not job.wants_mapping:
            return hits
        mappings = [mapping_of(job, at) for at in found]
        targets = [structure_of(self._segment, row) for row in job.rows[found].tolist()]
        edits = [edits_of_mapping(self._query, *pair, self._ask.costs) for pair in zip(targets, mappings, strict=True)]
        return hits._replace(mappings=list(map(one_mapping, mappings)), edits=list(map(tuple, edits)))


_EXAMPLE = Ged(within=0, costs=EditCosts(edge_deletion=2))
METHOD = Method(
    stages=("window", "counts", "verify"),
    usual=_EXAMPLE,
    needs=lambda ask, options: (SCREEN,),
    search=search,
    examples=(_EXAMPLE,),
)
