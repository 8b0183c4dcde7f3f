"""The SQLite file behind a store: its format version and its connections."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from graphkin_engine.model.errors import StoreError
from graphkin_engine.store.sql import FORMAT_VERSION, check_version, schema

FILE_NAME = "store.sqlite"
_APPLICATION_ID = 0x474B494E  # "GKIN"
_BUSY_SECONDS = 120

_SCHEMA = (
    *schema("INTEGER PRIMARY KEY AUTOINCREMENT", "TEXT", "BLOB"),
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class Sqlite:
    """Implements `Sql`. Without a folder the database is in memory, and threads take turns."""

    lock_row, by_version = "", " INDEXED BY graphs_by_version"  # a write locks the whole file

    def __init__(self, folder: Path | None) -> None:
        self._path = None if folder is None else folder / FILE_NAME
        self._idle: list[sqlite3.Connection] = []
        self._turn = threading.Lock() if folder is None else nullcontext()
        self._closed = False
        try:
            if folder is not None:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StoreError(f"{folder} cannot be a database folder: {error.strerror}") from None
        try:
            self._open()
        except StoreError:
            self.close()
            raise

    def _open(self) -> None:
        with self.transaction() as connection:
            is_new = self._check_format(connection)
        if is_new:
            self._use_write_ahead_log()
            with self.transaction(write=True) as connection:
                if self._check_format(connection):  # another process may have come first
                    for statement in _SCHEMA:
                        connection.execute(statement)

    def _use_write_ahead_log(self) -> None:
        # This pragma does not wait for a lock, so it fails when several processes create the store at once.
        for _ in range(100):
            try:
                self.rows("PRAGMA journal_mode = WAL")
                return
            except StoreError:
                time.sleep(0.02)
        self.rows("PRAGMA journal_mode = WAL")

    def _check_format(self, connection: sqlite3.Connection) -> bool:
        """Refuse a file of another program or a later release. Returns whether the file is still empty."""
        if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            return True
        if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise StoreError(f"{self._path} is not a Graphkin store")
        check_version(connection.execute("PRAGMA user_version").fetchone()[0], self._path)
        return False

    def rows(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        """Run one statement on its own. Every search starts with this, so it avoids the cost of `transaction`."""
        with self._turn:
            connection = self._take()
            try:
                return connection.execute(statement, parameters).fetchall()
            except sqlite3.Error as error:
                raise self._failure(error) from None
            finally:
                self._give_back(connection)

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        with self._turn:
            connection = self._take()
            try:
                with connection:
                    connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                    yield connection
            except sqlite3.Error as error:
                raise self._failure(error) from None
            finally:
                self._give_back(connection)

    def scan(self, session: sqlite3.Connection, statement: str, parameters: Sequence[object]) -> "closing[Any]":
        return closing(session.execute(statement, parameters))

    def _take(self) -> sqlite3.Connection:
        if self._closed:
            raise StoreError("the database is closed")
        try:
            return self._idle.pop()
        except IndexError:
            pass
        try:
            connection = sqlite3.connect(
                self._path or ":memory:", timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            connection.execute("PRAGMA synchronous = FULL")
        except sqlite3.Error as error:
            raise self._failure(error) from None
        return connection

    def _give_back(self, connection: sqlite3.Connection) -> None:
        if self._closed:
            connection.close()
        else:
            self._idle.append(connection)

    def _failure(self, error: sqlite3.Error) -> StoreError:
        return StoreError(f"the store {self._path or 'in memory'} failed: {error}")

    def close(self) -> None:
        self._closed = True
        while self._idle:
            self._idle.pop().close()
