"""The public RPCs."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain

from grpc import ServicerContext as Context
from prometheus_client import Counter, Histogram

from graphkin_coordinator.fanout import Fanout
from graphkin_coordinator.topology import Topology
from graphkin_engine.model.errors import InvalidInput, Unavailable
from graphkin_engine.model.limits import DEFAULT_PAGE
from graphkin_engine.model.merge import gather
from graphkin_engine.model.result import Part, flat_images
from graphkin_engine.model.search import check_queries, check_query
from graphkin_engine.store.store import Store
from graphkin_protos import graphs as wire
from graphkin_protos import results
from graphkin_protos.rpc import ResultTooLarge
from graphkin_protos.searches import search_from_wire
from graphkin_protos.server import LATENCY_BUCKETS
from graphkin_protos.v1 import graph_pb2
from graphkin_protos.v1 import service_pb2 as pb

_MAX_RESPONSE_BYTES = 64 << 20
_REPLY_SECONDS = 0.05  # kept back from a gRPC deadline, to return what has been proved

_QUERIES = Counter("graphkin_queries", "Answered queries", ["search", "outcome"])
_SECONDS = Histogram("graphkin_query_seconds", "Time of an answered query", ["search"], buckets=LATENCY_BUCKETS)


class Service:
    def __init__(self, store: Store, topology: Topology) -> None:
        self._store = store
        self._fanout = Fanout(topology)

    def create_collection(self, request: pb.CreateCollectionRequest, _: Context) -> pb.CreateCollectionResponse:
        wire.refuse_directed(request.directed)
        indexes = request.indexes.names[:] if request.HasField("indexes") else None
        info = self._store.create(request.name, indexes, wire.options_from_wire(request.options))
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

    def delete_graphs(self, request: pb.DeleteGraphsRequest, _: Context) -> pb.DeleteGraphsResponse:
        written = self._store.delete(wire.ref_from_wire(request.collection), request.ids[:])
        return pb.DeleteGraphsResponse(written=wire.written_to_wire(written))

    def list_graphs(self, request: pb.ListGraphsRequest, _: Context) -> pb.ListGraphsResponse:
        size = request.page_size if request.HasField("page_size") else DEFAULT_PAGE
        page = self._store.page(wire.ref_from_wire(request.collection), request.after, size)
        response, room = pb.ListGraphsResponse(next=page.next or ""), results.MESSAGE_BYTES
        for graph in map(wire.graph_to_wire, page.graphs):  # a long label is stored once, but sent for each use
            if (room := room - graph.ByteSize()) < 0 and response.graphs:
                response.next = response.graphs[-1].id
                break
            response.graphs.append(graph)
        return response

    def search(self, request: pb.SearchRequest, context: Context) -> pb.SearchResponse:
        whole = gather(_bounded(part for _, part in self._parts(request, [request.query], context)))
        response = pb.SearchResponse(hits=results.hits_to_wire(whole.hits), outcome=results.outcome_to_wire(whole))
        _check_size(response.ByteSize())
        return response

    def stream_search(self, request: pb.StreamSearchRequest, context: Context) -> Iterator[pb.StreamSearchResponse]:
        for _, part in self._parts(request, [request.query], context):
            if part.hits.ids or part.last:
                yield from (pb.StreamSearchResponse(part=piece) for piece in results.parts_to_wire(0, part))

    def batch_search(self, request: pb.BatchSearchRequest, context: Context) -> Iterator[pb.BatchSearchResponse]:
        for parts, _ in results.bundles(_whole_answers(self._parts(request, request.queries, context))):
            yield pb.BatchSearchResponse(parts=parts)

    def _parts(
        self,
        request: pb.SearchRequest | pb.StreamSearchRequest | pb.BatchSearchRequest,
        queries: Sequence[graph_pb2.Graph],
        context: Context,
    ) -> Iterator[tuple[int, Part]]:
        started, search = time.perf_counter(), search_from_wire(request.search)
        if isinstance(request, pb.BatchSearchRequest):
            check_queries(wire.graphs_from_wire(queries, "query"), search)
        else:
            check_query(wire.graph_from_wire(request.query), search)
        collection = self._store.describe(wire.ref_from_wire(request.collection))
        if collection.version < request.min_version:
            raise Unavailable(
                f"the store has version {collection.version} of the collection, but the client has seen "
                f"{request.min_version}: if the store was restored from a backup, connect again"
            )
        if (remaining := context.time_remaining()) is not None:
            search.timeout = min(search.seconds, max(remaining - _REPLY_SECONDS, remaining / 2))
        for at, part in self._fanout.search(collection, search, queries, context.add_callback):
            if part.last:
                _QUERIES.labels(search.name, part.reason or "complete").inc()
                _SECONDS.labels(search.name).observe(time.perf_counter() - started)
                started = time.perf_counter()
            yield at, part


def _until_commit(requests: Iterator[pb.LoadRequest]) -> Iterator[graph_pb2.Graph]:
    for request in requests:
        yield from request.graphs
        if request.commit:
            if next(requests, None) is not None:
                raise InvalidInput("a message follows the one with commit set, so nothing was written")
            return
    raise InvalidInput("the load ended without a message that has commit set, so nothing was written")


def _whole_answers(parts: Iterator[tuple[int, Part]]) -> Iterator[tuple[int, Part]]:
    """Queries end in order, because each shard answers them in order."""
    open_answers: dict[int, list[Part]] = defaultdict(list)
    for at, part in parts:
        open_answers[at].append(part)
        if part.last:
            yield at, gather(open_answers.pop(at))


def _bounded(parts: Iterator[Part]) -> Iterator[Part]:
    """Give up early on an answer that cannot fit one message."""
    size = 0
    for part in parts:
        size += sum(map(len, part.hits.ids)) + sum(len(flat_images(mappings)) for mappings in part.hits.mappings)
        _check_size(size)
        yield part


def _check_size(size: int) -> None:
    if size > _MAX_RESPONSE_BYTES:
        raise ResultTooLarge(f"the answer is above {_MAX_RESPONSE_BYTES >> 20} MiB: use StreamSearch")
