"""Molecules in the tables and SDF files that people have, and as they are written."""

import gzip
import random
import zipfile

import pandas as pd
import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph
from graphkin.formats.molecules import parsing

FRAME = pd.DataFrame({"id": [1, 2], "SMILES": ["CCO", "CCN"], "mw": [46.5, None], "note": ["#1, dry\nor wet", None]})
EXPECTED = [
    Graph.from_smiles("CCO", "1", metadata={"mw": 46.5, "note": "#1, dry\nor wet"}),
    Graph.from_smiles("CCN", "2"),
]


def described(graphs):
    return [(graph.id, graph.smiles, dict(graph.metadata)) for graph in graphs]


def record(title, properties=""):
    return title + Chem.MolToMolBlock(Chem.MolFromSmiles("CO")) + properties + "$$$$\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("f.csv", "CCO,a / CCN,b"),
        ("f.smi", "CCO,a / CCN,b"),
        ("f.txt", "CCO;a / CCN;b"),
        ("f.smi", "a\tCCO / b\tCCN"),
        ("f.smi", "a CCO / b CCN"),
        ("f.smi", "compound\tsmiles / a\tCCO / b\tCCN"),
        ("f.smi", "smiles,name / CCO,a / CCN,b"),
        ("f.csv", "ID,Structure / a,CCO / b,CCN"),
        ("f.txt", "#SMILES\tID / CCO\ta / CCN\tb"),
        ("f.txt", "smiles name / CCO a / CCN b"),
        ("f.smi", "CCO\t\ta / CCN\t\tb"),
    ],
)
def test_tables_without_a_header_or_with_the_id_first(read, name, content):
    assert described(read(content, name)) == [("a", "CCO", {}), ("b", "CCN", {})]


def test_the_columns_of_a_smiles_file(read):
    expected = [("f:0", "CCO", {"mw": 46}), ("b", "CCN", {"mw": 45})]
    for gap in "\t ":
        assert described(read("smiles_id_mw / CCO__46 / CCN_b_45".replace("_", gap), "f.smi")) == expected
    assert read("SMILES Compound name / CCO ethyl alcohol / C methane / N ammonia", "f.smi")[0].id == "ethyl alcohol"
    text = "smiles\tname\tcode / CCO\tethanol\tE1"
    assert described(read(text, "f.smi", id_column="code")) == [("E1", "CCO", {"name": "ethanol"})]
    assert described(read(text, "f.smi", id_column="")) == [("f:0", "CCO", {"name": "ethanol", "code": "E1"})]
    with pytest.raises(graphkin.InvalidInput, match="no column is named 'cdoe'; there are 'smiles', 'name', 'code'"):
        read(text, "f.smi", id_column="cdoe")


def test_missing_values_decimal_commas_and_many_failures_are_told(read, caplog):
    graphs = read("smiles;mw;region / C;NA;NA / N;17,5;EU", "f.csv")
    assert [dict(graph.metadata) for graph in graphs] == [{"region": "NA"}, {"mw": 17.5, "region": "EU"}]
    assert "'NA' in the column 'mw' is taken as a missing number" in caplog.text
    read("CCO / x / y", "f.smi")
    assert "most records were skipped, 2 of 3" in caplog.text
    with pytest.raises(graphkin.InvalidInput, match="'column1' and 'column2' could each hold the SMILES"):
        read("CCO,CC=O / CCN,CC=N", "f.csv")
    assert read("CCO,CC=O / CCN,CC=N", "f.csv", smiles_column=2)[0].smiles == "CC=O"


def test_repeated_titles_and_properties_lose_nothing(read, caplog):
    graphs = read(record("lig") + record("other") + record("lig"), "f.sdf")
    assert [(graph.id, graph.metadata.get("name")) for graph in graphs] == [
        ("lig", "lig"),
        ("other", None),
        ("f:2", "lig"),
    ]
    assert "the id 'lig' is also that of the record on line 1" in caplog.text
    properties = "> <syn>\nx\n\n> <syn>\ny\n\n> <IC50>\n>10000\n\n> <note>\n>5 <approx>\n\n>  <n > 1>  (1)\n2\n\n"
    (graph,) = read(record("a", properties), "f.sdf")
    assert graph.metadata == {"syn": "x\ny", "IC50": ">10000", "note": ">5 <approx>", "n > 1": 2}


