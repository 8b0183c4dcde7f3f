"""Superimposed distance search, and its parts, against brute force."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import graphkin
from graphkin import Graph, IndexOptions, ScoreMatrix
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.superimposed import search
from graphkin_engine.superimposed.bounds.fragments import list_fragments
from graphkin_engine.superimposed.bounds.skeletons import skeletons
from graphkin_engine.superimposed.pis import partition
from graphkin_engine.superimposed.pis.spellings import add_spellings, no_spellings
from tests.support import oracles
from tests.support.graphs import (
    ALPHABETS,
    clique,
    fragment,
    near,
    path,
    random_graph,
    ring,
    star,
    with_arcs,
    with_wildcards,
)

PLANS = ["auto", "scan", "pis"]


def cost_of(query, graph, mapping, options):
    """The definition, for one mapping."""
    total = 0
    if options.get("linear"):
        weights = dict(zip(oracles.edge_labels(graph), graph.edge_weights or (), strict=True))
        vertices = [(a, graph.vertex_weights[v]) for a, v in zip(query.vertex_weights or (), mapping, strict=False)]
        edges = [
            (a, weights[oracles.pair(graph, mapping[u], mapping[v])])
            for a, (u, v, _) in zip(query.edge_weights or (), query.edges, strict=False)
        ]
    else:
        labels = oracles.edge_labels(graph)
        vertices = [(a, graph.vertices[v]) for a, v in zip(query.vertices, mapping, strict=True)]
        edges = [(a, labels[oracles.pair(graph, mapping[u], mapping[v])]) for u, v, a in query.edges]
    for kind, pairs in (("vertex", vertices), ("edge", edges)):
        scores = options.get(f"{kind}_scores") or ScoreMatrix({}, default=1)
        for a, b in pairs if (factor := options.get(f"{kind}_cost", 1)) else ():
            total += factor * (abs(a - b) if options.get("linear") else score(scores, a, b))
    return total


def score(scores, a, b):
    if isinstance(a, graphkin.Wildcard):
        return min((score(scores, each, b) for each in a.labels or ()), default=0)
    return scores.costs.get((a, b), scores.costs.get((b, a), 0 if a == b else scores.default))


def weighed(rng, graph, id=None):
    weights = ([rng.randint(-8, 8) / 4 for _ in part] for part in (graph.vertices, graph.edges))
    return Graph(
        graph.vertices,
        graph.edges,
        id,
        vertex_weights=next(weights),
        edge_weights=next(weights),
        directed=graph.directed,
    )


def random_matrix(rng, prefix, labels):
    """Not symmetric, not whole, with costs on the diagonal and forbidden pairs. Quarters add up exactly."""
    names = [f"{prefix}{at}" for at in range(min(labels + 1, 8))]
    costs = {
        pair: rng.choice([0, 0.25, 0.5, 1.75, math.inf])
        for pair in itertools.product(names, names)
        if rng.random() < 0.4
    }
    return ScoreMatrix(costs, default=rng.choice([0.5, 1]))


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
@pytest.mark.parametrize("costs", ["unit", "matrices", "linear"])
def test_every_plan_agrees_with_brute_force(alphabet, costs):
    rng, pruned = random.Random(str((alphabet, costs))), 0
    plain = [random_graph(rng, 8, alphabet, density=rng.choice([0.2, 0.35, 0.6])) for _ in range(16)]
    stored = {
        str(id): weighed(rng, graph, id)
        for id, graph in enumerate(plain + [near(rng, g, 2, alphabet) for g in plain[:8]])
    }
    with graphkin.open() as db:
        graphs = db.create("g", options=IndexOptions(fragment_size=rng.choice([2, 4, 6])))
        graphs.upsert(stored.values())
        for _ in range(10):
            query = weighed(rng, near(rng, fragment(rng, rng.choice(plain), 4), 1, alphabet))
            options = {"vertex_cost": rng.choice([0, 0.5, 1]), "edge_cost": rng.choice([0, 1, 2])}
            if costs == "matrices":
                options |= {
                    "vertex_scores": random_matrix(rng, "v", alphabet[0]),
                    "edge_scores": random_matrix(rng, "e", alphabet[1]),
                }
            options["linear"] = costs == "linear" and bool(query.vertices)
            shapes = {id: oracles.embeddings(query, graph, lambda a, b: True) for id, graph in stored.items()}
            least = {
                id: min((cost_of(query, stored[id], m, options) for m in found), default=math.inf)
                for id, found in shapes.items()
            }
            truth = {id: distance for id, distance in least.items() if distance < math.inf}
            for plan, (within, k) in itertools.product(
                PLANS, [(0, None), (1, None), (2.5, None), (math.inf, None), (None, 3), (2, 9), (None, 99)]
            ):
                result = graphs.superimposed(query, within, k, mapping=True, plan=plan, **options)
                assert oracles.pairs(result) == oracles.ranked(truth, within, k)
                for hit in result:
                    assert hit.mapping in shapes[hit.id]
                    assert cost_of(query, stored[hit.id], hit.mapping, options) == hit.distance
                stages = result.stats.stages
                pruned += "partition" in stages and stages["labels"].candidates - stages["partition"].candidates
    assert pruned or alphabet == (1, 1)


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
def test_graphs_of_over_64_vertices_agree_with_brute_force(local, alphabet):
    """Each is a small graph among isolated vertices, where no query can lie. Its numbers collide modulo 64."""
    rng, hits = random.Random(str(alphabet)), 0
    cores = {str(id): random_graph(rng, 8, alphabet, least=5, density=rng.choice([0.3, 0.6])) for id in range(12)}
    stored = {}
    for id, core in cores.items():
        where = rng.sample([64 * high + low for high in range(3) for low in range(3)], len(core.vertices))
        labels = dict(zip(where, core.vertices, strict=True))
        edges = [(where[u], where[v], label) for u, v, label in core.edges]
        stored[id] = Graph([labels.get(v, "") for v in range(131)], edges, id)
    local.upsert(stored.values())
    for _ in range(25):
        network = random_graph(rng, 6, alphabet, least=3, density=0.35).to_networkx()
        query = Graph.from_networkx(network.subgraph(v for v in network if network.degree[v]))
        options = {"vertex_cost": rng.choice([0, 0.5, 1]), "edge_cost": rng.choice([0, 1, 2])}
        truth = {
            id: min(cost_of(query, core, mapping, options) for mapping in found)
            for id, core in cores.items()
            if (found := oracles.embeddings(query, core, lambda a, b: True))
        }
        for within, k in [(0, None), (2, None), (math.inf, None), (None, 3)]:
            result = local.superimposed(query, within, k, mapping=True, **options)
            assert oracles.pairs(result) == oracles.ranked(truth, within, k)
            for hit in result:
                assert len(set(hit.mapping)) == len(query.vertices)
                assert cost_of(query, stored[hit.id], hit.mapping, options) == hit.distance
            hits += len(result)
    assert hits > 100


@pytest.mark.parametrize("plan", PLANS)
def test_with_unit_costs_distance_0_is_subgraph_search_in_large_and_dense_graphs_too(local, plan):
    rng = random.Random(1)
    shapes = [(20, 0.15), (64, 0.05), (65, 0.05), (200, 0.015), (30, 0.9)] * 6
    stored = [
        random_graph(rng, order, (3, 2), id, least=order, density=density) for id, (order, density) in enumerate(shapes)
    ]
    local.upsert(stored)
    for graph in stored:
        network = graph.to_networkx()
        query = Graph.from_networkx(network.subgraph(list(nx.bfs_tree(network, max(network, key=network.degree)))[:5]))
        assert oracles.pairs(local.superimposed(query, within=0, plan=plan)) == oracles.pairs(local.subgraph(query))


@pytest.mark.parametrize("plan", PLANS)
def test_hubs_whose_fragments_are_not_listed_may_still_match(local, plan):
    wheel = Graph([""] * 3001, [*star(3000).edges, *((v, v + 1) for v in range(1, 3000))], id="wheel")
    local.upsert([wheel, clique(70, "clique"), ring(6, "ring"), path(9, "path")])
    assert oracles.pairs(local.superimposed(ring(6), within=1, plan=plan)) == [("clique", 0), ("ring", 0), ("wheel", 0)]
    assert oracles.pairs(local.superimposed(star(200), k=5, plan=plan)) == [("wheel", 0)]


def test_auto_agrees_when_it_tries_pis_and_caches_only_short_lists(local, monkeypatch):
    cache = ListCache()
    monkeypatch.setattr("graphkin_engine.node.ListCache", lambda: cache)
    monkeypatch.setattr(search, "_LEAST_TRIAL", 0)
    monkeypatch.setattr(search, "_TRIAL", math.inf)
    monkeypatch.setattr("graphkin_engine.running.verifying._SOLO_SLICE", 0)
    rng = random.Random(2)
    local.upsert(weighed(rng, random_graph(rng, 12, (2, 2), least=12, density=0.3), id) for id in range(1500))
    query = weighed(rng, fragment(rng, local.get("0"), 7))
    for options in (
        {},
        {"vertex_cost": 0},
        {"vertex_cost": 2},
        {"linear": True},
        {"edge_scores": {("e0", "e1"): 0.5}},
    ) * 2:
        auto = local.superimposed(query, within=3, **options)
        assert auto.stats.plan == "pis"
        assert oracles.pairs(auto) == oracles.pairs(local.superimposed(query, within=3, plan="scan", **options))
    assert cache.lookups["memory"]
    assert max(values.nbytes for values in cache._lists.values()) <= 4096
    local.superimposed(query, within=3, plan="pis")
    assert max(values.nbytes for values in cache._lists.values()) > 4096


def test_skeletons_are_all_distinct_shapes_and_each_fragment_is_listed_once():
    orders = [skeleton.order for skeleton in skeletons(8).values() if not skeleton.is_ring]
    assert [orders.count(order) for order in range(2, 9)] == [1, 1, 2, 3, 5, 9, 18]  # as many as there are alkanes
    graph = random_graph(random.Random(3), 9, (1, 1), least=9, density=0.35)
    graphs = segment_of(["g"], [0], [packed(graph)]).graphs
    for skeleton in skeletons(6).values():
        edges = list(enumerate(skeleton.parent.tolist()))[1:] + [(0, skeleton.order - 1)] * skeleton.is_ring
        shape = Graph(["v0"] * skeleton.order, [(*edge, "e0") for edge in edges])
        listed = list_fragments(graphs, (0, 1), skeleton).elements.reshape(-1, skeleton.width)[:, ::2].tolist()
        expected = oracles.embeddings(shape, graph)
        assert {oracles.footprint(shape, each) for each in listed} == {
            oracles.footprint(shape, each) for each in expected
        }
        assert len(listed) * skeleton.automorphisms == len(expected)


@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (300, 40)], ids=str)
def test_each_graph_is_listed_once_under_the_least_spelling_of_each_of_its_fragments(alphabet):
    rng = random.Random(str(alphabet))
    some = [packed(random_graph(rng, 8, alphabet, density=0.3)) for _ in range(25)] * 2
    graphs = segment_of(list(map(str, range(len(some)))), [0] * len(some), some).graphs
    for skeleton in skeletons(7).values():
        found, expected = list_fragments(graphs, (0, len(some)), skeleton), set()
        rows = np.repeat(np.arange(len(some)), found.listed).tolist()
        for row, elements in zip(rows, found.elements.reshape(-1, skeleton.width).tolist(), strict=True):
            labels = np.array([(graphs.vertex_label, graphs.edge_label)[at % 2][x] for at, x in enumerate(elements)])
            if found.is_whole[row]:
                expected.add((row, min(map(tuple, labels[skeleton.respell].reshape(-1, skeleton.width).tolist()))))
        known = add_spellings(no_spellings(), graphs, 0, skeleton, found)
        spelled = known.labels[: known.length * skeleton.width].reshape(-1, skeleton.width)
        pairs = zip(known.pair_row.tolist(), spelled[known.pair_spelling[: known.pairs]].tolist(), strict=False)
        assert sorted((row, tuple(labels)) for row, labels in pairs) == sorted(expected)


def test_partitions_share_no_vertex_and_looking_two_ahead_can_pay():
    rng = np.random.default_rng(4)
    for _ in range(100):
        vertices, weights = [rng.choice(12, rng.integers(1, 5), replace=False) for _ in range(15)], rng.random(15)
        for method in (partition.greedy, partition.enhanced_greedy):
            covered = np.concatenate([vertices[at] for at in method(partition.overlap_graph(vertices, 12), weights)])
            assert len(set(covered)) == len(covered)
            assert all(set(members) & set(covered) for members in vertices)
    overlaps, weights = partition.overlap_graph([[0, 1], [1, 2], [2, 3]], 4), np.array([2.0, 3, 2])
    assert (partition.greedy(overlaps, weights), partition.enhanced_greedy(overlaps, weights)) == ([1], [0, 2])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (40, 12)], ids=str)
@pytest.mark.parametrize("costs", ["unit", "matrices", "linear"])
def test_loops_directions_and_wildcards_agree_with_brute_force(directed, alphabet, costs):
    rng, hits = random.Random(str((directed, alphabet, costs))), 0
    plain = [random_graph(rng, 7, alphabet, density=rng.choice([0.3, 0.6])) for _ in range(14)]
    plain.append(random_graph(rng, 66, alphabet, least=66, density=0.03))  # beyond one word of bits
    stored = {str(id): weighed(rng, with_arcs(rng, g, alphabet, directed), id) for id, g in enumerate(plain)}
    with graphkin.open() as db:
        (graphs := db.create("g", directed=directed)).upsert(stored.values())
        for graph in rng.sample(list(stored.values())[:-1], 8):
            query = near(rng, fragment(rng, graph, 3, keep=1), 1, alphabet)
            if len(query.vertices) > 1 + len({frozenset(e[:2]) for e in query.edges if e[0] != e[1]}):
                continue  # too many embeddings for the oracle
            query = weighed(rng, query) if costs == "linear" else with_wildcards(rng, query, alphabet)
            options = {"vertex_cost": rng.choice([0, 0.5, 1]), "linear": costs == "linear"}
            if costs == "matrices":
                options["vertex_scores"] = random_matrix(rng, "v", alphabet[0])
                options["edge_scores"] = random_matrix(rng, "e", alphabet[1])
            if costs == "linear" and not query.vertices:
                continue
            truth = {
                id: min(
                    (cost_of(query, g, m, options) for m in oracles.embeddings(query, g, lambda *_: True)),
                    default=math.inf,
                )
                for id, g in stored.items()
            }
            truth = {id: distance for id, distance in truth.items() if distance < math.inf}
            for plan, (within, k) in itertools.product(PLANS, [(0, None), (1.5, None), (None, 3), (None, 50)]):
                result = graphs.superimposed(query, within, k, plan=plan, mapping=True, **options)
                assert oracles.pairs(result) == oracles.ranked(truth, within, k)
                assert all(cost_of(query, stored[hit.id], hit.mapping, options) == hit.distance for hit in result)
                hits += len(result)
    assert hits


@pytest.mark.slow
def test_postings_of_rare_fragments_reach_across_a_large_segment(local):
    rare = {0, 65_536, 131_071, 139_999}
    local.upsert(Graph(["a", "b" if at in rare else "a"], [(0, 1)], f"{at:06}") for at in range(140_000))
    result = local.superimposed(Graph(["a", "b"], [(0, 1)]), within=0, plan="pis")
    assert list(map(int, result.ids)) == sorted(rare)
    assert result.stats.stages["ranges"].candidates == len(rare)
