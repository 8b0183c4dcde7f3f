"""The list cache in a real Redis: shared, and harmless when it misbehaves."""

import random
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
from prometheus_client import REGISTRY
from redis import Redis as Client

import graphkin
from graphkin.cli.cluster import find_cache_server
from graphkin_shard import redis_lists
from graphkin_shard.redis_lists import RedisLists
from tests.support import oracles
from tests.support.cluster import Process, Redis, coordinator, eventually, free_port, scrape, shard
from tests.support.graphs import small_collection


@pytest.fixture
def setup(tmp_path):
    """The shard keeps no list in memory, so every look-up goes to Redis."""
    stored = small_collection(random.Random(1), 60, (3, 2))
    query = max(stored, key=lambda graph: len(graph.edges))
    expected = oracles.ranked({graph.id: oracles.ged(query, graph) for graph in stored}, within=2)
    with graphkin.open(tmp_path) as db:
        db.create("g").upsert(stored)
    with ExitStack() as stack:
        redis = stack.enter_context(Redis(tmp_path))

        def new_shard(*options):
            server = stack.enter_context(shard(tmp_path, 0, 1, "--redis", redis.url, *options))
            graphs = graphkin.connect(stack.enter_context(coordinator(tmp_path, server)).address)["g"]

            def search():
                """Where the lists of one right answer were found."""
                places = ("memory", "redis", "miss")
                before = [scrape(server.metrics, "graphkin_list_lookups_total", found=place) for place in places]
                assert oracles.pairs(graphs.ged(query, within=2, plan="segos")) == expected
                after = [scrape(server.metrics, "graphkin_list_lookups_total", found=place) for place in places]
                return {place for place, old, new in zip(places, before, after, strict=True) if new > old}

            return search, server

        search, server = new_shard("--list-cache-mb", 0)
        assert search() == {"miss"}
        eventually(redis.client.keys)
        assert search() == {"redis"}
        yield SimpleNamespace(redis=redis, search=search, server=server, new_shard=new_shard, stack=stack)


def test_a_replica_finds_the_lists_in_redis_and_then_in_memory(setup):
    search, _ = setup.new_shard()
    assert [search(), search()] == [{"redis"}, {"memory"}]
    assert all(setup.redis.client.ttl(key) > 0 for key in setup.redis.client.scan_iter())


def test_flushed_garbled_and_swapped_values_change_no_answer(setup):
    client = setup.redis.client
    keys = client.keys()
    values = client.mget(keys)
    assert len(keys) > 1
    for harm in (
        client.flushall,
        lambda: client.mset(dict.fromkeys(keys, b"garbage")),
        lambda: client.mset({key: value[:-4] + b"\xff" * 4 for key, value in zip(keys, values, strict=True)}),
        lambda: client.mset(dict(zip(keys, values[1:] + values[:1], strict=True))),
    ):
        harm()
        assert setup.search() == {"miss"}
        eventually(lambda: client.mget(keys) == values)
        assert setup.search() == {"redis"}
    assert scrape(setup.server.metrics, "graphkin_redis_errors_total", kind="bad_value") >= 3 * len(keys)


def test_a_frozen_or_dead_redis_is_left_alone_until_it_returns(setup, tmp_path):
    setup.redis.process.send_signal(signal.SIGSTOP)
    assert [setup.search() for _ in range(20)] == [{"miss"}] * 20
    assert 1 <= scrape(setup.server.metrics, "graphkin_redis_errors_total", kind="call") < 20
    setup.redis.stop(signal.SIGKILL)
    assert setup.search() == {"miss"}
    setup.stack.enter_context(Redis(tmp_path, setup.redis.port))
    eventually(lambda: setup.search() == {"redis"})


def test_a_redis_that_refuses_writes_changes_no_answer_and_is_still_read(setup):
    setup.redis.client.config_set("maxmemory", 1)
    setup.redis.client.delete(setup.redis.client.keys()[0])
    eventually(lambda: setup.search() and scrape(setup.server.metrics, "graphkin_redis_errors_total") >= 2)
    eventually(lambda: setup.search() == {"redis", "miss"})


