"""Which of many patterns each molecule has."""

import pandas as pd
import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph
from graphkin.screening import screen
from tests.support.commands import graphkin as command
from tests.support.patterns import NIBR, PAINS

STORED = ["CCO", "CC=O", "OCC=O", "CCN", "OCCO"]
HITS = {"alcohol": ["CCO", "OCC=O", "OCCO"], "carbonyl": ["CC=O", "OCC=O"]}


def filled(graphs):
    graphs.upsert(Graph.from_smiles(each, each, metadata={"atoms": len(each)}) for each in STORED)
    return graphs


def test_every_backend(graphs):
    found = screen(filled(graphs), {"alcohol": "[OX2H]", "carbonyl": Graph.from_smiles("C=O")})
    assert (found.hits, found.clean(), found.complete) == (HITS, ["CCN"], True)
    assert found.flagged == {"CC=O": ["carbonyl"], "CCO": ["alcohol"], "OCC=O": list(HITS), "OCCO": ["alcohol"]}
    assert found.to_pandas(["atoms"]).loc["CC=O"].to_dict() == {"atoms": 4, "alcohol": False, "carbonyl": True}
    assert screen(graphs, ["N"], where="atoms > 3").clean() == ["CC=O", "OCC=O", "OCCO"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", 'name,smarts\nalcohol,"[O,S;H1]"\ncarbonyl,C=O\n'),
        ("a.csv", '"[O,S;H1]","<regId=alcohol>"\r\n"C=O","<regId=carbonyl>"\r\n'),
        ("a.csv", "alcohol,[OH]\n\ncarbonyl,C=O"),
        ("a.csv", '\ufeffrule_id;Description;SMARTS\n1;alcohol;"[O;H1]"\n2;carbonyl;C=O\n'),
        ("a.tsv", "SMARTS\tsource\tName\n[O,S;H1]\t\talcohol\nC=O\tus\tcarbonyl\n"),
        ("a.smarts", "# ours\n[O,S;H1]  alcohol\nC=O\tcarbonyl\n"),
        ("a.txt", "// ours\n  alcohol\t\t[O,S;H1]\ncarbonyl\tC=O\ta note\n"),
    ],
)
def test_files(local, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    found = screen(filled(local), tmp_path / name)
    assert (found.hits, found.bad) == (HITS, [])


def test_lists_and_names(local):
    patterns = ["N", Graph.from_smarts("N", "amine"), Chem.MolFromSmarts("[NH2]"), "N"]
    assert list(screen(filled(local), patterns).hits) == ["N", "amine", "pattern 3", "N (line 4)"]
    assert screen(local, pd.Series({"alcohol": "[OH]", "carbonyl": "C=O"})).hits == HITS
    for nothing, message in [("[OH]", "goes in a list"), ([], "no pattern"), (pd.DataFrame({"C": [1]}), "whole frame")]:
        with pytest.raises(graphkin.InvalidInput, match=message):
            screen(local, nothing)


def test_a_bad_pattern_is_reported_by_line_and_the_rest_run(local, tmp_path):
    (path := tmp_path / "a.csv").write_text("name,smarts,min_count\nbroken,C(,\n\ndiol,[OH],2\nstep,C>>O,\nodd,C,x\n")
    found = screen(filled(local), path)
    assert [each[:2] for each in found.bad] == [(2, "broken"), (5, "step"), (6, "odd")]
    assert (found.hits, found.complete) == ({"diol": ["OCCO"]}, False)
    with pytest.raises(graphkin.InvalidInput, match="3 patterns could not be used"):
        found.clean()
    assert len(found.clean(allow_incomplete=True)) == 4


def test_a_search_that_is_cut_short_proves_no_graph_clean(local):
    local.upsert(Graph.from_smiles("C" * 40, "chain"))
    found = screen(local, {"endless": f"[$(C.{'[CH2].' * 38}[CH2])]", "amine": "N"}, timeout=0.2)
    assert found.incomplete == {"endless": "deadline"}
    assert found.to_pandas().isna().loc["chain"].to_dict() == {"endless": True, "amine": False}
    assert "incomplete" in repr(found)
    with pytest.raises(graphkin.InvalidInput, match="cut short"):
        found.clean()


def test_rdkits_own_files(local):
    smiles = ["O=C1C=CC(=O)C=C1", "Oc1ccccc1O", "CN(C)c1ccc(N=Nc2ccccc2)cc1", "CCO"]
    local.upsert(Graph.from_smiles(each, each) for each in smiles)
    pains, nibr = screen(local, PAINS), screen(local, NIBR)
    assert (len(pains.hits), len(nibr.hits), pains.clean(), nibr.complete) == (480, 444, ["CCO"], True)
    assert pains.flagged["Oc1ccccc1O"] == ["catechol_A(92)"]


def test_the_command_says_what_it_skipped(tmp_path):
    (tmp_path / "alerts.csv").write_text("name,smarts\nalcohol,[OH]\nbroken,C(\n")
    (tmp_path / "compounds.smi").write_text("CCO ethanol\nCCN ethylamine\n")
    done = command("screen", "compounds.smi", "alerts.csv", "--clean", "--format", "csv", cwd=tmp_path, code=3)
    assert done.stdout.split() == ["graph", "ethylamine"]
    assert "alerts.csv, line 3: skipped" in done.stderr
    assert "no graph is proved clean" in done.stderr
