"""What a release stored opens whole, and a release never misreads what a later one stored."""

import io
import os
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import graphkin
from graphkin import Graph, Wildcard
from graphkin_engine.store import store

RELEASE = "b8de270"
NAMED = Graph(
    ["kinase", ""],
    [(0, 1, "binds")],
    "named",
    names=["TP53", None],
    vertex_attributes={"x": [0.5, 2], "kind": [None, "é"]},
    edge_attributes={"score": [2**62]},
    edge_weights=[3],
)
PARALLEL = Graph(["a", "b"], [(0, 1, "x"), (0, 1, "x"), (1, 0, "y"), (1, 1)], "f", directed=True, multigraph=True)


def whole(graph):
    return graph, graph.multigraph, graph.names, graph.vertex_attributes, graph.edge_attributes


def restore(location, version):
    """The dumps must never be changed."""
    if store.is_postgres(location):
        with psycopg.connect(location) as connection:
            connection.execute(Path(__file__).with_name(f"format_{version}_postgres.sql").read_text())
    else:
        with closing(sqlite3.connect(Path(location, "store.sqlite"))) as sql:
            sql.executescript(Path(__file__).with_name(f"format_{version}.sql").read_text())


def format_of(location):
    if store.is_postgres(location):
        with psycopg.connect(location) as connection:
            return connection.execute("SELECT version FROM graphkin.format").fetchone()[0]
    with closing(sqlite3.connect(Path(location, "store.sqlite"))) as sql:
        return sql.execute("PRAGMA user_version").fetchone()[0]


def test_a_store_of_format_2_opens_whole(location):
    restore(location, 2)
    with graphkin.open(location) as db:
        assert [whole(graph) for name in db for graph in db[name]] == [whole(PARALLEL), whole(NAMED)]
        assert [(info.multigraph, info.vertex_attributes, info.edge_attributes) for info in db.collections()] == [
            (True, (), ()),
            (False, ("kind", "name", "x"), ("score", "weight")),
        ]
        assert db["network"].subgraph(Graph([Wildcard(where="kind == 'é'")])).ids == ["named"]


def test_a_store_stays_at_format_1_until_a_write_needs_more_and_that_is_one_transaction(location, monkeypatch):
    restore(location, 1)
    with graphkin.open(location) as db:
        db["mols"].upsert(Graph(["C"], id="plain"))
        before = list(db["mols"])
        with monkeypatch.context() as patch:
            patch.setattr(store._Write, "finish", lambda _: 1 / 0)  # the last step before the commit
            with pytest.raises(ZeroDivisionError):
                db["mols"].upsert(NAMED)
        assert (format_of(location), list(db["mols"]), db["mols"].describe().vertex_attributes) == (1, before, ())
        db["mols"].upsert(NAMED)
        assert format_of(location) == 2
        assert [graph for graph in db["mols"] if graph.id != "named"] == before
        assert whole(db["mols"].get("named")) == whole(NAMED)
        assert db["mols"].subgraph(Graph([Wildcard(where="weight == 2")])).ids == ["ünï"]


@pytest.fixture(scope="module")
def released(tmp_path_factory, pytestconfig):
    """The environment of a process that runs the release."""
    packages, folder = ["client", "engine", "protos"], tmp_path_factory.mktemp("released")
    archive = subprocess.run(["git", "archive", RELEASE, *packages], cwd=pytestconfig.rootpath, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the project's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in packages)}


@pytest.mark.parametrize("change", ["names", "multigraph"])
def test_the_release_never_misreads_an_upgraded_store_even_while_it_runs(location, released, change):
    script = """
import sys, graphkin
db = graphkin.open(sys.argv[1])
other, mols = db.create("other"), db["mols"]
print("open", flush=True)
name = input()
print(other.upsert(graphkin.Graph(id="more")).graphs)
for attempt in (lambda: list(db[name]), lambda: graphkin.open(sys.argv[1])):
    try:
        print(attempt())
    except Exception as error:
        print(error)
"""
    restore(location, 1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, location], env=released, **pipes) as old:
        assert old.stdout.readline() == "open\n"
        with graphkin.open(location) as db:
            changed = db["mols"] if change == "names" else db.create("new", directed=True, multigraph=True)
            changed.upsert(NAMED if change == "names" else PARALLEL)
        written, running, restarted = old.communicate(f"{changed.name}\n", timeout=60)[0].splitlines()
    assert written == "1"
    assert "store format 2" in running
    assert "format version 2" in restarted
    assert "upgrade" in restarted
