"""Names, attributes, conditions and parallel edges, as they are read and written."""

import json
import random

import networkx as nx
import pytest

import graphkin
from graphkin import ANY, Graph, Wildcard
from graphkin_engine.model import limits
from graphkin_engine.model.graph import packed

NETWORK = nx.Graph()
NETWORK.add_nodes_from([("P53", {"kind": "gene", "mass": 43.7}), ("MDM2", {"kind": "ligase", "copies": 2})])
NETWORK.add_edge("P53", "MDM2", p=1e-120, code="007")
SAMPLES = {
    "f.graphml": "\n".join(nx.generate_graphml(NETWORK)),
    "f.gexf": "\n".join(nx.generate_gexf(NETWORK)),
    "f.gml": "\n".join(nx.generate_gml(NETWORK)),
    "f.json": json.dumps(nx.node_link_data(NETWORK, edges="edges")),
    "f.cyjs": json.dumps(nx.cytoscape_data(NETWORK)),
    "f.csv": "from,to,p,code,from_kind,from_mass,to_kind,to_copies / P53,MDM2,1e-120,007,gene,43.7,ligase,2",
    "f.dot": 'graph { P53 [kind=gene mass=43.7]; MDM2 [kind=ligase, copies=2]; P53 -- MDM2 [p="1e-120" code=007] }',
    "f.gxl": """<gxl><graph edgemode="undirected"><node id="P53"><attr name="kind"><string>gene</string></attr>
        <attr name="mass"><float>43.7</float></attr></node><node id="MDM2"><attr name="copies"><int>2</int></attr>
        <attr name="kind"><string>ligase</string></attr></node><edge from="P53" to="MDM2">
        <attr name="p"><float>1e-120</float></attr><attr name="code"><string>007</string></attr>
        </edge></graph></gxl>""",
}


def whole(graph):
    return graph, graph.multigraph, graph.names, graph.vertex_attributes, graph.edge_attributes


@pytest.mark.parametrize("name", SAMPLES)
def test_names_and_attributes_are_read_and_the_chosen_ones_stay(read, name):
    (graph,) = read(SAMPLES[name], name, vertex_label="kind", edge_label="", edge_weight="p")
    assert (graph.names, graph.vertices, graph.edge_weights) == (["P53", "MDM2"], ["gene", "ligase"], [1e-120])
    own = {key: graph.vertex_attributes[key] for key in ("kind", "mass", "copies")}
    assert own == {"kind": ["gene", "ligase"], "mass": [43.7, None], "copies": [None, 2]}
    assert type(own["copies"][1]) is int
    assert graph.edge_attributes == {"p": [1e-120], "code": ["007"]}


def test_plain_graphs_get_no_details(read):
    plain = {
        "f.txt": "t # a / v 0 C / v 1 O / e 0 1 x",
        "f.gfu": "#g / 2 / C / O / 1 / 0 1",
        "f.smi": "CO a",
        "f.csv": "source,target,label,weight / 1,0,x,2",
        "f.json": '{"nodes": [{"id": 0, "label": "C", "weight": 1}]}',
    }
    assert [packed(read(text, name)[0]).details for name, text in plain.items()] == [None] * 5
    assert read("t # a / v 1 C / v 0 O")[0].names == ["1", "0"]
    assert read("source,target / 10,20 / 20,30 / 30,10 / 1,10", "f.csv")[0].names == ["1", "10", "20", "30"]


def test_a_declared_type_decides_and_a_label_stays_as_written(read):
    keys = "".join(f'<key id="{kind}" for="node" attr.type="{kind}"/>' for kind in ("double", "string", "boolean"))
    node = (
        '<node id="a"><data key="double">1.50</data><data key="string">2</data><data key="boolean">true</data></node>'
    )
    (graph,) = read(f"<graphml>{keys}<graph>{node}</graph></graphml>", vertex_label="double")
    assert (graph.vertices, graph.vertex_attributes) == (["1.50"], {"double": [1.5], "string": ["2"], "boolean": [1]})


def test_coordinates_are_no_label_and_a_tudataset_lists_each_edge_both_ways(tmp_path):
    parts = {"A": "1, 2\n2, 1\n1, 2\n2, 1\n", "graph_indicator": "1\n1\n", "node_attributes": ".5, 1\n2, -3.25\n"}
    for part, text in parts.items():
        (tmp_path / f"D_{part}.txt").write_text(text)
    (graph,) = graphkin.read(tmp_path, multigraph=True)
    assert (graph.vertices, graph.names, len(graph.edges)) == (["", ""], ["1", "2"], 2)
    assert graph.vertex_attributes == {"attribute1": [0.5, 2], "attribute2": [1, -3.25]}


def test_what_a_graph_cannot_hold_is_left_out_with_a_notice(read, caplog, monkeypatch):
    nodes = [{"id": "n" * 2000, "label": "a", "long": "x" * 70_000, "nul": "\0", "": 1, "kept": [1], "big": 2**70}]
    (graph,) = read(json.dumps({"nodes": nodes}), "f.json")
    assert (graph.names, graph.vertex_attributes) == (None, {"kept": ["[1]"], "big": [str(2**70)]})
    assert "names of the vertices are left out" in caplog.text
    assert "attribute 'long' is left out" in caplog.text
    text = "source,target,label,a,b,c / " + " / ".join(f"{at},{at + 1},x,1,{'y' * 50},2" for at in range(10))
    for cap, amount, kept in [
        ("MAX_ATTRIBUTES", 2, ["a", "b"]),
        ("MAX_ATTRIBUTE_VALUES", 25, ["a"]),
        ("MAX_DETAIL_BYTES", 520, ["a", "c"]),
        ("MAX_DETAIL_BYTES", 400, ["a", "c"]),
    ]:
        caplog.clear()
        with monkeypatch.context() as patch:
            patch.setattr(limits, cap, amount)
            assert list(read(text, "f.csv")[0].edge_attributes) == kept
        assert f"left out{', and others may be' * (amount != 520)}: the limit is {amount}" in caplog.text


