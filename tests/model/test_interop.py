"""Graphs from and to other libraries."""

import math
import random
import warnings
from collections import Counter
from contextlib import suppress
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from graphkin import Graph, InvalidInput
from tests.model.test_odd_values import ODD

pytestmark = pytest.mark.filterwarnings("error")


def whole(graph):
    """All that a graph holds, whatever the order of its edges."""
    ends = [(u, v) if graph.directed else (min(u, v), max(u, v)) for u, v, _ in graph.edges]
    columns = sorted(graph.edge_attributes.items())
    weights = graph.edge_weights or [None] * len(ends)
    edges = Counter(zip(ends, [edge[2] for edge in graph.edges], weights, *(c for _, c in columns), strict=True))
    kind = graph.directed, graph.multigraph, [name for name, _ in columns]
    return kind, graph.vertices, graph.vertex_weights, graph.names, graph.vertex_attributes, edges


def detailed(rng):
    order, multigraph = rng.randint(1, 5), rng.random() < 0.5
    pairs = [(u, v) for u in range(order) for v in range(u + 1) if rng.random() < 0.5]
    edges = [(*rng.sample(pair, 2), rng.choice("ab")) for pair in pairs * (1 + multigraph)]

    def columns(count):
        names = rng.sample(["name", "label", "weight", "key", "label_", "name_", "x"], 3)
        return {name: [rng.choice([None, 1, 2.5, "t"]) for _ in range(count)] for name in names}

    return Graph(
        rng.choices("ab", k=order),
        edges,
        directed=rng.random() < 0.5,
        multigraph=multigraph,
        names=rng.choice([None, list("01234")[:order], ["p", None, "1", "q", None][:order]]),
        edge_weights=[rng.choice([None, 2]) for _ in edges],
        vertex_attributes=columns(order),
        edge_attributes=columns(len(edges)),
    )


@pytest.mark.parametrize("names", [False, True])
def test_everything_survives_a_trip_through_networkx(names):
    for graph in map(detailed, map(random.Random, range(120))):
        other = graph.to_networkx(names=names)
        assert (other.is_multigraph(), other.is_directed()) == (graph.multigraph, graph.directed)
        own = graph.names if names and graph.names else [None] * len(other)
        assert list(other) == [name or v for v, name in enumerate(own)]
        assert whole(Graph.from_networkx(other, multigraph=graph.multigraph)) == whole(graph)


def test_nodes_become_names_and_sequences_become_columns():
    grid = nx.grid_2d_graph(1, 2)
    for node in grid:
        grid.nodes[node].update(pos=np.array(node) / 2, rgb=(1, 2, 3), kind="cell", on=np.True_, size=4)
    graph = Graph.from_networkx(grid, label="kind", weight="size")
    assert (graph.names, graph.vertices, graph.vertex_weights) == (["(0, 0)", "(0, 1)"], ["cell"] * 2, [4, 4])
    firsts = {"x": 0, "y": 0, "rgb_0": 1, "rgb_1": 2, "rgb_2": 3, "kind": "cell", "on": 1, "size": 4}
    assert {name: column[0] for name, column in graph.vertex_attributes.items()} == firsts
    assert Graph.from_networkx(nx.path_graph(3)).names is None
    assert Graph.from_networkx(nx.path_graph([1, 0])).names == ["1", "0"]
    assert Graph.from_networkx(nx.path_graph([1, "1", ""])).names == ["1", "'1'", "''"]


def test_what_cannot_be_kept_is_named_in_one_warning():
    odd = nx.MultiGraph([(math.nan, float("nan")), (10**5000, "x" * 2000), ("a", "b", {"n": 1}), ("a", "b", {"n": 2})])
    odd.nodes["a"].update({"tags": ["p"], "big": 2**70, "far": math.inf, "text": "\0", "gap": math.nan, 7: 1, "": 1})
    odd.nodes["b"].update(big=5, nested={"a": 1})
    with pytest.warns(UserWarning, match="4 edges were collapsed into 3: multigraph=True") as caught:
        graph = Graph.from_networkx(odd)
    (warning,) = caught
    assert warning.filename == __file__
    assert all(word in str(warning.message) for word in ("nan", "'tags'", "'big'", "'far'", "'text'", "'nested'"))
    assert graph.names == [None, None, None, None, "a", "b"]
    assert graph.vertex_attributes == {"big": [None] * 5 + [5], "7": [None] * 4 + [1, None]}
    assert graph.edge_attributes == {"n": [None, None, 1]}


def test_more_attributes_than_a_graph_holds_are_left_out():
    wide = nx.Graph()
    wide.add_node(0, **{f"a{at}": at for at in range(4100)})
    with pytest.warns(UserWarning, match="'a4096', .* are past what a graph can hold"):
        assert len(Graph.from_networkx(wide).vertex_attributes) == 4096


