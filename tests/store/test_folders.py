"""SQLite: locks, the log, and folders that cannot be written."""

import multiprocessing
import os
import shutil
import sqlite3
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from graphkin import AlreadyExists, StoreError
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store.sqlite import database
from graphkin_engine.store.store import Position, Store
from tests.store.helpers import OTHER, G, child, fails_within, graphs, heavy, stored


@contextmanager
def holding(folder, *statements):
    with closing(sqlite3.connect(folder / "store.sqlite", isolation_level=None)) as other:
        for statement in statements:
            other.execute(statement)
        yield


def test_reads_go_on_while_writers_wait_and_close_ends_the_wait(tmp_path, opened):
    store = opened(tmp_path)
    with ThreadPoolExecutor(24) as pool, holding(tmp_path, "BEGIN IMMEDIATE"):
        calls = [pool.submit(store.upsert, G, graphs(at)) for at in range(24)]
        assert store.head(G, 5).collection.count == len(stored(opened(tmp_path), OTHER)) == 0
        assert not any(call.done() for call in calls)
        store.close()
        assert all("closed" in str(call.exception(10)) for call in calls)


def test_a_writer_that_waits_too_long_is_told_why(tmp_path, opened, monkeypatch):
    store = opened(tmp_path)
    monkeypatch.setattr(database, "WAIT_SECONDS", 0.2)
    with holding(tmp_path, "BEGIN IMMEDIATE"), fails_within(10, r"locked for 0\.2 s.*or was stopped"):
        store.upsert(G, graphs("a"))
    assert store.upsert(G, graphs("a")).version == 1


def test_describe_gives_up_on_a_file_that_is_locked_whole(tmp_path, opened):
    store = opened(tmp_path)
    with child(bool):  # which closes its connections
        pass
    with holding(tmp_path, "PRAGMA locking_mode = EXCLUSIVE", "BEGIN EXCLUSIVE"), fails_within(5, "locked"):
        store.head(G, 0.1)
    assert store.head(G, 0).collection.name == "g"


def test_the_log_shrinks_after_a_large_write_or_after_the_read_that_needed_it(tmp_path, opened):
    store, log = opened(tmp_path), tmp_path / "store.sqlite-wal"
    store.upsert(G, heavy(200))
    assert log.stat().st_size < 1 << 20
    with holding(tmp_path, "BEGIN", "SELECT count(*) FROM graphs"):
        store.upsert(OTHER, heavy(200))
        assert log.stat().st_size > 10 << 20
    with store.changes(G, Position(), ALL_SLOTS):
        assert log.stat().st_size < 1 << 20


@pytest.fixture
def folder():
    """One that another user can reach."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def allow(folder, writing):
    for path in folder, *folder.iterdir():
        path.chmod(0o755 if writing else 0o555)


def drop_privileges():
    if os.geteuid() == 0:
        os.setuid(65534)


@pytest.mark.parametrize("endings", [[], ["-wal"], ["-wal", "-shm"]])
def test_a_read_only_folder_is_read_whole_and_refuses_writes(tmp_path, folder, opened, endings):
    with closing(opened(tmp_path)) as source:
        source.upsert(G, graphs("a"))
    source = opened(tmp_path)
    source.upsert(G, graphs("logged"))
    assert not source.is_read_only
    if not endings:
        source.close()
    names = {"store.sqlite" + ending for ending in ("", *endings)}
    for name in names:
        shutil.copy(tmp_path / name, folder)
    allow(folder, writing=False)

    def read():
        drop_privileges()
        with closing(Store(folder)) as store:
            assert (store.is_read_only, store.index_folder) == (True, folder / "index")
            assert stored(store) == {graph.id for graph in store.page(G, None, 5).graphs} == {"a", "logged"}
            for write in lambda: store.upsert(G, graphs("b")), lambda: store.drop(G), lambda: store.create("new"):
                with pytest.raises(StoreError, match="is read-only: this user may not write"):
                    write()
            with pytest.raises(AlreadyExists):
                store.create("g")

    with child(read):
        pass
    assert {path.name for path in folder.iterdir()} == names


def test_a_reader_without_the_right_to_write_follows_a_writer_that_comes_and_goes(folder, opened):
    opened(folder).close()
    allow(folder, writing=False)
    here, there = multiprocessing.Pipe()

    def read():
        drop_privileges()
        store = Store(folder)
        for _ in range(5):
            there.send(stored(store))
            there.recv()

    with child(read):
        assert here.recv() == set()
        for at, stays in enumerate([False, False, True, False]):
            allow(folder, writing=True)
            (writer := opened(folder)).upsert(G, graphs(at))
            if not stays:
                writer.close()
            allow(folder, writing=False)
            here.send("written")
            assert here.recv() == set(map(str, range(at + 1)))
        here.send("end")