def cluster_node(folder, port, has_slots=True):
    options = ["--bind", "127.0.0.1", "--port", port, "--cluster-enabled", "yes", "--cluster-port", free_port()]
    node = Process([find_cache_server(), *options, "--save", "", "--dir", folder], "Ready to accept connections")
    if has_slots:
        Client("127.0.0.1", port).execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    return node


@pytest.mark.parametrize("has_slots", [True, False])
def test_a_shard_refuses_a_server_in_cluster_mode(tmp_path, has_slots):
    with cluster_node(tmp_path, port := free_port(), has_slots):
        options = ["--store", tmp_path, "--port", "0", "--redis", f"redis://127.0.0.1:{port}"]
        ended = subprocess.run([sys.executable, "-m", "graphkin_shard", *options], capture_output=True, timeout=60)
    assert ended.returncode == 2
    assert b"runs in cluster mode" in ended.stderr
    assert b"Traceback" not in ended.stderr


@pytest.fixture
def warnings(caplog, monkeypatch):
    """Probes come at every turn of the writer, and a busy machine causes no time-out."""
    monkeypatch.setattr(redis_lists, "_PROBE_SECONDS", 0)
    monkeypatch.setattr(redis_lists, "_TIMEOUT_SECONDS", 5)
    return lambda: [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


def shares(lists, *keys):
    lists.offer({key: np.arange(3, dtype=np.int32) for key in keys})
    return len(lists.fetch(keys)) == len(keys)


def use_through_five_failures(lists):
    def failures():
        return REGISTRY.get_sample_value("graphkin_redis_errors_total", {"kind": "call"})

    before = failures()
    eventually(lambda: not shares(lists, b"new", b"newer") and failures() >= before + 5)


def test_a_server_that_turns_out_to_be_a_cluster_gets_one_warning(tmp_path, warnings):
    port = free_port()
    with closing(RedisLists(f"redis://127.0.0.1:{port}")) as lists:
        with cluster_node(tmp_path, port):
            use_through_five_failures(lists)
            assert ["cluster mode" in warning for warning in warnings()] == [False, True]
        with Redis(tmp_path, port):
            eventually(lambda: shares(lists, b"new", b"newer"))


@pytest.mark.parametrize(
    ("harm", "cure", "cause", "is_read"),
    [
        ("REPLICAOF 127.0.0.1 {unused}", "REPLICAOF NO ONE", "read-only replica", True),
        ("CONFIG SET maxmemory 1", "CONFIG SET maxmemory 0", "it is full", True),
        ("CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0", "only read", True),
        ("ACL SETUSER shard -set", "ACL SETUSER shard +set", "MGET and SET", True),
        ("ACL SETUSER shard -mget", "ACL SETUSER shard +mget", "MGET and SET", False),
        ("ACL SETUSER shard resetpass >other", "ACL SETUSER shard >hunter2", "password", False),
    ],
)
def test_a_refusal_gets_one_warning_that_names_its_cause(tmp_path, warnings, harm, cure, cause, is_read):
    with Redis(tmp_path) as redis:
        redis.client.execute_command("ACL SETUSER shard on >hunter2 ~graphkin:list:* +mget +set")
        url = redis.url.replace("//", "//shard:hunter2@")
        with closing(RedisLists(url)) as lists:
            eventually(lambda: shares(lists, b"old"))
        redis.client.execute_command(*harm.format(unused=free_port()).split())
        with closing(RedisLists(url)) as lists:
            use_through_five_failures(lists)
            assert bool(lists.fetch([b"old"])) == is_read
            redis.client.execute_command(*cure.split())
            eventually(lambda: shares(lists, b"new", b"newer"))
    (warning,) = warnings()
    assert cause in warning
    assert "hunter2" not in warning


def test_a_server_that_fills_up_again_and_again_gets_one_warning(tmp_path, warnings):
    with Redis(tmp_path) as redis, closing(RedisLists(redis.url)) as lists:
        for key in (b"a", b"b"):
            redis.client.config_set("maxmemory", 1)
            use_through_five_failures(lists)
            redis.client.config_set("maxmemory", 0)
            eventually(lambda key=key: shares(lists, key))
            redis.client.flushall()
    assert len(warnings()) == 1
