import csv
import io
import json
import os

import pytest

from tests.support.commands import graphkin, tsv

WITHIN_1 = [["query", "graph", "distance"], ["q1", "ethanol", "0"], ["q1", "mols:1", "1"], ["q2", "benzene", "0"]]


@pytest.mark.parametrize("is_remote", [False, True])
def test_load_info_and_search(files, request, is_remote):
    target = request.getfixturevalue("cluster").url if is_remote else "library.gk"
    loaded = graphkin("load", target, "mols.smi", "-c", "cli")
    assert "Loaded 4 graphs" in loaded.stdout
    assert "1 skipped" in loaded.stdout
    assert "mols.smi, line 3: skipped" in loaded.stderr
    assert tsv("info", target, "-c", "cli")[1][:3] == ["cli", "4", "1"]
    assert tsv("ged", target, "queries.smi", "--within", 1, "-c", "cli") == WITHIN_1
    assert "choose with -c from 'cli'" in graphkin("ged", target, "queries.smi", "-k", 1, code=2).stderr
    if is_remote:
        request.getfixturevalue("cluster").connect().drop("cli")


def test_a_file_is_searched_on_the_spot_in_every_format(files):
    ask = ["ged", "mols.smi", "queries.smi", "--within", 1]
    assert tsv(*ask) == list(csv.reader(io.StringIO(graphkin(*ask, "--format", "csv").stdout))) == WITHIN_1
    table = [line.split() for line in graphkin(*ask).stdout.splitlines() if "---" not in line]
    assert table == [[*row, smiles] for row, smiles in zip(WITHIN_1, ["smiles", "CCO", "CCN", "c1ccccc1"], strict=True)]
    lines = graphkin("ged", "mols.smi", "--smiles", "CCS", "-k", 1, "--edits", "--format", "jsonl").stdout.splitlines()
    edits = {"mapping": [0, 1, 2], "edits": ["relabel_vertex(2, 'O')"]}
    assert list(map(json.loads, lines)) == [{"query": "CCS", "graph": "ethanol", "distance": 1, **edits}]
    assert sorted(path.name for path in files.iterdir()) == ["bad.txt", "good.txt", "mols.smi", "queries.smi"]


def test_an_incomplete_answer_exits_with_3(files):
    ended = graphkin("ged", "mols.smi", "--smiles", "CCO", "--within", 1, "--limit", 1, "--format", "tsv", code=3)
    assert ended.stdout.splitlines()[1:] == ["CCO\tethanol\t0"]
    assert "incomplete: query CCO" in ended.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("ged mols.smi queries.smi", 2, "needs within"),
        ("ged mols.smi queries.smi --within -1", 2, "0 or more"),
        ("ged mols.smi --within 1", 2, "either a QUERY file or --smiles"),
        ("ged mols.smi --smiles C1 -k 1", 2, "SMILES"),
        ("ged mols.smi --smiles [OH-] -k 1 --as-query", 2, "only subgraph and superimposed"),
        ("ged nowhere.gk queries.smi -k 1", 2, "nowhere.gk does not exist"),
        ("ged mols.smi nowhere.smi -k 1", 2, "nowhere.smi does not exist"),
        ("ged grpc://127.0.0.1:1 queries.smi -k 1", 1, "no answer from 127.0.0.1:1"),
        ("info .", 2, "holds no database"),
        ("load mols.smi good.txt", 2, "is a file"),
        ("load db mols.smi --strict", 2, "mols.smi, line 3"),
        ("load db good.txt good.txt", 2, "the id 'a' is also used in good.txt"),
    ],
)
def test_errors_name_the_cause(files, arguments, code, message):
    ended = graphkin(*arguments.split(), code=code)
    assert message in ended.stderr
    assert ended.stdout == ""
    assert not (files / "nowhere.gk").exists()


def test_a_bad_file_loads_nothing_of_any_file(files):
    assert "bad.txt, line 5: the edge names vertex '7'" in graphkin("load", "db", "good.txt", "bad.txt", code=2).stderr
    assert tsv("info", "db")[1:] == []


