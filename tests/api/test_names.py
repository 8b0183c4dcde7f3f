"""How names, attributes and parallel edges are kept, refused and explained."""

import pickle
import random

import numpy as np
import pytest

import graphkin
from graphkin import ANY, Edit, EditCosts, Graph, InvalidInput, Wildcard
from tests.support.rich import rich_graph

NETWORK = Graph(
    ["kinase", "ligase", "kinase"],
    [(0, 1, "binds"), (1, 2, "binds")],
    "network",
    names=["TP53", "MDM2", None],
    vertex_attributes={"x": [0.1, 4, 2.5], "kind": ["enzyme", None, "=1+1"]},
    edge_attributes={"score": [0.9, 0.2]},
)
TWO_KINDS = Graph(["a", "b"], [(0, 1, "ast"), (1, 0, "cfg"), (0, 1, "ast")], "two", multigraph=True)


def details(graph):
    return graph, graph.multigraph, graph.names, graph.vertex_attributes, graph.edge_attributes


def test_they_are_stored_and_returned(db):
    rng, graphs = random.Random(1), db.create("rich", directed=True, multigraph=True)
    stored = [rich_graph(rng, 6, (2, 2), True, True, f"g{at}") for at in range(9)]
    graphs.upsert(stored)
    assert list(map(details, graphs)) == list(map(details, stored))
    assert graphs.describe().vertex_attributes == ("kind", "name", "weight", "x", "y")


def test_they_are_outside_equality_and_survive_pickles():
    assert Graph(NETWORK.vertices, NETWORK.edges, "network") == NETWORK
    assert Graph(["a", "b"], TWO_KINDS.edges[:2], "two", multigraph=True) != TWO_KINDS
    assert details(pickle.loads(pickle.dumps(NETWORK))) == details(NETWORK)
    for each in (Wildcard({"a"}, where={"kind": ["p", 1]}), Edit.delete_edge(0, 1, old_label="ast")):
        assert pickle.loads(pickle.dumps(each)) == each


def test_arrays_and_missing_values_make_columns():
    columns = {"x": np.array([1.5, np.nan]), "on": np.array([True, False]), "none": [None, None]}
    graph = Graph(["", ""], names=np.array([10, 20]), vertex_attributes=columns)
    assert (graph.names, graph.vertex_attributes) == (["10", "20"], {"x": [1.5, None], "on": [1, 0]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["a", "a"]}, "two vertices have the name 'a'"),
        ({"names": ["a"]}, "1 where 2 are needed"),
        ({"vertex_attributes": {"x": {0: 1, 1: 2}}}, "must be a list in the order"),
        ({"vertex_attributes": {"x": [1, [2]]}}, "attribute 'x' must be text or a finite"),
        ({"vertex_attributes": [1, 2]}, "must map each name"),
        ({"edge_attributes": {"score": [1, 2]}}, "differ in 'score'.*multigraph=True"),
    ],
)
def test_bad_columns_are_refused_by_cause(options, message):
    with pytest.raises(InvalidInput, match=message):
        Graph(["", ""], [(0, 1), (1, 0)], **options)


def test_edits_keep_names_and_attributes(graphs):
    graphs.upsert(NETWORK)
    graphs.edit("network", [Edit.delete_vertex(0), Edit.insert_vertex("new"), Edit.insert_edge(1, 3)])
    assert details(graphs.get("network"))[2:] == (
        ["MDM2", None, None],
        {"x": [4, 2.5, None], "kind": [None, "=1+1", None]},
        {"score": [0.2, None]},
    )


def test_an_edit_of_parallel_edges_names_its_edge(db):
    graphs = db.create("multi", multigraph=True)
    graphs.upsert(TWO_KINDS)
    with pytest.raises(InvalidInput, match="old_label tells which"):
        graphs.edit("two", Edit.delete_edge(0, 1))
    changes = [Edit.delete_edge(1, 0, old_label="ast"), Edit.relabel_edge(0, 1, "", old_label="cfg")]
    graphs.edit("two", [*changes, Edit.insert_edge(0, 1, "ast")])
    assert sorted(label for *_, label in graphs.get("two").edges) == ["", "ast", "ast"]


def test_parallel_edges_need_a_collection_that_keeps_them(graphs):
    for attempt in (graphs.upsert, graphs.subgraph):
        with pytest.raises(InvalidInput, match=r"has parallel edges.*multigraph=True"):
            attempt(TWO_KINDS)
    graphs.upsert(Graph(["a", "b"], [(0, 1)], "one", multigraph=True))
    assert not graphs.get("one").multigraph


def test_hits_have_names_in_results_streams_and_pickles(graphs):
    graphs.upsert([NETWORK, Graph(["kinase", "ligase"], [(0, 1, "binds")], "plain")])
    query = Graph(["kinase", ANY], [(0, 1, Wildcard(where="not score < 0.5"))], names=["enzyme", None])
    result = graphs.subgraph(query, matches="all")
    expected = {"network": [{"enzyme": "TP53", 1: "MDM2"}], "plain": [{"enzyme": 0, 1: 1}]}
    for hits in (result, result[:], pickle.loads(pickle.dumps(result)), graphs.stream.subgraph(query, matches="all")):
        assert {hit.id: hit.named_mappings for hit in hits} == expected
    assert graphs.subgraph(query)[0].named_mapping is None


