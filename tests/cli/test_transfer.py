import gzip
import json
import re

import pytest

import graphkin
from graphkin import Graph, IndexOptions
from tests.support.commands import graphkin as command

GRAPHS = [
    Graph(id="empty"),
    Graph(
        ["\ufeffé\n", ""],
        [(1, 0, "x")],
        "ünï",
        metadata={"n": 2**62, "x": 2.0, "t": ""},
        vertex_weights=[None, 0.1],
        edge_weights=[0],
    ),
]


@pytest.fixture
def exported(files):
    with graphkin.open("from") as db:
        db.create("c", indexes=["ged"], options=IndexOptions(path_length=2)).upsert(GRAPHS)
    command("export", "from", "c.gkx", "-c", "c")
    return files / "c.gkx"


def test_a_collection_moves_whole_from_a_folder_to_a_cluster_to_postgres(exported, cluster, postgres):
    command("import", cluster.url, exported, "-c", "moved")
    command("export", cluster.url, "again.gkx", "-c", "moved")
    cluster.connect().drop("moved")
    command("import", url := postgres.new_database(), "again.gkx")
    with graphkin.open(url) as db:
        assert list(db["moved"]) == GRAPHS
        assert (db["moved"].describe().indexes, db["moved"].describe().options) == (
            ("ged",),
            IndexOptions(path_length=2),
        )
    assert "exists" in command("import", url, "again.gkx", code=2).stderr


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: [lines[0], *lines[2:]], "line 3: .*damaged"),
        (lambda lines: [*lines[:2], b"{", lines[3]], "line 3: this is no line of an export"),
        (lambda lines: lines[1:], "is no export"),
    ],
)
def test_a_damaged_export_imports_nothing(exported, damage, message):
    exported.write_bytes(b"\n".join(damage(gzip.decompress(exported.read_bytes()).splitlines())))
    assert re.search(message, command("import", "to", exported, code=2).stderr)
    assert graphkin.open("to").collections() == []


def version_of(path):
    return json.loads(gzip.decompress(path.read_bytes()).splitlines()[0])["version"]


@pytest.mark.slow
def test_only_names_attributes_and_multigraphs_need_the_second_version(exported, files):
    order = 60_000  # a record so long is read in pieces
    columns = {"x": [None, 2**62, 0.5, "é" * 99] * (order // 4)}
    long = Graph([""] * order, id="long", names=[f"v{at}" for at in range(order)], vertex_attributes=columns)
    twice = Graph(["a"], [(0, 0), (0, 0)], "twice", multigraph=True, edge_attributes={"line": [1, 2]})
    with graphkin.open("from") as db:
        db["c"].upsert(Graph(["a"], id="z", names=["named"]))
        db.create("m", multigraph=True).upsert([long, twice])
    for name in "cm":
        command("export", "from", f"{name}2.gkx", "-c", name)
    assert [version_of(files / name) for name in ("c.gkx", "c2.gkx", "m2.gkx")] == [1, 2, 2]
    command("import", "to", "m2.gkx")
    with graphkin.open("to") as db:
        assert (first := db["m"].get("long")).names == long.names
        assert (first.vertex_attributes, db["m"].get("twice").edge_attributes) == (columns, {"line": [1, 2]})
