"""The walk bound changes no answer, and rules most graphs out."""

import random

import pytest

from graphkin import Graph, ScoreMatrix
from graphkin_engine.superimposed.bounds.walks import WALKS
from tests.support import oracles
from tests.support.graphs import clique, fragment, near, path, random_graph, star, with_arcs, with_wildcards


@pytest.fixture(autouse=True)
def even_for_few_graphs(monkeypatch):
    monkeypatch.setitem(vars(WALKS), "pays_from", 0)


def mismatches(query, graph):
    """The fewest, by trying every embedding of the query's shape."""
    labels, found = oracles.edge_labels(graph), []
    for images in oracles.embeddings(query, graph, fits=lambda *_: True):
        wrong = sum(label != graph.vertices[v] for label, v in zip(query.vertices, images, strict=True))
        found.append(wrong + sum(e != labels[oracles.pair(graph, images[u], images[v])] for u, v, e in query.edges))
    return min(found, default=99)


@pytest.mark.parametrize("alphabet", [(2, 1), (3, 3), (300, 4)])
def test_answers_agree_with_brute_force(local, alphabet):
    rng, left = random.Random(1), []
    stored = [random_graph(rng, 6, alphabet, id, least=3, density=0.5) for id in range(70)]
    local.upsert([*stored, Graph(id="empty")])
    for graph in stored[:12]:
        query = near(rng, fragment(rng, graph, 5), rng.randrange(2), alphabet)
        true = {each.id: mismatches(query, each) for each in stored} | {"empty": mismatches(query, Graph())}
        for within in (0, 1, 2, 3):
            result = local.superimposed(query, within)
            assert oracles.pairs(result) == oracles.ranked(true, within)
            left += [result.stats.stages["walks"].candidates] if "walks" in result.stats.stages else []
    assert min(left) < 20


def test_costs_wildcards_loops_and_large_graphs_change_nothing(local):
    rng, alphabet = random.Random(2), (3, 2)
    stored = [random_graph(rng, 9, alphabet, id, least=6, density=0.3) for id in range(600)]
    stored[:50] = [with_arcs(rng, graph, alphabet, False) for graph in stored[:50]]
    long = Graph([f"v{rng.randrange(3)}" for _ in range(80)], path(80, label="e0").edges, "long")
    local.upsert([*stored, clique(9, "clique"), star(300, "star"), long])
    queries = [fragment(rng, graph, 6) for graph in stored[40:56]]
    queries += [with_wildcards(rng, query, alphabet) for query in queries[10:]] + [clique(4), star(5)]
    queries += [Graph([*long.vertices[:at], "new", *long.vertices[at + 1 : 70]], long.edges[:69]) for at in (0, 62, 66)]
    settings = [{"within": 1}, {"k": 3}, {"within": 1, "vertex_cost": 0.4}, {"within": 0, "edge_cost": 0}]
    settings += [{"within": 0.5, "vertex_scores": ScoreMatrix({("v0", "v1"): cost}, default=1)} for cost in (0, 0.25)]
    for query in queries:
        for options in settings:
            found, scanned = (local.superimposed(query, plan=plan, **options) for plan in ("auto", "scan"))
            assert oracles.pairs(found) == oracles.pairs(scanned)
