"""Edit distance search through the API, embedded and remote alike."""

import dataclasses
import math
import pickle
import random

import pytest

import graphkin
from graphkin import EditCosts, Graph
from tests.support import oracles
from tests.support.effort import in_time
from tests.support.graphs import clique, hard_pair, near, path, small_collection


@pytest.mark.parametrize("indexes", [None, []], ids=["indexed", "no index"])
def test_single_batch_and_stream_agree_with_brute_force(db, indexes):
    rng, alphabet, graphs = random.Random(1), (3, 2), db.create("g", indexes=indexes)
    stored = {graph.id: graph for graph in small_collection(rng, 80, alphabet, most=5)}
    graphs.upsert(stored.values())
    queries = [Graph(), *(near(rng, graph, 1, alphabet) for graph in rng.sample(list(stored.values()), 4))]
    truths = [{id: oracles.ged(query, graph) for id, graph in stored.items()} for query in queries]
    for plan, within, k in [
        ("auto", 3, None),
        ("segos", 2, None),
        ("scan", None, 7),
        ("segos", 3, 30),
        ("auto", math.inf, None),
    ]:
        batch = graphs.batch.ged(queries, within, k, plan=plan, edits=True)
        for query, truth, batched in zip(queries, truths, batch, strict=True):
            expected, single = oracles.ranked(truth, within, k), graphs.ged(query, within, k, plan=plan)
            assert oracles.pairs(single) == oracles.pairs(batched) == expected
            assert single.stats.plan == ("segos" if plan == "segos" and indexes is None else "scan")
            stream = graphs.stream.ged(query, within, k, plan=plan)
            streamed = [(hit.id, hit.distance) for hit in stream]
            assert streamed == expected if k else sorted(streamed) == sorted(expected)
            assert stream.complete
            for hit in batched:
                assert len(hit.edits) == hit.distance
                oracles.check_edits(query, stored[hit.id], hit.mapping, hit.edits)


def test_a_result_has_columns_hits_and_stats(graphs):
    graphs.upsert([path(3, "b"), path(3, "a"), path(4, "c"), path(9, "far")])
    result = graphs.ged(path(3), within=2)
    assert (result.ids, result.distances, result.complete, result.reason) == (["a", "b", "c"], [0, 0, 2], True, None)
    assert {type(distance) for distance in result.distances} == {int}
    assert result[-1] == graphkin.Hit("c", 2)
    assert (result[0].mapping, result[:2], len(result)) == (None, list(result)[:2], 3)
    funnel = {name: stage.candidates for name, stage in result.stats.stages.items()}
    assert funnel == {"window": 3, "counts": 3, "branch": 3, "verify": 3}
    assert result.stats.stages["verify"].seconds > 0


def test_an_empty_collection_and_an_empty_batch(graphs):
    assert oracles.pairs(graphs.ged(path(2), k=3)) == oracles.pairs(graphs.ged(path(2), within=3)) == []
    assert graphs.batch.ged([], within=1) == []


def test_a_limit_keeps_the_nearest_and_says_whether_there_are_more(graphs):
    graphs.upsert(path(order, order) for order in range(1, 6))
    cut = graphs.ged(path(5), within=20, limit=2)
    assert (cut.ids, cut.complete, cut.reason) == (["5", "4"], False, "limit")
    assert graphs.ged(path(5), within=20, limit=5).complete
    assert graphs.ged(path(5), k=2, limit=2).complete
    assert graphs.ged(path(5), k=3, limit=2).reason == "limit"


@pytest.mark.parametrize("ask", [{"within": 150}, {"k": 20}])
def test_a_deadline_returns_what_was_proved(graphs, ask):
    query, hard = hard_pair(random.Random(2))
    graphs.upsert([hard, Graph(query.vertices, query.edges[2:], id="near")])
    result, *batch = graphs.ged(query, **ask, timeout=0.3), *graphs.batch.ged([query] * 2, **ask, timeout=0.3)
    for each in (result, *batch):
        assert (each.ids, each.distances, each.complete, each.reason) == (["near"], [2], False, "deadline")


def test_a_stream_gives_hits_long_before_the_search_ends(graphs):
    query, hard = hard_pair(random.Random(2))
    graphs.upsert([hard, Graph(query.vertices, query.edges[2:], id="near")])
    with graphs.stream.ged(query, k=2, timeout=None) as stream:
        assert next(stream).id == "near"
    assert (list(stream), stream.complete) == ([], False)


