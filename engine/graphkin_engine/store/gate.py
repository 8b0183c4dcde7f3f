"""Brings the stores of this process to a safe point before it forks.

SQLite notes which locks the process holds on each file. A child inherits the notes but not the locks, so it would write
to a log that another process is free to delete. Therefore a fork waits until no thread is inside a database library,
and closes all connections to files. No caller's code runs inside, so that wait ends.
"""

import os
import threading
from collections.abc import Callable
from typing import Protocol
from weakref import WeakSet

from graphkin_engine.model.system.forking import around_fork
from graphkin_engine.store.turns import TICK_SECONDS


class _Closable(Protocol):
    def close(self) -> None: ...


closed_before_fork: WeakSet[_Closable] = WeakSet()  # add to it only during a visit


class Visit:
    """A `with` block that no other thread's fork interrupts. While it waits for one, it calls `check`."""

    __slots__ = ("_check", "is_long", "thread")

    def __init__(self, check: Callable[[], object] = bool, is_long: bool = False) -> None:
        self._check, self.is_long, self.thread = check, is_long, threading.get_ident()

    def __enter__(self) -> None:
        with _gate.lock:
            while _gate.forking and not _gate.admits(self):
                _gate.changed.wait(TICK_SECONDS)
                self._check()
            _gate.visits.add(self)

    def __exit__(self, *_: object) -> None:
        with _gate.lock:
            _gate.visits.discard(self)
            if _gate.forking:
                _gate.changed.notify_all()


def at_once(action: Callable[[], object]) -> None:
    """Do something short that no fork may interrupt, without waiting for one: a finalizer can run in any thread."""
    if _gate.process != os.getpid():  # in a child that has yet to replace the lock
        action()
        return
    with _gate.lock:
        if _gate.is_shut:
            action()
            return
        _gate.visits.add(visit := Visit())
    try:
        action()
    finally:
        visit.__exit__()


class _Gate:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.RLock()  # a signal handler or a finalizer may come back in
        self.changed = threading.Condition(self.lock)
        self.visits: set[Visit] = set()
        self.forking: list[int] = []  # threads
        self.is_shut = False
        self.process = os.getpid()

    def admits(self, visit: Visit) -> bool:
        """While a fork waits for a long write, short reads go on."""
        inside = list(self.visits)
        if any(other.thread == visit.thread for other in inside):
            return True
        return not visit.is_long and any(other.is_long and other.thread not in self.forking for other in inside)

    def shut(self) -> None:
        with self.lock:
            self.forking.append(threading.get_ident())
            self._drain()

    def _drain(self) -> None:
        """A thread that forks during a visit, from a signal handler, loses its connection and begins its call again."""
        try:
            while any(visit.thread not in self.forking for visit in list(self.visits)):
                self.changed.wait(TICK_SECONDS)
        except BaseException:  # Python forks even after a KeyboardInterrupt here
            self._drain()
            raise
        for connection in list(closed_before_fork):
            connection.close()
        self.is_shut = True

    def open(self) -> None:
        with self.lock:
            self.forking.remove(threading.get_ident())
            self.is_shut = self.is_shut and bool(self.forking)
            self.changed.notify_all()


_gate = _Gate()
around_fork(_gate.shut, _gate.open, _gate.reset)