def test_ids_stay_text_in_spreadsheets_and_terminals(files):
    (files / "odd.csv").write_text('id,smiles\n=1+1,C\n"a\tb\x1b[2J",C\n-5,C\n')
    ask = ["ged", "odd.csv", "--smiles", "C", "--within", 0]
    assert [row[1] for row in tsv(*ask)[1:]] == ["-5", "'=1+1", "a\\tb\\x1b[2J"]
    assert "C,'=1+1,0" in graphkin(*ask, "--format", "csv").stdout
    assert "\x1b" not in graphkin(*ask).stdout


@pytest.mark.slow
def test_first_use_says_that_it_compiles_and_keeps_the_code(files):
    fresh = os.environ | {"GRAPHKIN_KERNEL_CACHE": str(files / "kernels")}
    ask = ["ged", "good.txt", "good.txt", "--within", 0, "--timeout", 5]
    assert "compiling" in graphkin(*ask, env=fresh).stderr
    assert "compiling" not in graphkin(*ask, env=fresh).stderr
    assert [folder.name.partition("-")[0] for folder in (files / "kernels").iterdir()] == ["ged"]


def test_subgraph(files):
    ask = ["subgraph", "mols.smi", "--smiles", "c1ccccc1"]
    assert tsv(*ask) == [["query", "graph"], ["c1ccccc1", "benzene"], ["c1ccccc1", "toluene"]]
    assert [row[2] for row in tsv(*ask, "--matches", "count")] == ["count", "12", "12"]
    assert [row[1:] for row in tsv("subgraph", "mols.smi", "--smiles", "OC", "--matches", "all")] == [
        ["graph", "mapping"],
        ["ethanol", "2 1"],
    ]


def test_superimposed_with_a_matrix_and_with_weights(files):
    (files / "scores.csv").write_text("Atom scores\n;C;N;O\nC;0;2;2\nO;;0.5;\n", encoding="utf-16")
    ask = ["superimposed", "mols.smi", "--smiles", "CCO", "--within", 1]
    assert [row[1:] for row in tsv(*ask, "--vertex-scores", "scores.csv")[1:]] == [["ethanol", "0"], ["mols:1", "0.5"]]
    (files / "scores.csv").write_text(",C\nO,-1\n")
    assert (
        "scores.csv, line 2: the cost of 'O' on 'C'" in graphkin(*ask, "--vertex-scores", "scores.csv", code=2).stderr
    )
    assert "the query has none" in graphkin(*ask, "--linear", code=2).stderr
    (files / "w.txt").write_text("t # a\nv 0 C\nv 1 C\ne 0 1 1.5\nt # b\nv 0 C\nv 1 N\ne 0 1 1.25\n")
    assert tsv("superimposed", "w.txt", "w.txt", "--within", 1, "--linear", "--weights", "edges")[2] == [
        "a",
        "b",
        "0.25",
    ]


def test_kernel_and_classify(files):
    assert tsv("kernel", "mols.smi", "queries.smi", "-k", 1, "--kernel", "wl")[1:] == [
        ["q1", "ethanol", "0"],
        ["q2", "benzene", "0"],
    ]
    (files / "known.csv").write_text("smiles,kind\nCCO,chain\nCCCO,chain\nc1ccccc1,ring\nCc1ccccc1,ring\n")
    ask = ["classify", "known.csv", "--field", "kind", "-k", 1]
    assert tsv(*ask, "queries.smi")[1:] == [
        ["q1", "chain", "chain: 1", "known:0"],
        ["q2", "ring", "ring: 1", "known:2"],
    ]
    assert tsv(*ask, "--folds", 2, "--kernel", "wl", "--normalize")[1:] == [
        ["chain", "2", "1", "1", "1"],
        ["ring", "2", "1", "1", "1"],
    ]
    assert "no field 'colour'" in graphkin("classify", "known.csv", "--field", "colour", "--folds", 2, code=2).stderr
