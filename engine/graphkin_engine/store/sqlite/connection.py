"""One connection to SQLite, and the statements that are in its dialect."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from graphkin_engine.store.gate import closed_before_fork
from graphkin_engine.store.record import Record
from graphkin_engine.store.sql import FORMAT_VERSION
from graphkin_engine.store.turns import TICK_SECONDS

MEMORY = ":memory:"
_IDS_AT_ONCE = 500
_BY_ID = "graphs INDEXED BY sqlite_autoindex_graphs_1"
_LIVE = "collection = ? AND body IS NOT NULL"


class Connection:
    """Implements `Session`. It waits for a lock only briefly, so that its caller can give up or let a fork pass."""

    lock_row = ""  # a write locks the whole file
    by_id, by_version, by_slot = _BY_ID, "graphs INDEXED BY graphs_by_version", "graphs INDEXED BY graphs_by_slot"

    def __init__(self, uri: str, stamp: object) -> None:
        self.stamp = stamp
        self.is_closed = self._is_interrupted = False
        self._closing = threading.RLock()
        self._raw = sqlite3.connect(uri, TICK_SECONDS, isolation_level=None, check_same_thread=False, uri=True)
        # The only cursors: one that outlived `close` would keep the file open.
        self._cursor, self._scanner = self._raw.cursor(), self._raw.cursor()
        if uri != MEMORY:
            closed_before_fork.add(self)

    def execute(self, statement: str, parameters: Sequence[Any] = (), /) -> sqlite3.Cursor:
        return self._ready().execute(statement, parameters)

    def _ready(self) -> sqlite3.Cursor:
        if self._is_interrupted:  # SQLite forgets an interrupt that comes between statements
            raise sqlite3.OperationalError("interrupted")
        return self._cursor

    @contextmanager
    def scan(self, statement: str, parameters: Sequence[Any]) -> Iterator[Iterator[Any]]:
        self._ready()
        try:
            yield self._scanner.execute(statement, parameters)
        finally:
            self._scanner.execute("")  # or an unfinished scan would keep its view

    def find(self, collection: int, ids: Sequence[str]) -> list[Any]:
        return self._select("id, body, metadata", collection, ids)

    def count(self, collection: int, ids: Sequence[str]) -> int:
        return sum(count for (count,) in self._select("count(*)", collection, ids))

    def _select(self, columns: str, collection: int, ids: Sequence[str]) -> list[Any]:
        rows = []
        for start in range(0, len(ids), _IDS_AT_ONCE):
            some = ids[start : start + _IDS_AT_ONCE]
            statement = f"SELECT {columns} FROM {_BY_ID} WHERE {_LIVE} AND id IN ({', '.join('?' * len(some))})"
            rows += self.execute(statement, (collection, *some)).fetchall()
        return rows

    def put(self, collection: int, version: int, records: Sequence[Record]) -> None:
        self._ready().executemany(
            "INSERT INTO graphs (collection, version, id, slot, body, metadata) VALUES (?, ?, ?, ?, ?, ?) "
            "ON CONFLICT (collection, id) DO UPDATE "
            "SET version = excluded.version, body = excluded.body, metadata = excluded.metadata",
            [(collection, version, *record) for record in records],
        )

    def erase(self, collection: int, version: int, ids: Sequence[str]) -> int:
        statement = f"UPDATE {_BY_ID} SET version = ?, body = NULL, metadata = NULL WHERE {_LIVE} AND id = ?"
        return self._ready().executemany(statement, [(version, collection, id) for id in ids]).rowcount

    def prune(self, collection: int, first: int, last: int) -> None:
        statement = f"DELETE FROM {self.by_version} WHERE collection = ? AND version BETWEEN ? AND ? AND body IS NULL"
        self.execute(statement, (collection, first, last))

    def has_slot_index(self) -> bool:
        return bool(self.execute("SELECT 1 FROM sqlite_master WHERE name = 'graphs_by_slot'").fetchall())

    def upgrade(self) -> None:
        if self.execute("PRAGMA user_version").fetchone()[0] < FORMAT_VERSION:
            self.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def undo(self) -> None:
        """End the transaction, if one is open. A connection that cannot is closed."""
        try:
            if not self.is_closed and self._raw.in_transaction:
                self._cursor.execute("ROLLBACK")
        except sqlite3.Error:
            self.close()

    def interrupt(self) -> None:
        """From any thread, and for good."""
        self._is_interrupted = True
        if self._closing.acquire(blocking=False):
            with suppress(sqlite3.Error):
                self._raw.interrupt()
            self._closing.release()

    def close(self) -> None:
        if self.is_closed:
            return
        with self._closing:
            self.is_closed = True
            with suppress(sqlite3.Error):
                self._cursor.close()
                self._scanner.close()
            self._raw.close()
