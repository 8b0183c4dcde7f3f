import math
import pickle
import random

import networkx as nx
import numpy as np
import pytest
from rdkit import Chem

from graphkin import Edit, Graph, InvalidInput, LimitExceeded
from tests.support.graphs import random_graph


def test_labels_are_text_and_may_be_absent():
    graph = Graph(["C", None, 7, np.int64(8)], [(0, 1), (1, 2, None), (2, 3, 1)], id=5)
    assert (graph.id, graph.vertices) == ("5", ["C", "", "7", "8"])
    assert graph.edges == [(0, 1, ""), (1, 2, ""), (2, 3, "1")]


def test_an_edge_listed_twice_or_in_both_directions_is_one_edge():
    graph = Graph(["a", "b", "c"], [(0, 1, "x"), (1, 0, "x"), (1, 2), (0, 1, "x")], edge_weights=[1, 1, 2, 1])
    assert (graph.edges, graph.edge_weights) == ([(0, 1, "x"), (1, 2, "")], [1, 2])


def test_equality_ignores_the_order_of_edges_and_nothing_else():
    graph = Graph(["a", "b", "c"], [(0, 1), (1, 2)], id="g", metadata={"n": 1})
    assert graph == Graph(["a", "b", "c"], [(2, 1), (1, 0)], id="g", metadata={"n": 1})
    assert graph == pickle.loads(pickle.dumps(graph))
    assert graph != Graph(["a", "b", "c"], [(0, 1), (0, 2)], id="g", metadata={"n": 1})
    assert graph != Graph(["a", "b", "c"], [(0, 1), (1, 2)], id="g")


@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ({"vertices": "CCO"}, InvalidInput, "vertices must be a list"),
        ({"vertices": [1.5]}, InvalidInput, "vertex label must be text"),
        ({"vertices": [["C"]]}, InvalidInput, "vertex label must be text"),
        ({"vertices": ["a\0"]}, InvalidInput, "NUL"),
        ({"vertices": ["\ud800"]}, InvalidInput, "not valid Unicode"),
        ({"edges": [(0, 2)]}, InvalidInput, "edge 0 names vertex 2, but the vertices are numbered 0 to 1"),
        ({"edges": [(0, 1), (-1, 0)]}, InvalidInput, "edge 1 names vertex -1"),
        ({"edges": [(0, 2**40)]}, InvalidInput, "edge 0 names vertex"),
        ({"edges": [("a", "b")]}, InvalidInput, "edge 0 names vertex 'a'"),
        ({"edges": [(0, 1.0)]}, InvalidInput, "edge 0 names vertex 1.0"),
        ({"edges": [0, 1]}, InvalidInput, r"edge 0 must be \(u, v\)"),
        ({"edges": [(0, 1, "x"), (1, 0, "y")]}, InvalidInput, "labelled 'x' and 'y'"),
        ({"edges": [(0, 1), (1, 0)], "edge_weights": [1, 2]}, InvalidInput, "weighing 1.0 and 2.0"),
        ({"id": ""}, InvalidInput, "must not be empty"),
        ({"vertex_weights": [1]}, InvalidInput, "1 vertex weights were given where 2 are needed"),
        ({"vertex_weights": [1, math.inf]}, InvalidInput, "finite"),
        ({"vertex_weights": [1, "2"]}, InvalidInput, "list of numbers"),
        ({"metadata": {"a": [1]}}, InvalidInput, "field 'a' must be text or a finite"),
        ({"metadata": {"a": math.nan}}, InvalidInput, "field 'a'"),
        ({"metadata": {"a": 2**63}}, InvalidInput, "field 'a'"),
        ({"id": "é" * 513}, LimitExceeded, "1,026 bytes in a graph id.*limit is 1,024"),
        ({"vertices": ["x" * 1025]}, LimitExceeded, "limit is 1,024"),
        ({"vertices": [""] * 200_001}, LimitExceeded, "200,001 vertices in a graph: the limit is 200,000"),
        ({"metadata": {"a": "x" * 40_000, "b": "x" * 40_000}}, LimitExceeded, "metadata: the limit is 65,536"),
    ],
)
def test_a_malformed_graph_gets_an_error_that_names_the_cause(parts, error, message):
    with pytest.raises(error, match=message):
        Graph(**{"vertices": ["a", "b"], **parts})


