"""What `load` and `info` say and refuse."""

import pytest

import graphkin
from tests.support.commands import graphkin as command


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_numbered_graph_replaces_no_other_unasked(tmp_path):
    for month, text in {"jan": "CCO\nCCN\n", "feb": "CCO\nCCCl\n"}.items():
        (tmp_path / month).mkdir()
        (tmp_path / month / "m.smi").write_text(text)
    with graphkin.open("db") as db:
        db.create("default").upsert(graphkin.read("jan/m.smi"))
    assert "different graph as 'm:1': --id-prefix" in command("load", "db", "feb/m.smi", code=2).stderr
    assert "It holds 4" in command("load", "db", "feb/m.smi", "--id-prefix", "feb/").stdout
    assert "2 replaced" in command("load", "db", "feb/m.smi", "--replace").stdout


@pytest.mark.slow
def test_a_graph_with_other_attributes_is_a_different_one(tmp_path):
    for score, code in ((1, 0), (1, 0), (2, 2)):
        (tmp_path / "e.csv").write_text(f"source,target,label,score\na,b,x,{score}\n")
        command("load", "db", "e.csv", code=code)


def test_load_and_info_say_what_a_file_is_taken_for(tmp_path):
    (tmp_path / "e.csv").write_text("Source,Target,Type,kind\nmain,lex,Directed,AST\nmain,lex,Directed,CFG\n")
    said = "e.csv is read as edges, directed, with parallel edges; header: on line 1; ends: 'Source' and 'Target'; "
    said += "vertex label: none; edge label: 'kind'; ids: numbered, as 'e:0'"
    first, _, _, row = command("info", "e.csv", "--multigraph").stdout.splitlines()
    assert (first, row.split()[:7]) == (said, ["e:0", "2", "2", "main;", "lex", "AST;", "CFG"])
    assert [path.name for path in tmp_path.iterdir()] == ["e.csv"]
    assert said in command("load", "db", "e.csv", "--multigraph").stderr
    with graphkin.open("db") as db:
        assert (db["default"].describe().multigraph, db["default"].get("e:0").names) == (True, ["main", "lex"])
