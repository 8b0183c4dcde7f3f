"""Subgraph search against brute force and networkx."""

import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import graphkin
from graphkin import Graph, IndexOptions
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from graphkin_engine.subgraph import matching
from graphkin_engine.subgraph.bounds.constraints import NO_CONSTRAINTS
from graphkin_engine.subgraph.bounds.pattern import prepare
from graphkin_engine.subgraph.sing.global_filter import graphs_with_features
from graphkin_engine.subgraph.sing.index import path_index
from graphkin_engine.subgraph.sing.paths import HASH_BITS, MOST_PATHS, list_paths
from tests.support import oracles
from tests.support.graphs import ALPHABETS, clique, fragment, path, random_graph, ring, shuffled, star

PLANS = ["auto", "scan", "sing"]


def counts(result):
    assert result.complete
    return dict(zip(result.ids, result.counts, strict=True))


def check_every_mode(graphs, stored, query, induced):
    truth = {graph.id: found for graph in stored if (found := oracles.embeddings(query, graph, induced=induced))}
    distinct = {id: {oracles.footprint(query, each) for each in found} for id, found in truth.items()}
    for plan in PLANS:

        def ask(plan=plan, **options):
            return graphs.subgraph(query, induced=induced, plan=plan, **options)

        assert ask().ids == sorted(truth)
        assert counts(ask(matches="count")) == {id: len(found) for id, found in truth.items()}
        assert counts(ask(max_matches=7)) == {id: min(len(found), 7) for id, found in truth.items()}
        assert {hit.id: list(hit.mappings) for hit in ask(matches="all")} == truth
        assert counts(ask(matches="count", unique=True)) == {id: len(found) for id, found in distinct.items()}
        assert counts(ask(max_matches=3, unique=True)) == {id: min(len(found), 3) for id, found in distinct.items()}
        for hit in ask(matches="all", unique=True):
            assert set(hit.mappings) <= set(truth[hit.id])
            assert Counter(oracles.footprint(query, each) for each in hit.mappings) == Counter(distinct[hit.id])
    return len(truth)


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
@pytest.mark.parametrize("patience", [1, 256], ids=["restarting at once", "as shipped"])
def test_every_plan_and_mode_agrees_with_brute_force(alphabet, patience, monkeypatch):
    rules = matching.Rules
    monkeypatch.setattr(matching, "Rules", lambda *fields: rules(*fields, patience))
    rng, hits = random.Random(str((alphabet, patience))), 0
    stored = [random_graph(rng, 9, alphabet, id, density=rng.choice([0.15, 0.3, 0.6])) for id in range(25)]
    with graphkin.open() as db:
        graphs = db.create("g", options=IndexOptions(path_length=rng.choice([1, 3, 4, 8])))
        graphs.upsert(stored)
        for round in range(14):
            query = (
                fragment(rng, rng.choice(stored), rng.randint(0, 5)) if round % 3 else random_graph(rng, 4, alphabet)
            )
            hits += check_every_mode(graphs, stored, query, induced=round % 2)
    assert hits > 5


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize("patience", [1, 256], ids=["restarting at once", "as shipped"])
def test_counts_in_larger_graphs_agree_with_networkx(local, induced, patience, monkeypatch):
    rules = matching.Rules
    monkeypatch.setattr(matching, "Rules", lambda *fields: rules(*fields, patience))
    rng, matched = random.Random(induced), 0
    same = nx.isomorphism.categorical_node_match("label", None)
    for order, density, alphabet in [
        (13, 0.35, (1, 1)),
        (16, 0.5, (3, 1)),
        (70, 0.06, (3, 1)),
        (140, 0.05, (5, 2)),
    ] * 4:
        graph = random_graph(rng, order, alphabet, "g", least=order, density=density)
        local.upsert(graph)
        network = graph.to_networkx()
        near = list(nx.bfs_tree(network, max(network, key=network.degree)))[:7]
        for query in (
            Graph.from_networkx(network.subgraph(near)),
            random_graph(rng, 6, alphabet, least=6, density=0.6),
        ):
            matcher = nx.isomorphism.GraphMatcher(network, query.to_networkx(), same, same)
            expected = sum(
                1 for _ in (matcher.subgraph_isomorphisms_iter() if induced else matcher.subgraph_monomorphisms_iter())
            )
            for plan in PLANS:
                assert sum(local.subgraph(query, matches="count", induced=induced, plan=plan).counts) == expected
                assert len(local.subgraph(query, induced=induced, plan=plan)) == bool(expected)
            matched += bool(expected)
    assert matched >= 16


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
def test_the_index_has_each_path_with_its_start_vertices(alphabet):
    rng = random.Random(str(alphabet))
    for _ in range(15):
        graph = random_graph(rng, 11, alphabet, "g", least=1)
        paths = list_paths(segment_of(["g"], [0], [packed(graph)]).graphs, 4, MOST_PATHS, False)
        network, labels, edges, expected = graph.to_networkx(), graph.vertices, oracles.edge_labels(graph), {}
        for walk in (
            w for u in network for w in nx.all_simple_paths(network, u, set(network), int(paths.depth[0]) - 1)
        ):
            spelled = tuple(labels[v] for v in walk), tuple(edges[frozenset(e)] for e in nx.utils.pairwise(walk))
            expected.setdefault(spelled, set()).add(walk[0])
        bits = np.unpackbits(paths.bits[:-8], bitorder="little").reshape(len(paths.key), -1)
        found = Counter(
            (key >> HASH_BITS, frozenset(row.nonzero()[0])) for key, row in zip(paths.key, bits, strict=True)
        )
        assert found == Counter((len(spelled[0]), frozenset(starts)) for spelled, starts in expected.items())


