"""The list cache in a real Redis: shared, and harmless when it misbehaves."""

import random
import signal
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import graphkin
from tests.support import oracles
from tests.support.cluster import Redis, coordinator, eventually, scrape, shard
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
