"""The connections of one process."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

import psycopg

from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.store.postgres.dialling import Dialler, Silence, in_background
from graphkin_engine.store.postgres.link import Link
from graphkin_engine.store.postgres.watch import Vigil, Watch
from graphkin_engine.store.turns import TICK_SECONDS

_MOST_DIALS = 4  # at a time


class Pool:
    """Each wait calls the caller's `check`, which may raise. A dial goes on, and serves the next caller."""

    def __init__(self, dialler: Dialler, most: int) -> None:
        self._dialler, self._most = dialler, most
        self._generation = 0
        self.is_closed = False
        self.outage: psycopg.Error | None = None  # the latest, so that those who queue need not each find it anew
        self._reset()
        in_each_child(self, Pool._reset)

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._idle: list[Link] = []
        self._dials: list[Future[None]] = []
        self._watch = Watch(self._dialler)

    def take(self, check: Callable[[], object]) -> Link:
        while True:
            try:
                if (link := self._idle.pop()).expires > time.monotonic():
                    break
                link.close()
            except IndexError:
                self.dial(check)
        vigil: Vigil

        def on_silence(ticks: int) -> None:
            nonlocal vigil
            check()
            if not ticks:
                vigil = Vigil(self._watch, link)
            vigil.check()

        link.on_silence = on_silence
        return link

    def dial(self, check: Callable[[], object], must_write: bool = False) -> None:
        """Add an idle connection. If it must take writes, it replaces all others."""
        with self._lock:
            self._dials = [dial for dial in self._dials if not dial.done()]
            if must_write or len(self._dials) < _MOST_DIALS:
                self._dials.append(dial := in_background(lambda: self._add(must_write)))
            else:
                dial = self._dials[0]
        while not wait([dial], TICK_SECONDS).done:
            if self._idle and not must_write:
                return
            check()
        dial.result()

    def _add(self, must_write: bool) -> None:
        try:
            link = self._dialler.session(must_write)
        except (Silence, psycopg.errors.ConnectionTimeout) as error:
            self.outage = error
            raise
        if must_write:
            self.retire()
        link.generation = self._generation
        self.give_back(link)

    def give_back(self, link: Link) -> None:
        link.on_silence = bool
        with self._lock:
            is_current = link.generation == self._generation and not self.is_closed and not link.is_inherited
            is_idle = link.pgconn.transaction_status == psycopg.pq.TransactionStatus.IDLE
            if is_current and is_idle and len(self._idle) < self._most:
                self._idle.append(link)
                return
        link.close()

    def retire(self) -> None:
        """Use none of the present connections again: what happened to one has most likely happened to all."""
        with self._lock, suppress(IndexError):
            self._generation += 1
            while True:
                self._idle.pop().close()

    def close(self) -> None:
        self.is_closed = True
        self.retire()
