"""Searches that go far, with the ordinary search and the depth-first budgets cut short so that every path is taken."""

import math
import random
from itertools import islice

import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.ged.far import passes, unit
from graphkin_engine.ged.relaxed import program
from graphkin_engine.model.costs import FLAT_COSTS
from tests.support import oracles, rich
from tests.support.graphs import ALPHABETS, hard_pair, random_graph, small_collection

HALVED = EditCosts(**dict.fromkeys(FLAT_COSTS, 0.5))


@pytest.fixture(params=["relaxed", "too large to relax"])
def hurried(request, monkeypatch):
    for module, name, value in [(unit, "_NEAR", -(10**9)), (passes, "_SEEDS", 1), (passes, "_PROMISING", 3)]:
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(passes, "_FIRST_BUDGET", 8)
    monkeypatch.setattr(passes, "_RELAXING", 0)
    if request.param != "relaxed":
        monkeypatch.setattr(program, "MOST_ORDER", 4)
    else:
        monkeypatch.setattr(passes.Passes, "_depth_first", lambda *_: iter(()))


@pytest.mark.parametrize("alphabet", ALPHABETS[::2], ids=str)
def test_far_searches_agree_with_brute_force(local, hurried, alphabet):
    rng = random.Random(str(alphabet))
    stored = small_collection(rng, 40, alphabet)
    for first in (0, 35):
        local.upsert(stored[first : first + 35])
        local.ged(Graph(), within=0)
    for query in (random_graph(rng, 6, alphabet) for _ in range(5)):
        truth = {graph.id: oracles.ged(query, graph) for graph in stored}
        for within, k in [(9, None), (None, 1), (None, 7), (10, 50)]:
            assert oracles.pairs(local.ged(query, within, k)) == oracles.ranked(truth, within, k)
        halved = [(id, distance / 2) for id, distance in oracles.ranked(truth, None, 9)]
        assert oracles.pairs(local.ged(query, k=9, costs=HALVED)) == halved
        assert oracles.pairs(local.ged(query, within=1.5, costs=HALVED)) == [
            (id, distance / 2) for id, distance in oracles.ranked(truth, 3)
        ]
        for hit in (result := local.ged(query, k=5, edits=True, best_effort=True)):
            assert hit.lower == hit.distance == len(hit.edits) == truth[hit.id]
            oracles.check_edits(query, local.get(hit.id), hit.mapping, hit.edits)
        assert (result.complete, result.lower) == (True, result.distances)


@pytest.mark.parametrize("kind", [(False, False), (True, True)], ids=str)
def test_the_nearest_under_costs_agree_with_brute_force(hurried, kind):
    rng, graphs = random.Random(str(kind)), graphkin.open().create("g", directed=kind[0], multigraph=kind[1])
    graphs.upsert(stored := [rich.rich_graph(rng, 5, (2, 3), *kind, f"g{at:02}") for at in range(12)])
    for costs in rich.COSTS[1:]:
        query = rich.rich_graph(rng, 3, (2, 3), *kind, least=2)
        truth = sorted((round(rich.ged(query, each, *rich.functions_of(costs)), 6), each.id) for each in stored)
        for result in (graphs.ged(query, k=4, costs=costs), graphs.ged(query, truth[3][0] + 1e-5, 4, costs=costs)):
            assert [(round(hit.distance, 6), hit.id) for hit in result] == truth[:4]


def test_the_nearest_come_in_order_while_the_search_goes_on(local):
    query, hard = hard_pair(random.Random(1))
    local.upsert([query, hard])
    with local.stream.ged(query, k=2, timeout=None) as hits:
        assert [(hit.id, hit.distance) for hit in islice(hits, 1)] == [(query.id, 0)]


@pytest.mark.parametrize("costs", [None, EditCosts(edge_deletion=2)], ids=["unit", "priced"])
@pytest.mark.parametrize("timeout", [0, 0.3])
def test_best_effort_gives_k_real_edit_paths_and_true_bounds(graphs, costs, timeout):
    rng = random.Random(2)
    query = random_graph(rng, 30, (1, 1), "query", least=30, density=0.3)
    stored = [random_graph(rng, 30, (1, 1), id, least=30, density=0.3) for id in range(6)]
    graphs.upsert([query, *stored])
    graphs.ged(query, within=0, k=1, costs=costs, best_effort=True)
    result = graphs.ged(query, k=4, costs=costs, edits=True, best_effort=True, timeout=timeout)
    assert (len(result), result.reason, result.distances) == (4, "deadline", sorted(result.distances))
    assert result.lower == [hit.lower for hit in result] == list(result.to_pandas()["lower"])
    for hit in result:
        oracles.check_edits(query, graphs.get(hit.id), hit.mapping, hit.edits)
        assert sum(2 if costs and edit.op == "delete_edge" else 1 for edit in hit.edits) == hit.distance
        assert hit.lower <= (0 if hit.id == "query" else hit.distance - 1)
    assert len(graphs.ged(query, k=4, costs=costs, timeout=timeout)) < 4


def test_best_effort_needs_k_and_keeps_within(local):
    local.upsert(pair := hard_pair(random.Random(3)))
    with pytest.raises(graphkin.InvalidInput, match="needs k"):
        local.ged(pair[0], within=3, best_effort=True)
    assert local.ged(pair[0], within=100, k=2, best_effort=True, timeout=0.1).ids in ([], [pair[0].id])
    assert local.ged(pair[0], within=math.inf, k=3, best_effort=True, timeout=0.1).ids == [pair[0].id, pair[1].id]
