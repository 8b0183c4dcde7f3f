"""DOT, GML, GEXF, SIF, Pajek, Matrix Market, graph6, METIS, LAD and DIMACS; and the dialects of GraphML."""

import io
import random

import networkx as nx
import numpy as np
import pytest
import scipy.io
from scipy.sparse import coo_array

import graphkin
from tests.formats.conftest import named_edges
from tests.formats.test_attributes import mutated

DOT = r"""// a compiler's dump
digraph "CFG for 'f'" { label="CFG"; node [shape=record, label="\N"]
  subgraph cluster_f { a [label="{x\ =\ \"1\"\l\
|{<s0>T|<s1>F}}"]; b }
  a:s0 -> b:n [weight=100]; /* or else */ a -> {c; "d" + "e"} -> f [label="DDG: &lt;RET&gt;"]
  c [label = <METHOD, 1<BR/>&lt;module&gt;>]
}"""
PAJEK = """% roads / *Network roads / *Vertices 4 / 1 "New York" 0.1 0.2 ellipse ic Red / 2 "007" / 3 c / 4 d
*Arcs / *Edges :1 "rail" / 1 2 2.5 c Blue / *Edgeslist / 3 1 2 / *Partition p / *Vertices 4 / 1"""
SAMPLES = {
    "f.dot": DOT,
    "f.gml": 'graph [ directed 1 node [ id 1 label "a" graphics [ x 1.5 ] ] node [ id 2 ] edge [ source 1 target 2 ] ]',
    "f.gexf": "\n".join(nx.generate_gexf(nx.Graph([(0, 1, {"weight": 2, "p": 1})]))),
    "f.sif": "A\tpp\tB\tC D\nE\n",
    "f.net": PAJEK.replace(" / ", "\n"),
    "f.paj": "*Vertices 2\n*Matrix\n0 1\n2 0\n",
    "f.mtx": "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 .5\n3 2 1\n",
    "g.mtx": "%%MatrixMarket matrix array real general\n2 2\n0\n1\n2\n0\n",
    "f.g6": "DQc\n:Fa@x^\n&DI?AO?\n",
    "f.graph": "% ring\n3 2 11\n5 2 7\n6 1 7 3 8\n4 2 8\n",
    "f.lad": "3\n1 1\n2 0 2\n1 1\n",
    "f.clq": "c two\np edge 3 2\nn 1 5\ne 1 2\ne 2 3\n",
    "f.adjlist": "a b c\nb c\n",
    "m.csv": ",a,b,c\na,0,1,2\nb,1,0,0\nc,0,3,0\n",
    "e.tsv": '# Directed graph\n#ID\tGene A\tGene B\tp\n1\ta\t"b c"\t0.5\n2\tb c\td\tNA\n',
    "n.csv": "CCO,a,1\nCCN,b,2\n",
    "h.smi": "smiles id mw\nCCO a 46\nCCN b 45\n",
}


def test_dot(read):
    (graph,) = read(DOT, "f.txt")
    assert (graph.id, graph.directed, dict(graph.metadata)) == ("CFG for 'f'", True, {"label": "CFG"})
    assert named_edges(graph) == {("a", "b"), ("a", "c"), ("a", "de"), ("c", "f"), ("de", "f")}
    assert graph.vertices == ['{x = "1"\n|{<s0>T|<s1>F}}', "", "METHOD, 1\n<module>", "", ""]
    assert graph.vertex_attributes == {"cluster": ["cluster_f"] * 2 + [None] * 3, "shape": ["record"] * 5}
    assert (graph.edges[1][2], graph.edge_weights[0], graph.edge_attributes["tailport"][0]) == ("DDG: <RET>", 100, "s0")
    first, second = read("strict graph g { a -- b; b -- a [label=x] } digraph g { B -> C; C -> B; }", "f.dot")
    assert (first.edges, second.edges) == ([(0, 1, "x")], [(0, 1, ""), (1, 0, "")])


