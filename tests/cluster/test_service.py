"""The wire, as a client in another language meets it."""

import random

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

import graphkin
from graphkin_protos import rpc
from graphkin_protos.graphs import graph_to_wire
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import eventually, scrape
from tests.support.graphs import hard_pair, path

WIRE = {"name": "wire"}
GOOD = {"id": "good", "vertex_labels": ["a", "b"], "edge_sources": [0], "edge_targets": [1]}
Code = grpc.StatusCode


@pytest.fixture
def channel(cluster):
    """With gRPC's defaults, the 4 MiB cap on a message included."""
    with grpc.insecure_channel(cluster.url.removeprefix("grpc://")) as opened:
        yield opened


@pytest.fixture
def stub(channel):
    return rpc.stub(channel, rpc.PUBLIC_SERVICE)


@pytest.fixture
def wire(cluster):
    with cluster.connect() as db:
        yield db.create("wire")
        db.drop("wire")


def search(query=GOOD, collection=WIRE, **fields):
    return pb.SearchRequest(collection=collection, query=query, search=fields)


def upsert(**fields):
    return pb.UpsertRequest(collection=WIRE, graphs=[GOOD, {**GOOD, "id": "bad", **fields}])


def test_health_and_reflection(channel):
    health = health_pb2_grpc.HealthStub(channel)
    for service in ("", "graphkin.v1.GraphkinService"):
        assert (
            health.Check(health_pb2.HealthCheckRequest(service=service)).status
            == health_pb2.HealthCheckResponse.SERVING
        )
    reflection = ProtoReflectionDescriptorDatabase(channel)
    assert "graphkin.v1.GraphkinService" in reflection.get_services()
    assert reflection.FindFileContainingSymbol("graphkin.v1.GedSearch").name == "graphkin/v1/search.proto"


def test_a_write_and_a_search_with_every_default(stub, wire):
    assert stub.Upsert(pb.UpsertRequest(collection=WIRE, graphs=[GOOD])).written.version == 1
    response = stub.Search(search(ged={"within": 0}))
    assert (response.hits.ids, response.hits.distances, response.outcome.complete) == (["good"], [0], True)


