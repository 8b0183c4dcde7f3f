"""Directed graphs, wildcards, costs and joins, through each implementation of the API."""

import itertools
import random

import pytest

import graphkin
from graphkin import ANY, Edit, EditCosts, Graph, Wildcard
from tests.support import oracles
from tests.support.graphs import hard_pair, path, small_collection

CYCLE = Graph(
    list("abc"), [(0, 1, "x"), (1, 2), (2, 0), (1, 0, "y"), (2, 2)], "cycle", edge_weights=range(5), directed=True
)


def test_a_directed_collection(db):
    graphs = db.create("directed", directed=True)
    graphs.upsert([CYCLE, Graph(["a"], id="dot")])
    assert graphs.describe().directed
    assert graphs.get_many(["cycle", "nothing"]) == {"cycle": CYCLE}
    forward, backward = (Graph(["b", "c"], [edge], directed=True) for edge in ((0, 1), (1, 0)))
    assert [graphs.subgraph(query).ids for query in (forward, backward)] == [["cycle"], []]
    graphs.edit("cycle", [Edit.delete_edge(1, 2), Edit.insert_edge(2, 1)])
    assert graphs.superimposed(backward, within=0).ids == ["cycle"]
    assert oracles.pairs(graphs.ged(CYCLE, k=1)) == [("cycle", 2)]
    assert graphs.kernel(graphs.get("cycle"), k=1).distances == [0]
    for refused in (lambda: graphs.upsert(path(2, "p")), lambda: graphs.ged(path(2), k=1)):
        with pytest.raises(graphkin.InvalidInput, match="is undirected, but the collection is directed"):
            refused()
    with pytest.raises(graphkin.InvalidInput, match="is directed, but the collection is undirected"):
        db.create("plain").upsert(CYCLE)


def test_wildcards_and_costs(graphs):
    graphs.upsert(Graph.from_smiles(smiles, smiles) for smiles in ("CCO", "CC=N", "Oc1ccccc1", "CCS"))
    query = Graph(["C", {"N", "O"}], [(0, 1, ANY)])
    assert (query.vertices[1], query.edges[0][2]) == (Wildcard(["O", "N"]), ANY)
    assert graphs.subgraph(query).ids == ["CC=N", "CCO", "Oc1ccccc1"]
    assert graphs.subgraph(Graph.from_smarts("c[O,N]")).ids == ["Oc1ccccc1"]
    assert graphs.superimposed(query, k=9).distances == [0, 0, 0, 1]
    for refused in (graphs.upsert, lambda q: graphs.ged(q, k=1), lambda q: graphs.kernel(q, k=1)):
        with pytest.raises(graphkin.InvalidInput, match="cannot have wildcards"):
            refused(Graph([ANY], id="q"))
    costs = EditCosts(edge_substitution=0.5, vertex_scores={("O", "S"): 0.25})
    result = graphs.ged(Graph.from_smiles("CCO"), k=3, costs=costs, edits=True)
    assert oracles.pairs(result) == [("CCO", 0), ("CCS", 0.25), ("CC=N", 1.5)]
    assert result[1].edits == (Edit.relabel_vertex(2, "S"),)


def test_a_molecule_keeps_its_smiles_until_it_is_edited(graphs):
    graphs.upsert(Graph.from_smiles("C[N+](=O)[O-]", "nitro"))
    assert graphs.get("nitro").smiles == graphs.get("nitro").to_smiles() == "C[N+](=O)[O-]"
    graphs.edit("nitro", Edit.delete_vertex(0))
    assert graphs.get("nitro").smiles is None


def test_a_join_lists_each_near_pair_once(graphs):
    stored = small_collection(random.Random(1), 230, (3, 2), most=4)  # more than a page
    stored = sorted(
        (Graph(g.vertices, g.edges, g.id, metadata={"n": at}) for at, g in enumerate(stored)), key=lambda g: g.id
    )
    graphs.upsert(stored)
    pairs = [
        (a.id, b.id, d)
        for a, b in itertools.combinations(stored, 2)
        if abs(len(a.edges) - len(b.edges)) < 2 and (d := oracles.ged(a, b)) <= 1
    ]
    join = graphs.join(1)
    assert list(join) == sorted(pairs, key=lambda pair: (pair[0], pair[2], pair[1]))
    assert (join.complete, join.compared) == (True, 230)
    kept = {graph.id for graph in stored if 20 <= graph.metadata["n"] < 90 and graph.metadata["n"] != 30}
    assert set(graphs.join(1, where="20 <= n < 90 and not n == 30")) == {
        pair for pair in pairs if kept >= set(pair[:2])
    }
    with graphs.join(1) as stopped:
        next(stopped)
    assert not stopped.complete


def test_a_join_says_what_it_could_not_settle(graphs):
    graphs.upsert(hard_pair(random.Random(1)))
    join = graphs.join(500, timeout=0.05)
    assert (list(join), join.complete, join.incomplete) == ([], False, {"hard a": "deadline"})
    graphs.upsert(path(2000, "long"))
    with pytest.raises(graphkin.LimitExceeded, match="'long' has 2,000 vertices"):
        list(graphs.join(0))