def test_parallel_edges_keep_their_keys_or_are_refused_by_the_option():
    code = nx.MultiDiGraph([(0, 1, "ast", {"label": "a"}), (0, 1, "cfg", {"label": "b"})])
    assert Graph.from_networkx(code, multigraph=True).edge_attributes == {"key": ["ast", "cfg"]}
    with pytest.raises(InvalidInput, match="multigraph=True"):
        Graph.from_networkx(code)


def test_a_misspelt_attribute_is_an_error_that_lists_those_that_exist():
    pair = nx.Graph([(0, 1, {"length": 2})])
    pair.nodes[0]["kind"] = "a"
    for option in ({"label": "knd"}, {"weight": "lenght"}):
        with pytest.raises(InvalidInput, match="choose from 'kind', 'length'"):
            Graph.from_networkx(pair, **option)
    assert Graph.from_networkx(pair.subgraph([0]), label="kind", weight="length").vertices == ["a"]
    assert Graph.from_networkx(pair, label=None, weight="").vertices == ["", ""]


def test_igraph_gives_what_networkx_does():
    igraph = pytest.importorskip("igraph")
    for graph in map(detailed, map(random.Random, range(40))):
        other = igraph.Graph(len(graph.vertices), [edge[:2] for edge in graph.edges], graph.directed)
        other.vs["label"], other.es["label"] = graph.vertices, [edge[2] for edge in graph.edges]
        other.vs["x"], other.es["weight"] = range(len(graph.vertices)), graph.edge_weights or [None]
        converted = Graph.from_igraph(other, multigraph=True)
        assert (converted, converted.vertex_attributes) == (graph, {"x": list(range(len(graph.vertices)))})
    twins = igraph.Graph(3, [(0, 1), (0, 1)], vertex_attrs={"name": list("aab"), "kind": [1.0, math.nan, 2.0]})
    with pytest.warns(UserWarning, match="names are not kept.*collapsed"):
        graph = Graph.from_igraph(twins, label="kind")
    assert (graph.vertices, graph.names, graph.vertex_attributes["name"]) == (
        ["1", "", "2"],
        [None, None, "b"],
        [*"aab"],
    )


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.coo_matrix, sparse.dok_array, np.asarray, pd.DataFrame])
def test_a_matrix_gives_what_networkx_reads_in_it(form):
    for seed in range(4):
        cells = np.random.default_rng(seed).choice([0, 0, 1, 2.5], (5, 5))
        for dense, kind in ((cells, nx.DiGraph), (cells + cells.T, nx.Graph)):
            expected = Graph.from_networkx(nx.from_numpy_array(dense, create_using=kind))
            assert Graph.from_scipy(form(dense)) == expected
            if form is not np.asarray:
                assert Graph(form(dense), directed=expected.directed) == expected


def test_the_entries_of_a_matrix():
    listed = sparse.coo_array(([1, 0, 1, 1], ([0, 1, 2, 2], [1, 2, 0, 0])), shape=(4, 4))
    graph = Graph.from_scipy(listed, labels=list("abcd"), names=list("pqrs"))
    assert (graph.edges, graph.edge_weights, graph.names, listed.nnz) == (
        [(0, 1, ""), (2, 0, "")],
        [1, 2],
        [*"pqrs"],
        4,
    )
    triangle = sparse.csr_array(np.triu(np.ones((3, 3)), 1))
    assert Graph(list("abc"), triangle) == Graph(list("abc"), [(0, 1), (1, 2), (0, 2)])
    assert Graph.from_scipy(triangle, weighted=True).edge_weights == [1, 1, 1]
    with pytest.warns(UserWarning, match="directed=True keeps"):
        Graph(listed)
    named = Graph(pd.DataFrame([[0, 3], [3, 0]], index=["p", "q"], columns=["p", "q"]))
    assert (named.names, named.edge_weights) == (["p", "q"], [3])


class Tensor:
    """As little of one as torch's and numpy's have in common."""

    def __init__(self, values):
        self.shape, self.tolist = np.shape(values), np.array(values).tolist


def test_a_data_object_lists_each_undirected_edge_both_ways():
    fields = {
        "edge_index": [[0, 1, 1, 2, 2], [1, 0, 2, 1, 2]],
        "x": [[1, 0], [0, 1], [1, 0], [1, 0]],
        "pos": [[0, 1], [2, 3], [4, 5], [6, 7]],
        "edge_attr": [[0.5], [0.5], [2], [2], [3]],
        "edge_weight": [1, 1, 2, 2, 3],
        "y": [7],
    }
    graph = Graph.from_pyg(
        SimpleNamespace(**{key: Tensor(each) for key, each in fields.items()}), labels=Tensor([0] * 4)
    )
    assert graph == Graph([0] * 4, [(0, 1), (1, 2), (2, 2)], edge_weights=[1, 2, 3], metadata={"y": 7})
    assert graph.vertex_attributes == {"x": [0, 2, 4, 6], "y": [1, 3, 5, 7], "x_0": [1, 0, 1, 1], "x_1": [0, 1, 0, 0]}
    assert graph.edge_attributes == {"edge_attr_0": [0.5, 2, 3]}


