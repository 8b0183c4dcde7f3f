"""The format version of a SQLite store, its connections, and how its calls wait."""

import math
import sqlite3
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from graphkin_engine.model.errors import StoreError
from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.store.gate import Visit, at_once
from graphkin_engine.store.sql import CLOSED, FORMAT_VERSION, Session, T, check_version, schema
from graphkin_engine.store.sqlite.connection import MEMORY, Connection
from graphkin_engine.store.sqlite.files import Files
from graphkin_engine.store.turns import Turns

WAIT_SECONDS = 120
_APPLICATION_ID = 0x474B494E  # "GKIN"
_LOG_BYTES = 8 << 20  # twice the size at which SQLite starts to use the log over again
_PAUSE_SECONDS = 0.002

_SCHEMA = (
    *schema("INTEGER PRIMARY KEY AUTOINCREMENT", "TEXT", "BLOB"),
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class Sqlite:
    """Implements `Sql`. Writers take turns. Without a folder the database is in memory, and readers do too."""

    def __init__(self, folder: Path | None) -> None:
        self._files = None if folder is None else Files(folder)
        self._name = self._files.path if self._files else "in memory"
        self.refusal = self._files.refusal if self._files else ""
        self._idle: list[Connection] = []
        self._busy: set[Connection] = set()
        self._known: dict[tuple[object, ...], list[Any]] = {}
        self._turns = Turns()
        self._closed = False
        self._finalizer = weakref.finalize(self, at_once, partial(_close_all, self._idle))
        self._finalizer.atexit = False
        in_each_child(self, Sqlite._renew)
        try:
            self._open()
        except StoreError:
            self.close()
            raise

    def _renew(self) -> None:
        """Only a thread that forked from a signal handler can have left a connection busy."""
        while self._busy:
            self._give_back(self._busy.pop())

    def _open(self) -> None:
        is_new = self.read(self._check_format)
        if not self.refusal:
            self.rows("PRAGMA journal_mode = WAL")  # also for a restored copy, or its readers would wait for writers
        if is_new:
            self.write(self._create)

    def _create(self, sql: Session) -> None:
        if self._check_format(sql):  # another process may have come first
            for statement in _SCHEMA:
                sql.execute(statement)

    def _check_format(self, sql: Session) -> bool:
        """Refuse a file of another program or a later release. Returns whether the file is still empty."""
        if not sql.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            return True
        if sql.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise StoreError(f"{self._name} is not a Graphkin store")
        check_version(sql.execute("PRAGMA user_version").fetchone()[0], self._name)
        return False

    def rows(self, statement: str, parameters: Sequence[object] = (), seconds: float | None = None) -> list[Any]:
        """Every search starts with this. In memory nobody else can write, so an answer holds until the next write."""
        if (known := self._known.get(key := (statement, *parameters))) is not None:
            return known

        def fetch(connection: Connection) -> list[Any]:
            if (rows := connection.execute(statement, parameters).fetchall()) and not self._files:
                self._known[key] = rows
            return rows

        return self._run(fetch, seconds)

    def read(self, work: Callable[[Session], T], is_long: bool = False) -> T:
        return self._run(partial(self._transaction, "BEGIN", work, is_long), is_long=is_long)

    def write(self, work: Callable[[Session], T], collection: str | None = None) -> T:
        if self.refusal:
            raise StoreError(self.refusal)
        return self._run(partial(self._transaction, "BEGIN EXCLUSIVE", work, True), is_long=True, writes=True)

    def _transaction(self, begin: str, work: Callable[[Session], T], is_long: bool, connection: Connection) -> T:
        connection.execute(begin)
        result = work(connection)
        if is_long:
            self._known.clear()
        connection.execute("COMMIT")
        if is_long and self._files and not self.refusal:
            self._shrink_log(self._files, connection)
        return result

    @staticmethod
    def _shrink_log(files: Files, connection: Connection) -> None:
        """A long read keeps a writer from doing this, so it tries as well."""
        with suppress(sqlite3.Error):  # the transaction stands in any case
            for _ in range(3):
                if files.log_bytes() <= _LOG_BYTES:
                    return
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def _run(
        self, work: Callable[[Connection], T], seconds: float | None = None, is_long: bool = False, writes: bool = False
    ) -> T:
        check = partial(self._check, time.monotonic(), seconds)
        if self._files and not writes:
            return self._repeat(work, check, is_long)
        with self._turns.take(check):
            return self._repeat(work, check, is_long)

    def _check(self, started: float, seconds: float | None) -> None:
        if self._closed:
            raise StoreError(CLOSED)
        limit = min(WAIT_SECONDS, math.inf if seconds is None else max(seconds, 0))
        if time.monotonic() > started + limit:
            raise StoreError(
                f"the store {self._name} stayed locked for {limit:.3g} s: another thread or process is in a long "
                "write, or was stopped during one. Try again later, or end that process"
            )

    def _repeat(self, work: Callable[[Connection], T], check: Callable[[], None], is_long: bool) -> T:
        """Until it meets no lock, no fork takes its connection, and no writer changes files that it reads unlocked."""
        while True:
            with Visit(check, is_long):
                uri, stamp = self._files.access() if self._files else (MEMORY, None)
                connection = None
                try:
                    connection = self._take(uri, stamp)
                    result = work(connection)
                    if stamp is None or self._holds(stamp):
                        return result
                except sqlite3.Error as error:
                    is_locked = getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
                    is_taken = connection.is_closed if connection else isinstance(error, sqlite3.ProgrammingError)
                    if not (is_locked or is_taken or self._closed) and self._holds(stamp):
                        raise StoreError(f"the store {self._name} failed: {error}") from None
                except Exception:
                    if self._holds(stamp):
                        raise
                finally:
                    if connection is not None:
                        self._give_back(connection)
            check()
            time.sleep(_PAUSE_SECONDS)

    def _holds(self, stamp: object) -> bool:
        return self._files is None or self._files.access()[1] == stamp

    def _take(self, uri: str, stamp: object) -> Connection:
        connection = self._take_idle(stamp) or self._connect(uri, stamp)
        self._busy.add(connection)
        if self._closed:
            connection.interrupt()
        return connection

    def _take_idle(self, stamp: object) -> Connection | None:
        try:
            while (connection := self._idle.pop()).is_closed or connection.stamp != stamp:
                connection.close()
        except IndexError:
            return None
        return connection

    def _connect(self, uri: str, stamp: object) -> Connection:
        if self._closed:
            raise StoreError(CLOSED)
        connection = Connection(uri, stamp)
        try:
            if uri.endswith("unix-none"):
                connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # which keeps the log's index in memory
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}").fetchall()
        except BaseException:
            connection.close()
            raise
        return connection

    def _give_back(self, connection: Connection) -> None:
        connection.undo()
        self._busy.discard(connection)
        self._idle.append(connection)
        if self._closed:
            _close_all(self._idle)

    def close(self) -> None:
        self._closed = True
        self._known.clear()
        self._finalizer.detach()  # or a background thread may run it while Python, at exit, goes through all finalizers
        at_once(self._end_connections)

    def _end_connections(self) -> None:
        for connection in list(self._busy):
            connection.interrupt()
        _close_all(self._idle)


def _close_all(connections: list[Connection]) -> None:
    with suppress(IndexError):
        while True:
            connections.pop().close()
