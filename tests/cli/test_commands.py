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
    assert [line.split() for line in graphkin(*ask).stdout.splitlines() if "---" not in line] == WITHIN_1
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


def test_first_use_says_that_it_compiles_and_keeps_the_code(files):
    fresh = os.environ | {"GRAPHKIN_KERNEL_CACHE": str(files / "kernels")}
    ask = ["ged", "good.txt", "good.txt", "--within", 0, "--timeout", 5]
    assert "compiling" in graphkin(*ask, env=fresh).stderr
    assert "compiling" not in graphkin(*ask, env=fresh).stderr
    assert [folder.name.partition("-")[0] for folder in (files / "kernels").iterdir()] == ["ged"]