def test_an_edge_index_is_directed_unless_it_is_symmetric():
    cycle, twice = np.array([[0, 1, 2], [1, 2, 0]]), np.array([[0, 0, 1, 1], [1, 1, 0, 0]])
    assert Graph.from_pyg(cycle) == Graph([""] * 3, cycle.T, directed=True)
    assert Graph.from_pyg(cycle, directed=False) == Graph([""] * 3, cycle.T)
    assert Graph.from_pyg(twice, edge_labels=list("abba"), multigraph=True).edges == [(0, 1, "a"), (0, 1, "b")]
    assert len(Graph.from_pyg(twice, directed=True, multigraph=True).edges) == 4
    with pytest.warns(UserWarning, match="multigraph=True"):
        assert Graph.from_pyg(twice).edges == [(0, 1, "")]


def test_an_array_of_two_rows_gets_a_notice_only_where_it_is_ambiguous():
    for rows in ([[0, 1, 2], [1, 2, 0]], [[0, 1], [2, 0]]):
        with pytest.warns(UserWarning, match="Graph.from_pyg"):
            assert Graph(list("abc"), np.array(rows)) == Graph(list("abc"), rows)
    assert Graph(list("abc"), np.array([[0, 1, 9], [1, 2, 9]])).edges == [(0, 1, "9"), (1, 2, "9")]
    assert Graph(list("abc"), np.array([[0, 1, 1, 2], [1, 0, 2, 1]])).edges == [(0, 1, ""), (1, 2, "")]


def test_data_frames_of_edges_and_of_vertices():
    edges = pd.DataFrame({"score": [0.5, None], "Source": [30, 10], "Target": [10, 20], "label": ["x", None]})
    graph = Graph(edges)
    assert (graph.names, graph.edges) == (["30", "10", "20"], [(0, 1, "x"), (1, 2, "")])
    assert graph.edge_attributes == {"score": [0.5, None]}
    vertices = pd.DataFrame({"id": [10, 20, 30, 40], "label": list("abcd"), "mass": [1, 2, 3, 4]})
    graph = Graph(vertices, edges, vertex_attributes={"on": [1, 1, 0, 0]})
    assert (graph.vertices, graph.edges) == (list("abcd"), [(2, 0, "x"), (0, 1, "")])
    assert (graph.names, list(graph.vertex_attributes)) == (["10", "20", "30", "40"], ["mass", "on"])
    assert Graph(list("ab"), pd.DataFrame([(0, 1, "x")])).edges == [(0, 1, "x")]
    with pytest.warns(UserWarning, match="multigraph=True"):
        Graph(pd.concat([edges, edges]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Graph.from_scipy(np.ones((2, 3))), "must be square"),
        (lambda: Graph.from_scipy(np.ones((2, 2), complex)), "real numbers"),
        (lambda: Graph.from_scipy(np.array([[0, 1], [2, 0]]), directed=False), "directed=True keeps both"),
        (lambda: Graph(["a"], sparse.eye(2)), "2 rows, but there are 1 vertex labels"),
        (lambda: Graph.from_scipy(sparse.coo_array((10**9, 10**9))), "the limit is 200,000"),
        (lambda: Graph.from_pyg(np.zeros((3, 2), int)), r"2 rows.*not the shape \(3, 2\)"),
        (lambda: Graph.from_pyg([[0], [1]], edge_attr=[1, 2]), "edge_attr must have 1 rows"),
        (lambda: Graph.from_pyg([[0], [5]], x=[1, 2]), "names vertex 5"),
        (lambda: Graph([""] * 4, np.ones((4, 4), int)), "Graph.from_scipy reads"),
        (lambda: Graph.from_igraph(nx.Graph()), "expected an igraph graph"),
        (lambda: Graph(pd.DataFrame({"a": [1], "b": [1], "c": [1]})), "needs the columns source and target"),
        (lambda: Graph(["", ""], pd.DataFrame({"u": ["p"], "v": ["z"]}), names=["p", "q"]), "the vertex 'z'"),
    ],
)
def test_what_does_not_convert_is_refused_by_its_cause(call, message):
    with pytest.raises(InvalidInput, match=message):
        call()


def test_no_bare_exception_escapes_a_conversion():
    ends, calls = [[0], [1]], []
    for odd in ODD:
        calls += [(make, (odd,), {}) for make in (Graph.from_scipy, Graph.from_pyg, Graph.from_igraph)]
        calls += [
            (Graph.from_pyg, (ends,), {key: odd}) for key in ("labels", "edge_labels", "x", "edge_attr", "directed")
        ]
        calls += [(Graph.from_scipy, (np.eye(2),), {key: odd}) for key in ("labels", "names", "directed", "weighted")]
        holder = nx.Graph([(0, 1, {"a": odd, "b": [odd]})])
        with warnings.catch_warnings(action="ignore"):
            assert Graph.from_networkx(holder).edges == [(0, 1, "")]
    for make, arguments, options in calls:
        with suppress(InvalidInput), warnings.catch_warnings(action="ignore"):
            make(*arguments, **options)
