"""Failover in mid-stream, discovery, overload, a full disk, logs and status."""

import json
import random
import resource
import signal
import socket
from contextlib import closing

import grpc
import pytest

import graphkin
from graphkin import Graph
from graphkin_coordinator.topology import Dialling, Topology
from graphkin_protos import rpc
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Server, coordinator, eventually, scrape, shard
from tests.support.commands import graphkin as command
from tests.support.commands import tsv
from tests.support.graphs import hard_pair, path

RUNNING = "graphkin_shard_searches_running"


@pytest.mark.slow
def test_a_shard_that_dies_in_mid_stream_is_replaced_and_no_hit_is_lost_or_doubled(start, tmp_path):
    replicas = [start(shard(tmp_path, 0, 1, "--index-folder", tmp_path / name)) for name in "ab"]
    front = start(coordinator(tmp_path, *replicas))
    graphs = start(graphkin.connect(front.address)).create("g")
    ids = [f"{id:01000}" for id in range(60_000)]  # more than all buffers hold, so the shard must wait for the reader
    graphs.upsert(Graph(id=id) for id in ids)
    stream = graphs.stream.ged(Graph(), within=0, timeout=None)
    first = next(stream).id
    (busy,) = [each for each in replicas if scrape(each.metrics, RUNNING)]
    busy.stop(signal.SIGKILL)
    assert sorted([first, *(hit.id for hit in stream)]) == ids
    assert stream.complete
    assert scrape(front.metrics, "graphkin_failovers_total") == 1


@pytest.mark.slow
def test_slow_searches_spread_over_replicas_and_leave_room_for_quick_ones(start, tmp_path):
    replicas = [start(shard(tmp_path, 0, 1, "--max-calls", 4)) for _ in range(2)]
    graphs = start(graphkin.connect(start(coordinator(tmp_path, *replicas)).address)).create("g")
    query, hard = hard_pair(random.Random(1))
    graphs.upsert([query, hard, path(2, "quick")])

    def slow_search():
        stream = start(graphs.stream.ged(query, k=2, timeout=60))
        assert next(stream).id == query.id
        return stream

    for count in range(1, 5):
        slow_search()
        eventually(
            lambda count=count: sum(scrape(each.metrics, "graphkin_shard_slow_searches") for each in replicas) == count
        )
    assert [scrape(each.metrics, RUNNING) for each in replicas] == [2, 2]
    with pytest.raises(graphkin.Overloaded, match="2 slow searches are running"):
        next(slow_search())
    assert graphs.ged(path(2), within=0).ids == ["quick"]


def test_a_full_coordinator_refuses_calls_and_drains_the_rest_on_sigterm(start, tmp_path):
    front = start(Server("coordinator", tmp_path, "--shards", start(shard(tmp_path)).address, "--max-calls", 2))
    graphs = start(graphkin.connect(front.address)).create("g")
    query, hard = hard_pair(random.Random(1))
    graphs.upsert([query, hard])
    streams = [graphs.stream.ged(query, k=2, timeout=3) for _ in range(2)]
    assert [next(stream).id for stream in streams] == [query.id] * 2
    with pytest.raises(grpc.RpcError) as raised, grpc.insecure_channel(front.address) as channel:
        rpc.stub(channel, rpc.PUBLIC_SERVICE).ListCollections(pb.ListCollectionsRequest())
    assert raised.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    front.process.terminate()
    assert [(list(stream), stream.reason) for stream in streams] == [([], "deadline")] * 2
    assert front.stop() == 0


@pytest.mark.slow
def test_a_name_is_resolved_again(start, tmp_path, monkeypatch):
    first = start(shard(tmp_path, 0, 1))
    second = start(shard(tmp_path, 0, 1, "--host", "127.0.0.2", port=first.port))
    hosts, resolve = ["127.0.0.1"], socket.getaddrinfo
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda _, *rest, **more: [e for h in hosts for e in resolve(h, *rest, **more)]
    )
    topology = start(closing(Topology([f"shards:{first.port}"], Dialling())))
    assert [each.address for each, _ in topology.cover().tasks] == [first.address]
    hosts[:] = ["127.0.0.2"]
    first.stop()
    eventually(lambda: [each.address for each in topology.shards if each.slots] == [second.address])
    eventually(lambda: len(topology.shards) == 1)


@pytest.mark.slow
def test_a_store_that_cannot_write_refuses_the_batch_and_goes_on_reading(start, tmp_path):
    if not hasattr(resource, "prlimit"):
        pytest.skip("only Linux can limit another process's files")
    front = start(coordinator(tmp_path, start(shard(tmp_path))))
    graphs = start(graphkin.connect(front.address)).create("g")
    graphs.upsert(path(2, "kept"))
    resource.prlimit(front.process.pid, resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
    with pytest.raises(graphkin.StoreError):
        graphs.upsert(path(200, id) for id in range(2000))
    assert graphs.ged(path(2), k=5).ids == ["kept"]
    resource.prlimit(front.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert graphs.upsert(path(200, id) for id in range(2000)) == (2, 2000)


def test_a_slow_query_is_logged_as_json_with_its_request_id(start, tmp_path):
    with (tmp_path / "log").open("w") as log:
        options = ["--shards", start(shard(tmp_path)).address, "--slow-query-seconds", 0]
        front = start(Server("coordinator", tmp_path, *options, stderr=log))
    start(graphkin.connect(front.address)).create(name := 'line\nbreak"').upsert(path(2, "a"))
    request = pb.SearchRequest(collection={"name": name}, search={"ged": {"k": 1}})
    stub = rpc.stub(start(grpc.insecure_channel(front.address)), rpc.PUBLIC_SERVICE)
    _, call = stub.Search.with_call(request, metadata=[("x-request-id", "mine-1")])
    assert ("x-request-id", "mine-1") in call.trailing_metadata()
    (line,) = map(json.loads, (tmp_path / "log").read_text().splitlines())
    assert {"message": "slow query", "request_id": "mine-1", "collection": name, "k": 1}.items() <= line.items()
    assert line["stages"]["verify"][0] == 1


@pytest.mark.slow
def test_status_and_bench(start, tmp_path):
    low, high = start(shard(tmp_path, 0, 2)), start(shard(tmp_path, 1, 2))
    url = f"grpc://{start(coordinator(tmp_path, low, high)).address}"
    (file := tmp_path / "mols.smi").write_text("CCO\nCCN\n")
    command("load", url, file)
    header, *rows = tsv(
        "bench", url, file, "--rate", 25, "--seconds", 1, "--mix", "ged,subgraph,superimposed,kernel,write"
    )
    assert header == ["request", "sent", "per_second", "p50_ms", "p99_ms", "incomplete", "errors"]
    assert [(row[1], row[5], row[6]) for row in rows] == [("5", "0", "")] * 5 + [("25", "0", "")]
    assert tsv("info", url)[1][1] == "2"
    expected = [[low.address, "up", "0-2047", "0"], [high.address, "up", "2048-4095", "0"]]
    eventually(lambda: [row[:4] for row in tsv("status", url)[1:]] == expected)
    high.stop()
    assert "no shard serves the slots 2048-4095" in command("status", url, code=3).stderr