def test_the_global_filter_keeps_exactly_the_live_graphs_that_have_each_feature_often_enough():
    rng = random.Random(5)
    some = [random_graph(rng, 9, (2, 2), density=0.3) for _ in range(300)]
    segment = segment_of(list(map(str, range(300))), [0] * 300, list(map(packed, some)))
    index, live = segment.index(path_index(3, False)), np.array([rng.random() < 0.8 for _ in some], np.uint8)

    def paths_of(graph):
        return list_paths(prepare(segment.encode(packed(graph)), NO_CONSTRAINTS).graph, 3, 1 << 16, False)

    def features(paths):
        return Counter(dict(zip(paths.key.tolist(), paths.times.tolist(), strict=True)))

    by_row = [features(paths_of(some[int(id)])) for id in segment.ids(np.arange(300))]
    for query in [Graph(), *(fragment(rng, each, 4) for each in some[:40])]:
        first, paths = rng.randrange(100), paths_of(query)
        expected = [row for row in range(first, 300) if live[row] and by_row[row] >= features(paths)]
        assert graphs_with_features(index, live, first, paths).tolist() == expected


def test_each_filter_rules_out_what_the_one_before_cannot(local):
    """The paper's example: both graphs have the query's paths, but in one they start from different vertices."""
    db = local._database
    graphs = db.create("short", options=IndexOptions(path_length=2))
    graphs.upsert(
        [
            Graph(list("ABC"), [(0, 1), (0, 2)], id="contains"),
            Graph(list("ABAC"), [(0, 1), (2, 3), (1, 3)], id="apart"),
            Graph(list("ABC"), [(0, 1), (1, 2)], id="lacks A-C"),
        ]
    )
    result = graphs.subgraph(Graph(list("ABC"), [(0, 1), (0, 2)]), plan="sing")
    assert {name: stage.candidates for name, stage in result.stats.stages.items()} == {
        "window": 3,
        "global": 2,
        "local": 1,
        "match": 1,
    }


@pytest.mark.parametrize("plan", PLANS)
def test_hubs_are_indexed_less_deeply_and_still_match(local, plan):
    rich = Graph([f"v{u}" for u in range(30_000)], [(u, u + 1) for u in range(29_999)], id="rich")
    local.upsert([star(50_000, "star"), clique(60, "clique"), path(9, "path"), rich])
    assert counts(local.subgraph(path(3), matches="count", plan=plan, max_matches=10**6)) == {
        "star": 10**6,
        "clique": 60 * 59 * 58,
        "path": 14,
    }
    assert counts(local.subgraph(star(3), matches="count", plan=plan))["star"] == math.perm(50_000, 3)
    assert local.subgraph(path(5), plan=plan).ids == ["clique", "path"]
    assert local.subgraph(Graph(["v7", "v8", "v9"], [(0, 1), (1, 2)]), plan=plan).ids == ["rich"]


def test_a_count_beyond_64_bits_is_not_called_complete(local):
    local.upsert(star(1000, "star"))
    result = local.subgraph(star(10), matches="count")
    assert (result.counts, result.reason) == ([2**63 - 1], "limit")


def test_unique_with_very_many_automorphisms(local):
    petersen = Graph.from_networkx(nx.petersen_graph(), id="petersen")
    local.upsert([star(15, "star"), clique(12, "clique"), petersen])
    assert counts(local.subgraph(star(12), matches="count", unique=True)) == {"star": math.comb(15, 12)}
    assert counts(local.subgraph(clique(10), matches="count", unique=True)) == {"clique": math.comb(12, 10)}
    assert counts(local.subgraph(ring(5), matches="all", unique=True))["petersen"] == 12
    assert len(local.subgraph(petersen, matches="all", unique=True, induced=True)[0].mappings) == 1


def test_too_few_neighbours_for_many_alike_is_proved_without_trying_each_order(local):
    def broom(handles, id=None):
        """Two hubs that share their neighbours, each of which has a leaf."""
        edges = [(hub, 2 + at) for hub in (0, 1) for at in range(handles)]
        return Graph(["a", "b"] + ["c"] * handles, edges, id=id)

    wide = broom(14)
    private = [(0, 16), (1, 17), (18, 16), (19, 17)]
    local.upsert(Graph([*wide.vertices, "c", "c", "b", "a"], [*wide.edges, *private], id="g"))
    assert oracles.pairs(local.subgraph(broom(15), timeout=20)) == []


@pytest.mark.parametrize("plan", PLANS)
def test_the_largest_query(local, plan):
    rng = random.Random(1)
    query = Graph(
        [rng.choice("abc") for _ in range(1024)], [(rng.randrange(max(0, v - 9), v), v) for v in range(1, 1024)]
    )
    local.upsert(graph := shuffled(rng, query, id="g"))
    (hit,) = local.subgraph(query, matches="all", max_matches=1, plan=plan)
    assert oracles.footprint(query, hit.mapping) == oracles.footprint(graph, range(1024))
    assert [graph.vertices[v] for v in hit.mapping] == query.vertices