def test_parallel_edges_are_kept_on_request_and_never_collapsed_in_silence(read, caplog):
    kinds = "source,target,label / a,b,AST / a,b,CFG"
    with pytest.raises(graphkin.InvalidInput, match="--multigraph"):
        read(kinds, "f.csv")
    assert read(kinds, "f.csv", multigraph=True)[0].edges == [(0, 1, "AST"), (0, 1, "CFG")]
    assert not caplog.text
    (graph,) = read("source,target,label,line / a,b,x,1 / b,c,x,2 / a,b,x,3", "f.csv")
    assert graph.edge_attributes == {"line": [1, 2]}
    assert "1 of the 3 edges" in caplog.text
    assert "line 4: an edge that is listed again keeps the 'line' of its first listing: multigraph=True" in caplog.text
    twice = json.dumps(nx.node_link_data(nx.MultiGraph([(0, 1), (0, 1)]), edges="edges"))
    choices = [{}, {"multigraph": False}, {"merge_edges": True}]
    assert [len(read(twice, "f.json", **choice)[0].edges) for choice in choices] == [2, 1, 1]


def test_a_query_file_carries_conditions(read, tmp_path, caplog):
    (tmp_path / "v.csv").write_text("id,label,where\na,\"[x,y]\",mass > 3\nb,,name == 'P'\nc,z,\n")
    edges = "source,target,label,where / a,b,binds,score > 0.7 / b,c,*,"
    (query,) = read(edges, "f.csv", wildcards=True, vertex_table=tmp_path / "v.csv")
    assert query.vertices == [Wildcard({"x", "y"}, where="mass > 3"), Wildcard(where="name == 'P'"), "z"]
    assert query.edges == [(0, 1, Wildcard({"binds"}, where="score > 0.7")), (1, 2, ANY)]
    assert (query.names, query.vertex_attributes, query.edge_attributes) == (["a", "b", "c"], {}, {})
    with pytest.raises(graphkin.InvalidInput, match=r"f.csv, line 2: .*score >"):
        read(edges.replace(" 0.7", ""), "f.csv", wildcards=True)
    assert "where" in read(edges, "f.csv")[0].edge_attributes
    assert "--wildcards" in caplog.text


def random_graph(rng, id, is_query):
    words = ["", "é", "a,b", "=1", "*", "[x]", 'q"', "x y", "#z"]
    labels = (
        words + [ANY, Wildcard({"a,b", "c"}), Wildcard({""}, where="x > 1"), Wildcard(where="k == 'a,b'")] * is_query
    )
    order = rng.randrange(2, 6)
    edges = [(rng.randrange(order), rng.randrange(order), rng.choice(labels)) for _ in range(rng.randrange(1, 7))]

    def columns(count):
        return {name: rng.choices([None, 3, -2.5, 1e-200, *words[1:]], k=count) for name in rng.sample(words[1:4], 2)}

    return Graph(
        [ANY if is_query else "", *rng.choices(labels, k=order - 1)],
        edges,
        id,
        metadata={"mass": rng.random()},
        edge_weights=rng.choices([None, 0.5], k=len(edges)),
        directed=True,
        multigraph=True,
        names=rng.choice([None, rng.sample(words[1:], order)]),
        vertex_attributes=columns(order),
        edge_attributes=columns(len(edges)),
    )


@pytest.mark.parametrize("name", ["f.jsonl", "f.graphml", "f.csv", "f.tsv"])
@pytest.mark.parametrize("is_query", [False, True])
def test_all_is_written_and_read_back(tmp_path, name, is_query):
    rng = random.Random(name)
    graphs = [random_graph(rng, f"g{at}", is_query) for at in range(30)]
    graphkin.write(tmp_path / name, graphs)
    again = graphkin.read(tmp_path / name, wildcards=is_query, multigraph=None if "json" in name else True)
    assert list(map(whole, again)) == list(map(whole, graphs))


def test_a_writer_says_what_it_cannot_hold(tmp_path, caplog):
    graph = Graph(["a", "b"], [(0, 1)], "g", names=["P", "Q"], vertex_attributes={"label": [1, 2]}, edge_weights=[1])
    graphkin.write(tmp_path / "f.txt", graph)
    assert (tmp_path / "f.txt").read_text() == "t # g\nv P a\nv Q b\ne P Q\n"
    assert "cannot hold the attributes" in caplog.text
    assert "cannot hold the weights" in caplog.text
    graphkin.write(tmp_path / "f.json", graph)
    assert next(graphkin.read(tmp_path / "f.json")).vertex_attributes == {"label_": [1, 2]}
    assert "is written as 'label_'" in caplog.text
    graphkin.write(tmp_path / "f.txt", Graph(["a"], id="g", names=["two words"]))
    assert "have numbers instead" in caplog.text
    with pytest.raises(graphkin.InvalidInput, match="tve cannot hold the text 'x > 1'"):
        graphkin.write(tmp_path / "f.txt", Graph([Wildcard(where="x > 1")]))
