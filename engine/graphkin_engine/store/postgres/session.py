"""The statements that are in PostgreSQL's dialect.

Sessions may neither scan a table nor sort (see `dialling`), so ORDER BY picks the index, whatever the statistics say.

Many rows travel as arrays in one prepared statement. COPY would not do: the server applies no time-out while it waits
for more of its data, so a client that froze there would keep its locks.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from graphkin_engine.store.postgres.link import Link
from graphkin_engine.store.record import Record
from graphkin_engine.store.sql import FORMAT_VERSION

# One look into the primary key for each id. With `id = wanted` any index would give the order.
_LIVE = """FROM unnest(%b::text[]) AS wanted, LATERAL (
    SELECT ctid, id, body, metadata FROM graphs
    WHERE collection = %s AND id BETWEEN wanted AND wanted ORDER BY id LIMIT 1
) AS found WHERE found.body IS NOT NULL"""
_PUT = """INSERT INTO graphs (collection, version, id, slot, body, metadata)
SELECT %s, %s, id, slot, body, nullif(metadata, '')
FROM unnest(%b::text[], %b::integer[], %b::bytea[], %b::text[]) AS new (id, slot, body, metadata)
ON CONFLICT (collection, id) DO UPDATE
SET version = excluded.version, body = excluded.body, metadata = excluded.metadata"""
_ERASE = f"UPDATE graphs SET version = %s, body = NULL, metadata = NULL WHERE ctid = ANY(ARRAY(SELECT ctid {_LIVE}))"
_PRUNE = """DELETE FROM graphs WHERE ctid = ANY(ARRAY(
    SELECT ctid FROM graphs WHERE collection = ? AND version BETWEEN ? AND ? AND body IS NULL ORDER BY version
))"""


class PostgresSession:
    """Implements `Session`."""

    lock_row = " FOR UPDATE"
    by_id = by_version = by_slot = "graphs"

    def __init__(self, link: Link) -> None:
        self._link = link

    def execute(self, statement: str, parameters: Sequence[Any] = (), /) -> Any:
        return self._link.execute(statement.replace("?", "%s"), parameters or None)

    @contextmanager
    def scan(self, statement: str, parameters: Sequence[Any]) -> Iterator[Iterator[Any]]:
        with self._link.cursor("scan", binary=True) as cursor:
            cursor.itersize = 256
            yield iter(cursor.execute(statement.replace("?", "%s"), parameters))

    def find(self, collection: int, ids: Sequence[str]) -> list[Any]:
        return self._in_bulk(f"SELECT id, body, metadata {_LIVE}", list(ids), collection).fetchall()

    def count(self, collection: int, ids: Sequence[str]) -> int:
        return self._in_bulk(f"SELECT count(*) {_LIVE}", list(ids), collection).fetchone()[0]

    def put(self, collection: int, version: int, records: Sequence[Record]) -> None:
        ids, slots, bodies, metadata = map(list, zip(*records, strict=True))
        self._in_bulk(_PUT, collection, version, ids, slots, bodies, [each or "" for each in metadata])

    def erase(self, collection: int, version: int, ids: Sequence[str]) -> int:
        return self._in_bulk(_ERASE, version, list(ids), collection).rowcount

    def prune(self, collection: int, first: int, last: int) -> None:
        self.execute(_PRUNE, (collection, first, last))

    def has_slot_index(self) -> bool:
        statement = "SELECT FROM pg_index WHERE indexrelid = to_regclass('graphkin.graphs_by_slot') AND indisvalid"
        return bool(self.execute(statement).rowcount)

    def upgrade(self) -> None:
        """It looks first, so that only the upgrade itself needs the right to change that table."""
        if self.execute("SELECT version FROM graphkin.format").fetchone()[0] < FORMAT_VERSION:
            self.execute("UPDATE graphkin.format SET version = ?", (FORMAT_VERSION,))

    def _in_bulk(self, statement: str, *parameters: object) -> Any:
        """Prepared, so that the data is in the first message. Until that is whole, the session counts as idle."""
        return self._link.execute(statement, parameters, prepare=True, binary=True)
