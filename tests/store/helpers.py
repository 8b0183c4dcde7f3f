"""What the tests of the store share."""

import os
import signal
import time
import traceback
import warnings
from contextlib import contextmanager
from urllib.parse import quote

import psycopg
import pytest

from graphkin import Graph, StoreError
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store.store import Position
from tests.support.postgres import ask

G, OTHER = Ref("g"), Ref("other")


def graphs(*ids):
    return [Graph(["a"], id=str(id)) for id in ids]


def heavy(count):
    """60 KB each."""
    return (Graph(id=f"heavy{at}", metadata={"text": f"{at:06}" * 10_000}) for at in range(count))


def stored(store, ref=G):
    with store.changes(ref, Position(), ALL_SLOTS) as changes:
        return {change.id for change in changes.graphs if change.structure is not None}


def fork():
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # that there are threads
        return os.fork()


@contextmanager
def child(work):
    """Runs `work` in a forked process during the block. It must succeed, unless the block kills it."""
    if not (pid := fork()):
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(60)
            work()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    try:
        yield pid
    except BaseException:
        os.kill(pid, signal.SIGKILL)
        raise
    finally:
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert status in (0, -signal.SIGKILL)


@contextmanager
def fails_within(seconds, match=None):
    started = time.monotonic()
    with pytest.raises(StoreError, match=match):
        yield
    assert time.monotonic() - started < seconds


def setting(url, **settings):
    return url + "?options=" + quote(" ".join(f"-c {name}={value}" for name, value in settings.items()))


def sessions(url, condition="true"):
    ours = "datname = current_database() AND application_name = 'graphkin'"
    return {pid for (pid,) in ask(url, f"SELECT pid FROM pg_stat_activity WHERE {ours} AND {condition}")}


@contextmanager
def locked(url, *names):
    """Holds the rows of collections, as a long load does."""
    with psycopg.connect(url) as connection:
        connection.execute("SELECT FROM graphkin.collections WHERE name = ANY(%s) FOR UPDATE", [list(names)])
        yield
