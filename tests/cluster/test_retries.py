"""Several coordinators, and calls that are repeated. No shard is needed to read and write graphs."""

import json
import signal
from pathlib import Path

import grpc
import pytest

import graphkin
from graphkin_protos import rpc
from graphkin_protos.serving.security import READING
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Server, eventually, free_port, scrape
from tests.support.graphs import path

CONFIG = (Path(__file__).parents[2] / "protos/service_config.json").read_text()
# Every call takes room, and is refused it so many times as the file says.
FULL_AT_TIMES = """
import pathlib
from graphkin_engine.model.errors import Overloaded
from graphkin_protos.serving.admission import Room
admitted, file = Room.admitted, pathlib.Path({!r})
def refusing(room, context):
    if left := int(file.read_text()):
        file.write_text(str(left - 1))
        raise Overloaded("full")
    return admitted(room, context)
Room.admitted = refusing
"""


def without_shards(folder, **more):
    return Server("coordinator", folder, "--shards", f"127.0.0.1:{free_port()}", **more)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A coordinator with the collection g, and the file that says how many more calls it refuses."""
    folder = tmp_path_factory.mktemp("busy")
    (refusals := folder / "refusals").write_text("0")
    with without_shards(folder, planted=FULL_AT_TIMES.format(str(refusals))) as server:
        with graphkin.connect(server.address) as db:
            db.create("g").upsert(path(2, "a"))
        yield server, refusals


def test_calls_are_spread_and_outlive_a_coordinator(start, tmp_path):
    servers = [start(without_shards(tmp_path)) for _ in range(2)]
    addresses = [each.address for each in servers]
    graphs = start(graphkin.connect(addresses)).create("g")
    graphs.upsert(path(2, "a"))
    assert [graphs.get("a").id for _ in range(6)] == ["a"] * 6
    eventually(lambda: [scrape(each.metrics, "graphkin_rpc_total", method="GetGraph") for each in servers] == [3, 3])

    writers = [start(graphkin.connect("grpc://" + ", ".join(addresses)))["g"] for _ in range(4)]
    servers[0].stop(signal.SIGKILL)
    assert [list(graphs.get_many("a")) for _ in range(2)] == [["a"], ["a"]]
    assert [each.upsert(path(2, "b")).version for each in writers * 2] == list(range(2, 10))
    servers[1].stop(signal.SIGKILL)
    with pytest.raises(graphkin.Unavailable, match="no answer from"):
        len(graphs)


def test_reads_are_repeated_but_not_writes_and_not_without_end(busy, start):
    server, refusals = busy
    refusals.write_text("0")
    graphs = start(graphkin.connect(server.address))["g"]
    refusals.write_text("2")
    with pytest.raises(graphkin.Overloaded):
        graphs.delete("a")
    assert (refusals.read_text(), list(graphs.get_many("a"))) == ("1", ["a"])
    refusals.write_text("1")
    assert graphs.ged(path(2), k=1, allow_partial=True).reason == "unavailable"

    refusals.write_text("100")
    with pytest.raises(graphkin.Overloaded):
        graphs.ged(path(2), k=1, timeout=0.01)  # too short for a wait
    assert refusals.read_text() == "99"
    for _ in range(10):
        with pytest.raises(graphkin.Overloaded):
            len(graphs)
    assert 85 <= int(refusals.read_text()) <= 89


def test_the_service_config_repeats_the_calls_that_only_read(busy):
    server, refusals = busy
    (listed,) = json.loads(CONFIG)["methodConfig"]
    assert {each["method"] for each in listed["name"]} == READING & set(rpc.PUBLIC_SERVICE.methods_by_name)
    options = {"grpc.service_config": CONFIG, "grpc.enable_http_proxy": 0}
    with rpc.open_channel(f"ipv4:127.0.0.1:{free_port()},{server.address}", None, options) as channel:
        stub = rpc.stub(channel, rpc.PUBLIC_SERVICE)
        refusals.write_text("2")
        with pytest.raises(grpc.RpcError, match="full"):
            stub.DropCollection(pb.DropCollectionRequest(collection={"name": "g"}), 10)
        assert [each.name for each in stub.ListCollections(pb.ListCollectionsRequest(), 10).collections] == ["g"]


@pytest.mark.parametrize("address", [[], [7460], "localhost,", ["grpc://localhost:1", "grpcs://localhost:2"], None])
def test_bad_addresses_are_refused(address):
    with pytest.raises(graphkin.InvalidInput, match="address"):
        graphkin.connect(address)
