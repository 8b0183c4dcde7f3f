"""No collection, caller or frozen peer stops the rest of a cluster."""

import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

import graphkin
from graphkin import Graph
from graphkin_protos import rpc
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Server, coordinator, eventually, free_port, scrape, shard
from tests.support.commands import graphkin as command
from tests.support.commands import tsv
from tests.support.graphs import clique, path
from tests.support.proxy import Proxy

IN_PROGRESS = "graphkin_rpc_in_progress"
SPOILT_BUILDS = """
import time
from graphkin_engine.index.segment import Segment
original = Segment.index
def index(segment, kind):
    if kind.name.startswith("kernel") and "poison" in segment.vertex_names:
        raise MemoryError
    if "haar6" in kind.name:
        time.sleep(100)
    return original(segment, kind)
Segment.index = index
"""


def raises_within(seconds, errors, call):
    started = time.monotonic()
    with pytest.raises(errors):
        call()
    return time.monotonic() - started < seconds


@pytest.mark.slow
def test_a_shard_restarts_with_300_collections_and_1024_open_files(start, tmp_path):
    with graphkin.open(tmp_path) as db:
        for name in range(300):
            db.create(str(name)).upsert(path(2, name))
    assert shard(tmp_path).stop() == 0
    assert len(list((tmp_path / "index").rglob("*.*"))) > 1024
    limit = 1024, resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    server = start(shard(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, limit)))
    db = start(graphkin.connect(start(coordinator(tmp_path, server)).address))
    assert [db[name].kernel(path(2), k=1).ids for name in ("0", "299")] == [["0"], ["299"]]


@pytest.mark.slow
def test_a_shard_with_4_gib_starts_and_restarts_beside_a_hub_of_many_labels(start, tmp_path):
    def hub(leaves, id):
        return Graph(range(leaves + 1), [(0, leaf) for leaf in range(1, leaves + 1)], id)

    def limited():
        return shard(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30,) * 2))

    with graphkin.open(tmp_path) as db:
        db.create("hub").upsert([hub(11_500, "hub"), path(2, "small")])
        db.create("larger").upsert([hub(100_000, "too large"), path(2, "small")])
    assert limited().stop() == 0
    url = f"grpc://{start(coordinator(tmp_path, start(limited()))).address}"
    db = start(graphkin.connect(url))
    assert db["hub"].kernel(path(2), k=2).ids == ["small", "hub"]
    with pytest.raises(graphkin.LimitExceeded, match="'too large'"):
        db["larger"].kernel(path(2), k=1)
    assert db["larger"].subgraph(path(2)).ids == ["small"]
    assert "leaves out the graph 'too large'" in tsv("status", url)[1][5]


@pytest.mark.slow
def test_an_index_that_fails_or_takes_long_stops_neither_the_shard_nor_other_searches(start, tmp_path):
    with graphkin.open(tmp_path) as db:
        db.create("spoilt").upsert([Graph(["poison"], id="bad"), path(2, "good")])
        db.create("sound").upsert(path(2, "fine"))
    server = start(shard(tmp_path, 0, 1, "--max-calls", 4, planted=SPOILT_BUILDS))
    url = f"grpc://{start(coordinator(tmp_path, server)).address}"
    db = start(graphkin.connect(url))
    with pytest.raises(graphkin.Unavailable, match="cannot be built for the graph 'bad'"):
        db["spoilt"].kernel(path(2), k=1)
    assert db["spoilt"].ged(path(2), within=0).ids == ["good"]
    assert "in 'spoilt', the index kernel-ghash" in tsv("status", url)[1][5]
    assert scrape(server.metrics, "graphkin_shard_index_problems", uid=db["spoilt"].describe().uid) == 1
    db["spoilt"].delete("bad")
    assert db["spoilt"].kernel(path(2), k=1).ids == ["good"]
    assert scrape(server.metrics, "graphkin_shard_index_problems") == 0

    with ThreadPoolExecutor(4) as pool:
        waiting = [pool.submit(db["sound"].kernel, path(2), k=1, hops=6, timeout=4) for _ in range(4)]
        (refused,) = eventually(lambda: [each for each in waiting if each.done()])
        assert isinstance(refused.exception(), graphkin.Overloaded)
        db["sound"].upsert(path(3, "new"))
        assert db["sound"].kernel(path(3), k=1).ids == ["new"]
    assert [each.result().reason for each in waiting if each is not refused] == ["deadline"] * 3
    assert server.stop() == 0


