"""Small files that unpack to much, and large ones that must be read all the same."""

import bz2
import gzip
import json
import lzma
import random
import tracemalloc

import pytest

import graphkin
from graphkin.formats.exports import export_records
from graphkin.formats.graphs import draft, edges, tudataset
from graphkin.formats.scores import read_scores
from graphkin.formats.text import json_values, source

GRAPHML = "<graphml><graph>"
FLOODS = [
    ("f.json", '{"nodes": [', "{},", "vertices in a graph: the limit is 200,000"),
    ("f.json", '{"graphs": [{"vertices": [', '"a",', "vertices in a graph"),
    ("f.json", '{"vertices": [', "[" + "[]," * 999 + "[]],", "where text or a number is needed"),
    ("f.json", '{"nodes": [{"a": [', "0,", "parts in a value"),
    ("f.json", "{", '"a":0,', "fields in a record"),
    ("f.json", '{"id": "', "x", "characters in a value"),
    ("f.json", "[", "\n", "blank characters"),
    ("f.smi", "C\n", " \n", "blank characters"),
    ("f.csv", "smiles,a\nC,", '"ab\n",', "line 2: .*longer than"),
    ("f.csv", "smiles" + ",a" * 600_000 + "\n", "C\n", "the header does not end"),
    ("f.graphml", GRAPHML, "<a/>", "elements or .* of its own"),
    ("f.graphml", "<graphml>", '<key id="a"/>', "keys of a file"),
    ("f.graphml", f'<!DOCTYPE graphml [<!ATTLIST a b CDATA "{"x" * 99_999}">]>{GRAPHML}', "<a/>", "too many defaults"),
    ("f.gxl", '<gxl><graph><attr name="a">', f"<string>{'x' * 99_999}</string>", "characters of its own"),
]


