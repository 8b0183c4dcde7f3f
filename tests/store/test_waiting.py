"""PostgreSQL: who waits for whom, and that every wait ends."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psycopg
import pytest

from graphkin import Edit, Graph
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store.postgres import watch
from graphkin_engine.store.store import Position, Store
from tests.store.helpers import OTHER, G, child, fails_within, graphs, heavy, locked, sessions, setting, stored
from tests.support.cluster import eventually
from tests.support.postgres import ask
from tests.support.proxy import Proxy

WAITING = "wait_event_type = 'Lock'"


@pytest.fixture
def proxy(postgres, url):
    with Proxy(postgres.port) as proxy:
        proxy.url = url.replace(f":{postgres.port}/", f":{proxy.port}/")
        yield proxy


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(watch, "ASK_SECONDS", 0.1)
    monkeypatch.setattr(watch, "PATIENCE_SECONDS", 1)


def test_writers_that_wait_leave_room_for_readers_and_other_writers(url, opened):
    store = opened(url)
    names = ["g", *(store.create(f"more{at}").name for at in range(7))]
    with ThreadPoolExecutor(32) as pool:
        with locked(url, *names):
            calls = [pool.submit(store.upsert, Ref(name), graphs(at)) for at, name in enumerate(["g"] * 23 + names)]
            eventually(lambda: len(sessions(url, WAITING)) == 6)
            assert pool.submit(store.upsert, OTHER, graphs("a")).result(20).graphs == 1
            assert store.get(OTHER, "a").id == "a"
            assert stored(store) == set()
            assert not any(call.done() for call in calls)
        assert sorted(call.result().version for call in calls[:24]) == list(range(1, 25))


def test_a_writer_that_waits_too_long_is_told_why(url, opened):
    store = opened(setting(url, lock_timeout="300ms"))
    with ThreadPoolExecutor(24) as pool, locked(url, "g"):
        calls = [pool.submit(store.upsert, G, graphs(at)) for at in range(24)]
        assert all("other writes held the collection 'g' for 0.3 s" in str(call.exception(20)) for call in calls)
    assert store.upsert(G, graphs("a")).version == 1


def test_slow_readers_of_changes_are_not_ended_and_hold_nothing(url, opened):
    store = opened(setting(url, idle_in_transaction_session_timeout="500ms"))
    store.upsert(G, graphs(*range(600)))
    with ExitStack() as stack:
        scans = [stack.enter_context(store.changes(G, Position(), ALL_SLOTS)) for _ in range(17)]
        assert store.delete(G, ["599"]).graphs == 1
        time.sleep(0.7)
        assert {sum(change.structure is not None for change in scan.graphs) for scan in scans} == {600}


def test_a_long_statement_survives_and_scans_leave_room_for_short_reads(url, opened, impatient):
    store = opened(url)
    with ThreadPoolExecutor(21) as pool, psycopg.connect(url) as other:
        other.execute("LOCK graphkin.writes")
        calls = [pool.submit(stored, store, OTHER) for _ in range(20)] + [pool.submit(store.upsert, G, graphs("a"))]
        time.sleep(2)
        assert store.page(G, None, 1).graphs == []
        assert not any(call.done() for call in calls)
        other.rollback()
        assert [call.exception() for call in calls] == [None] * 21


def test_all_calls_fail_together_when_the_server_freezes(postgres, url, opened):
    store = opened(url)
    work = [lambda: store.describe(G), lambda: stored(store), lambda: store.delete(G, ["a"]), lambda: Store(url)] * 8
    with ThreadPoolExecutor(len(work)) as pool:
        list(pool.map(lambda _: stored(store), range(20)))  # to have several idle connections
        postgres.freeze()
        try:
            with fails_within(1, r"no answer within 0\.1 s"):
                store.head(G, 0.1)
            started = time.monotonic()
            errors = [call.exception(20) for call in [pool.submit(each) for each in work]]
            assert time.monotonic() - started < 9
        finally:
            postgres.thaw()
    assert all("the PostgreSQL store failed" in str(error) for error in errors)
    assert store.upsert(G, graphs("a")).version == 1


def test_a_cut_link_is_replaced_and_a_frozen_one_fails(proxy, opened, impatient):
    store = opened(proxy.url)
    for call in lambda: store.describe(G), lambda: store.delete(G, ["a"]), lambda: stored(store):
        proxy.cut()
        call()
    proxy.freeze()
    with fails_within(10, "frozen or gone"):
        store.delete(G, ["a"])
    proxy.thaw()
    assert store.upsert(G, graphs("a")).version == 1


def test_a_call_fails_if_its_link_alone_is_lost(url, opened, impatient):
    store = opened(url)
    (pid,) = sessions(url)
    os.kill(pid, signal.SIGSTOP)
    try:
        with fails_within(10, "frozen or gone"):
            store.delete(G, ["a"])
        assert store.upsert(G, graphs("a")).version == 1
    finally:
        os.kill(pid, signal.SIGCONT)


def test_close_ends_calls_that_wait_connect_or_queue(url, proxy, opened):
    store = opened(proxy.url)
    with ThreadPoolExecutor(12) as pool, locked(url, "g"):
        calls = [pool.submit(store.delete, G, ["a"]) for _ in range(2)]
        eventually(lambda: sessions(url, WAITING))
        proxy.freeze()
        calls += [pool.submit(store.get, G, "a") for _ in range(10)]
        time.sleep(0.1)
        store.close()
        assert all("closed" in str(call.exception(2)) for call in calls)


def is_free(url):
    return bool(ask(url, "SELECT 1 FROM graphkin.collections WHERE name = 'g' FOR UPDATE SKIP LOCKED"))


@pytest.mark.parametrize("size", [1, 12_000], ids=["between statements", "with a result unread"])
def test_a_writer_that_freezes_loses_its_lock(url, opened, size):
    idle = "1s" if size == 1 else "20s"  # editing the large graph can take over a second
    store = opened(setting(url, idle_in_transaction_session_timeout=idle, tcp_user_timeout="1s"))
    store.upsert(G, [Graph([f"{at:01000}" for at in range(size)], id="a")])

    def edit():
        store.edit(G, "a", [Edit.relabel_vertex(0, "b")])

    def edit_twice():  # the second finds its statements prepared, so it is their results that are held up
        edit()
        os.kill(os.getpid(), signal.SIGSTOP)
        edit()

    with child(edit_twice) as pid, psycopg.connect(url) as other:
        os.waitid(os.P_PID, pid, os.WSTOPPED)
        other.execute("LOCK graphkin.graphs")
        os.kill(pid, signal.SIGCONT)
        eventually(lambda: sessions(url, WAITING))
        os.kill(pid, signal.SIGSTOP)
        assert not is_free(url)
        other.rollback()
        if size > 1:
            eventually(lambda: sessions(url, "wait_event = 'ClientWrite'"))
        eventually(lambda: is_free(url), 30)
        os.kill(pid, signal.SIGKILL)
    assert store.describe(G).version == 2


def test_a_load_that_stalls_in_the_middle_of_its_data_loses_its_lock(url, proxy, opened, impatient):
    store = opened(setting(proxy.url, idle_in_transaction_session_timeout="1s"))
    proxy.freeze(after_bytes=1_500_000)
    with fails_within(20, "frozen or gone"):
        store.upsert(G, heavy(50))
    eventually(lambda: is_free(url), 30)
    assert opened(url).describe(G).version == 0
