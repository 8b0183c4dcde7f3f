"""Large but legal input keeps the deadline, takes bounded memory, and counts only while it is live."""

import itertools
import random

import pytest

import graphkin
from graphkin import Graph, ScoreMatrix, Wildcard
from graphkin_engine.model.search import Superimposed
from graphkin_engine.superimposed.bounds import fragments
from graphkin_engine.superimposed.costs import pricing
from graphkin_engine.superimposed.pis import index
from graphkin_engine.superimposed.pis import pipeline as pis
from tests.superimposed.test_exactness import weighed
from tests.support import oracles
from tests.support.effort import indexed, longest_pause
from tests.support.graphs import fragment, path, random_graph, with_arcs


def test_a_large_score_matrix_does_not_hold_up_a_deadline():
    scores = ScoreMatrix(dict.fromkeys(itertools.product(map(str, range(500)), repeat=2), 0.5), default=1)
    ask = Superimposed(k=1, vertex_scores=scores, edge_scores=scores)
    assert longest_pause([path(9)], path(3), ask) < 0.15


def test_many_large_wildcards_do_not_hold_up_a_deadline():
    labels = [Wildcard(range(at, at + 700), aromatic=["c"]) for at in range(200)]
    assert longest_pause([path(300)], Graph(labels, path(200).edges), Superimposed(k=1)) < 0.15


@pytest.mark.parametrize("linear", [False, True])
def test_fragments_that_all_differ_stay_within_the_room_of_an_index(monkeypatch, linear):
    edges = [(v, (v + hop) % 500) for v in range(500) for hop in (1, 2)]
    graphs = [Graph(range(500 * at, 500 * at + 500), edges, vertex_weights=range(500)) for at in range(8)]
    monkeypatch.setattr(fragments, "_CHUNK", 1000)
    ample = indexed(graphs, ask := Superimposed(k=1, linear=linear))[1]
    monkeypatch.setattr(index, "_ROOM", 0)
    monkeypatch.setattr(index, "_ROOM_FOR_EACH", 4)
    assert indexed(graphs, ask)[1] < ample / 2


@pytest.mark.parametrize("linear", [False, True])
def test_a_filter_that_runs_out_of_room_changes_no_answer(local, monkeypatch, linear):
    monkeypatch.setattr(index, "_ROOM", 0)
    monkeypatch.setattr(index, "_ROOM_FOR_EACH", 6)
    monkeypatch.setattr(fragments, "_CHUNK", 1000)
    monkeypatch.setattr(pis, "_MOST_BYTES", 1000)
    rng, pruned = random.Random(1), 0
    local.upsert(stored := [weighed(rng, random_graph(rng, 9, (5, 2), least=7, density=0.3), id) for id in range(80)])
    for graph in stored[:10]:
        query = weighed(rng, fragment(rng, graph, 5))
        scan, found = (
            local.superimposed(query, 3 if linear else 1, linear=linear, plan=plan) for plan in ("scan", "pis")
        )
        assert oracles.pairs(found) == oracles.pairs(scan)
        stages = found.stats.stages
        pruned += "partition" in stages and stages["labels"].candidates - stages["partition"].candidates
    assert pruned


@pytest.mark.parametrize("directed", [False, True])
def test_only_graphs_that_count_can_lack_a_cost_or_a_weight(monkeypatch, directed):
    monkeypatch.setattr(pricing, "_STEP", 7)
    rng = random.Random(2)
    plain = [with_arcs(rng, random_graph(rng, 6, (2, 2), least=2, density=0.7), (2, 2), directed) for _ in range(12)]
    query = Graph(["v0", "v1"], [(0, 1, "e0"), (1, 1, "e0")], edge_weights=[1, 2], directed=directed)
    with graphkin.open() as db:
        (graphs := db.create("g", directed=directed)).upsert(weighed(rng, g, id) for id, g in enumerate(plain))
        for edge, options in itertools.product(
            [(0, 3), (2, 2)], [{"linear": True}, {"edge_scores": {("e0", "e1"): 1}}]
        ):
            expected = oracles.pairs(graphs.superimposed(query, k=20, **options))
            odd = Graph(["v0"] * 4, [(*edge, "odd")], "odd", metadata={"odd": 1}, directed=directed)
            graphs.upsert([odd, *(weighed(rng, Graph(["v0"], directed=directed), f"dot{at}") for at in range(9))])
            with pytest.raises(graphkin.InvalidInput, match="'odd'"):
                graphs.superimposed(query, k=20, **options)
            assert not graphs.superimposed(query, k=20, where={"odd": 0}, **options)
            graphs.delete("odd")
            assert oracles.pairs(graphs.superimposed(query, k=20, **options)) == expected


def test_a_matrix_without_a_default_needs_no_entry_for_a_label_on_itself(local):
    local.upsert(path(3, "xs", "x"))
    assert local.superimposed(path(2, label="x"), k=1, vertex_scores={("a", "b"): 1}).ids == ["xs"]
    with pytest.raises(graphkin.InvalidInput, match="no cost for 'y' on 'x'"):
        local.superimposed(Graph(["x", "y"]), k=1, vertex_scores={("a", "b"): 1})
