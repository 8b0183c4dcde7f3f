"""Slots, and shards that are missing, frozen or restarted."""

import math
import random
import signal
import subprocess
import sys

import numpy as np
import pytest

import graphkin
from graphkin_engine.model.result import flat_images
from graphkin_engine.model.slots import slot_of
from tests.support.cluster import coordinator, eventually, scrape, shard
from tests.support.graphs import clique, hard_pair, path

IDS = sorted(map(str, range(60)))
LOW_IDS = [id for id in IDS if slot_of(id) < 2048]


def loaded(start, folder, *shards):
    graphs = start(graphkin.connect(start(coordinator(folder, *shards)).address)).create("g")
    graphs.upsert(path(2, id) for id in IDS)
    return graphs


def test_overlapping_shards_answer_for_each_slot_exactly_once(start, tmp_path):
    shards = [start(shard(tmp_path, number, count)) for number, count in ((0, 2), (1, 3), (2, 3))]
    graphs = loaded(start, tmp_path, *shards)
    assert graphs.ged(path(2), within=0).ids == graphs.ged(path(2), k=100).ids == IDS


def test_a_lost_shard_fails_searches_or_makes_them_partial_until_it_returns(start, tmp_path):
    low, high = start(shard(tmp_path, 0, 2)), start(shard(tmp_path, 1, 2))
    graphs = loaded(start, tmp_path, low, high)
    query, hard = hard_pair(random.Random(1))
    graphs.upsert(
        graphkin.Graph(each.vertices, each.edges, id=f"h{id}") for id, each in enumerate([query, *[hard] * 9])
    )
    stream = graphs.stream.ged(query, k=2, timeout=60)
    assert next(stream).id == "h0"
    high.stop(signal.SIGKILL)
    with pytest.raises(graphkin.Unavailable, match=high.address):
        next(stream)

    for _ in range(2):
        with pytest.raises(graphkin.Unavailable, match=f"{high.address}.*allow_partial"):
            graphs.ged(path(2), within=0)
        for ask in ({"within": 0}, {"k": 3}):
            partial = graphs.ged(path(2), **ask, allow_partial=True)
            assert (partial.ids, partial.complete, partial.reason) == (LOW_IDS[: ask.get("k")], False, "unavailable")
        with pytest.raises(graphkin.Unavailable):
            eventually(lambda: graphs.ged(path(2), within=0))
    graphs.delete(IDS[30:])

    start(shard(tmp_path, 1, 2, port=high.port))
    assert eventually(lambda: (r := graphs.ged(path(2), within=0, allow_partial=True)).complete and r.ids) == IDS[:30]


@pytest.mark.slow
def test_a_frozen_shard_makes_a_search_incomplete_and_not_endless(start, tmp_path):
    low, high = start(shard(tmp_path, 0, 2)), start(shard(tmp_path, 1, 2))
    graphs = loaded(start, tmp_path, low, high)
    assert graphs.ged(path(2), within=0).ids == IDS
    high.process.send_signal(signal.SIGSTOP)
    result = graphs.ged(path(2), within=0, timeout=0.5)
    assert (result.ids, result.reason) == (LOW_IDS, "deadline")


def test_slots_that_no_shard_holds_are_named(start, tmp_path):
    graphs = loaded(start, tmp_path, start(shard(tmp_path, 0, 2)))
    with pytest.raises(graphkin.Unavailable, match=r"slots 2048-4095 .*--shard-count"):
        graphs.ged(path(2), within=0)


def test_a_shard_follows_the_store_unasked_and_forgets_dropped_collections(start, tmp_path):
    server = start(shard(tmp_path))
    with graphkin.open(tmp_path) as db:
        db.create("g").upsert(path(2, id) for id in IDS)
        eventually(lambda: scrape(server.metrics, "graphkin_shard_graphs") == len(IDS))
        db.drop("g")
    eventually(lambda: scrape(server.metrics, "graphkin_shard_graphs") == 0)
    assert server.stop() == 0


def test_two_servers_cannot_share_a_port(start, tmp_path):
    taken = start(shard(tmp_path))
    command = [sys.executable, "-m", "graphkin_coordinator", "--shards", taken.address]
    ended = subprocess.run(
        command,
        env={"GRAPHKIN_STORE": str(tmp_path), "GRAPHKIN_PORT": str(taken.port)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert ended.returncode == 1
    assert f"cannot listen on 127.0.0.1:{taken.port}" in ended.stderr


@pytest.mark.slow
def test_a_stream_of_mappings_goes_on_at_a_replica_with_none_lost_or_doubled(tmp_path):
    with graphkin.open(tmp_path) as db:
        db.create("g", indexes=["subgraph"]).upsert([clique(6, "small"), clique(24, "large")])
    with shard(tmp_path) as first, shard(tmp_path) as second, coordinator(tmp_path, first, second) as front:
        with (
            graphkin.connect(front.address) as db,
            db["g"].stream.subgraph(path(5), matches="all", timeout=None) as hits,
        ):
            pieces = [next(hits), next(hits)]
            (busy,) = [each for each in (first, second) if scrape(each.metrics, "graphkin_shard_searches_running")]
            busy.stop(signal.SIGKILL)
            pieces += hits
        assert scrape(front.metrics, "graphkin_failovers_total") == 1
    assert hits.complete
    for id, order in (("small", 6), ("large", 24)):
        rows = np.concatenate([flat_images(hit.mappings) for hit in pieces if hit.id == id]).reshape(-1, 5)
        assert len(rows) == len(np.unique(rows @ 32 ** np.arange(5))) == math.perm(order, 5)
