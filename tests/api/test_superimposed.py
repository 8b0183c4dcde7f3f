"""Superimposed distance search through the API, embedded and remote alike."""

import math
import random

import pytest

import graphkin
from graphkin import Edit, Graph, ScoreMatrix
from tests.support import oracles
from tests.support.graphs import clique, path, random_graph

ETHANOL = Graph.from_smiles("CCO")


@pytest.fixture(params=[None, []], ids=["indexed", "no index"])
def mols(db, request):
    graphs = db.create("mols", indexes=request.param)
    graphs.upsert(Graph.from_smiles(smiles, smiles) for smiles in ("CCO", "NCCC", "CC=O", "CO", "C#CS"))
    return graphs


def test_unit_costs_factors_and_mappings(mols):
    result = mols.superimposed(ETHANOL, within=2, mapping=True, plan="pis")
    assert oracles.pairs(result) == [("CCO", 0), ("CC=O", 1), ("NCCC", 1), ("C#CS", 2)]
    assert result[0].mapping == (0, 1, 2)
    assert mols.superimposed(ETHANOL, within=0, vertex_cost=0).ids == ["CCO", "NCCC"]
    assert mols.superimposed(ETHANOL, k=4, vertex_cost=0.1, edge_cost=0.2).distances == [0, 0.1, 0.2, 0.3]
    assert "C#CS" in mols.superimposed(ETHANOL, within=0.3, vertex_cost=0.1, edge_cost=0.2).ids


def test_score_matrices_and_writes(mols):
    scores = ScoreMatrix({"N": {"O": 0.25}, ("O", "S"): math.inf}, default=3)
    assert oracles.pairs(mols.superimposed(ETHANOL, k=9, vertex_scores=scores, edge_cost=0)) == [
        ("CC=O", 0),
        ("CCO", 0),
        ("NCCC", 0.25),
        ("C#CS", 6),
    ]
    mols.edit("NCCC", Edit.relabel_vertex(0, "O"))
    mols.delete("CCO")
    assert mols.superimposed(ETHANOL, within=0, plan="pis").ids == ["NCCC"]


def test_a_matrix_without_a_default_must_cover_the_live_labels(mols):
    scores = {(a, b): 1 for a in "CON" for b in "CON" if a < b}
    with pytest.raises(graphkin.InvalidInput, match="vertex score matrix has no cost for 'C' on 'S', and no default"):
        mols.superimposed(ETHANOL, within=0, vertex_scores=scores)
    mols.delete("C#CS")
    assert mols.superimposed(ETHANOL, within=0, vertex_scores=scores).ids == ["CCO"]


def test_linear_distance_and_missing_weights(graphs):
    def bond(id, *atoms, length=None):
        return Graph(["a", "b"], [(0, 1)], id, vertex_weights=atoms or None, edge_weights=[length])

    graphs.upsert([bond("x", 1, 5, length=1.5), bond("y", 5.5, 1, length=2), bond("no atoms", length=1.25)])
    assert oracles.pairs(graphs.superimposed(bond(None, length=1.5), within=0.25, linear=True)) == [
        ("x", 0),
        ("no atoms", 0.25),
    ]
    with pytest.raises(graphkin.InvalidInput, match="the graph 'no atoms' has a vertex without one"):
        graphs.superimposed(bond(None, 1, 5, length=1.5), k=2, linear=True)
    graphs.delete("no atoms")
    assert oracles.pairs(graphs.superimposed(bond(None, 1, 5, length=1.5), k=2, linear=True)) == [("x", 0), ("y", 1)]


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        (ETHANOL, {"vertex_cost": -1}, "vertex_cost must be a number that is 0 or more, not -1"),
        (ETHANOL, {"edge_cost": math.nan}, "edge_cost must be a number that is 0 or more, not nan"),
        (ETHANOL, {"edge_scores": {("a", "b"): -0.5}}, "the cost of 'a' on 'b' must be"),
        (ETHANOL, {"edge_scores": {("a", "b"): math.nan}}, "the cost of 'a' on 'b' must be"),
        (ETHANOL, {"edge_scores": {"a": 1}}, "must be a pair of labels"),
        (ETHANOL, {"linear": True}, "the query has none"),
        (Graph(["a", "b"], vertex_weights=[1, None]), {"linear": True}, "a weight on every vertex"),
        (Graph(["a"], vertex_weights=[1]), {"linear": True, "vertex_scores": {("a", "b"): 1}}, "takes no score matrix"),
    ],
)
def test_bad_costs_are_named(graphs, query, options, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        graphs.superimposed(query, within=1, **options)


def test_a_deadline_returns_what_was_proved(graphs):
    graphs.upsert([random_graph(random.Random(1), 200, (1, 1), "hard", least=200, density=0.5), clique(18, "easy")])
    result = graphs.superimposed(clique(18), within=0, vertex_cost=0, edge_cost=0, timeout=0.5)
    assert (result.ids, result.reason) == (["easy"], "deadline")


def test_the_empty_query_is_in_every_graph(graphs):
    graphs.upsert([Graph(id="empty"), path(70, "long")])
    assert [(hit.id, hit.mapping) for hit in graphs.superimposed(Graph(), k=5, mapping=True)] == [
        ("empty", ()),
        ("long", ()),
    ]


def test_a_hit_among_large_weights_is_within_its_own_distance(graphs):
    rng = random.Random(2)

    def weighed(order, id=None):
        return Graph([""] * order, path(order).edges, id, vertex_weights=[rng.uniform(1e4, 1e6) for _ in range(order)])

    graphs.upsert(weighed(6, id) for id in range(20))
    ranked = oracles.pairs(graphs.superimposed(query := weighed(4), k=20, linear=True))
    for at, (_, distance) in enumerate(ranked):
        for plan in ("scan", "pis"):
            assert oracles.pairs(graphs.superimposed(query, distance, linear=True, plan=plan)) == ranked[: at + 1]
