"""Legal inputs at the edges: large graphs, hubs, dense queries and large costs."""

import itertools
import math
import random
import tracemalloc

import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.ged.priced import verifier as priced_verify
from graphkin_engine.ged.segos.stars import STARS
from graphkin_engine.ged.verify import depth_first as verify
from graphkin_engine.ged.verify.verifier import VERIFIER
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.costs import FLAT_COSTS
from graphkin_engine.model.graph import packed
from tests.support import oracles
from tests.support.graphs import path, random_graph, with_arcs


def test_the_stars_of_a_hub_take_memory_in_proportion():
    leaves = 20_000
    hub = Graph([f"v{at}" for at in range(leaves + 1)], [(0, v) for v in range(1, leaves + 1)])
    segment = segment_of(["hub", "twin"], [0, 0], [packed(hub)] * 2)
    tracemalloc.start()
    index = segment.index(STARS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * leaves
    assert len(index.root) == leaves + 1


def test_the_verifiers_memory_does_not_grow_as_query_times_graph():
    space = priced_verify.new_workspace(1024, 200_000)
    assert space.children.nbytes + space.assignment.cost.nbytes < 200 << 20
    assert verify.new_stack(1024, 0, 200_000).children.nbytes < 30 << 20


@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2)], ids=str)
@pytest.mark.parametrize("most_cells", [0, 20])
def test_the_verifiers_are_exact_when_they_are_short_of_room(local, monkeypatch, alphabet, most_cells):
    for module in (verify, priced_verify):
        monkeypatch.setattr(module, "MANY_CHILDREN", 0)
        monkeypatch.setattr(module, "WINDOW", 2)
    monkeypatch.setattr(priced_verify, "MOST_CELLS", most_cells)
    for verifier in (VERIFIER, priced_verify.VERIFIER):
        monkeypatch.setattr(verifier, "usual", (-1,))  # no space is kept for other tests
    rng = random.Random(str((alphabet, most_cells)))
    stored = [with_arcs(rng, random_graph(rng, 6, alphabet, id), alphabet, False, 0.1) for id in range(30)]
    local.upsert(stored)
    halved = EditCosts(**dict.fromkeys(FLAT_COSTS, 0.5), vertex_scores={("no", "such"): 1})  # not uniform
    for query in (random_graph(rng, 6, alphabet, least=2) for _ in range(8)):
        truth = {graph.id: oracles.ged(query, graph) for graph in stored}
        for within, k in [(3, None), (math.inf, None), (None, 9)]:
            assert oracles.pairs(local.ged(query, within, k)) == oracles.ranked(truth, within, k)
            priced = oracles.pairs(local.ged(query, within and within / 2, k, costs=halved))
            assert [(id, 2 * distance) for id, distance in priced] == oracles.ranked(truth, within, k)


def test_segos_answers_where_its_lists_would_take_too_long(local):
    rng = random.Random(1)
    query = random_graph(rng, 300, (200, 1), "same", least=300, density=0.7)
    local.upsert([query, Graph(query.vertices, query.edges[2:], id="near")])
    result = local.ged(query, within=3, plan="segos")
    assert (oracles.pairs(result), result.stats.plan) == ([("same", 0), ("near", 2)], "scan")


@pytest.mark.parametrize("scale", [1e-7, 1, 1e3, 4e5])
def test_asking_again_at_a_hits_own_distance_finds_it(local, scale):
    rng = random.Random(scale)
    local.upsert(random_graph(rng, 4, (3, 2), id, density=0.3) for id in range(25))
    for _ in range(12):
        kinds = itertools.product(("vertex", "edge"), ("insertion", "deletion", "substitution"))
        costs = EditCosts(**{f"{kind}_{edit}": rng.uniform(0.5, 1.2) * scale for kind, edit in kinds})
        query = random_graph(rng, 4, (3, 2), density=0.3)
        everything = oracles.pairs(local.ged(query, k=25, costs=costs))
        for _, distance in everything:
            expected = [hit for hit in everything if hit[1] <= distance]
            assert oracles.pairs(local.ged(query, within=distance, costs=costs)) == expected


def test_distances_that_are_one_float_are_ranked_by_id(local):
    scores = {("q", "a"): 2e-10, ("q", "b"): 0}
    costs = EditCosts(vertex_insertion=1e6, vertex_deletion=1e5, vertex_scores=scores)
    local.upsert(Graph([label, *"zzzzzzzz"], id=label) for label in "ab")
    assert oracles.pairs(local.ged(Graph(["q"]), k=1, costs=costs)) == [("a", 8e6)]


def test_a_pair_too_large_to_price_is_refused():
    with pytest.raises(graphkin.LimitExceeded, match="scale them down"):
        graphkin.distance(path(2), path(20), costs=EditCosts(vertex_insertion=1e6))