def test_the_nearest_are_returned_without_waiting_for_a_shard_that_has_none(graphs):
    query, hard = hard_pair(random.Random(2))
    graphs.upsert([query, *(Graph(hard.vertices, hard.edges, id=id) for id in range(8))])
    assert oracles.pairs(graphs.ged(query, k=1, timeout=None)) == [("hard a", 0)]


@pytest.mark.parametrize(
    ("query", "options", "error", "message"),
    [
        (path(1), {}, graphkin.InvalidInput, "needs within"),
        (path(1), {"within": -1}, graphkin.InvalidInput, "within must be a number that is 0 or more, not -1"),
        (path(1), {"within": math.nan}, graphkin.InvalidInput, "within"),
        (path(1), {"within": "3"}, graphkin.InvalidInput, "within"),
        (path(1), {"k": 0}, graphkin.InvalidInput, "k must be a whole number"),
        (path(1), {"k": 1.5}, graphkin.InvalidInput, "k must be a whole number"),
        (path(1), {"k": 10_001}, graphkin.LimitExceeded, "the limit is 10,000"),
        (path(1), {"k": 1, "plan": "sing"}, graphkin.InvalidInput, "choose from auto, scan, segos"),
        (path(1), {"k": 1, "timeout": -1}, graphkin.InvalidInput, "timeout"),
        (path(1), {"k": 1, "limit": 0}, graphkin.InvalidInput, "limit"),
        (path(1025), {"k": 1}, graphkin.LimitExceeded, "1,025 vertices in a query: the limit is 1,024"),
        ("CCO", {"k": 1}, graphkin.InvalidInput, "expected a graphkin.Graph"),
    ],
)
def test_a_bad_search_is_refused_at_once(graphs, query, options, error, message):
    for search, argument in ((graphs.ged, query), (graphs.stream.ged, query), (graphs.batch.ged, [query])):
        with pytest.raises(error, match=message):
            search(argument, **options)


@pytest.mark.parametrize("costs", [None, EditCosts(edge_deletion=2)], ids=["unit", "priced"])
def test_very_many_edits_come_whole_and_right(graphs, costs):
    rng = random.Random(1)
    edges = [(u, v, rng.choice(["", "x", "é" * 300])) for u, v, _ in clique(140).edges]
    graphs.upsert(stored := Graph([rng.choice("ab") for _ in range(140)], edges, id="large"))
    (hit,) = result = graphs.ged(query := Graph(["c", "a"], [(0, 1, "y")]), k=1, edits=True, costs=costs)
    assert type(hit.edits) is tuple
    assert len(hit.edits) == hit.distance == len(edges) + 139
    assert pickle.loads(pickle.dumps(result))[0] == hit == dataclasses.replace(hit)
    oracles.check_edits(query, stored, hit.mapping, hit.edits)


def test_edits_beside_a_large_clique_keep_the_deadline(graphs):
    graphs.upsert([clique(900, "clique"), *(path(order, order) for order in range(1, 9))])
    assert len(graphs.ged(path(4), k=400, timeout=None)) == 9
    result = in_time(lambda: graphs.ged(path(4), k=400, edits=True, timeout=0.5), 1.3)
    assert result.ids[:1] == ["4"]
    assert result.complete == (len(result) == 9)


def test_a_graph_too_large_to_price_refuses_only_the_searches_that_reach_it(graphs):
    costs, near = EditCosts(vertex_insertion=50_000, edge_insertion=50_000), [("4", 0), ("3", 2), ("5", 100_000)]
    graphs.upsert([path(150, "long"), *(Graph([""] * n, path(n).edges, n, metadata={"short": 1}) for n in (3, 4, 5))])
    for ask in ({"within": 1e6}, {"k": 3}, {"k": 9, "within": 1e6}, {"k": 9, "where": {"short": 1}}):
        assert oracles.pairs(graphs.ged(path(4), **ask, costs=costs)) == near
    for ask in ({"within": math.inf}, {"k": 4}):
        with pytest.raises(graphkin.LimitExceeded, match="scale them down"):
            graphs.ged(path(4), **ask, costs=costs)
    graphs.delete("long")
    assert oracles.pairs(graphs.ged(path(4), k=4, costs=costs)) == near
