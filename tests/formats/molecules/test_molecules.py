"""SMILES files and tables."""

import csv
import gzip
from pathlib import Path

import pytest
from rdkit import RDConfig

import graphkin
from graphkin import Graph
from graphkin.formats.molecules import parsing as molecules
from graphkin_engine.chem import molecules as chem
from tests.formats.test_lines import TABLE


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("C / CC", ["f:0", "f:1"]),
        ("SMILES Name / C methane / CC ethane gas", ["methane", "ethane gas"]),
        ("# a comment /  / C\tm\t16 / CC |c:0| e", ["m", "e"]),
    ],
)
def test_smiles_files(read, content, ids):
    graphs = read(content, "f.smi")
    assert [(graph.id, graph.vertices) for graph in graphs] == list(zip(ids, (["C"], ["C", "C"]), strict=True))


def test_a_rejected_molecule_is_skipped_and_reported_and_keeps_its_number(tmp_path, caplog):
    (tmp_path / "hiv.csv.gz").write_bytes(gzip.compress(b"smiles,active\nC,1\n\nC(C)(C)(C)(C)C,0\n,1\nCC,0\n"))
    reader = graphkin.read(tmp_path / "hiv.csv.gz")
    assert [(graph.id, dict(graph.metadata)) for graph in reader] == [
        ("hiv:0", {"active": 1}),
        ("hiv:3", {"active": 0}),
    ]
    assert [(skip.line, skip.id) for skip in reader.skipped] == [(4, "hiv:1"), (5, "hiv:2")]
    assert "line 4: skipped" in caplog.text
    assert "valence" in reader.skipped[0].reason
    with pytest.raises(graphkin.InvalidInput, match=r"line 4: .*valence"):
        list(graphkin.read(tmp_path / "hiv.csv.gz", strict=True))


def test_a_tables_other_columns_become_metadata(read):
    first, second = read(TABLE, "f.csv")
    assert first == Graph.from_smiles("CO", "é", metadata={"name": "methanol, dry", "mass": 32.04})
    assert second.metadata == {"name": "007", "mass": 17}
    assert [g.id for g in read("structure;key / C;k", "f.csv", smiles_column="structure", id_column="KEY")] == ["k"]


def test_a_table_may_have_a_title_and_another_delimiter(read):
    for delimiter in ";\t":
        assert read(f"SMILES export\n\nid{delimiter}smiles\na{delimiter}C\n{delimiter}\n", "f.csv") == [
            Graph(["C"], id="a")
        ]


def test_processes_read_molecules_as_this_one_does(tmp_path, monkeypatch):
    monkeypatch.setattr(molecules, "_ALONE", 10)
    (tmp_path / "f.smi").write_text(
        "".join(f"{'C' * (at % 9)}{'O1' if at % 700 == 699 else 'O'}\n" for at in range(2500))
    )
    alone, together = (graphkin.read(tmp_path / "f.smi", processes=processes) for processes in (1, 3))
    assert [(graph, graph.smiles) for graph in alone] == [(graph, graph.smiles) for graph in together]
    assert [skip.line for skip in together.skipped] == [700, 1400, 2100]


def test_the_quick_way_for_organic_molecules_gives_what_the_usual_way_gives(data):
    with gzip.open(data / "molecules/hiv.csv.gz", "rt") as file:
        texts = [row["smiles"] for row in csv.DictReader(file)][::8]
    texts += Path(RDConfig.RDDataDir, "NCI", "first_5K.smi").read_text().split()[::8]
    texts += [
        "[13CH3][C@@H](N)C(=O)[O-]",
        "C:C",
        "cc",
        "N(=O)(=O)C",
        "O=Cl(=O)(=O)O",
        "[Cl-].[nH+]1ccccc1",
        "C%12CC%12",
        "C1",
    ]
    quick = chem.pack_organic(texts)
    assert 0.9 < sum(map(bool, quick)) / len(texts) < 1
    assert all(found is None or found == chem.pack_smiles(text) for text, found in zip(texts, quick, strict=True))
