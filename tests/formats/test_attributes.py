"""GraphML, GXL, JSON, edge lists, TUDatasets, SDF and folders."""

import gzip
import json
import random
import socket

import networkx as nx
import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph
from tests.support.graphs import random_graph, with_arcs

GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="a" for="node" attr.name="label" attr.type="string"><default>C</default></key>
<key id="b" for="edge" attr.name="label"/><key id="m" for="graph" attr.name="mass" attr.type="double"/>
<graph id="é" edgedefault="undirected"><data key="m">1.5</data>
<edge source="x" target="y"><data key="b">1</data></edge><node id="x"/><node id="y"><data key="a">O</data></node>
</graph></graphml>"""
GXL = """<?xml version="1.0"?><!DOCTYPE gxl SYSTEM "gxl-1.0.dtd">
<gxl><graph id="é" edgemode="undirected"><attr name="mass"><float>1.5</float></attr>
<node id="_1"><attr name="symbol"><string>C  </string></attr></node>
<node id="_2"><attr name="symbol"><String> O</String></attr></node>
<edge from="_1" to="_2"><attr name="valence"><int>1</int></attr></edge></graph></gxl>"""
LINKS = """{"id": "é", "graph": {"mass": 1.5}, "nodes": [{"id": 7, "label": "C"}, {"id": "y", "label": "O"}],
"links": [{"source": 7, "target": "y", "label": 1}]}"""
PLAIN = '{"id": "é", "vertices": ["C", "O"], "edges": [[0, 1, "1"]], "metadata": {"mass": 1.5}}'
EDGES = "graph,Source,Target,label,source_label,target_label\né,x,y,1,C,O\n"
SDF = Chem.MolToMolBlock(Chem.MolFromSmiles("CO")).replace("\n", "é\n", 1) + ">  <mass>  (1)\n1.5\n\n$$$$\n"
CO = Graph(["C", "O"], [(0, 1, "1")], "é", metadata={"mass": 1.5})
SAMPLES = {
    "f.graphml": (GRAPHML, CO),
    "f.gxl": (GXL, CO),
    "f.json": (LINKS, CO),
    "g.json": ("[" + LINKS.replace("links", "edges") + "]", CO),
    "f.jsonl": (PLAIN, CO),
    "g.jsonl": ('{"ID": "é", "SMILES": "CO", "mass": 1.5}', Graph.from_smiles("CO", "é", metadata={"mass": 1.5})),
    "f.csv": (EDGES, Graph(CO.vertices, CO.edges, "é")),
    "f.sdf": (SDF, Graph.from_smiles("CO", "é", metadata={"mass": 1.5})),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_however_it_was_named_and_saved(read, name):
    text, expected = SAMPLES[name]
    assert read(text, name) == read(text, name.upper()) == read(text, "f.data") == [expected]
    for variant in (text.replace("\n", "\r\n"), "\n\n" + text + "\n\n", text.rstrip()):
        assert read(variant, name) == [expected]
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be"):
        assert read(text.encode(encoding), name) == [expected]
    assert read(text.encode("cp1252"), name, encoding="cp1252") == read(gzip.compress(text.encode()), name + ".gz")
    with pytest.raises(graphkin.InvalidInput, match="cp1252"):
        read(text.encode("cp1252"), name)


def test_xml_is_read_in_the_encoding_that_it_declares(read):
    assert read(GRAPHML.replace("UTF-8", "ISO-8859-1").encode("latin-1")) == [CO]
    assert read(GRAPHML.replace("UTF-8", "UTF-16")) == [CO]


def test_xml_fetches_nothing_and_expands_no_entity(read, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        assert read(GXL.replace("gxl-1.0.dtd", f"http://127.0.0.1:{listener.getsockname()[1]}/gxl.dtd")) == [CO]
        with pytest.raises(BlockingIOError):
            listener.accept()
    (tmp_path / "other").write_text("N")
    for declared in ('[<!ENTITY e "N">]', f'[<!ENTITY e SYSTEM "{tmp_path}/other">]', ""):
        for use in ("C  ", "_1"):
            with pytest.raises(graphkin.InvalidInput, match="entity 'e'"):
                read(GXL.replace('.dtd"', '.dtd" ' + declared).replace(use, "&e;"))


def test_an_ambiguous_label_lists_the_candidates_and_options_choose(read):
    network = nx.MultiDiGraph(name="net")
    network.add_nodes_from([("p", {"kind": "gene", "size": 2}), ("q", {"kind": "drug", "size": 0.5})])
    network.add_edge("q", "p", weight=3.0)
    for text in ("\n".join(nx.generate_graphml(network)), json.dumps(nx.node_link_data(network, edges="edges"))):
        with pytest.raises(graphkin.InvalidInput, match=r"ambiguous.*'kind', 'size'.*--vertex-label"):
            read(text)
        with pytest.raises(graphkin.InvalidInput, match="no vertex has the attribute 'knid'; there are 'kind', 'size'"):
            read(text, vertex_label="knid")
        with pytest.raises(graphkin.InvalidInput, match="the vertex weight 'gene' is no number"):
            read(text, vertex_weight="kind")
        weighed = Graph(["gene", "drug"], [(1, 0)], "net", vertex_weights=[2, 0.5], edge_weights=[3], directed=True)
        assert read(text, vertex_label="KIND", vertex_weight="size", id_column="name") == [weighed]
        assert [read(text, vertex_label=label)[0].vertices[0] for label in ("", "id", "kind,id")] == ["", "p", "gene|p"]
        assert not read(text, vertex_label="", directed=False)[0].directed


def test_the_published_gxl_files(data):
    with pytest.raises(graphkin.InvalidInput, match="'symbol', 'chem', 'charge', 'x', 'y'"):
        list(graphkin.read(data / "gxl/aids"))
    options = {"aids": ("symbol", None), "grec": ("type", "type0"), "letter": ("", None), "protein": ("type", "type0")}
    for name, (vertex_label, edge_label) in options.items():
        graphs = graphkin.read(data / "gxl" / name, vertex_label=vertex_label, edge_label=edge_label, merge_edges=True)
        for graph, file in zip(graphs, sorted((data / "gxl" / name).iterdir()), strict=True):
            assert len(graph.vertices) == file.read_text().count("<node ")
            assert 0 < len(graph.edges) <= file.read_text().count("<edge ")
            assert all(label == label.strip() for label in graph.vertices)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("# from a survey / 10 2 / 2 3 / 3 2 / 7", {"format": "edges"}, Graph([""] * 4, [(3, 0), (0, 1)])),
        ("0,1 / 1,1", {}, Graph([""] * 2, [(0, 1), (1, 1)])),
        ("1 0 binds", {"directed": True}, Graph([""] * 2, [(1, 0, "binds")], directed=True)),
        ("0 1 0.5", {"edge_weight": "column3"}, Graph([""] * 2, [(0, 1)], edge_weights=[0.5])),
        ("0 1 {'weight': 2, 'label': 'x'}", {}, Graph([""] * 2, [(0, 1, "x")], edge_weights=[2])),
        (
            "My network /  / TO;FROM;weight / b;a;2",
            {"vertex_label": "id"},
            Graph(["a", "b"], [(0, 1)], edge_weights=[2]),
        ),
        (
            "protein1 protein2 score / P53 MDM2 999",
            {"edge_weight": "score"},
            Graph([""] * 2, [(0, 1)], edge_weights=[999]),
        ),
        ("node1 node2 / node2 node3", {"format": "edges"}, Graph([""] * 3, [(0, 1), (1, 2)])),
        ("left\tright / 0\t1", {}, Graph([""] * 2, [(0, 1)])),
    ],
)
def test_edge_lists(read, content, options, expected):
    (graph,) = read(content, **options)
    assert graph == Graph(
        expected.vertices, expected.edges, "f:0", edge_weights=expected.edge_weights, directed=expected.directed
    )


TU = {
    "A": "1, 2\n3, 4\n2, 1\n4, 3\n",
    "graph_indicator": "1\n1\n3\n3\n",
    "graph_labels": "-1\n0\n1\n",
    "node_labels": "0\n1\n2\n2\n",
    "edge_labels": "5\n6\n5\n6\n",
    "node_attributes": "0.5, 1\n1.5, 1\n2, 1\n3, 1\n",
}


@pytest.fixture
def tudataset(tmp_path):
    def make(**changes):
        (tmp_path / "DS" / "raw").mkdir(parents=True, exist_ok=True)
        (tmp_path / "DS" / "README.txt").write_text("About")
        for part, text in (TU | changes).items():
            (tmp_path / "DS" / "raw" / f"DS_{part}.txt").write_text(text)
        return tmp_path / "DS"

    return make


def test_a_tudataset(tudataset):
    assert list(graphkin.read(tudataset())) == [
        Graph(["0", "1"], [(0, 1, "5")], "DS:0", metadata={"class": -1}),
        Graph(id="DS:1", metadata={"class": 0}),
        Graph(["2", "2"], [(0, 1, "6")], "DS:2", metadata={"class": 1}),
    ]
    assert next(graphkin.read(tudataset() / "raw/DS_A.txt", vertex_weight="attribute1")).vertex_weights == [0.5, 1.5]
    for change, message in [
        ({"A": "1, 3\n1, 2\n1, 2\n1, 2\n"}, "line 1: the vertices 1 and 3"),
        ({"A": "1, 2\n1, 2\n0, 1\n1, 2\n"}, "line 3: the vertices 0 and 1"),
        ({"node_labels": "0\n"}, "DS_node_labels.txt has fewer rows"),
        ({"edge_labels": "5\n6\n7\n6\n"}, "--merge-edges"),
        ({"graph_labels": "1\n"}, "numbered 1 to 3"),
    ]:
        with pytest.raises(graphkin.InvalidInput, match=message):
            list(graphkin.read(tudataset(**change)))


def test_sdf_quirks(read, tmp_path):
    blocks = [Chem.MolToMolBlock(Chem.AddHs(Chem.MolFromSmiles(s)), forceV3000=s == "N") for s in ("c1ccccc1[O-]", "N")]
    rejected = Chem.MolToMolBlock(Chem.MolFromSmiles("FN(F)(F)(F)F", sanitize=False))
    text = f"{blocks[0]}> <note>\ntwo\nlines\n> <Key>\n007\n$$$$\n{rejected}$$$$\n\n{blocks[1]}> <Key>\nk"
    first, last = read(text, "f.sdf")
    assert (first.id, first.smiles, dict(first.metadata)) == (
        "f:0",
        "[O-]c1ccccc1",
        {"note": "two\nlines", "Key": "007"},
    )
    assert (last.id, last.vertices) == ("f:2", ["N"])
    assert [atom.GetFormalCharge() for atom in first.to_rdkit().GetAtoms()] == [0] * 6 + [-1]
    assert read(blocks[1], "one.mol") == [Graph(["N"], id="one:0")]
    assert [graph.id for graph in read(SDF.replace("1.5\n", "1.50\n"), "f.sdf", id_column="MASS")] == ["1.50"]
    with pytest.raises(graphkin.InvalidInput, match=r"line \d+: .*valence"):
        read(text, "f.sdf", strict=True)


def test_a_folder(tmp_path, caplog):
    for name, text in {"a.smi": "C", "sub/a.smi": "N", "b.GXL": GXL, "notes.md": "x", ".hidden.smi": "O"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert [graph.id for graph in graphkin.read(tmp_path)] == ["a:0", "é", "sub/a:0"]
    assert "notes.md" in caplog.text
    (tmp_path / "c.json").write_text(PLAIN)
    with pytest.raises(graphkin.InvalidInput, match=r"c.json, line 1: the id 'é' .* line 2 of .*b.GXL"):
        list(graphkin.read(tmp_path))
    assert [graph.id for graph in graphkin.read(tmp_path, id_column="")] == ["a:0", "b:0", "c:0", "sub/a:0"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.graphml", GRAPHML.replace('target="y"', 'target="z"'), "line 6: the edge names vertex 'z'"),
        ("f.graphml", GRAPHML.replace('id="y"', 'id="x"'), "vertex 'x' is declared twice"),
        ("f.graphml", GRAPHML.replace("</edge>", "<graph/></edge>"), "nested graph in <edge>"),
        ("f.graphml", GRAPHML.replace('<node id="x"/>', "<hyperedge/>"), "hyperedge"),
        ("f.graphml", GRAPHML.replace("<node", '<edge source="y" target="y" directed="true"/><node', 1), "--directed"),
        ("f.graphml", GRAPHML[:-5], "not well-formed"),
        ("f.graphml", "<graphml>" + "<a>" * 100_000, "nested more than 64"),
        ("f.graphml", '<graphml a="' + "x" * 6_000_000, "longer than"),
        ("f.graphml", GXL, "starts with <gxl>"),
        ("f.gxl", "<gxl><graph>" + "".join(f'<node id="{v}"/>' for v in range(200_001)), "the limit is 200,000"),
        ("f.json", '{"nodes":' + "[" * 100_000, "nested too deeply"),
        ("f.json", '{"nodes": [],\n"links": [}', "line 2: the JSON is not valid"),
        ("f.json", '{"nodes": [1]}', "list of objects"),
        ("f.json", '{"name": 1}', "needs 'nodes', 'vertices' or 'smiles'"),
        ("f.jsonl", f"{PLAIN}\n{PLAIN}", "line 2: the id 'é'"),
        ("f.csv", "source,target,weight / a,b,1 / Total,,1", "line 3: .*names no other end"),
        ("f.csv", 'source,target,label / a,b,"two / lines', "line 2: .*quote"),
        ("f.txt", "0 1 5", "may be a label or a weight"),
        ("f.csv", "source,target,weight / a,b,1 / b,a,2", "weighs 2.0 here and 1.0 on line 2"),
        ("f.csv", "source\ttarget\tweight / a\tb\t1,5", "'1,5' is no number: it needs a decimal point"),
        ("f.sdf", SDF.replace("$$$$\n", "") * 2, r"without \$\$\$\$"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_gets_its_line_and_cause(read, name, content, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        read(content, name)


LINES = {
    "f.txt": "t # a\nv 0 C\nv 1 O\ne 0 1 1\n",
    "f.smi": "CO a\nN b\n",
    "f": "#g\n2\nC\nO\n1\n0 1\n",
    "f.el": "0 1 {'a': 1}\n1 2 x\n",
}
LINES |= {"g.csv": 'id,smiles,x\na,CO,"b, c"\n', "f.sma": "c1cc[N,#8]1-,=*(C)~O q\n"}
PIECES = [*'\0\n\t ",#-019evt<>/&{}[]:=', "null", "true", "1e999", "[]", "{}", "\\ud800", "é"]


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        text = (
            text[:at]
            + rng.choice([rng.choice(PIECES), "", text[other : other + 30]])
            + text[at + rng.choice([0, 1, 1, 3, 9]) :]
        )
    return text


@pytest.mark.parametrize("name", [*SAMPLES, *LINES, "tudataset"])
def test_mutated_files_are_read_or_refused_but_never_crash(read, tudataset, name):
    rng, outcomes = random.Random(name), set()
    for _ in range(400):
        try:
            if name == "tudataset":
                graphs = list(graphkin.read(tudataset(**{(part := rng.choice(list(TU))): mutated(rng, TU[part])})))
            else:
                graphs = read(mutated(rng, LINES.get(name) or SAMPLES[name][0]), rng.choice([name, name, "f.data"]))
            outcomes.add(type(graphs))
        except graphkin.Error:
            outcomes.add(graphkin.Error)
    assert outcomes == {list, graphkin.Error}


@pytest.mark.parametrize("name", ["f.jsonl", "f.json.xz", "f.graphml", "f.graphml.bz2", "f.txt.gz"])
@pytest.mark.parametrize("directed", [False, True])
def test_what_is_written_is_read_back(tmp_path, name, directed):
    rng, is_bare = random.Random(name), "txt" in name
    words = ["", "é", "<&>", '"', "G", "007", "#", *(() if is_bare else ("a b", "x\ny", "a\tb"))]

    def decorated(id):
        graph = with_arcs(rng, random_graph(rng, 7, (1, 1)), (1, 1), directed)
        edges = [(u, v, rng.choice(words)) for u, v, _ in graph.edges]
        extras = {
            "metadata": {word: rng.choice([word, 2**62, 1e-7, 3.0]) for word in rng.sample(words[1:], 2)},
            "vertex_weights": [rng.choice([None, rng.random()]) for _ in graph.vertices],
            "edge_weights": [rng.choice([None, -1e300]) for _ in edges],
        }
        return Graph(
            [rng.choice(words) for _ in graph.vertices], edges, id, directed=directed, **({} if is_bare else extras)
        )

    graphs = [decorated(id) for id in [*words[1:], *range(40)]]
    assert graphkin.write(tmp_path / name, graphs) == len(graphs)
    assert list(graphkin.read(tmp_path / name, directed=directed if is_bare else None)) == graphs


def test_molecules_are_written_and_read_back_and_other_tools_read_the_files(tmp_path):
    rng = random.Random(1)
    pieces = ["C", "N", "c1cc[nH]c1", "C([N+](=O)[O-])", "[C@H](F)", "C(=O)"]
    graphs = [Graph.from_smiles("".join(rng.choices(pieces, k=4)), f"m {at}") for at in range(30)]
    graphkin.write(tmp_path / "f.smi", graphs)
    assert [(graph, graph.smiles) for graph in graphkin.read(tmp_path / "f.smi")] == [(g, g.smiles) for g in graphs]
    for name, load in (
        ("f.graphml", nx.read_graphml),
        ("f.jsonl", lambda path: nx.node_link_graph(json.loads(path.read_text()), edges="edges")),
    ):
        graphkin.write(tmp_path / name, graphs[0])
        assert Graph.from_networkx(load(tmp_path / name), "m 0") == graphs[0]


def test_a_refused_write_leaves_the_file_as_it_was(tmp_path):
    (tmp_path / "f.txt").write_text("before")
    with pytest.raises(graphkin.InvalidInput, match="tve cannot hold the text 'a b'"):
        graphkin.write(tmp_path / "f.txt", [CO, Graph(["a b"], id="g")])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["before"]