def test_workbooks_parquet_and_frames(tmp_path, caplog):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        pd.DataFrame({"A report": ["by the laboratory"]}).to_excel(book, sheet_name="Cover", index=False)
        FRAME.to_excel(book, sheet_name="Hits", startrow=2, index=False)
        pd.DataFrame({"source": [1.0, 2.0], "target": [2, 3]}).to_excel(book, sheet_name="Links")
    FRAME.to_parquet(tmp_path / "f.parquet")
    (tmp_path / "packed").write_bytes(gzip.compress((tmp_path / "f.parquet").read_bytes()))
    for given in (tmp_path / "f.xlsx", tmp_path / "f.parquet", tmp_path / "packed", FRAME, FRAME.set_index("id")):
        assert list(graphkin.read(given)) == EXPECTED
    assert "the sheet 'Hits' is read, and not 'Cover', 'Links'" in caplog.text
    assert next(graphkin.read(tmp_path / "f.xlsx", sheet="links")).names == ["1", "2", "3"]
    frame = pd.DataFrame({"smiles": ["C"], "zip": ["12"], "active": [True]}, index=["methane"])
    assert described(graphkin.read(frame)) == [("methane", "C", {"zip": "12", "active": 1})]


def test_damaged_and_inflated_tables_are_refused(read, tmp_path):
    FRAME.to_excel(tmp_path / "a.xlsx")
    FRAME.to_parquet(tmp_path / "a.parquet")
    rng, refused = random.Random(1), 0
    for name in ("a.xlsx", "a.parquet") * 30:
        content = bytearray((tmp_path / name).read_bytes())
        content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            read(bytes(content), "damaged" + name[1:])
        except graphkin.Error:
            refused += 1
    assert refused
    with zipfile.ZipFile(tmp_path / "a.xlsx", "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/more.xml", " " * 20_000_000)
    with pytest.raises(graphkin.LimitExceeded, match="when it is unpacked"):
        list(graphkin.read(tmp_path / "a.xlsx"))


def test_molecules_are_standardised_or_made_queries_also_by_helpers(read, monkeypatch):
    monkeypatch.setattr(parsing, "_ALONE", 1)
    monkeypatch.setattr(parsing, "_CHUNK", 2)
    texts = ["CC(=O)[O-].[Na+]", "Oc1ccccn1", "[2H]OC"] * 2
    for options in ({"standardize": True}, {"tautomer": True}, {"as_query": True}):
        expected = [Graph.from_smiles(text, f"f:{at}", **options) for at, text in enumerate(texts)]
        assert read("\n".join(texts), "f.smi", processes=2 if "tautomer" in options else 1, **options) == expected
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("C[NH3+].[Cl-]"))
    assert described(read(block, "f.mol", standardize=True)) == [("f:0", "CN", {"original_smiles": "C[NH3+].[Cl-]"})]
    listed = Chem.MolToMolBlock(Chem.MolFromSmarts("[#6]-[#7,#8]"))
    assert read(listed, "f.mol", as_query=True)[0].vertices[1].labels == {"N", "O"}


@pytest.mark.parametrize("name", ["f.sdf", "f.csv", "f.tsv", "f.smi", "f.txt", "f.jsonl", "f.graphml"])
def test_hits_are_written_with_their_distances_and_fields(tmp_path, name):
    mols = graphkin.open().create("mols")
    mols.upsert(
        Graph.from_smiles(each, each, metadata={"distance": "=far", "mw": 0.5}) for each in ("CCO", "C[C@H](N)O")
    )
    result = mols.ged(Graph.from_smiles("CCO", "q"), k=2)
    assert graphkin.write(tmp_path / name, result) == 2
    graphs = list(graphkin.read(tmp_path / name))
    assert [(graph.id, dict(graph.metadata)) for graph in graphs] == [
        (hit.id, {"distance": hit.distance, "distance_": "=far", "mw": 0.5}) for hit in result
    ]
    if name[2:] in ("sdf", "csv", "tsv", "smi"):
        assert [graph.smiles for graph in graphs] == result.ids
        assert ("'=far" in (tmp_path / name).read_text()) == (name != "f.sdf")
    graphkin.write(tmp_path / name, [result])
    assert next(graphkin.read(tmp_path / name)).metadata["query"] == "q"