def test_too_many_edges():
    with pytest.raises(LimitExceeded, match="edges in a graph: the limit is 2,000,000"):
        Graph([""] * 2001, [(u, v) for u in range(2001) for v in range(u)])


def test_edits_keep_their_numbers_until_the_end_and_keep_weights():
    graph = Graph(list("abc"), [(0, 1, "x"), (1, 2, "y")], id="g", vertex_weights=[1, 2, 3], edge_weights=[4, 5])
    edits = [Edit.delete_vertex(0), Edit.insert_vertex("d"), Edit.insert_edge(3, 2, "z"), Edit.relabel_vertex(1, "B")]
    expected = Graph(
        list("Bcd"), [(0, 1, "Y"), (1, 2, "z")], id="g", vertex_weights=[2, 3, None], edge_weights=[5, None]
    )
    assert graph.edited([*edits, Edit.relabel_edge(2, 1, "Y")]) == expected


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (Edit.relabel_vertex(2, "x"), r"edit 1, relabel_vertex\(2, 'x'\): there is no vertex 2"),
        (Edit.delete_edge(1, 2), "there is no vertex 2"),
        (Edit.delete_vertex(-1), "no vertex number"),
        (Edit.insert_edge(1, 0), "the edge exists"),
        (Edit.relabel_edge(0, 3, "x"), "no such edge"),
        (("delete_vertex", 0), "constructor of graphkin.Edit"),
    ],
)
def test_an_impossible_edit_is_named(edit, message):
    with pytest.raises(InvalidInput, match=message):
        Graph(list("abcd"), [(0, 1), (1, 2)]).edited([Edit.delete_vertex(2), edit])


def test_a_molecule_is_sanitised_and_its_hydrogens_are_implicit():
    phenol = Graph.from_smiles("[H]OC1=CC=CC=C1")
    assert sorted(phenol.vertices) == [*"CCCCCC", "O"]
    assert sorted(label for _, _, label in phenol.edges) == ["aromatic"] * 6 + ["single"]
    assert phenol.to_smiles() == "Oc1ccccc1"
    assert Graph.from_rdkit(Chem.AddHs(Chem.MolFromSmiles("C#CC=O"))) == Graph.from_smiles("C#CC=O")


@pytest.mark.parametrize(("smiles", "message"), [("C1CC", "syntax"), ("C(C)(C)(C)(C)C", "valence"), ("CCé", "syntax")])
def test_a_rejected_smiles_has_its_reason(smiles, message):
    with pytest.raises(InvalidInput, match=message):
        Graph.from_smiles(smiles)


def test_networkx_round_trip():
    graph = random_graph(random.Random(1), 9, (3, 3), least=9, density=0.4)
    weighted = Graph(graph.vertices, graph.edges, vertex_weights=[None, *range(8)])
    assert Graph.from_networkx(weighted.to_networkx()) == weighted
    arcs = Graph.from_networkx(nx.DiGraph([(0, 1), (1, 0), (1, 1)]))
    assert arcs == Graph([""] * 2, [(1, 1), (1, 0), (0, 1)], directed=True) == Graph.from_networkx(arcs.to_networkx())


def test_a_standardised_molecule_is_its_parent_and_keeps_the_original():
    salt = "[Cl-].C[NH2+]C([2H])"
    for parent in (
        Graph.from_smiles(salt, standardize=True),
        Graph.from_rdkit(Chem.MolFromSmiles(salt), standardize=True),
    ):
        assert parent.smiles == "CNC"
        assert Chem.CanonSmiles(parent.metadata["original_smiles"]) == Chem.CanonSmiles(salt)
    assert len({Graph.from_smiles(each, tautomer=True).smiles for each in ("Oc1ccccn1", "O=c1cccc[nH]1")}) == 1
    with pytest.raises(InvalidInput, match="it is a query"):
        Graph.from_rdkit(Chem.MolFromSmarts("C[N,O]"), standardize=True)
