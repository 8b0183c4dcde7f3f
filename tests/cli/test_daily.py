"""Directions, patterns, costs, joins, reports, and the terminal."""

import gzip
import json
import os
import pty
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest

from graphkin import Graph, read, write
from tests.support.cluster import eventually
from tests.support.commands import graphkin, tsv


def test_a_directed_file_makes_a_directed_collection_and_queries_follow_it(files):
    (files / "calls.csv").write_text("graph,source,target,label\nf,a,b,call\nf,a,c,call\ng,a,b,call\ng,c,b,call\n")
    (files / "fan.txt").write_text("t # fan\nv 0 *\nv 1 *\nv 2 *\ne 0 1 [call,jump]\ne 0 2 *\n")
    graphkin("load", "db", "calls.csv", "--directed")
    assert tsv("subgraph", "db", "fan.txt", "--wildcards")[1:] == [["fan", "f"]]
    graphkin("export", "db", "calls.gkx")
    graphkin("import", "copy", "calls.gkx")
    assert tsv("join", "copy", "--within", 2, "--edge-deletion", 0.5) == [
        ["first", "second", "distance"],
        ["f", "g", "1.5"],
    ]
    assert "is undirected, but the collection is directed" in graphkin("load", "db", "mols.smi", code=2).stderr


def test_standard_input_fields_explain_and_report(files):
    table = "smiles,id,note\nC[N+](=O)[O-],nitro,=cmd()\nCCO,ethanol,\n"
    ask = ["subgraph", "-", "--smarts", "C[N,O]", "--show", "note,smiles,mas", "--explain", "--report", "out.html"]
    ended = graphkin(*ask, "--format", "csv", input=table)
    assert ended.stdout.splitlines()[1:] == ['"C[N,O]",ethanol,,CCO,', '"C[N,O]",nitro,\'=cmd(),C[N+](=O)[O-],']
    assert all(
        word in ended.stderr for word in ("plan: sing", "global", "no hit has the field 'mas'", "Wrote out.html")
    )
    assert "\x1b" not in ended.stderr
    assert (files / "out.html").read_text().count("<svg") == 3


def test_convert(files):
    graphkin("convert", "mols.smi", "mols.graphml.gz")
    assert gzip.decompress((files / "mols.graphml.gz").read_bytes()).count(b"<graph ") == 4
    assert graphkin("convert", "mols.graphml.gz", "-", "--output-format", "smiles").stdout.startswith("CCO\tethanol\n")


def test_a_terminal_gets_a_progress_bar_and_ctrl_c_leaves_nothing(files):
    terminal, its_end = pty.openpty()
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import graphkin.cli as c; c.main()"
    )
    command, shown = [sys.executable, "-c", script, "load", "db", "-", "--input-format", "smiles"], bytearray()

    def watch():
        """All the time, since a terminal that is full stops the command."""
        with suppress(OSError):
            while data := os.read(terminal, 4096):
                shown.extend(data)

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=its_end, env=os.environ | {"TERM": "xterm"}) as load:
        os.close(its_end)
        load.stdin.write((b"C" + b" " * 200 + b"\n") * 8000)
        load.stdin.flush()
        eventually(lambda: b"Read " in shown, 60)
        load.send_signal(signal.SIGINT)
        load.stdin.close()  # Ctrl-C ends the writer too; without that, a read that has just begun would hide the signal
        assert load.wait(60) == 130
    watcher.join(60)
    os.close(terminal)
    assert b"Traceback" not in shown
    assert tsv("info", "db")[1:] == []


