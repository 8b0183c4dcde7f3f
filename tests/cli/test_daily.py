"""Directions, patterns, costs, joins, reports, and the terminal."""

import gzip
import os
import pty
import signal
import subprocess
import sys
import threading
from contextlib import suppress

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
        assert load.wait(60) == 130
    watcher.join(60)
    os.close(terminal)
    assert b"Traceback" not in shown
    assert tsv("info", "db")[1:] == []
