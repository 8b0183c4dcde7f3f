"""Searches that share calls to the shards stay each their own."""

import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

import graphkin
from graphkin import Graph
from graphkin_protos import rpc
from graphkin_protos.graphs import graph_to_wire
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Redis, Server, coordinator, eventually, scrape, shard
from tests.support.graphs import clique, fragment, path, random_graph

GROUPS, MEMBERS = "graphkin_group_size_count", "graphkin_group_size_sum"
AS_RELEASED = """
from graphkin_engine.model.errors import Unsupported
from graphkin_shard.service import ShardService
def shard_group(*_):
    raise Unsupported("Method not found!")
ShardService.shard_group = shard_group
"""
SLOW_TO_TAKE_CALLS = """
import time
from graphkin_protos.serving.shedding import Shedder
original = Shedder.intercept_service
def intercept_service(self, continuation, details):
    return original(self, lambda details: time.sleep(0.004) or continuation(details), details)
Shedder.intercept_service = intercept_service
"""


def outcome(call):
    try:
        result = call()
    except graphkin.Error as error:
        return type(error), str(error)
    return result.ids, result.distances, list(result.counts), result.reason


@pytest.fixture
def both(cluster):
    with cluster.connect() as db, graphkin.open() as local:
        yield db.create("combined"), local.create("combined")
        db.drop("combined")


def test_concurrent_searches_of_all_kinds_share_calls_and_keep_their_answers(cluster, both):
    rng = random.Random(1)
    stored = [random_graph(rng, 7, (3, 2), id, least=3) for id in range(2500)]
    arrow = Graph(["a", "b"], [(0, 1)], directed=True)
    asked = [("ged", arrow, {"within": 1}), ("subgraph", Graph(), {})] * 5  # an error, and a large answer
    for graph in stored[:40]:
        piece = fragment(rng, graph, 3)
        asked += [("ged", graph, {"within": rng.choice([1, 2, 6])}), ("kernel", graph, {"k": 3})]
        asked += [("subgraph", piece, {"matches": rng.choice([None, "count"])}), ("superimposed", piece, {"within": 0})]
    rng.shuffle(asked)
    before, found = [scrape(cluster.metrics["coordinator"], name) for name in (GROUPS, MEMBERS)], []
    for graphs in both:
        graphs.upsert(stored)
        with ThreadPoolExecutor(16 if graphs is both[0] else 1) as pool:
            calls = [
                lambda n=name, q=query, o=options, g=graphs: getattr(g, n)(q, **o) for name, query, options in asked
            ]
            found.append(list(pool.map(outcome, calls)))
    assert found[0] == found[1]
    groups, members = (
        scrape(cluster.metrics["coordinator"], n) - was for n, was in zip((GROUPS, MEMBERS), before, strict=True)
    )
    assert members > groups > 0


def test_each_caller_sees_its_own_last_write(both):
    graphs, _ = both

    def write_and_find(caller):
        for at in range(10):
            graphs.upsert(graph := Graph([f"{caller}/{at}"], id=caller))
            assert graphs.ged(graph, within=0).ids == [str(caller)]

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(write_and_find, range(6)))


def test_a_slow_search_leaves_its_group_with_its_own_deadline_and_cancellation(cluster, both):
    graphs, _ = both
    rng = random.Random(1)
    graphs.upsert([random_graph(rng, 200, (1, 1), "dense", least=200, density=0.5), path(2, "small")])
    endless = random_graph(rng, 18, (1, 1), least=18, density=1)
    assert graphs.subgraph(endless, timeout=0.3).reason == "deadline"
    with rpc.open_channel(cluster.url.removeprefix("grpc://")) as channel:
        search = {"subgraph": {}, "timeout_seconds": 200}
        request = pb.SearchRequest(collection={"name": "combined"}, search=search, query=graph_to_wire(endless))
        call = rpc.stub(channel, rpc.PUBLIC_SERVICE).Search.future(request)
        eventually(lambda: cluster.on_shards("graphkin_shard_slow_searches") == 1)
        assert graphs.subgraph(path(2)).ids == ["small"]
        assert not call.done()
        call.cancel()
        eventually(lambda: cluster.on_shards("graphkin_shard_searches_running") == 0)


@pytest.mark.slow
def test_groups_give_way_to_a_shard_that_is_older_or_frozen(start, tmp_path):
    with graphkin.open(tmp_path) as db:
        db.create("g", indexes=["ged"]).upsert([path(2, id) for id in range(20)])
    old, new = start(shard(tmp_path, 0, 2, planted=AS_RELEASED)), start(shard(tmp_path, 1, 2))
    graphs = start(graphkin.connect(start(coordinator(tmp_path, old, new)).address))["g"]
    assert len(graphs.ged(path(2), within=0)) == 20
    time.sleep(0.6)
    new.process.send_signal(signal.SIGSTOP)
    result = graphs.ged(path(2), within=0, timeout=1.5)
    assert (result.reason, 0 < len(result) < 20) == ("deadline", True)


@pytest.mark.slow
def test_a_fresh_replica_finds_dear_answers_in_redis(start, tmp_path):
    rng, cache = random.Random(1), start(Redis(tmp_path))
    stored = [random_graph(rng, 14, (2, 2), id, least=12, density=0.25) for id in range(300)]
    with graphkin.open(tmp_path) as db:
        db.create("g", indexes=["ged"]).upsert(stored)
    results = []
    for _ in range(2):
        with (
            shard(tmp_path, 0, 1, "--redis", cache.url, "--hit-cache") as server,
            coordinator(tmp_path, server) as front,
        ):
            graphs = start(graphkin.connect(front.address))["g"]
            results.append([graphs.ged(stored[0], within=16), graphs.ged(stored[1], k=5)])
            from_redis = scrape(server.metrics, "graphkin_list_lookups_total", found="redis")
    assert from_redis == 2
    for first, second in zip(*results, strict=True):
        assert ("cache" in first.stats.plan, "cache" in second.stats.plan) == (False, True)
        assert (first.ids, first.distances, True) == (second.ids, second.distances, second.complete)
        assert len(first) > 1


@pytest.mark.slow
def test_calls_that_have_waited_too_long_are_refused_until_the_queue_is_gone(start, tmp_path):
    with graphkin.open(tmp_path) as db:
        db.create("g", indexes=["ged"]).upsert(clique(3, "triangle"))
    front = start(
        Server("coordinator", tmp_path, "--shards", start(shard(tmp_path)).address, planted=SLOW_TO_TAKE_CALLS)
    )
    search = rpc.stub(start(rpc.open_channel(front.address)), rpc.PUBLIC_SERVICE).Search
    request = pb.SearchRequest(collection={"name": "g"}, search={"ged": {"within": 9}})
    calls = [search.future(request) for _ in range(800)]
    refused = [rpc.error_of(call, "") for call in calls if call.code() != grpc.StatusCode.OK]
    assert {type(error) for error in refused} == {graphkin.Overloaded}
    assert any("are waiting" in str(error) for error in refused)
    assert len(refused) < len(calls)
    assert scrape(front.metrics, "graphkin_rpc_total", code="RESOURCE_EXHAUSTED") == len(refused)
    assert search(request).hits.ids == ["triangle"]
