"""The public RPCs: those of collections, graphs and the cluster, and the searches."""

from collections.abc import Iterable, Iterator
from itertools import chain

from grpc import ServicerContext as Context

from graphkin_coordinator.readers import Asking
from graphkin_coordinator.searching import Searching
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import check_ids
from graphkin_engine.model.limits import DEFAULT_PAGE
from graphkin_protos import graphs as wire
from graphkin_protos.v1 import graph_pb2
from graphkin_protos.v1 import service_pb2 as pb


class Service(Searching):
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
