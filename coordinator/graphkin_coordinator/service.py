"""The public RPCs."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain

from grpc import ServicerContext as Context
from prometheus_client import Counter, Histogram

from graphkin_coordinator.exchange import GRACE_SECONDS
from graphkin_coordinator.fanout import Fanout, shortened
from graphkin_coordinator.readers import Asking, Readers
from graphkin_coordinator.records import Recorder
from graphkin_coordinator.topology import Topology
from graphkin_engine.model.answer_size import AnswerSize
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.errors import Error, InvalidInput, Unavailable
from graphkin_engine.model.graph import Graph, check_ids
from graphkin_engine.model.join import check_join, join
from graphkin_engine.model.limits import DEFAULT_PAGE
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import Search
from graphkin_engine.store.store import Store
from graphkin_protos import graphs as wire
from graphkin_protos import results
from graphkin_protos.joins import join_to_wire
from graphkin_protos.rpc import ResultTooLarge
from graphkin_protos.searches import search_from_wire
from graphkin_protos.serving import admission
from graphkin_protos.serving.server import LATENCY_BUCKETS
from graphkin_protos.v1 import graph_pb2
from graphkin_protos.v1 import service_pb2 as pb

_MAX_RESPONSE_BYTES = 64 << 20
_DEFAULT_CAP_BYTES = 4 << 20  # on a message that a client receives
_REPLY_SECONDS = 0.05  # kept back from a gRPC deadline, to return what has been proved
_OUT_OF_TIME = Part(Hits([], []), 0, True, DEADLINE)

_log = logging.getLogger("graphkin")
_QUERIES = Counter("graphkin_queries", "Queries by how they ended", ["search", "outcome"])
_SECONDS = Histogram("graphkin_query_seconds", "Time of an answered query", ["search"], buckets=LATENCY_BUCKETS)

Request = pb.SearchRequest | pb.StreamSearchRequest | pb.BatchSearchRequest
Queries = Sequence[graph_pb2.Graph]


class Service:
    def __init__(self, store: Store, topology: Topology, readers: Readers, slow_seconds: float) -> None:
        self._store, self._topology, self._readers, self._slow_seconds = store, topology, readers, slow_seconds

    def create_collection(self, request: pb.CreateCollectionRequest, _: Context) -> pb.CreateCollectionResponse:
        indexes = request.indexes.names[:] if request.HasField("indexes") else None
        options = wire.options_from_wire(request.options)
        info = self._store.create(request.name, indexes, options, request.directed, request.multigraph)
        return pb.CreateCollectionResponse(collection=wire.collection_to_wire(info))

    def list_collections(self, request: pb.ListCollectionsRequest, _: Context) -> pb.ListCollectionsResponse:
        return pb.ListCollectionsResponse(collections=map(wire.collection_to_wire, self._store.collections()))

    def describe_collection(self, request: pb.DescribeCollectionRequest, _: Context) -> pb.DescribeCollectionResponse:
        info = self._store.describe(wire.ref_from_wire(request.collection))
        return pb.DescribeCollectionResponse(collection=wire.collection_to_wire(info))

    def drop_collection(self, request: pb.DropCollectionRequest, _: Context) -> pb.DropCollectionResponse:
        self._store.drop(wire.ref_from_wire(request.collection))
        return pb.DropCollectionResponse()

    def upsert(self, request: pb.UpsertRequest, context: Context) -> pb.UpsertResponse:
        return pb.UpsertResponse(written=self._upsert(request.collection, request.graphs, context))

    def load(self, requests: Iterator[pb.LoadRequest], context: Context) -> pb.LoadResponse:
        if (first := next(requests, None)) is None:
            raise InvalidInput("the load has no messages")
        messages = _until_commit(chain([first], requests))
        return pb.LoadResponse(written=self._upsert(first.collection, messages, context))

    def _upsert(
        self, collection: graph_pb2.CollectionRef, messages: Iterable[graph_pb2.Graph], context: Context
    ) -> graph_pb2.Written:
        graphs = self._readers.graphs(messages, Asking("graph", context.is_active))
        return wire.written_to_wire(self._store.upsert(wire.ref_from_wire(collection), graphs))

    def edit_graph(self, request: pb.EditGraphRequest, _: Context) -> pb.EditGraphResponse:
        edits = wire.edits_from_wire(request.edits)
        written = self._store.edit(wire.ref_from_wire(request.collection), request.id, edits)
        return pb.EditGraphResponse(written=wire.written_to_wire(written))

    def get_graph(self, request: pb.GetGraphRequest, _: Context) -> pb.GetGraphResponse:
        graph = self._store.get(wire.ref_from_wire(request.collection), request.id)
        return pb.GetGraphResponse(graph=wire.graph_to_wire(graph))

    def get_graphs(self, request: pb.GetGraphsRequest, _: Context) -> Iterator[pb.GetGraphsResponse]:
        graphs = self._store.get_many(wire.ref_from_wire(request.collection), check_ids(request.ids[:]))
        return (pb.GetGraphsResponse(graphs=chunk) for chunk, _ in wire.in_messages(graphs))

    def delete_graphs(self, request: pb.DeleteGraphsRequest, _: Context) -> pb.DeleteGraphsResponse:
        written = self._store.delete(wire.ref_from_wire(request.collection), request.ids[:])
        return pb.DeleteGraphsResponse(written=wire.written_to_wire(written))

    def list_graphs(self, request: pb.ListGraphsRequest, _: Context) -> pb.ListGraphsResponse:
        size = request.page_size if request.HasField("page_size") else DEFAULT_PAGE
        page = self._store.page(wire.ref_from_wire(request.collection), request.after, size)
        response, room = pb.ListGraphsResponse(next=page.next or ""), wire.MESSAGE_BYTES
        for graph in map(wire.graph_to_wire, page.graphs):  # a long label is stored once, but sent for each use
            if (room := room - graph.ByteSize()) < 0 and response.graphs:
                response.next = response.graphs[-1].id
                break
            response.graphs.append(graph)
        return response

    def search(self, request: pb.SearchRequest, context: Context) -> pb.SearchResponse:
        size = 0

        def give_up_early(part: Part) -> None:
            nonlocal size
            size += sum(map(len, part.hits.ids)) + AnswerSize().plus(part.hits).numbers
            _check_size(size)

        recorder = self._recorder(request, context)
        (whole,) = self._run(request, context, lambda fanout, queries: fanout.answers(queries, give_up_early))
        if recorder:
            return _with_records(whole, recorder)
        response = pb.SearchResponse(hits=results.hits_to_wire(whole.hits), outcome=results.outcome_to_wire(whole))
        _check_size(response.ByteSize())
        return response

    def stream_search(self, request: pb.StreamSearchRequest, context: Context) -> Iterator[pb.StreamSearchResponse]:
        recorder = self._recorder(request, context)
        for part in self._run(request, context, lambda fanout, queries: fanout.stream(queries[0])):
            if not (part.hits.ids or part.last):
                continue
            pieces = recorder.pieces(0, part) if recorder else ((each, []) for each in results.parts_to_wire(0, part))
            for piece, records in pieces:
                yield pb.StreamSearchResponse(part=piece, records=records)
                if piece.HasField("outcome") and not part.last:  # the records took the time that was left
                    return

    def batch_search(self, request: pb.BatchSearchRequest, context: Context) -> Iterator[pb.BatchSearchResponse]:
        recorder = self._recorder(request, context)
        answers = enumerate(self._run(request, context, lambda fanout, asked: fanout.answers(asked, lambda _: None)))
        if recorder is None:
            yield from (pb.BatchSearchResponse(parts=parts) for parts, _ in results.bundles(answers))
            return
        for at, whole in answers:
            for piece, records in recorder.pieces(at, whole):
                yield pb.BatchSearchResponse(parts=[piece], records=records)

    def _recorder(self, request: Request, context: Context) -> Recorder | None:
        if not request.HasField("include"):
            return None
        fetch = partial(self._store.get_many, wire.ref_from_wire(request.collection))
        return Recorder(request.include, fetch, _search_of(request, context).seconds)

    def join(self, request: pb.JoinRequest, context: Context) -> Iterator[pb.JoinResponse]:
        search = check_join(search_from_wire(request.search))
        collection = self._store.describe(wire.ref_from_wire(request.collection))
        _check_version(collection, request.min_version)
        ref, closers = Ref(collection.name, collection.uid), deque[Callable[[], object]](maxlen=1)

        def close_latest() -> None:
            for close in closers.copy():
                close()

        context.add_callback(close_latest)  # one callback, however long the join

        def on_end(close: Callable[[], object]) -> bool:
            closers.append(close)
            return context.is_active()

        def answers(graphs: Sequence[Graph]) -> Iterator[Part]:
            fanout = Fanout(self._topology, self._store.head(ref), search, on_end)
            return fanout.answers(list(map(wire.graph_to_wire, graphs)), lambda _: None)

        return join_to_wire(join(partial(self._store.page, ref), answers, search))

    def _run(
        self, request: Request, context: Context, answers_of: Callable[[Fanout, Queries], Iterator[Part]]
    ) -> Iterator[Part]:
        started, search = time.perf_counter(), _search_of(request, context)
        given = request.queries if isinstance(request, pb.BatchSearchRequest) else [request.query]
        count = len(given) or 1
        admission.current.get().deadline = deadline = time.monotonic() + search.seconds * count
        what = "query" if isinstance(request, pb.BatchSearchRequest) else None
        queries = self._readers.queries(given, search, Asking(what, context.is_active, deadline))
        try:
            patience = max(deadline - time.monotonic(), 0) + GRACE_SECONDS * count
            head = self._store.head(wire.ref_from_wire(request.collection), patience)
            search = shortened(search, (time.perf_counter() - started) / count)
            _check_version(head.collection, request.min_version)
            fanout = Fanout(self._topology, head, search, context.add_callback)
            for part in [_OUT_OF_TIME] * len(given) if queries is None else answers_of(fanout, queries):
                if part.last:
                    self._record(search, head.collection.name, part, time.perf_counter() - started)
                    started = time.perf_counter()
                yield part
        except Error:
            _QUERIES.labels(search.name, "error" if context.is_active() else "cancelled").inc()
            raise

    def _record(self, search: Search, collection: str, last: Part, seconds: float) -> None:
        outcome = last.reason or "complete"
        _QUERIES.labels(search.name, outcome).inc()
        _SECONDS.labels(search.name).observe(seconds)
        if seconds > self._slow_seconds:
            within = None if search.within is None else str(search.within)  # JSON has no infinity
            asked = {"collection": collection, "search": search.name, "within": within, "k": search.k}
            work = {"plan": last.stats.plan, "stages": last.stats.stages} if last.stats else {}
            _log.warning("slow query", extra={"fields": {**asked, "seconds": seconds, "outcome": outcome, **work}})

    def cluster_status(self, request: pb.ClusterStatusRequest, _: Context) -> pb.ClusterStatusResponse:
        collections, response = self._store.collections(), pb.ClusterStatusResponse()
        self._topology.refresh(self._topology.shards)
        for shard in self._topology.shards:
            lag = sum(max(each.version - shard.versions.get(each.uid, 0), 0) for each in collections)
            slots, problem = _slot_range(shard.slots), shard.problem
            entry = response.shards.add(
                address=shard.address, up=bool(shard.slots), problem=problem, slots=slots, lag=lag, running=shard.load
            )
            found = shard.index_problems
            entry.index_problems.update({each.name: found[each.uid] for each in collections if each.uid in found})
        response.fewest_replicas = self._topology.fewest_replicas()
        response.uncovered.extend(map(_slot_range, self._topology.cover().missing))
        return response


def _search_of(request: Request, context: Context) -> Search:
    search = search_from_wire(request.search)
    if (remaining := context.time_remaining()) is not None:
        search.timeout = min(search.seconds, max(remaining - _REPLY_SECONDS, remaining / 2))
    return search


def _with_records(whole: Part, recorder: Recorder) -> pb.SearchResponse:
    _check_size(AnswerSize().plus(whole.hits).numbers, _DEFAULT_CAP_BYTES)
    records, size, outcome = list[pb.Record](), 0, None
    for piece, more in recorder.pieces(0, whole):
        records += more
        outcome, size = piece.outcome, size + sum(record.ByteSize() for record in more)
        _check_size(size, _DEFAULT_CAP_BYTES)
    records = list({record.id: record for record in records}.values())  # a graph's mappings may have come in pieces
    hits = results.hits_to_wire(whole.hits.cut(0, len(records)))
    response = pb.SearchResponse(hits=hits, outcome=outcome, records=records)
    _check_size(response.ByteSize(), _DEFAULT_CAP_BYTES)
    return response


def _check_version(collection: CollectionInfo, seen: int) -> None:
    if collection.version < seen:
        raise Unavailable(
            f"the store has version {collection.version} of the collection, but the client has seen {seen}: "
            "if the store was restored from a backup, connect again"
        )


def _slot_range(slots: range) -> graph_pb2.SlotRange:
    return graph_pb2.SlotRange(start=slots.start, stop=slots.stop)


def _until_commit(requests: Iterator[pb.LoadRequest]) -> Iterator[graph_pb2.Graph]:
    for request in requests:
        yield from request.graphs
        if request.commit:
            if next(requests, None) is not None:
                raise InvalidInput("a message follows the one with commit set, so nothing was written")
            return
    raise InvalidInput("the load ended without a message that has commit set, so nothing was written")


def _check_size(size: int, limit: int = _MAX_RESPONSE_BYTES) -> None:
    if size > limit:
        raise ResultTooLarge(f"the answer is above {limit >> 20} MiB: use StreamSearch")
