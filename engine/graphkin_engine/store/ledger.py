"""Finds repeated ids in a stream of any length, in bounded memory."""

import sqlite3

from graphkin_engine.model.errors import StoreError
from graphkin_engine.store.gate import Visit, at_once

_MOST_IN_MEMORY = 100_000
_MARKS = 1 << 25  # bytes


class Ledger:
    """The latest ids are in a dictionary, and the others in a temporary database.

    The hash of each of those has set a mark, so nearly every new id is known to be new without a look at the disk.
    That database takes no locks, and closing it writes nothing, so it may stay open across a fork.
    """

    def __init__(self) -> None:
        self._latest: dict[str, int] = {}
        self._marks = bytearray()
        self._older: sqlite3.Connection | None = None

    def enter(self, id: str, place: int) -> int | None:
        """Returns the place at which the id was entered before, if it was."""
        if id in self._latest:
            return self._latest[id]
        try:
            if self._older is not None and self._marks[hash(id) % _MARKS]:
                with Visit():
                    for (earlier,) in self._older.execute("SELECT place FROM ids WHERE id = ?", (id,)).fetchall():
                        return earlier
            self._latest[id] = place
            if len(self._latest) == _MOST_IN_MEMORY:
                with Visit(is_long=True):
                    self._spill()
        except sqlite3.Error as error:
            raise StoreError(f"the ids of the batch cannot be held in a temporary file: {error}") from None
        return None

    def _spill(self) -> None:
        if self._older is None:
            self._older, self._marks = sqlite3.connect("", check_same_thread=False), bytearray(_MARKS)
            self._older.execute("PRAGMA journal_mode = OFF")
            self._older.execute("CREATE TABLE ids (id TEXT PRIMARY KEY, place INTEGER) WITHOUT ROWID")
        with self._older:
            self._older.executemany("INSERT INTO ids VALUES (?, ?)", sorted(self._latest.items()))
        for id in self._latest:
            self._marks[hash(id) % _MARKS] = 1
        self._latest.clear()

    def close(self) -> None:
        if self._older is not None:
            at_once(self._older.close)
