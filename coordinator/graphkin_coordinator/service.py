"""The public RPCs."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

from grpc import ServicerContext as Context
from prometheus_client import Counter, Histogram

from graphkin_coordinator.exchange import GRACE_SECONDS
from graphkin_coordinator.fanout import Fanout, shortened
from graphkin_coordinator.topology import Topology
from graphkin_engine.model.answer_size import AnswerSize
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.errors import Error, InvalidInput, Unavailable
from graphkin_engine.model.graph import Graph, check_ids
from graphkin_engine.model.join import check_join, join
from graphkin_engine.model.limits import DEFAULT_PAGE
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Search, check_queries, check_query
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
_REPLY_SECONDS = 0.05  # kept back from a gRPC deadline, to return what has been proved

_log = logging.getLogger("graphkin")
_QUERIES = Counter("graphkin_queries", "Queries by how they ended", ["search", "outcome"])
_SECONDS = Histogram("graphkin_query_seconds", "Time of an answered query", ["search"], buckets=LATENCY_BUCKETS)


class Service:
    def __init__(self, store: Store, topology: Topology, slow_seconds: float) -> None:
        self._store, self._topology, self._slow_seconds = store, topology, slow_seconds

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

    def upsert(self, request: pb.UpsertRequest, _: Context) -> pb.UpsertResponse:
        written = self._store.upsert(wire.ref_from_wire(request.collection), wire.graphs_from_wire(request.graphs))
        return pb.UpsertResponse(written=wire.written_to_wire(written))

    def load(self, requests: Iterator[pb.LoadRequest], _: Context) -> pb.LoadResponse:
        if (first := next(requests, None)) is None:
            raise InvalidInput("the load has no messages")
        graphs = wire.graphs_from_wire(_until_commit(chain([first], requests)))
        written = self._store.upsert(wire.ref_from_wire(first.collection), graphs)
        return pb.LoadResponse(written=wire.written_to_wire(written))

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

        (whole,) = self._run(request, context, lambda fanout: fanout.answers([request.query], give_up_early))
        response = pb.SearchResponse(hits=results.hits_to_wire(whole.hits), outcome=results.outcome_to_wire(whole))
        _check_size(response.ByteSize())
        return response

    def stream_search(self, request: pb.StreamSearchRequest, context: Context) -> Iterator[pb.StreamSearchResponse]:
        for part in self._run(request, context, lambda fanout: fanout.stream(request.query)):
            if part.hits.ids or part.last:
                yield from (pb.StreamSearchResponse(part=piece) for piece in results.parts_to_wire(0, part))

    def batch_search(self, request: pb.BatchSearchRequest, context: Context) -> Iterator[pb.BatchSearchResponse]:
        answers = self._run(request, context, lambda fanout: fanout.answers(request.queries, lambda _: None))
        for parts, _ in results.bundles(enumerate(answers)):
            yield pb.BatchSearchResponse(parts=parts)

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
        self,
        request: pb.SearchRequest | pb.StreamSearchRequest | pb.BatchSearchRequest,
        context: Context,
        answers_of: Callable[[Fanout], Iterator[Part]],
    ) -> Iterator[Part]:
        started, search = time.perf_counter(), search_from_wire(request.search)
        if isinstance(request, pb.BatchSearchRequest):
            check_queries(wire.graphs_from_wire(request.queries, "query"), search)
        else:
            check_query(wire.graph_from_wire(request.query), search)
        if (remaining := context.time_remaining()) is not None:
            search.timeout = min(search.seconds, max(remaining - _REPLY_SECONDS, remaining / 2))
        queries = len(request.queries) or 1 if isinstance(request, pb.BatchSearchRequest) else 1
        admission.current.get().deadline = time.monotonic() + search.seconds * queries
        try:
            patience = (search.seconds + GRACE_SECONDS) * queries
            head = self._store.head(wire.ref_from_wire(request.collection), patience)
            search = shortened(search, (time.perf_counter() - started) / queries)
            _check_version(head.collection, request.min_version)
            for part in answers_of(Fanout(self._topology, head, search, context.add_callback)):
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


def _check_size(size: int) -> None:
    if size > _MAX_RESPONSE_BYTES:
        raise ResultTooLarge(f"the answer is above {_MAX_RESPONSE_BYTES >> 20} MiB: use StreamSearch")
