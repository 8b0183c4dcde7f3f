"""Shards learn of the k-th distance so far."""

import itertools
import random
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_coordinator.ceiling import _Source
from graphkin_engine.model.slots import slot_of
from tests.support.cluster import coordinator, eventually, scrape, shard
from tests.support.graphs import hard_pair, near, random_graph

PRICED = EditCosts(vertex_substitution=0.5, edge_deletion=1.25)
# As a shard of the release, it does not know the call.
OLD_SHARD = """
import types
from graphkin_protos import rpc
known = [method for method in rpc.SHARD_SERVICE.methods if method.name != "ShardCeiling"]
rpc.SHARD_SERVICE = types.SimpleNamespace(full_name=rpc.SHARD_SERVICE.full_name, methods=known)
"""


def on_shard(number, graphs):
    """With ids of that one of two shards."""
    ids = (id for id in map(str, itertools.count()) if slot_of(id) // 2048 == number)
    return [Graph(graph.vertices, graph.edges, id) for graph, id in zip(graphs, ids, strict=False)]


def told(result):
    return result.ids, result.distances, result.reason


def lopsided():
    """A query, and two graphs for each shard. No distance is ever proved, but those of the second are far greater."""
    query, hard = hard_pair(rng := random.Random(1))
    far = [random_graph(rng, 70, (1, 1), least=70, density=0.25) for _ in range(2)]
    return query, on_shard(0, [hard, hard]), on_shard(1, far)


def test_a_graph_that_is_both_a_hit_and_in_the_reach_counts_once():
    assert _Source(None, hits=[4, 1], reach=[1, 3, 5]).best() == [1, 3, 5]
    assert _Source(None, hits=[4, 1, 2], reach=[1, 3]).best() == [1, 2, 4]


@pytest.mark.parametrize("costs", [None, PRICED], ids=["unit", "priced"])
def test_answers_with_ties_are_the_embedded_ones(cluster, start, local, costs):
    rng = random.Random(2)
    queries = [random_graph(rng, 13, (2, 2), least=12, density=0.25) for _ in range(3)]
    kin = [near(rng, query, edits, (2, 2)) for query in queries for edits in (2, 9, 10)]
    strangers = [random_graph(rng, 13, (2, 2), least=12, density=0.25) for _ in range(60)]
    stored = on_shard(0, kin + strangers[:10]) + on_shard(1, strangers + kin[1::2])
    remote = start(cluster.connect()).create("ceilings")
    try:
        for graphs in (local, remote):
            graphs.upsert(stored)
        for ask in ({"k": 3}, {"k": 5, "best_effort": True}, {"within": 12, "limit": 2}):
            expected, found = (each.batch.ged(queries, costs=costs, **ask) for each in (local, remote))
            assert list(map(told, found)) == list(map(told, expected))
        assert list(remote.stream.ged(queries[0], k=3, costs=costs)) == list(local.ged(queries[0], k=3, costs=costs))
    finally:
        remote._database.drop("ceilings")


@pytest.mark.slow
def test_a_shard_of_far_graphs_stops_and_starts_again_when_the_near_ones_are_lost(start, tmp_path):
    (query, nearer, farther), low, high = lopsided(), start(shard(tmp_path, 0, 2)), start(shard(tmp_path, 1, 2))
    graphs = start(graphkin.connect(start(coordinator(tmp_path, low, high)).address)).create("g")
    graphs.upsert(nearer + farther)

    def finished():
        return scrape(high.metrics, "graphkin_rpc_total", method="ShardSearch", code="OK")

    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(graphs.ged, query, k=2, best_effort=True, allow_partial=True, timeout=4)
        eventually(finished)
        assert scrape(low.metrics, "graphkin_rpc_total", method="ShardSearch") == 0
        low.stop(signal.SIGKILL)
        assert (set(answer.result().ids), answer.result().reason) == ({each.id for each in farther}, "unavailable")


@pytest.mark.slow
@pytest.mark.parametrize("planted", [None, OLD_SHARD], ids=["told", "old"])
def test_at_the_deadline_nothing_counts_as_proved_that_is_not(start, tmp_path, planted):
    (query, nearer, farther), low = lopsided(), start(shard(tmp_path, 0, 2))
    high = start(shard(tmp_path, 1, 2, planted=planted))
    graphs = start(graphkin.connect(start(coordinator(tmp_path, low, high)).address)).create("g")
    graphs.upsert([*nearer, *on_shard(1, [*farther, Graph()])])  # the last is proved at once, and is not the nearest
    best = graphs.ged(query, k=2, best_effort=True, timeout=1.5)
    assert (set(best.ids), best.reason) == ({each.id for each in nearer}, "deadline")
    assert all(hit.lower < hit.distance for hit in best)
    exact = graphs.ged(query, k=2, timeout=0.5)
    assert (exact.ids, exact.reason) == ([], "deadline")
    assert bool(scrape(high.metrics, "graphkin_rpc_total", method="ShardCeiling")) == (planted is None)
