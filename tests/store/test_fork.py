import itertools
import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from graphkin import Edit, StoreError
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store import ledger, staging
from graphkin_engine.store.store import Position, Store
from tests.store.helpers import OTHER, G, child, fork, graphs, heavy, locked, sessions, stored
from tests.support.cluster import eventually

OUTLIVING = """
import graphkin, os, sys
from multiprocessing import Pipe
folder, handle, ending = sys.argv[1:]
databases = [graphkin.open(f"{folder}/{name}") for name in "ab"]
for db in databases:
    db.create("g")
graphkin.open(f"{folder}/a")["g"].describe()  # never closed
here, there = Pipe()
if os.fork():
    here.recv()
    for db in databases:
        db.close()
    here.send("closed")
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
own = databases if handle == "inherited" else [graphkin.open(f"{folder}/{name}") for name in "ab"]
for at in range(21):
    for db in own:
        db["g"].upsert(graphkin.Graph(id=str(at)))
    if not at:
        there.send("written")
        there.recv()
if ending == "abrupt":
    os._exit(0)
"""


@pytest.mark.parametrize(("handle", "ending"), [("inherited", "abrupt"), ("own", "abrupt"), ("own", "normal")])
def test_a_child_keeps_its_writes_when_the_parent_closes(tmp_path, opened, handle, ending):
    subprocess.run([sys.executable, "-c", OUTLIVING, tmp_path, handle, ending], check=True, timeout=100)
    assert [len(stored(opened(tmp_path / name))) for name in "ab"] == [21, 21]


@contextmanager
def busy(store):
    """Threads write and read during the block. Yields the ids that were acknowledged."""
    written, stopping = set(), threading.Event()

    def write(name):
        for at in itertools.takewhile(lambda _: not stopping.is_set(), range(5000)):
            store.upsert(G, graphs(*(ids := [f"{name}.{at}.{each}" for each in range(5)])))
            written.update(ids)

    def read(_):
        while not stopping.is_set():
            assert len(stored(store)) % 5 == store.describe(G).count % 5 == 0

    with ThreadPoolExecutor(3) as pool:
        calls = [pool.submit(work, name) for name, work in enumerate([write, write, read])]
        try:
            eventually(lambda: written)
            yield written
        finally:
            stopping.set()
        for call in calls:
            call.result()


def test_forks_amid_other_threads_lose_no_write(location, opened):
    store = opened(location)
    here, there = multiprocessing.Pipe()

    def outlive():
        store.upsert(OTHER, graphs("before"))
        there.send("written")
        there.recv()
        store.upsert(OTHER, graphs("after"))

    with busy(store) as written:
        for at in range(6):
            with child(lambda at=at: (store.upsert(OTHER, graphs(at)), store.close())):
                pass
        with child(outlive):
            here.recv()
            here.send("go on")
    assert stored(store) == written
    assert stored(store, OTHER) == {*"012345", "before", "after"}


def test_a_child_has_its_own_copy_of_a_database_in_memory(opened):
    store = opened(None)

    def write():
        store.upsert(OTHER, graphs("child"))
        assert stored(store, OTHER) == {"child"}
        assert len(stored(store)) == store.describe(G).count > 0

    with busy(store):
        for _ in range(5):
            with child(write):
                pass
    assert not stored(store, OTHER)


def test_a_callers_code_can_fork_wherever_it_runs(location, opened):
    store = opened(location)

    def forking(name, items):
        with child(lambda: store.upsert(G, graphs(name))):
            pass
        yield from items

    store.upsert(G, forking("upsert", graphs("a", "b")))
    store.edit(G, "a", forking("edit", [Edit.relabel_vertex(0, "z")]))
    store.delete(G, forking("delete", ["b"]))
    with store.changes(G, Position(), ALL_SLOTS) as changes:
        assert {change.id for change in forking("changes", changes.graphs)} == {"a", "b", "upsert", "edit", "delete"}
    assert stored(store) == {"a", "upsert", "edit", "delete", "changes"}
    assert store.get(G, "a").vertices[0] == "z"


def test_a_signal_handler_can_fork_during_a_write(tmp_path, opened):
    store, forks = opened(tmp_path), []

    def handle(*_):
        if len(forks) < 6:
            forks.append(f"child{len(forks)}")
            with child(lambda: store.upsert(OTHER, graphs(forks[-1]))):
                pass
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)

    def write():
        signal.signal(signal.SIGVTALRM, handle)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.001)
        batch = graphs(*range(50))
        for version in itertools.takewhile(lambda _: len(forks) < 6, itertools.count(1)):
            assert store.upsert(G, batch).version == version

    with child(write):
        pass
    assert (len(stored(store)), len(stored(store, OTHER))) == (50, 6)


def test_a_fork_does_not_wait_for_a_writer_that_waits_for_the_lock(tmp_path, opened):
    store = opened(tmp_path)
    with ThreadPoolExecutor(1) as pool, closing(sqlite3.connect(tmp_path / "store.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        call = pool.submit(store.upsert, G, graphs("a"))
        with pytest.raises(TimeoutError):
            call.result(0.1)
        with child(bool):
            assert not call.done()
        other.rollback()
        assert call.result().graphs == 1


def test_a_child_does_no_harm_to_a_batch_in_temporary_files(tmp_path, opened, monkeypatch):
    monkeypatch.setattr(staging, "_MEMORY_BYTES", 1)
    monkeypatch.setattr(ledger, "_MOST_IN_MEMORY", 7)
    store, parent = opened(tmp_path), os.getpid()

    def forking():
        for at, graph in enumerate(heavy(60)):
            if at == 30 and (pid := fork()):
                assert os.waitpid(pid, 0)[1] == 0
            yield graph

    try:
        store.upsert(G, forking())
    except StoreError as error:
        if os.getpid() != parent and "its parent began" in str(error):
            os._exit(0)
        raise
    finally:
        if os.getpid() != parent:
            os._exit(1)
    assert sorted(store.get_many(G, list(stored(store))), key=lambda graph: int(graph.id[5:])) == list(heavy(60))


def test_children_have_their_own_connections_and_leave_the_parents_alone(url, opened):
    store = opened(url)
    store.upsert(G, graphs(*range(100)))
    before = sessions(url)

    def read():
        assert [store.get(G, str(at)).id for at in range(100)] == list(map(str, range(100)))
        store.close()

    with child(read), child(read), child(read):
        assert [store.get(G, str(at)).id for at in range(100)] == list(map(str, range(100)))
    eventually(lambda: sessions(url) == before)


def test_a_child_does_not_keep_the_sessions_of_a_killed_parent_alive(url, opened):
    opened(url).close()
    here, there = multiprocessing.Pipe()

    def parent():
        store = Store(url)
        threading.Thread(target=store.upsert, args=(G, graphs("a"))).start()
        eventually(lambda: sessions(url, "wait_event_type = 'Lock'"))
        with child(lambda: (there.send("forked"), there.recv())):
            pass

    with locked(url, "g"), child(parent) as pid:
        here.recv()
        os.kill(pid, signal.SIGKILL)
        try:
            eventually(lambda: not sessions(url))
        finally:
            here.send("end")