def test_a_block_of_code_is_too_long_for_a_label(read, caplog):
    (graph,) = read(f'digraph {{ a [label="{"é" * 600}1"]; b [label="{"é" * 600}2"] }}', "f.dot")
    assert len(set(graph.vertices)) == 2
    assert graph.vertex_attributes["whole_label"] == ["é" * 600 + "1", "é" * 600 + "2"]
    assert "cut to 1,024 bytes" in caplog.text


def test_pajek_sif_and_the_formats_of_solvers(read):
    (graph,) = read(PAJEK)
    assert (graph.id, graph.directed, graph.names) == ("roads", False, ["New York", "007", "c", "d"])
    assert (graph.edges, graph.edge_weights[0]) == ([(0, 1, "rail"), (2, 0, ""), (2, 1, "")], 2.5)
    assert (graph.vertex_attributes["y"][0], graph.edge_attributes["c"][0]) == (0.2, "Blue")
    assert read(SAMPLES["f.paj"])[0].edge_weights == [1, 2]
    (graph,) = read(SAMPLES["f.sif"], "f.sif")
    assert (graph.names, graph.edges) == (["A", "B", "C D", "E"], [(0, 1, "pp"), (0, 2, "pp")])
    for name in ("f.graph", "f.lad", "f.clq"):
        assert read(SAMPLES[name], multigraph=True)[0].edges == [(0, 1, ""), (1, 2, "")]
    (graph,) = read(SAMPLES["f.graph"])
    assert (graph.vertex_weights, graph.edge_weights) == ([5, 6, 4], [7, 8])
    assert named_edges(read("4 4 / 2 4 / 1 3 / 2 4 / 1 3")[0]) == {("1", "2"), ("1", "4"), ("2", "3"), ("3", "4")}


def test_a_metis_graph_is_known_by_its_start(read):
    ring = "2000 2000 / " + " / ".join(f"{(v - 1) % 2000 + 1} {(v + 1) % 2000 + 1}" for v in range(2000))
    assert set(nx.degree_histogram(read(ring)[0].to_networkx())) == {0, 2000}


