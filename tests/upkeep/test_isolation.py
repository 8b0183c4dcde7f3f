"""One index, setting or collection holds up no other."""

import fcntl
import threading
from contextlib import closing

import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.index import checkpoint
from graphkin_engine.index.segment import Segment
from graphkin_engine.node import Node
from graphkin_engine.store.store import Store
from graphkin_engine.upkeep import indexer
from graphkin_engine.upkeep.tasks import Tasks
from tests.support.cluster import eventually
from tests.support.graphs import path

RARE = {"kernel": "wavelet", "hops": 6}


@pytest.fixture
def db(tmp_path):
    with graphkin.open(tmp_path) as database:
        graphs = database.create("g")
        graphs.upsert(path(order, f"p{order}") for order in range(1, 9))
        graphs.kernel(path(2), k=1)
        yield database


@pytest.fixture
def on_build(monkeypatch):
    """Takes a function that is called with the segment and the index's name, before each build."""

    def watch(hook):
        def index(segment, kind):
            if kind not in segment.indexes:
                hook(segment, kind.name)
            return original(segment, kind)

        monkeypatch.setattr(Segment, "index", index)

    original = Segment.index
    return watch


def node_of(db):
    return db._backend._started_node()


def index_names(db):
    return {kind.name for view in node_of(db).index(db["g"].describe()).views for kind in view.segment.indexes}


def test_a_slow_setting_keeps_its_deadline_holds_up_nothing_and_serves_a_later_search(db, on_build):
    graphs, release = db["g"], threading.Event()
    on_build(lambda _, name: "haar6" in name and release.wait(60))
    assert graphs.kernel(path(2), k=1, timeout=0.1, **RARE).reason == "deadline"
    graphs.upsert(Graph(["new"], id="new"))
    assert graphs.kernel(Graph(["new"]), k=1).ids == graphs.kernel(Graph(["new"]), k=1, kernel="wl").ids == ["new"]
    node_of(db).tidy()
    assert not any("haar6" in name for name in index_names(db))
    release.set()
    assert graphs.kernel(path(2), k=1, **RARE).ids == ["p2"]


def test_a_merge_does_not_build_a_setting_again(db, on_build):
    graphs, built = db["g"], []
    graphs.kernel(path(2), k=1, **RARE)
    on_build(lambda segment, name: built.append((len(segment), name)))
    graphs.upsert(path(order, f"q{order}") for order in range(1, 9))
    graphs.kernel(path(2), k=1)
    node_of(db).tidy()
    assert max(built)[0] == 16
    assert not any("haar6" in name for _, name in built)


def test_settings_beyond_the_cap_and_unused_ones_are_dropped_with_their_files(db, tmp_path, monkeypatch):
    usual = index_names(db)
    for kernel in ("wl", "wavelet"):
        for hops in range(1, 7):
            db["g"].kernel(path(2), k=1, kernel=kernel, hops=hops)
    node_of(db).tidy()
    assert len(index_names(db) - usual) == indexer.MOST_SETTINGS
    assert {name.split("-")[1] for name in index_names(db) if "wl" in name} == {"wl5", "wl6"}
    monkeypatch.setattr(indexer, "UNUSED_SECONDS", 0)
    node_of(db).tidy()
    assert index_names(db) == {file.suffix[1:] for file in tmp_path.rglob("*.kernel-*")} == usual


def test_an_index_that_cannot_be_built_fails_only_its_searches_until_its_graph_is_gone(db, on_build):
    def choke(segment, name):
        if name.startswith("kernel") and "poison" in segment.vertex_names:
            raise MemoryError

    on_build(choke)
    graphs, other = db["g"], db.create("other")
    other.upsert(path(2, "fine"))
    graphs.upsert([Graph(["poison"] * 3, id="bad"), *(path(order, f"q{order}") for order in range(1, 9))])
    for _ in ("in its own segment", "merged"):
        with pytest.raises(graphkin.Unavailable, match="cannot be built for the graph 'bad': out of memory"):
            graphs.kernel(path(2), k=2)
        assert graphs.ged(path(2), within=0).ids == ["p2", "q2"]
        assert other.kernel(path(2), k=2).ids == ["fine"]
        node_of(db).tidy()
    assert "'bad'" in node_of(db).problems()[graphs.describe().uid][0]
    graphs.delete("bad")
    assert graphs.kernel(path(2), k=2).ids == ["p2", "q2"]
    assert not any(node_of(db).problems().values())


def test_damage_to_a_file_reaches_no_search_that_has_read_it(db, tmp_path):
    db.close()
    with graphkin.open(tmp_path) as again:
        before = again["g"].kernel(path(2), k=8).distances
        for file in (tmp_path / "index").rglob("*.*"):
            with file.open("r+b") as opened:
                opened.write(bytes(file.stat().st_size))
        assert again["g"].kernel(path(2), k=8).distances == before


def test_a_sound_file_under_another_name_is_not_trusted(db, tmp_path):
    expected = [db["g"].kernel(path(3), k=8, kernel="wl", hops=hops).distances for hops in (1, 2)]
    db.close()
    (first,), (second,) = tmp_path.rglob("*-wl1-*"), tmp_path.rglob("*-wl2-*")
    second.write_bytes(first.read_bytes())
    with graphkin.open(tmp_path) as again:
        assert again["g"].kernel(path(3), k=8, kernel="wl", hops=2).distances == expected[1] != expected[0]


def test_the_manifest_of_other_slots_is_not_trusted(db, tmp_path):
    collection = db["g"].describe()
    db.close()
    with closing(Store(tmp_path)) as store, closing(Node(store, store.index_folder, range(1))) as holds_nothing:
        holds_nothing.index(collection)
    (empty,), (whole,) = tmp_path.rglob("slots-0-1/manifest"), tmp_path.rglob("slots-0-4096/manifest")
    whole.write_bytes(empty.read_bytes())
    with graphkin.open(tmp_path) as again:
        assert again["g"].kernel(path(2), k=1).ids == ["p2"]


def test_a_frozen_holder_of_the_folders_lock_stops_nothing(db, tmp_path, monkeypatch, caplog):
    db.close()
    monkeypatch.setattr(checkpoint, "_LOCK_SECONDS", 0.05)
    with next(tmp_path.rglob("lock")).open() as lock, closing(graphkin.open(tmp_path)) as again:
        fcntl.flock(lock, fcntl.LOCK_EX)
        again["g"].upsert(path(2, "new"))
        assert again["g"].ged(path(2), within=0).ids == ["new", "p2"]
        eventually(lambda: "keeps" in caplog.text)
    assert "Rebuilding" not in caplog.text


def test_tasks_share_a_waiting_run_and_keep_to_their_lanes():
    tasks, release, ran = Tasks(lanes=2), threading.Event(), []

    def work(name):
        ran.append(name)
        release.wait(60)

    started = [tasks.start(key, lambda key=key: work(key)) for key in "ab"]
    eventually(lambda: len(ran) == 2)
    started += [tasks.start(key, lambda key=key: work(key)) for key in "aac"]
    failing = tasks.start("d", lambda: 1 / 0)
    assert sorted(ran) == ["a", "b"]
    release.set()
    assert isinstance(failing.exception(60), ZeroDivisionError)
    assert [task.result(60) for task in started] == [None] * 5
    assert sorted(ran) == ["a", "a", "b", "c"]