def test_many_long_names_fit_the_messages(graphs):
    names = [f"{v:0>1000}" for v in range(5000)]
    graphs.upsert(Graph([""] * 5000, id="long", names=names))
    assert [each[0] for each in graphs.subgraph(Graph([""]), matches="all")[0].named_mappings] == names


def test_a_misspelt_attribute_lists_those_that_exist_wherever_they_are(graphs):
    graphs.upsert([NETWORK, *(Graph(["kinase"], id=id) for id in range(20))])
    assert graphs.subgraph(Graph([Wildcard(where="x > 3")])).ids == ["network"]
    with pytest.raises(InvalidInput, match=r"no vertex .* 'knd': there are 'kind', 'name', 'x'"):
        graphs.subgraph(Graph([Wildcard(where="x > 3 or knd == 'a'")]))
    with pytest.raises(InvalidInput, match=r"no edge .* 'weight': there is 'score'"):
        graphs.superimposed(Graph([ANY, ANY], [(0, 1, Wildcard(where="weight > 0"))]), k=1)
    with pytest.raises(InvalidInput, match=r"no vertex in the collection .* 'X': there are"):
        graphs.ged(NETWORK, k=1, costs=EditCosts(vertex_attributes={"X": 1}))


def test_costs_refuse_a_graph_without_the_number_while_it_counts(graphs):
    bare = Graph(["kinase"], id="bare", metadata={"bare": 1})
    graphs.upsert([NETWORK, bare])
    costs = EditCosts(vertex_attributes={"x": 1})
    with pytest.raises(InvalidInput, match=r"compare 'x', but the graph 'bare' has a vertex without"):
        graphs.ged(NETWORK, k=1, costs=costs)
    with pytest.raises(InvalidInput, match="no vertex of the query has the attribute 'x'"):
        graphs.superimposed(bare, k=1, vertex_attributes={"x": 1})
    with pytest.raises(InvalidInput, match="compare 'kind', but vertex 0 of the first graph has no such number"):
        graphkin.distance(NETWORK, NETWORK, costs=EditCosts(vertex_attributes={"kind": 1}))
    assert graphs.ged(NETWORK, k=1, costs=costs, where="not bare == 1").distances == [0]
    graphs.delete("bare")
    assert graphs.superimposed(NETWORK, k=1, vertex_attributes={"x": 1}).distances == [0]


@pytest.mark.parametrize("multigraph", [False, True])
def test_the_filters_of_a_directed_collection_see_labels_and_directions(multigraph):
    def star(id, label="x", inwards=False):
        edges = [(v, 0, label) if inwards else (0, v, label) for v in range(1, 5)]
        return Graph(["hub", *"aaaa"], edges, id, directed=True)

    graphs = graphkin.open().create("stars", directed=True, multigraph=multigraph)
    graphs.upsert([star("same"), star("relabelled", "y"), star("turned", inwards=True)])
    for result, stage in (
        (graphs.subgraph(star(None)), "global"),
        (graphs.ged(star(None), within=1), "counts"),
        (graphs.ged(star(None), within=1, plan="segos"), "branch"),
        (graphs.superimposed(star(None), within=1), "labels"),
    ):
        assert (result.ids, result.stats.stages[stage].candidates) == (["same"], 1)


def test_saved_and_merged_segments_keep_them(tmp_path):
    rng = random.Random(2)
    stored = [rich_graph(rng, 6, (2, 2), False, True, f"g{at}", least=2) for at in range(40)]
    query = Graph(
        [ANY, Wildcard(where="name == 'n1'")], [(0, 1, Wildcard(where="x > 1")), (0, 1, ANY)], multigraph=True
    )

    def answer(graphs):
        return {hit.id: hit.named_mappings for hit in graphs.subgraph(query, matches="all")}

    with graphkin.open(tmp_path) as db:
        graphs = db.create("g", multigraph=True)
        for first in range(0, 40, 5):
            graphs.upsert([*stored[first : first + 5], Graph([""], id="bare")])
            graphs.subgraph(Graph())
    (at_once := graphkin.open().create("g", multigraph=True)).upsert(stored)
    assert len(list(tmp_path.rglob("*.segment"))) < 4
    assert answer(graphkin.open(tmp_path)["g"]) == answer(at_once) != {}


def test_cost_functions_are_checked_and_keep_the_deadline():
    with pytest.raises(InvalidInput, match="gives for the substitution of some vertex must be a number"):
        graphkin.distance(NETWORK, NETWORK, node_subst_cost=lambda a, b: -1)
    with pytest.raises(InvalidInput, match="must be callable"):
        graphkin.distance(NETWORK, NETWORK, edge_del_cost=2)
    late = graphkin.distance(NETWORK, NETWORK, node_subst_cost=lambda a, b: 0, timeout=0)
    assert (late.lower, late.upper) == (0, 10)