WRITERS = {
    "f.gml": nx.write_gml,
    "f.gexf": nx.write_gexf,
    "f.net": nx.write_pajek,
    "f.adjlist": nx.write_adjlist,
    "f.edgelist": nx.write_edgelist,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_what_networkx_writes(tmp_path, name, kind):
    rng, network = random.Random(name), kind()
    network.add_edges_from((f"v{rng.randrange(9)}é", f"v{rng.randrange(9)}é", {"weight": 1.5}) for _ in range(25))
    WRITERS[name](network, tmp_path / name)
    says = {"directed": network.is_directed()} if "list" in name else {}
    (graph,) = graphkin.read(tmp_path / name, multigraph=network.is_multigraph(), **says)
    again = kind((graph.names[u], graph.names[v]) for u, v, _ in graph.edges)
    assert graph.directed == network.is_directed()
    assert nx.utils.edges_equal(again.edges(), network.edges())
    assert set(graph.edge_weights or [1.5]) == {1.5}


@pytest.mark.parametrize("order", [1, 2, 4, 8, 16, 31, 70])
def test_graph6_and_sparse6(read, order):
    networks = [nx.gnp_random_graph(order, density, seed=order) for density in (0, 0.1, 0.3, 1)]
    for encode in (nx.to_graph6_bytes, nx.to_sparse6_bytes):
        graphs = read(b"".join(map(encode, networks)))
        expected = [(order, sorted(network.edges)) for network in networks]
        assert [(len(graph.vertices), sorted(edge[:2] for edge in graph.edges)) for graph in graphs] == expected
    assert [edge[:2] for edge in read("&DI?AO?", "f.d6")[0].edges] == [(0, 2), (0, 4), (3, 1), (3, 4)]


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.array, coo_array])
def test_matrix_market(tmp_path, symmetry, form):
    matrix = np.random.default_rng(1).integers(0, 3, (6, 6)) * 0.5
    matrix = {"general": matrix, "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}[symmetry]
    scipy.io.mmwrite(tmp_path / "f.mtx", form(matrix), symmetry=symmetry)
    assert next(graphkin.read(tmp_path / "f.mtx")).directed == (symmetry != "symmetric")
    (graph,), again = graphkin.read(tmp_path / "f.mtx", directed=True), np.zeros((6, 6))
    for (u, v, _), weight in zip(graph.edges, graph.edge_weights, strict=True):
        again[u, v] = weight
    assert (again == matrix).all()


def test_graphml_of_yed_neo4j_and_tinkerpop(read):
    start = '<graphml><key id="d" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
    drawn = '<data key="d"><y:Geometry x="1.0" y="2"/><y:NodeLabel>Pay<y:LabelModel/> </y:NodeLabel></data>'
    group = f'<node id="g" yfiles.foldertype="group"><graph><node id="g::a">{drawn}</node></graph></node>'
    (graph,) = read(f'{start}{group}<edge source="g::a" target="g"/></graph></graphml>')
    assert (graph.names, graph.vertices, graph.edges) == (["g::a", "g"], ["Pay", ""], [(0, 1, "")])
    assert graph.vertex_attributes == {"group": ["g", None], "x": [1, None], "y": [2, None]}
    nodes = '<node id="a" labels=":Shop"><data key="zip">12</data></node>'
    edges = '<edge source="a" target="a" label="owns"/><edge source="a" target="a" label="rents"/>'
    (graph,) = read(f"<graphml><graph>{nodes}{edges}</graph></graphml>", multigraph=True)
    assert (graph.vertices, graph.vertex_attributes["zip"]) == ([":Shop"], ["12"])
    assert graph.edges == [(0, 0, "owns"), (0, 0, "rents")]


def test_a_folder_with_other_xml_and_lists_of_classes(tmp_path, caplog):
    for name in "ab":
        (tmp_path / f"{name}.gxl").write_text(f'<gxl><graph id="{name}"/></gxl>')
    (tmp_path / "notes.xml").write_text("<!-- <gxl> --><settings/>")
    (tmp_path / "test.cxl").write_text('<GraphCollection><set><print file="b.gxl" class="Z"/></set></GraphCollection>')
    assert [dict(graph.metadata) for graph in graphkin.read(tmp_path)] == [{}, {"class": "Z"}]
    assert "1 other files were passed over, such as notes.xml" in caplog.text
    assert [(graph.id, graph.metadata["class"]) for graph in graphkin.read(tmp_path / "test.cxl")] == [("b", "Z")]


def test_the_further_lines_of_a_miner_are_fields(read):
    (graph,) = read("t # 0 * 2 / v 0 C / x: 3 8 / Frequency: 0.5 / ------")
    assert graph.metadata == {"support": 2, "x": "3 8", "Frequency": 0.5}


MANY = "{" + " ".join(map(str, range(3000))) + "}"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.dot", "graph { a -> b }", "-> cannot stand in a graph"),
        ("f.dot", 'graph { / a [label="x ] }', "line 2: .*quote"),
        ("f.dot", "graph " + "{" * 100_000, "nested more than 64"),
        ("f.dot", f"graph {{ {MANY} -- {MANY} }}", "from chains and subgraphs: the limit"),
        ("f.gml", "graph [ " + "a [ " * 100_000, "nested more than 64"),
        ("f.gml", "graph [ node [ id 1 ] / edge [ source 1 target 2 ] ]", "line 2: the edge names vertex '2'"),
        ("f.gexf", "<gexf><graph>" + "<node id='a'>" * 100, "nested more than 64"),
        ("f.net", "*Vertices 99999999999", "the limit is 200,000"),
        ("f.net", "*Vertices 2 / *Arcs / 1 3", "line 3: .*from 1 to 2, not '3'"),
        ("f.mtx", "%%MatrixMarket matrix coordinate pattern general / 999999 999999 1", "the limit is 200,000"),
        ("f.mtx", "%%MatrixMarket matrix coordinate pattern general / 3 3 2 / 1 2", "ends after 1"),
        ("f.s6", ":~~~~~~~~", "the limit is 200,000"),
        ("f.clq", "p edge 3 5 / e 1 2", "5 edges are promised here, but 1 follow"),
        ("f.lad", "2 / 7 1 1 0 / 7 0", "LAD with labels"),
        ("f.sif", "A B", "--input-format edges"),
        ("f.dat", "DL n=3 / data: / 0 1 1", "UCINET"),
        ("f.txt", "CCO alcohol / CCN amine / C[N,O] either", "cannot be told"),
        ("f.csv", "a,b / b,c / c,d / d>a", "line 4: expected the two ends"),
        ("f.txt", "I think / No way / Cats sleep all day / So it goes", "cannot be told"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_gets_its_line_and_cause(read, name, content, message):
    with pytest.raises(graphkin.Error, match=message):
        read(content, name)


@pytest.mark.parametrize("name", SAMPLES)
def test_mutated_files_are_read_or_refused_but_never_crash(read, name):
    rng, outcomes = random.Random(name), set()
    for _ in range(120):
        try:
            outcomes.add(type(read(mutated(rng, SAMPLES[name]), rng.choice([name, name, "f.data"]))))
        except graphkin.Error:
            outcomes.add(graphkin.Error)
    assert outcomes == {list, graphkin.Error}


def pairs(path, delimiter, ends, skipped=1):
    return [tuple(line.split(delimiter)[at] for at in ends) for line in path.read_text().splitlines()[skipped:]]


PUBLISHED = {
    "karate.gml": ({}, lambda path: nx.read_gml(path, label="id")),
    "lesmis.gexf": ({}, lambda path: nx.read_gexf(io.BytesIO(path.read_bytes().replace(b"/1.3", b"/1.2draft")))),
    "links.net": ({}, nx.read_pajek),
    "yed-4.graphml": ({}, nx.read_graphml),
    "air-routes-small.graphml": ({}, nx.read_graphml),
    "tinkerpop-1.xml": ({"vertex_label": ""}, nx.read_graphml),
    "cytoscape-4.graphml": ({"vertex_label": ""}, nx.read_graphml),
    "nk-chesapeake.mtx": (
        {},
        lambda path: nx.relabel_nodes(nx.Graph(scipy.io.mmread(path).toarray()), lambda v: v + 1),
    ),
    "galFiltered.sif": ({"multigraph": True}, lambda path: nx.MultiGraph(pairs(path, "\t", (0, 2), 0))),
    "string_interactions.tsv": ({}, lambda path: nx.Graph(pairs(path, "\t", (0, 1)))),
    "neptune-edges.csv": ({}, lambda path: nx.DiGraph(pairs(path, ",", (2, 3)))),
    "nk-karate.graph": ({}, lambda _: nx.relabel_nodes(nx.karate_club_graph(), lambda v: v + 1)),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_files_give_what_networkx_and_scipy_give(data, name):
    options, load = PUBLISHED[name]
    (graph,), expected = graphkin.read(data / "files" / name, **options), load(data / "files" / name)
    expected = nx.relabel_nodes(expected, str)
    names = graph.names or list(map(str, range(len(graph.vertices))))
    assert (sorted(names), graph.directed) == (sorted(expected), expected.is_directed())
    ends = tuple if graph.directed else sorted
    assert sorted(ends((names[u], names[v])) for u, v, _ in graph.edges) == sorted(map(ends, expected.edges()))
    labels = nx.get_node_attributes(expected, "label")
    assert {name: label for name, label in zip(names, graph.vertices, strict=True) if name in labels} == labels