def test_a_table_has_names_and_the_other_formats_add_them_on_request(files):
    (files / "net.csv").write_text("source,target,label\n10,20,a\n10,20,b\n20,30,a\n")
    (files / "both.txt").write_text("t # both\nv 0\nv 1\ne 0 1 a\ne 0 1 b\n")
    graphkin("load", "db", "net.csv", "--multigraph")
    ask = ["subgraph", "db", "both.txt", "--matches", "all", "--unique"]
    assert graphkin(*ask).stdout.split()[-3:] == ["net:0", "10", "20"]
    assert tsv(*ask, "--names") == [
        ["query", "graph", "mapping", "named_mapping"],
        ["both", "net:0", "0 1", "0: 10; 1: 20"],
    ]
    ask = ["ged", "net.csv", "both.txt", "--multigraph", "-k", 1, "--edits", "--names", "--format", "jsonl"]
    row = json.loads(graphkin(*ask).stdout)
    assert (row["distance"], row["edits"][0], row["named_edits"][0]) == (
        2,
        "insert_vertex('')",
        "insert_vertex('') as 30",
    )


@pytest.mark.slow
def test_costs_from_attributes_and_votes_by_edit_distance(files):
    def dot(id, x, y):
        return Graph([""], id=id, metadata={"side": id}, vertex_attributes={"x": [x], "y": [y]})

    write("dots.jsonl", [dot("left", 0, 0), dot("right", 3, 4)])
    write("dot.jsonl", dot("q", 3, 4))
    costs = ["--vertex-attributes", "x=0.25,y=0.25"]
    assert tsv("join", "dots.jsonl", "--within", 2, *costs)[1:] == [["left", "right", "1.25"]]
    assert tsv("superimposed", "dots.jsonl", "dot.jsonl", "-k", 2, "--vertex-attributes", "x")[2] == ["q", "left", "3"]
    ask = ["classify", "dots.jsonl", "dot.jsonl", "--field", "side", "-k", 1, *costs]
    assert tsv(*ask, "--by", "ged")[1][:2] == ["q", "right"]
    assert "--by ged" in graphkin(*ask, code=2).stderr


def test_hits_are_saved_with_their_distances(files):
    ask = ["ged", "mols.smi", "queries.smi", "--within", 1, "--save"]
    assert "Wrote 3 hits to hits.sdf" in graphkin(*ask, "hits.sdf").stderr
    saved = [(graph.id, graph.metadata["query"], graph.metadata["distance"]) for graph in read("hits.sdf")]
    assert saved == [("ethanol", "q1", 0), ("mols:1", "q1", 1), ("benzene", "q2", 0)]
    assert graphkin(*ask, "hits.doc", code=2).stdout == ""


def test_a_plain_smiles_says_what_it_drops_and_as_query_keeps_it(files):
    (files / "ions.smi").write_text("CC(=O)OC ester\nCC(=O)[O-] acetate\nCF cold\nC[18F] hot\n")
    ask = ["subgraph", "ions.smi", "--format", "tsv", *(f"--smiles={each}" for each in ("C(=O)[O-]", "[18F]", "*F"))]
    plain, meant = graphkin(*ask), graphkin(*ask, "--as-query")
    assert plain.stdout.split()[3::2] == ["acetate", "ester", "cold", "hot"]
    assert all(word in plain.stderr for word in ("3 queries", "a charge and an isotope and a *", "--as-query"))
    assert meant.stdout.split()[3::2] == ["acetate", "hot", "cold", "hot"]
    assert "--as-query" not in meant.stderr


def test_a_load_in_batches_keeps_those_before_a_failure(files):
    graphs = "".join(f"t # g{at}\nv 0 a\n" for at in range(7))
    (files / "seven.txt").write_text(graphs)
    (files / "spoilt.txt").write_text(graphs + "t # bad\nv 0 a\ne 0 5\n")
    assert "Loaded 7 graphs" in graphkin("load", "db", "seven.txt", "--batch-size", 3, "--indexes", "subgraph").stdout
    assert tsv("info", "db")[1][1:3] == ["7", "3"]
    assert "first 6 graphs were stored" in graphkin("load", "other", "spoilt.txt", "--batch-size", 3, code=2).stderr
    assert tsv("info", "other")[1][1:3] == ["6", "2"]
