"""Finds the right server of a URL, and sets up a session on it."""

import math
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import psycopg

from graphkin_engine.model.errors import InvalidInput, StoreError
from graphkin_engine.store.gate import Visit
from graphkin_engine.store.postgres.link import Link
from graphkin_engine.store.sql import T

LOCK_SECONDS = 60
_ANSWER_SECONDS = 5
_DEFAULTS = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3, "application_name": "graphkin"}
_SETUP = (
    "SET search_path TO graphkin; SET client_encoding TO 'UTF8'; SET enable_seqscan TO off; SET enable_sort TO off; "
    "SET enable_indexscan TO on; SET enable_tidscan TO on; SET jit TO off"
)
# Each is set unless the URL has it, the server has a stricter one, or the server does not know it.
_TIME_OUTS = f"""SELECT set_config(name, most::text, false) FROM pg_settings JOIN (VALUES
    ('lock_timeout', {1000 * LOCK_SECONDS}),
    ('idle_in_transaction_session_timeout', 40000),  -- a client that froze between statements, or while it sent one
    ('tcp_user_timeout', 40000),                     -- one that does not read its result
    ('tcp_keepalives_idle', 10), ('tcp_keepalives_interval', 5), ('tcp_keepalives_count', 3),  -- one that vanished
    ('client_connection_check_interval', 1000)       -- one that gave up during a statement
) AS ours (name, most) USING (name)
WHERE source <> 'client' AND CASE vartype WHEN 'integer' THEN setting::integer NOT BETWEEN 1 AND most END
AND (name ~ '_timeout$' OR version() !~* 'windows|visual|mingw')"""
_OUTCOME = "SELECT pg_backend_pid(), setting::integer FROM pg_settings WHERE name = 'lock_timeout'"


class Silence(psycopg.OperationalError):
    """The server, or the way to it, is frozen or gone."""


def in_background(work: Callable[[], T]) -> "Future[T]":
    """For what cannot be interrupted, as looking up a host and connecting."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    try:
        threading.Thread(target=run, name="graphkin-postgres", daemon=True).start()
    except RuntimeError:  # the interpreter is ending
        run()
    return future


class Dialler:
    """Of several hosts it takes the primary: a standby would refuse writes, and hide the latest ones from reads."""

    def __init__(self, url: str) -> None:
        try:
            given: dict[str, Any] = psycopg.conninfo.conninfo_to_dict(url)
        except psycopg.Error:
            raise InvalidInput("the store's URL must look like postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        self._hosts = 1 + str(given.get("host") or given.get("hostaddr") or os.environ.get("PGHOST")).count(",")
        self._settings = {**_DEFAULTS, "connect_timeout": _ANSWER_SECONDS if self._hosts == 1 else 2, **given}
        self._may_choose = "target_session_attrs" not in given and "PGTARGETSESSIONATTRS" not in os.environ
        self._takes_any = self._hosts == 1
        self._has_connected = self._could_write = False
        self.lock_seconds: float = LOCK_SECONDS  # how long a writer may wait

    def failure(self, error: object) -> StoreError:
        """No error shows the URL, which may hold a password."""
        message, password = " ".join(str(error).split()), self._settings.get("password")
        return StoreError(f"the PostgreSQL store failed: {message.replace(password, '***') if password else message}")

    def session(self, must_write: bool) -> Link:
        link = self._choose(must_write) if self._may_choose else self.connect()
        try:
            link.execute(f"{_SETUP}; {_TIME_OUTS}")
            link.pid, milliseconds = link.execute(_OUTCOME).fetchall()[0]
            self.lock_seconds = milliseconds / 1000 or math.inf
        except BaseException:
            link.close()
            raise
        link.server = ("host", link.info.host), ("hostaddr", link.info.hostaddr), ("port", str(link.info.port))
        link.was_read_only, self._has_connected = link.is_read_only, True
        if self._may_choose:
            self._put_first(link.info.host, str(link.info.port))
        return link

    def _choose(self, must_write: bool) -> Link:
        if self._takes_any and not must_write:
            return self.connect()
        try:
            link = self.connect(target_session_attrs="read-write")
        except psycopg.OperationalError as error:
            if "read-only" not in str(error) and "hot standby" not in str(error):
                raise
            if must_write:
                raise psycopg.OperationalError(f"no server of the URL takes writes: {error}") from None
            link = self._choose_for_reading()
            if self._could_write:  # this primary has been fenced, and another may soon be promoted
                link.expires = time.monotonic() + _ANSWER_SECONDS
            return link
        self._takes_any, self._could_write = self._hosts == 1, True
        return link

    def _choose_for_reading(self) -> Link:
        try:
            return self.connect(target_session_attrs="primary")  # for a role whose sessions are read-only
        except psycopg.OperationalError as error:
            if self._has_connected or str(error).partition("- host")[2].count("hot standby") < self._hosts:
                raise
        self._takes_any = True  # the URL lists standbys alone
        return self.connect()

    def _put_first(self, host: str, port: str) -> None:
        """Or each new connection would wait for a host that is down."""
        lists = {key: str(self._settings.get(key, "")).split(",") for key in ("host", "hostaddr", "port")}
        lists = {key: values for key, values in lists.items() if len(values) > 1}
        ports = lists.get("port", [port] * self._hosts)
        for at, (one, its_port) in enumerate(zip(lists.get("host", ()), ports, strict=False)):
            if one == host and (its_port or port) == port:
                self._settings = self._settings | {key: ",".join(each[at:] + each[:at]) for key, each in lists.items()}
                return

    def connect(self, **settings: Any) -> Link:
        """A bare connection, whose statements must be short."""
        with Visit():  # a child could not disown a socket that is not known yet
            link = Link.connect(autocommit=True, **self._settings | settings)
        deadline = time.monotonic() + _ANSWER_SECONDS

        def check(_: int) -> None:
            if time.monotonic() > deadline:
                raise Silence(f"the server accepted a connection, but did not answer within {_ANSWER_SECONDS} s")

        link.on_silence = check
        return link
