import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.slots import SLOTS, slot_of, slots_of_shard
from graphkin_engine.store import store
from tests.support.cluster import Process

KEPT = [
    Graph(id="empty"),
    Graph(["é"] * 300, [(0, 299, "far")], id="wide"),
    Graph(
        ["C", "O"], [(0, 1)], "ünï", metadata={"n": 1, "x": 0.5, "t": "s"}, vertex_weights=[None, 2], edge_weights=[3]
    ),
]
ARCS = Graph(["a", "b"], [(0, 1, "x"), (1, 0, "y"), (1, 1)], "f", edge_weights=[1, None, 2], directed=True)


def test_a_store_of_format_1_opens_whole(tmp_path):
    """The dumps must never be changed."""
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as sql:
        sql.executescript(Path(__file__).with_name("format_1.sql").read_text())
    with graphkin.open(tmp_path) as db:
        assert [(info.name, info.count, info.version) for info in db.collections()] == [("bare", 0, 0), ("mols", 3, 2)]
        assert db["bare"].describe().indexes == ()
        assert list(db["mols"]) == KEPT
        assert db["mols"].ged(Graph(["C"]), within=2).ids == ["empty", "ünï"]


def test_a_postgres_store_of_format_1_opens_whole(postgres):
    with psycopg.connect(url := postgres.new_database()) as connection:
        connection.execute(Path(__file__).with_name("format_1_postgres.sql").read_text())
    with graphkin.open(url) as db:
        assert [(info.name, info.count, info.directed) for info in db.collections()] == [
            ("calls", 1, True),
            ("mols", 4, False),
        ]
        assert list(db["mols"]) == [KEPT[0], Graph.from_smiles("C[O-]", "ion"), *KEPT[1:]]
        assert db["mols"].get("ion").smiles == "C[O-]"
        assert list(db["calls"]) == [ARCS]
        assert db["calls"].subgraph(ARCS).ids == ["f"]
        assert db.create("new").upsert(KEPT).graphs == 3


def test_slots_are_stable_and_shards_divide_them():
    assert [slot_of(id) for id in ("0", "aspirin", "é")] == [3873, 3977, 3390]
    for count in (1, 2, 3, 7, SLOTS):
        assert [slot for shard in range(count) for slot in slots_of_shard(shard, count)] == list(range(SLOTS))


@pytest.mark.parametrize(
    ("statement", "message"),
    [("PRAGMA user_version = 3", "format version 3.*upgrade"), ("PRAGMA application_id = 1", "not a Graphkin store")],
)
def test_a_later_or_foreign_store_is_refused_and_left_alone(tmp_path, statement, message):
    graphkin.open(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "store.sqlite")) as sql:
        sql.execute(statement)
    before = (tmp_path / "store.sqlite").read_bytes()
    with pytest.raises(graphkin.StoreError, match=message):
        graphkin.open(tmp_path)
    assert (tmp_path / "store.sqlite").read_bytes() == before


def test_a_file_that_is_no_database_is_an_error(tmp_path):
    (tmp_path / "store.sqlite").write_text("not a database" * 100)
    with pytest.raises(graphkin.StoreError, match=r"store\.sqlite"):
        graphkin.open(tmp_path)
    with pytest.raises(graphkin.StoreError, match="cannot be a database folder"):
        graphkin.open(tmp_path / "store.sqlite")


def test_a_later_format_in_postgres_is_refused(postgres):
    graphkin.open(url := postgres.new_database()).close()
    with psycopg.connect(url) as connection:
        connection.execute("UPDATE graphkin.format SET version = 3")
    with pytest.raises(graphkin.StoreError, match=r"format version 3.*upgrade"):
        graphkin.open(url)


def test_records_of_deletions_are_pruned_and_a_follower_that_missed_them_rebuilds(location, monkeypatch):
    monkeypatch.setattr(store, "KEPT_WRITES", 10)
    with graphkin.open(location) as db, graphkin.open(location) as behind, closing(store.Store(location)) as truth:
        db.create("g").upsert(Graph(id=id) for id in "abc")
        assert behind["g"].ged(Graph(), within=0).ids == list("abc")
        db["g"].delete("a")
        for _ in range(12):
            db["g"].upsert(Graph(id="d"))
        db["g"].delete("b")
        with truth.changes(Ref("g"), store.Position(), range(SLOTS)) as changes:
            assert sorted(change.id for change in changes.graphs) == list("bcd")
        assert behind["g"].ged(Graph(), within=0).ids == list("cd")


def test_the_database_hands_a_follower_only_its_own_slots(location):
    with closing(store.Store(location)) as truth, graphkin.open(location) as db:
        db.create("g").upsert(Graph(id=str(at)) for at in range(50))
        for slots in (range(1000), range(1000, SLOTS)):
            with truth.changes(Ref("g"), store.Position(), slots) as changes:
                assert {each.id for each in changes.graphs} == {
                    str(at) for at in range(50) if slot_of(str(at)) in slots
                }


def test_acknowledged_writes_survive_sigkill_and_batches_stay_whole(location):
    script = f"""
import graphkin
graphs = graphkin.open({location!r}).create("g")
for batch in range(5000):
    graphs.upsert(graphkin.Graph(["a"], id=f"{{batch}}.{{at}}") for at in range(50))
    print("written", batch, flush=True)
"""
    with Process([sys.executable, "-c", script], "written 20") as writer:
        writer.stop(how=9)
    with graphkin.open(location) as db:
        count = len(list(db["g"]))
        assert count == len(db["g"]) == len(db["g"].ged(Graph(["a"]), within=0))
    assert count >= 21 * 50
    assert count % 50 == 0


def test_processes_can_create_and_write_one_store_at_once(location):
    script = """
import graphkin, sys
graphs = graphkin.open(sys.argv[1]).create("g", exist_ok=True)
print(*(graphs.upsert(graphkin.Graph(id=f"{sys.argv[2]}.{at}")).version for at in range(20)))
"""

    def write(name):
        return subprocess.check_output([sys.executable, "-c", script, location, name], text=True).split()

    with ThreadPoolExecutor(4) as pool:
        assert sorted(int(version) for versions in pool.map(write, "abcd") for version in versions) == [*range(1, 81)]
