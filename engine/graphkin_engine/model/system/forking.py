"""A forked child has its parent's objects, but none of its threads. This is where those objects start afresh."""

import os
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

T = TypeVar("T")

_renewals: WeakKeyDictionary[Any, Callable[[Any], None]] = WeakKeyDictionary()
# A fork waits for this lock, and for the compiler: a child could never finish what another thread had begun there.
importing = threading.RLock()
_held: list[Any] = []


def in_each_child(owner: T, renew: Callable[[T], None]) -> None:
    """Call `renew(owner)` in each forked child, for as long as `owner` lives. It must not wait, raise or start threads.

    Pass a plain function: a bound method would keep its owner alive.
    """
    _renewals[owner] = renew


def around_fork(before: Callable[[], object], in_parent: Callable[[], object], in_child: Callable[[], object]) -> None:
    """For a module that must bring its threads to a safe point first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


def _wait_for_compiler() -> None:
    importing.acquire()
    compiler = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    _held[:] = [importing] if compiler is None else [compiler, importing]
    if compiler is not None:
        compiler.acquire()


def _release() -> None:
    for lock in _held.copy():
        lock.release()


def _renew() -> None:
    _release()
    for reference in _renewals.keyrefs():
        if (owner := reference()) is not None:
            _renewals[owner](owner)


around_fork(_wait_for_compiler, _release, _renew)