def flood(path, start, unit, module=gzip):
    """Streams may follow each other, so 300 MB take little time to make."""
    path.write_bytes(module.compress(start.encode()) + module.compress((unit * (10**6 // len(unit))).encode()) * 300)
    return path


@pytest.mark.parametrize(("name", "start", "unit", "message"), FLOODS, ids=range(len(FLOODS)))
def test_a_flood_is_refused_near_its_start(tmp_path, name, start, unit, message):
    reader = graphkin.read(flood(tmp_path / name, start, unit))
    with pytest.raises(graphkin.InvalidInput, match=message):
        list(reader)
    assert reader._source.characters_read < 70_000_000


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_empty_nodes_take_little_memory(tmp_path, module):
    path = flood(tmp_path / "f.json", '{"nodes": [', "{},", module)
    tracemalloc.start()
    try:
        with pytest.raises(graphkin.LimitExceeded, match="vertices in a graph"):
            list(graphkin.read(path))
        assert tracemalloc.get_traced_memory()[1] < 80_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "start", "line"),
    [
        ("f.txt", "t\n", "v {} C"),
        ("f.txt", "t\n", "e a b {}"),
        ("f.gfu", "#g\n100000\n", "{}"),
        ("f.edges", "", "a {}"),
        ("f.csv", "source,target,source_a\n", "{0:.9},b,{0}"),
        ("f.graphml", GRAPHML, '<edge source="a" target="{}"/>'),
        ("f.json", '{"nodes": [{}', ',{{"label": "{}"}}'),
    ],
)
def test_long_names_cannot_fill_the_memory(read, monkeypatch, name, start, line):
    monkeypatch.setattr(edges, "_MOST_TEXT", 10**6)
    text = start + "".join(line.format(f"{at}{'x' * 999}") + "\n" for at in range(3500)) + "]}" * ("json" in name)
    with pytest.raises(graphkin.LimitExceeded, match="characters in the names, labels and weights"):
        read(text, name)


def test_names_of_attributes_and_labels_of_scores_are_counted(read, tmp_path):
    with pytest.raises(graphkin.LimitExceeded, match="edge attributes: the limit is 100,000"):
        read("a b" + " c" * 100_001, "f.edges")
    with pytest.raises(graphkin.InvalidInput, match="too many different names"):
        read(GRAPHML + "".join(f"<a{at}/>" for at in range(30_000)), "f.graphml")
    (tmp_path / "s.csv").write_text(",a\n" + "".join(f"{at},1\n" for at in range(9999)))
    with pytest.raises(graphkin.LimitExceeded, match="line 2049: 2,049 labels"):
        read_scores(tmp_path / "s.csv", None, None)


def test_a_tudataset_is_refused_before_it_is_sorted(tmp_path, monkeypatch):
    monkeypatch.setattr(tudataset, "_BATCH", 500)
    monkeypatch.setattr(tudataset, "_EDGES", tudataset._EDGES._replace(limit=1000))
    (tmp_path / "D_graph_indicator.txt").write_text("1\n2\n")
    (tmp_path / "D_A.txt").write_text("1, 1\n2, 2\n" * 1000)
    assert [graph.edges for graph in graphkin.read(tmp_path)] == [[(0, 0, "")]] * 2
    flood(tmp_path / "D_A.txt", "", "1, 1\n2, 2\n")
    with pytest.raises(graphkin.LimitExceeded, match="line 2500: 1,250 edges listed"):
        list(graphkin.read(tmp_path))


def test_an_export_is_read_with_the_same_care(tmp_path):
    wide = {"vertices": ["a" * 20] * 200_000, "edges": [[0, 1, "x"]], "smiles": "C"}
    records = export_records(source.Source(flood(tmp_path / "f.gkx", json.dumps(wide) + '\n{"vertices": [', '"",')))
    line, record = next(records)
    assert (line, record | {"vertices": list(record["vertices"])}) == (1, wide)
    with pytest.raises(graphkin.LimitExceeded, match=r"line 2: .*vertices in a graph"):
        next(records)
    (tmp_path / "f.gkx").write_text("{}\n{\n{}")
    with pytest.raises(graphkin.InvalidInput, match="line 2: this is no line of an export"):
        list(export_records(source.Source(tmp_path / "f.gkx")))


def random_record(rng, id):
    """Its texts look like the places where a list may be cut."""
    words, order = ["a", "}, {", "], [", '",', "é\\", 7, 1.5e-7], rng.randrange(1, 30)
    pairs = rng.sample([(u, v) for u in range(order) for v in range(order)], rng.randrange(order))
    if rng.random() < 0.4:
        parts = {
            "vertices": rng.choices(words[:6], k=order),
            "edges": [[u, v, rng.choice(words[:6])] for u, v in pairs],
        }
        parts["vertex_weights"] = rng.choices([None, 12345, -1.5e-7], k=order)
    else:

        def attributes():
            drawn = {"x": [{"a": []}, {}], "label": rng.choice(words), "weight": rng.random(), "y": None}
            return {name: value for name, value in drawn.items() if name == "label" or rng.random() < 0.3}

        parts = {"nodes": [{"id": v, **attributes()} for v in range(order)]}
        parts["links"] = [{**attributes(), "source": u, "target": v} for u, v in pairs]
    members = [*parts.items(), ("id", id), ("directed", True), ("mass", 123456.5e-3), ("tags", ["a", [1]])]
    return dict(rng.sample(members, len(members)))


@pytest.mark.parametrize("seed", range(12))
def test_reading_in_small_pieces_changes_nothing(read, tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    records = [random_record(rng, id) for id in range(12)]
    text = json.dumps(rng.choice([records, {"a": 1, "graphs": records, "b": [2]}]), indent=rng.choice([None, 1]))
    graphs = read(text, "f.json")
    graphkin.write(tmp_path / "f.graphml", graphs)
    lines = "".join(f"e {rng.randrange(9)} {rng.randrange(9)} {rng.randrange(3)}\n" for _ in range(99))
    tve = "t\n" + lines + "".join(f"v {v} a{v}\n" for v in range(9))
    merged = read(tve, merge_edges=True)
    monkeypatch.setattr(source, "_BLOCK", rng.randrange(5, 90))
    monkeypatch.setattr(json_values, "_SHORT", 1)
    monkeypatch.setattr(json_values, "_BATCH", rng.randrange(1, 300))
    monkeypatch.setattr(draft, "_MOST_PENDING", 5)
    assert len(graphs) == 12
    assert read(text, "f.json") == list(graphkin.read(tmp_path / "f.graphml")) == graphs
    assert read(tve, format="tve", merge_edges=True) == merged
    for cut in rng.sample(range(1, len(text)), 10):
        with pytest.raises(graphkin.InvalidInput, match="the JSON is not valid"):
            read(text[:cut], "f.json")