@pytest.mark.slow
def test_streams_that_are_not_read_give_way_and_end(start, tmp_path):
    front = start(Server("coordinator", tmp_path, "--shards", start(shard(tmp_path)).address, "--max-calls", 4))
    graphs = start(graphkin.connect(front.address)).create("g", indexes=["subgraph"])
    graphs.upsert(clique(40, "clique"))
    streams = [graphs.stream.subgraph(path(8), matches="all", timeout=timeout) for timeout in (None, None, 6, 6)]
    for at, stream in enumerate(streams, 1):
        next(stream)
        assert scrape(front.metrics, IN_PROGRESS) == at
    eventually(lambda: scrape(front.metrics, IN_PROGRESS) <= 2)
    assert len(graphs) == 1
    with pytest.raises(graphkin.Unavailable, match="keeps the server waiting"):
        list(streams[0])
    streams[1].close()
    eventually(lambda: scrape(front.metrics, IN_PROGRESS) == 0, 40)
    list(streams[3])
    assert (streams[3].complete, streams[3].reason) == (False, "deadline")


def test_loads_that_are_not_fed_give_way_and_hold_up_no_read(start, tmp_path):
    front = start(Server("coordinator", tmp_path, "--shards", f"127.0.0.1:{free_port()}", "--max-calls", 2))
    graphs, never = start(graphkin.connect(front.address)).create("g"), threading.Event()

    def stalled():
        yield pb.LoadRequest(collection={"name": "g"}, graphs=[{"id": "half"}])
        never.wait(60)

    stub = rpc.stub(start(rpc.open_channel(front.address)), rpc.PUBLIC_SERVICE)
    loads = [stub.Load.future(stalled()) for _ in range(2)]
    eventually(lambda: scrape(front.metrics, IN_PROGRESS) == 2)
    assert len(graphs) == 0
    eventually(lambda: scrape(front.metrics, IN_PROGRESS) == 1)
    assert graphs.upsert(path(2, "whole")) == (1, 1)
    assert sorted(load.done() for load in loads) == [False, True]
    never.set()


def test_calls_to_a_frozen_coordinator_end_within_seconds(start, tmp_path):
    front = start(Server("coordinator", tmp_path, "--shards", f"127.0.0.1:{free_port()}"))
    graphs = start(graphkin.connect(front.address)).create("g")
    front.process.send_signal(signal.SIGSTOP)
    calls = [
        lambda: graphs.upsert(path(2, "a")),
        lambda: graphs.delete("a"),
        lambda: list(graphs.stream.ged(path(2), k=1, timeout=None)),
        lambda: start(graphkin.connect(front.address)).create("from a new connection"),
    ]
    with ThreadPoolExecutor(len(calls)) as pool:
        assert all(pool.map(lambda call: raises_within(15, graphkin.Unavailable, call), calls))
    front.process.send_signal(signal.SIGCONT)
    assert command("status", f"grpc://{front.address}", code=3)


@pytest.mark.slow
def test_a_frozen_link_to_postgres_ends_calls_and_sigterm_ends_the_servers(start, postgres):
    link = start(Proxy(postgres.port))
    store = postgres.new_database().replace(f":{postgres.port}/", f":{link.port}/")
    server = start(shard(store))
    front = start(coordinator(store, server))
    graphs = start(graphkin.connect(front.address)).create("g")
    link.freeze()
    assert raises_within(3, graphkin.StoreError, lambda: graphs.ged(path(2), k=1, timeout=0.2))
    with ThreadPoolExecutor(2) as pool:
        writing = pool.submit(raises_within, 15, graphkin.StoreError, lambda: graphs.upsert(path(2, "a")))
        eventually(lambda: scrape(front.metrics, IN_PROGRESS) == 1)
        assert pool.submit(server.stop).result(15) == pool.submit(front.stop).result(15) == 0
    assert writing.result()


