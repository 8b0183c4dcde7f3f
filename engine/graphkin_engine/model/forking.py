"""A forked child has its parent's objects, but none of its threads. This is where those objects start afresh."""

import os
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

T = TypeVar("T")

_renewals: WeakKeyDictionary[Any, Callable[[Any], None]] = WeakKeyDictionary()


def in_each_child(owner: T, renew: Callable[[T], None]) -> None:
    """Call `renew(owner)` in each forked child, for as long as `owner` lives. It must not wait, raise or start threads.

    Pass a plain function: a bound method would keep its owner alive.
    """
    _renewals[owner] = renew


def around_fork(before: Callable[[], object], in_parent: Callable[[], object], in_child: Callable[[], object]) -> None:
    """For a module that must bring its threads to a safe point first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=in_parent, after_in_child=in_child)


def _renew() -> None:
    for reference in _renewals.keyrefs():
        if (owner := reference()) is not None:
            _renewals[owner](owner)


around_fork(bool, bool, _renew)
