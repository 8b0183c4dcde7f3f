"""Edge lists as programs write them, and the tables that only look like one."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import graphkin
from tests.formats.conftest import named_edges

PATH, TRIANGLE = {("a", "b"), ("b", "c")}, {("10", "20"), ("20", "30"), ("30", "10")}


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("f.txt", "#Interaction ID\tGene A\tGene B / 1\t10\t20 / 2\t20\t30 / 3\t30\t10", TRIANGLE),
        ("f.csv", ",x,y / 0,10,20 / 1,20,30 / 2,30,10", TRIANGLE),
        ("f.csv", '"","V1","V2" / "1",10,20 / "2",20,30 / "3",30,10', TRIANGLE),
        ("f.txt", '"from" "to" / "1" "a" "b" / "2" "b" "c"', PATH),
        ("f.txt", '"left" "right" / "1" "a" "b" / "2" "b" "c"', PATH),
        ("f.csv", "caller,callee / a,b / b,c", PATH),
        ("f.csv", "boss,worker / a,b / b,c", PATH),
        ("f.csv", "a,b / b,c", PATH),
        ("f.txt", "source target / a b / source target / b c", PATH),
        ("f.csv", "source,target / source,a / a,target", {("source", "a"), ("a", "target")}),
        ("f.el", "a start / start end / a b", {("a", "start"), ("start", "end"), ("a", "b")}),
        ("f.csv", "0,1 / a,b / b,c", PATH),
        ("f.csv", "BOSS,WORKER, / a,b, / b,c,", PATH),
        ("f.el", "ann,bob / cy,dee", {("ann", "bob"), ("cy", "dee")}),
        ("f.el", "%%MatrixMarket matrix coordinate pattern symmetric / %3 3 3 / 10 20 / 20 30 / 30 10", TRIANGLE),
        ("f.txt", "a b / b c", PATH),
        ("f.csv", "x,y,weight / a,b,1 / b,c,NA", PATH),
        ("f.txt", "protein1 protein2 / a b / b c", PATH),
        ("f.tsv", "#ID(s) interactor A\tID(s) interactor B / a\tb / b\tc", PATH),
        ("f.csv", "~id,~label,~from,~to / e1,x,a,b / e2,x,b,c", PATH),
        ("f.csv", ":START_ID(P),:END_ID(P),:TYPE / a,b,x / b,c,x", PATH),
        ("f.tsv", "head\trelation\ttail / a\tx\tb / b\ty\tc", PATH),
        ("f.txt", "Person.id|Friend.id / 10|20 / 20|30 / 30|10", TRIANGLE),
        ("f.el", "#a b / b c / c #a", {("#a", "b"), ("b", "c"), ("c", "#a")}),
        ("f.el", "a b # the first / #x y / b c", PATH),
        ("f.el", "(0, 0) (1, 0) {} / (1, 0) ('a b', 1) {}", {("(0, 0)", "(1, 0)"), ("(1, 0)", "('a b', 1)")}),
        ("f.el", "a,b,{'weight': np.float64(2.5), 'label': 'x'} / b,c,{}", PATH),
        ("f.el", "gene1,gene2 / gene3,gene4", {("gene1", "gene2"), ("gene3", "gene4")}),
        ("f.txt", "% bip unweighted / 1 1 / 1\t2", {("left 1", "right 1"), ("left 1", "right 2")}),
    ],
)
def test_the_ends_are_found(read, name, content, expected):
    (graph,) = read(content, name)
    assert named_edges(graph) == expected


def test_a_header_in_a_comment_names_the_columns(read):
    text = "#node1\tnode2\tcombined_score / P\tQ\t0.9 / Q\tR\t0.5"
    (graph,) = read(text, "f.tsv")
    assert (graph.edges, graph.edge_attributes) == ([(0, 1, ""), (1, 2, "")], {"combined_score": [0.9, 0.5]})
    for column in ("combined_score", "column3"):
        assert read(text, "f.tsv", edge_weight=column)[0].edge_weights == [0.9, 0.5]


def test_a_column_tells_the_graphs_apart(read):
    first, second = read("case,from,to,case_step / 007,a,b,x / 007,b,c,y / 8,a,b,x", "f.csv", id_column="case")
    assert (first.id, dict(first.metadata), first.edges, second.id) == ("007", {}, [(0, 1, "x"), (1, 2, "y")], "8")
    assert read("graph,from,to,graph_class / g,a,b,1", "f.csv")[0].metadata == {"class": 1}


def test_a_direction_that_the_file_states(read):
    for text in ("Source,Target,Type,Id / 1,2,Directed,0 / 2,1,Directed,1", "# Directed graph / # From To / 1 2 / 2 1"):
        (graph,) = read(text)
        assert (graph.directed, graph.edges) == (True, [(0, 1, ""), (1, 0, "")])
        assert len(read(text, directed=False)[0].edges) == 1
    assert read("% asym unweighted / 1 2")[0].directed
    assert read("Source,Target,Type / a,b,binds")[0].edges == [(0, 1, "binds")]
    with pytest.raises(graphkin.InvalidInput, match="--directed"):
        read("Source,Target,Type / a,b,Directed / b,c,Undirected")


def test_cells_as_spreadsheets_and_r_write_them(read):
    assert read("source,target,weight / a,b,NA / b,c,2", "f.csv")[0].edge_weights == [None, 2]
    assert read('source,target,label / a,b,"two / #lines"', "f.csv")[0].edges == [(0, 1, "two\n#lines")]
    (graph,) = read("source;target;weight;label;p / a;b;0,5;1,5;NA / b;c;1;x;2,5", "f.csv")
    assert (graph.edge_weights, graph.edges[0][2], graph.edge_attributes) == ([0.5, 1], "1,5", {"p": [None, 2.5]})


ENDS = {"source_column": 2, "target_column": "column3"}
DOUBTS = [
    ("4 2 / 0 1 / 2 3", "could count the vertices and edges: --header", {"header": True}, (4, 2)),
    ("5 3 / 1 2 / 2 3 / 3 1", "could count", {"header": True}, (5, 3)),
    ("5 3 / 1 2 / 2 3 / 3 1", "--no-header", {"header": False}, (4, 4)),
    ("4 / 3 / 0 1 / 1 2 / 2 0", "could be the size", {"header": True}, (4, 3)),
    ("3 3 2 / 2 1 / 3 2", "could be the size", {"header": True}, (3, 2)),
    ("3 2 / a b / b c", "could count", {"header": True}, (3, 2)),
    ("a;b / b;c;d / e / f;a;g;h", "--input-format adjlist", {"format": "adjlist"}, (8, 6)),
    ("0,a,b / 1,b,c / 2,c,a", "could be an index: --source-column", ENDS, (3, 3)),
    ("id,x,y / 0,7,8 / 1,8,9", "could be an index", {"source_column": "X", "target_column": "y"}, (3, 2)),
    ("0 7 8 / 1 8 9", "if column 1 is an index", ENDS, (3, 2)),
    ("B pp C / C pp N", "--source-column 1 --target-column 3", {"source_column": 1, "target_column": 3}, (3, 2)),
    ("0 1 2 3 / 1 2 / 2 3 / 3", "--input-format adjlist", {"format": "adjlist"}, (4, 5)),
    (",x,y,z / p,1,0,1 / q,0,1,1", "--input-format matrix", {"format": "matrix"}, (5, 4)),
    ("drug,disease / a,x / b,y", "--source-column", {"source_column": "drug", "target_column": "disease"}, (4, 2)),
]


@pytest.mark.parametrize(("content", "message", "hinted", "size"), DOUBTS)
def test_a_doubt_is_named_and_its_hint_gives_the_right_graph(read, content, message, hinted, size):
    with pytest.raises(graphkin.InvalidInput, match=message):
        read(content)
    (graph,) = read(content, **hinted)
    assert (len(graph.vertices), len(graph.edges)) == size


def test_a_first_row_that_could_be_a_header_is_told(read, caplog):
    assert len(read("boss,worker / a,b / b,c", "f.csv")[0].edges) == 2
    assert "taken as a header: --no-header" in caplog.text
    assert len(read("TP53,MDM2 / a,b / b,c", "f.csv")[0].edges) == 3
    assert "taken as an edge, but could be a header" in caplog.text
    assert len(read("3 2 / 2 1 / 1 3")[0].edges) == 3
    assert "'3 2' could count the vertices and edges" in caplog.text
    with pytest.raises(graphkin.InvalidInput, match="each edge needs a row of its own"):
        read("0 1 2 3 4 / 1 2 3 4 0", edge_label="")
    read("a b / #x y / b c", "f.el")
    assert "'#x y' is taken as a comment" in caplog.text
    with pytest.raises(graphkin.InvalidInput, match="no two columns 'form' and 'to'; the first row has 'from', 'to'"):
        read("from,to / a,b", source_column="form", target_column="to")


def test_adjacency_matrices(read, tmp_path):
    assert read("0,1,1 / 1,0,1 / 1,1,0", "f.csv") == [graphkin.Graph([""] * 3, [(0, 1), (0, 2), (1, 2)], "f:0")]
    assert named_edges(read("sep=; / ;a;b; / a;0;2; / b;0;0;", "f.csv")[0]) == {("a", "b")}
    assert len(read("0 1 5 / 1 2 3 / 2 0 4", edge_weight="column3")[0].edges) == 3
    network = nx.gnp_random_graph(6, 0.4, seed=1, directed=True)
    nx.set_edge_attributes(network, {edge: 0.5 + at for at, edge in enumerate(network.edges)}, "weight")
    frame = nx.to_pandas_adjacency(network)
    frame.to_csv(tmp_path / "a.csv")
    frame.to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",")
    np.savetxt(tmp_path / "c.txt", frame.to_numpy())
    for given in (*sorted(tmp_path.glob("[abc].*")), frame, csr_array(frame.to_numpy()), frame.to_numpy()):
        (graph,) = graphkin.read(given)
        weights = {(u, v): weight for (u, v, _), weight in zip(graph.edges, graph.edge_weights, strict=True)}
        assert (graph.directed, weights) == (True, nx.get_edge_attributes(network, "weight"))


def test_a_table_of_vertices(read, tmp_path, caplog):
    table = tmp_path / "nodes.csv"
    table.write_text(",Id,name,Label,age\n0,1,b,x,30\n1,2,a,y,NA\n2,3,alone,x,7\n")
    (graph,) = read("source,target / a,b / a,c", "f.csv", vertex_table=table)
    assert (graph.names, graph.vertices) == (["b", "a", "alone", "c"], ["x", "y", "x", ""])
    assert graph.vertex_attributes == {"Id": [1, 2, 3, None], "age": [30, None, 7, None]}
    assert "no row for 1 of the vertices, such as 'c'" in caplog.text
    assert read("1 pp 2", "f.sif", vertex_table=pd.read_csv(table, index_col=0))[0].vertices == ["x", "y", "x"]
    table.write_text("graph,id,label\ng,a,x\nh,a,y\nh,z,y\n")
    graphs = read("graph,source,target / g,a,a / h,a,a", "f.csv", vertex_table=table)
    assert [graph.vertices for graph in graphs] == [["x"], ["y", "y"]]
    with pytest.raises(graphkin.InvalidInput, match="no column has the names of the vertices, such as 'p', 'q'"):
        read("source,target / p,q", "f.csv", vertex_table=table)