def test_writers_that_wait_for_a_lock_leave_a_coordinator_to_its_readers(start, postgres):
    store = postgres.new_database()
    front = start(Server("coordinator", store, "--shards", f"127.0.0.1:{free_port()}", "--max-calls", 24))
    db = start(graphkin.connect(front.address))
    locked, free = db.create("locked"), db.create("free")
    with ThreadPoolExecutor(24) as pool, psycopg.connect(store) as holder:
        holder.execute("SELECT FROM graphkin.collections WHERE name = 'locked' FOR UPDATE")
        writes = [pool.submit(locked.upsert, path(2, id)) for id in range(24)]
        eventually(lambda: scrape(front.metrics, IN_PROGRESS) == 24)
        assert (len(free), len(locked), any(write.done() for write in writes)) == (0, 0, False)
    assert sorted(write.result().version for write in writes) == list(range(1, 25))


@pytest.mark.slow
def test_shards_and_loopback_are_dialled_directly_whatever_proxy_is_set(start, tmp_path):
    proxied = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    proxied["https_proxy"] = f"http://127.0.0.1:{free_port()}"
    replicas = [start(shard(tmp_path)) for _ in range(2)]
    front = start(Server("coordinator", tmp_path, "--shards", ",".join(r.address for r in replicas), env=proxied))
    url = f"grpc://localhost:{front.port}"
    assert [row[1] for row in tsv("status", url, "--min-replicas", 2, env=proxied)[1:]] == ["up", "up"]
    assert scrape(front.metrics, "graphkin_slot_replicas_min") == 2
    replicas[0].stop()
    assert "have 1 live shard" in command("status", url, "--min-replicas", 2, "--wait", 0.5, code=3).stderr
    assert scrape(front.metrics, "graphkin_slot_replicas_min") == 1


def test_sigterm_ends_a_starting_shard_that_is_process_1(tmp_path):
    alone = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child"]
    if not shutil.which("unshare") or subprocess.run([*alone, "true"]).returncode:
        pytest.skip("needs `unshare` and the right to make a namespace of processes")
    uncompiled = os.environ | {"GRAPHKIN_KERNEL_CACHE": str(tmp_path / "kernels")}
    arguments = [*alone, sys.executable, "-m", "graphkin_shard", "--store", tmp_path, "--port", "0"]
    with subprocess.Popen(arguments, env=uncompiled, stderr=subprocess.PIPE, text=True) as parent:
        try:
            assert any("compiling" in line for line in parent.stderr)
            with open(f"/proc/{parent.pid}/task/{parent.pid}/children") as children:
                os.kill(int(children.read()), signal.SIGTERM)
            assert parent.wait(20) == 0
        finally:
            parent.kill()


@pytest.mark.parametrize("writes_since", [0, 1, 2])
def test_a_running_shard_notices_a_store_that_has_gone_back_in_time(cluster, writes_since):
    """As after the promotion of a standby that was behind."""
    with cluster.connect() as db, closing(sqlite3.connect(cluster.folder / "store.sqlite")) as store:
        graphs = db.create("restored")
        graphs.upsert(path(2, "kept"))
        for id in ("lost", "lost too"):
            graphs.upsert(path(2, id))
        assert len(graphs.ged(path(2), within=0)) == 3
        with store:
            (number,) = store.execute("SELECT number FROM collections WHERE name = 'restored'").fetchone()
            for table in ("graphs", "writes"):
                store.execute(f"DELETE FROM {table} WHERE collection = ? AND version > 1", (number,))
            store.execute("UPDATE collections SET version = 1, count = 1 WHERE number = ?", (number,))
        with cluster.connect() as again:
            for id in range(writes_since):
                again["restored"].upsert(path(2, id))
            assert again["restored"].ged(path(2), within=0).ids == [*map(str, range(writes_since)), "kept"]
        db.drop("restored")
