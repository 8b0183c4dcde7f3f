"""Tells a long statement from a lost one, by asking the server on another connection.

TCP cannot tell: the kernel of a frozen server or proxy goes on acknowledging.
"""

import threading
import time
from concurrent.futures import Future
from contextlib import closing
from typing import NamedTuple

import psycopg

from graphkin_engine.store.postgres.dialling import Dialler, Silence, in_background
from graphkin_engine.store.postgres.link import Link

ASK_SECONDS = 1  # of silence, and between questions
PATIENCE_SECONDS = 3.5  # after the first question
_DOUBT_SECONDS = 60  # for a server that refuses the question, or that waits for a standby to confirm a commit
_MOST_SECONDS = 3600  # a single frozen backend looks busy
_AT_WORK = """SELECT pid, wait_event IS DISTINCT FROM 'SyncRep' FROM pg_stat_activity
WHERE usename = session_user AND state IN ('active', 'disabled') AND wait_event_type IS DISTINCT FROM 'Client'"""


class _Question(NamedTuple):
    asked: float
    answer: "Future[dict[int, bool] | None]"


class Watch:
    """All calls that wait for one server share a question."""

    def __init__(self, dialler: Dialler) -> None:
        self._dialler, self._lock = dialler, threading.Lock()
        self._latest: dict[object, _Question] = {}

    def question(self, link: Link) -> _Question:
        with self._lock:
            latest, now = self._latest.get(link.server), time.monotonic()
            if latest is None or now - latest.asked > (ASK_SECONDS if latest.answer.done() else PATIENCE_SECONDS):
                latest = self._latest[link.server] = _Question(now, in_background(lambda: self._ask(link)))
            return latest

    def _ask(self, about: Link) -> dict[int, bool] | None:
        """The backends that are busy, and whether with work of their own. None if the server will not say."""
        try:
            with closing(self._dialler.connect(**dict(about.server), target_session_attrs="any")) as link:
                return dict(link.execute(_AT_WORK).fetchall())
        except (Silence, psycopg.errors.ConnectionTimeout):
            return {}
        except psycopg.Error:  # it may have no connection to spare
            return None


class Vigil:
    """One stretch of silence on a link."""

    def __init__(self, watch: Watch, link: Link) -> None:
        self._watch, self._link = watch, link
        self._began = self._sure = self._alive = time.monotonic()
        self._waiting = 0.0  # since when a question is open; counted from then, as this process may have been stopped
        self._question: _Question | None = None

    def check(self) -> None:
        now = time.monotonic()
        if now - self._alive < ASK_SECONDS:
            return
        self._waiting = self._waiting or now
        self._question = self._question or self._watch.question(self._link)
        if self._question.answer.done():
            busy, self._question = self._question.answer.result(), None
            if busy is None or self._link.pid in busy:
                self._alive, self._waiting = now, 0
                self._sure = now if busy and busy[self._link.pid] else self._sure
                if now - self._sure > _DOUBT_SECONDS:
                    cause = "the server did not answer" if busy is None else "no synchronous standby confirmed"
                    raise Silence(f"{cause} within {_DOUBT_SECONDS} s")
                if now - self._began > _MOST_SECONDS:
                    raise Silence(f"a statement did not end within {_MOST_SECONDS:,} s")
                return
        if now - self._waiting > PATIENCE_SECONDS:
            raise Silence(f"no answer for {now - self._began:.1f} s: the server or the link to it is frozen or gone")