@pytest.mark.parametrize(
    ("method", "message", "code", "text"),
    [
        ("CreateCollection", pb.CreateCollectionRequest(name="wire"), Code.ALREADY_EXISTS, "'wire'"),
        (
            "Upsert",
            upsert(edge_targets=[2]),
            Code.INVALID_ARGUMENT,
            "graph 1 of the batch ('bad'): edge 0 names vertex 2",
        ),
        ("Upsert", upsert(edge_targets=[2**32 - 1]), Code.INVALID_ARGUMENT, "names vertex 4294967295"),
        ("Upsert", upsert(edge_targets=[]), Code.INVALID_ARGUMENT, "columns differ in length"),
        ("Upsert", upsert(edge_weights=[1, 2]), Code.INVALID_ARGUMENT, "2 edge weights"),
        ("Upsert", upsert(id=""), Code.INVALID_ARGUMENT, "needs an id"),
        ("Upsert", upsert(id="x" * 2000), Code.INVALID_ARGUMENT, "the limit is 1,024"),
        ("Upsert", upsert(metadata={"m": {}}), Code.INVALID_ARGUMENT, "'m' has no value"),
        ("EditGraph", pb.EditGraphRequest(collection=WIRE, id="g", edits=[{}]), Code.INVALID_ARGUMENT, "operation"),
        ("GetGraph", pb.GetGraphRequest(collection=WIRE, id="g"), Code.NOT_FOUND, "no graph 'g'"),
        ("Search", search(collection={"name": "nope"}, ged={"k": 1}), Code.NOT_FOUND, "'nope'"),
        ("Search", search(), Code.INVALID_ARGUMENT, "no kind"),
        ("Search", search(ged={}), Code.INVALID_ARGUMENT, "needs within"),
        ("Search", search(ged={"within": -1}), Code.INVALID_ARGUMENT, "within must be"),
        ("Search", search(ged={"k": 10_001}), Code.INVALID_ARGUMENT, "the limit is 10,000"),
        ("Search", search({"vertex_labels": [""] * 1025}, ged={"k": 1}), Code.INVALID_ARGUMENT, "the limit is 1,024"),
        ("Search", search(ged={"k": 1}, filter={"negation": {}}), Code.INVALID_ARGUMENT, "no kind"),
        (
            "Search",
            pb.SearchRequest(collection=WIRE, search={"ged": {"k": 1}}, min_version=9),
            Code.UNAVAILABLE,
            "seen 9",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_requests_get_the_right_status_and_write_nothing(stub, wire, method, message, code, text):
    with pytest.raises(grpc.RpcError) as raised:
        getattr(stub, method)(message)
    assert raised.value.code() == code
    assert text in raised.value.details()
    assert wire.describe().version == 0


def test_a_load_without_its_commit_writes_nothing(stub, wire):
    with pytest.raises(grpc.RpcError, match="commit"):
        stub.Load(iter([pb.LoadRequest(collection=WIRE, graphs=[GOOD])]))
    assert len(wire) == 0
    stub.Load(iter([pb.LoadRequest(collection=WIRE, graphs=[GOOD]), pb.LoadRequest(commit=True)]))
    assert len(wire) == 1


@pytest.mark.slow
def test_large_answers_reach_a_client_with_default_limits(stub, wire):
    """The whole answer is above what Search returns, so the Python client has to stream it."""
    wire.upsert(graphkin.Graph(["x" * 1000] * 5, id=f"{id:01000}") for id in range(68_000))
    ask = {"collection": WIRE, "search": {"ged": {"within": 5}}}
    parts = [response.part for response in stub.StreamSearch(pb.StreamSearchRequest(**ask))]
    assert sum(len(part.hits.ids) for part in parts) == 68_000
    assert [part.HasField("outcome") for part in parts] == [False] * (len(parts) - 1) + [True]
    assert stub.ListGraphs(pb.ListGraphsRequest(collection=WIRE, page_size=10_000)).next
    with pytest.raises(grpc.RpcError, match="use StreamSearch") as raised:
        stub.Search(pb.SearchRequest(**ask))
    assert raised.value.code() == Code.RESOURCE_EXHAUSTED
    assert len(wire.ged(graphkin.Graph(), within=5)) == 68_000


@pytest.mark.parametrize("method", ["Search", "StreamSearch"])
def test_cancelling_a_call_stops_the_shards(cluster, stub, wire, method):
    query, hard = hard_pair(random.Random(1))
    wire.upsert(hard)
    ask = {
        "collection": WIRE,
        "query": graph_to_wire(query),
        "search": {"ged": {"within": 200}, "timeout_seconds": 1e9},
    }
    call = (
        stub.Search.future(pb.SearchRequest(**ask))
        if method == "Search"
        else stub.StreamSearch(pb.StreamSearchRequest(**ask))
    )
    eventually(lambda: cluster.on_shards("graphkin_shard_searches_running") == 1)
    call.cancel()
    eventually(lambda: cluster.on_shards("graphkin_shard_searches_running") == 0)


def test_a_grpc_deadline_shortens_the_search(stub, wire):
    query, hard = hard_pair(random.Random(1))
    wire.upsert([query, hard])
    request = search(graph_to_wire(query), ged={"k": 2})
    for _ in range(5):  # a busy machine may miss the margin that is kept for the reply
        if not (call := stub.Search.future(request, timeout=1)).exception():
            break
    assert (call.result().hits.ids, call.result().outcome.complete) == (["hard a"], False)


def test_metrics_of_both_servers(cluster, wire):
    url, uid = cluster.metrics["coordinator"], wire.describe().uid

    def counts():
        return [
            scrape(url, "graphkin_queries_total", search="ged", outcome="complete"),
            scrape(url, "graphkin_query_seconds_count", search="ged"),
            scrape(url, "graphkin_rpc_total", method="GetGraph", code="NOT_FOUND"),
            cluster.on_shards("graphkin_stage_candidates_total", search="ged", stage="verify"),
        ]

    before = counts()
    wire.upsert(path(2, id) for id in range(30))
    wire.ged(path(2), within=0)
    assert "nope" not in wire
    eventually(lambda: [after - earlier for after, earlier in zip(counts(), before, strict=True)] == [1, 1, 1, 30])
    held = [scrape(cluster.metrics[f"shard {at}"], "graphkin_shard_graphs", uid=uid) for at in (0, 1)]
    assert sum(held) == 30
    assert all(held)
    assert scrape(url, "graphkin_shard_up") == 2
