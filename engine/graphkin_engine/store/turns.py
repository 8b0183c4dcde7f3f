"""Queues in which threads wait, in the order of their arrival, and can give up."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from graphkin_engine.model.system.forking import in_each_child

TICK_SECONDS = 0.02  # how often any wait of the store looks whether it should end


class Turns:
    """One queue for each key. The first `places` threads in it have their turn."""

    def __init__(self, places: int = 1) -> None:
        self._places = places
        self._reset()
        in_each_child(self, Turns._reset)

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._queues: dict[object, list[threading.Lock]] = {}

    @contextmanager
    def take(self, check: Callable[[], object], key: object = None) -> Iterator[None]:
        """While it waits it calls `check`, which may raise."""
        ticket = threading.Lock()
        ticket.acquire()
        try:
            with self._lock:
                queue = self._queues.setdefault(key, [])
                queue.append(ticket)
                must_wait = len(queue) > self._places
            while must_wait and not ticket.acquire(timeout=TICK_SECONDS):
                check()
            yield
        finally:
            self._leave(key, ticket)

    def _leave(self, key: object, ticket: "threading.Lock") -> None:
        with self._lock:
            queue = self._queues.get(key, [])
            if ticket not in queue:  # the process has forked since
                return
            del queue[at := queue.index(ticket)]
            if at < self._places <= len(queue):
                queue[self._places - 1].release()
            if not queue:
                del self._queues[key]
