"""Collections and graphs: every write and read, with its validation."""

import json
import secrets
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple

from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written, check_options
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import AlreadyExists, NotFound
from graphkin_engine.model.graph import Graph, check_id, check_ids
from graphkin_engine.model.limits import MAX_PAGE, brief, check_count, check_limit, check_name, check_text
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import SEARCH_NAMES, check_indexes
from graphkin_engine.store.record import Record, decode, from_record, to_record
from graphkin_engine.store.sqlite import Sqlite
from graphkin_engine.store.staging import staged

_COLLECTIONS = "SELECT number, name, uid, count, version, indexes, options FROM collections"
_BY_NAME = _COLLECTIONS + " WHERE name = ?"
_PAGE_BYTES = 256 << 10  # of records


class Position(NamedTuple):
    """A point in the history of a collection."""

    version: int = 0
    token: int = 0


class Changes(NamedTuple):
    """What brings a follower up to `position`: graphs by id, with None for one that was deleted."""

    position: Position
    from_scratch: bool  # the follower's position is not in this history, so it must forget what it has
    graphs: Iterator[tuple[str, int, Packed | None]]  # id, slot, structure


class Store:
    """Each write is one transaction that also raises the collection's version, so versions appear in order."""

    def __init__(self, folder: Path | None) -> None:
        self._sql = Sqlite(folder)

    def close(self) -> None:
        self._sql.close()

    def create(
        self, name: str, indexes: Iterable[str] | None = None, options: IndexOptions | None = None
    ) -> CollectionInfo:
        check_name(name, "a collection name")
        chosen = None if indexes is None else json.dumps(check_indexes(indexes))
        row = (uuid.uuid4().hex, name, chosen, json.dumps(asdict(check_options(options)), default=int))
        with self._sql.transaction(write=True) as sql:
            if sql.execute(_BY_NAME, (name,)).fetchone():
                raise AlreadyExists(f"a collection named {brief(name)} exists")
            sql.execute("INSERT INTO collections (uid, name, indexes, options) VALUES (?, ?, ?, ?)", row)
            return _find(sql, Ref(name))[1]

    def collections(self) -> list[CollectionInfo]:
        return list(map(_info, self._sql.rows(_COLLECTIONS + " ORDER BY name")))

    def describe(self, ref: Ref) -> CollectionInfo:
        return _info(_only(self._sql.rows(_BY_NAME, (check_name(ref.name, "a collection name"),)), ref))

    def drop(self, ref: Ref) -> None:
        with self._sql.transaction(write=True) as sql:
            number, _ = _find(sql, ref)
            sql.execute("DELETE FROM graphs WHERE collection = ?", (number,))
            sql.execute("DELETE FROM writes WHERE collection = ?", (number,))
            sql.execute("DELETE FROM collections WHERE number = ?", (number,))

    def upsert(self, ref: Ref, graphs: Iterable[Graph]) -> Written:
        """Store all of the graphs or, if any is refused or the iterable raises, none."""
        ref = Ref(ref.name, self.describe(ref).uid)
        with staged(graphs) as chunks, self._sql.transaction(write=True) as sql:
            write = _Write(sql, ref)
            for chunk in chunks:
                write.put(chunk)
            return write.finish()

    def edit(self, ref: Ref, id: str, edits: Iterable[Edit]) -> Written:
        with self._sql.transaction(write=True) as sql:
            write = _Write(sql, ref)
            write.put([to_record(_get(sql, ref, id).edited(edits))])
            return write.finish()

    def delete(self, ref: Ref, ids: Iterable[str]) -> Written:
        """Ids that the collection does not hold are passed over."""
        checked = check_ids(ids)
        with self._sql.transaction(write=True) as sql:
            write = _Write(sql, ref)
            write.delete(checked)
            return write.finish()

    def get(self, ref: Ref, id: str) -> Graph:
        with self._sql.transaction() as sql:
            return _get(sql, ref, id)

    def page(self, ref: Ref, after: str | None, size: int) -> Page:
        """Up to `size` graphs with ids above `after`; fewer if they are large."""
        check_limit(check_count(size, "a page size"), MAX_PAGE, "graphs in a page")
        with self._sql.transaction() as sql:
            rows = sql.execute(
                "SELECT id, body, metadata FROM graphs WHERE collection = ? AND id > ? AND body IS NOT NULL "
                "ORDER BY id",
                (_find(sql, ref)[0], check_text(after or "", "the start of a page")),
            )
            graphs: list[Graph] = []
            room = _PAGE_BYTES
            for id, body, metadata in rows:
                room -= len(id) + len(body) + len(metadata or "")
                if graphs and (len(graphs) == size or room < 0):
                    rows.close()
                    return Page(graphs, graphs[-1].id)
                graphs.append(from_record(id, body, metadata))
            return Page(graphs, None)

    @contextmanager
    def changes(self, ref: Ref, since: Position, slots: range) -> Iterator[Changes]:
        """The last state of each graph in `slots` that was written after `since`, all from one consistent view."""
        with self._sql.transaction() as sql:
            number, info = _find(sql, ref)
            known = _position(sql, number, since.version) == since
            rows = sql.execute(
                "SELECT id, slot, body FROM graphs INDEXED BY graphs_by_version "
                "WHERE collection = ? AND version > ? AND slot >= ? AND slot < ?",
                (number, since.version if known else 0, slots.start, slots.stop),
            )
            graphs = ((id, slot, None if body is None else decode(body)) for id, slot, body in rows)
            try:
                yield Changes(_position(sql, number, info.version), not known, graphs)
            finally:
                rows.close()


class _Write:
    """One batch within its transaction."""

    def __init__(self, sql: Connection, ref: Ref) -> None:
        self._sql = sql
        self._number, self._before = _find(sql, ref)
        self._version = self._before.version + 1
        self._touched = 0
        self._count = self._before.count

    def put(self, records: list[Record]) -> None:
        self.delete([record.id for record in records], counted=False)
        self._sql.executemany(
            "INSERT INTO graphs (collection, version, id, slot, body, metadata) VALUES (?, ?, ?, ?, ?, ?) "
            "ON CONFLICT (collection, id) DO UPDATE "
            "SET version = excluded.version, body = excluded.body, metadata = excluded.metadata",
            [(self._number, self._version, *record) for record in records],
        )
        self._touched += len(records)
        self._count += len(records)

    def delete(self, ids: list[str], counted: bool = True) -> None:
        deleted = self._sql.executemany(
            "UPDATE graphs SET version = ?, body = NULL, metadata = NULL "
            "WHERE collection = ? AND id = ? AND body IS NOT NULL",
            [(self._version, self._number, id) for id in ids],
        ).rowcount
        self._touched += deleted * counted
        self._count -= deleted

    def finish(self) -> Written:
        if not self._touched:
            return Written(self._before.version, 0)
        self._sql.execute(
            "UPDATE collections SET version = ?, count = ? WHERE number = ?", (self._version, self._count, self._number)
        )
        self._sql.execute("INSERT INTO writes VALUES (?, ?, ?)", (self._number, self._version, secrets.randbits(62)))
        return Written(self._version, self._touched)


@lru_cache(maxsize=256)
def _info(row: Any) -> CollectionInfo:
    _, name, uid, count, version, indexes, options = row
    names = SEARCH_NAMES if indexes is None else tuple(json.loads(indexes))
    return CollectionInfo(name, uid, count, version, names, IndexOptions(**json.loads(options)))


def _only(rows: list[Any], ref: Ref) -> Any:
    if not rows:
        raise NotFound(f"there is no collection named {brief(ref.name)}")
    if ref.uid and ref.uid != rows[0][2]:
        raise NotFound(f"the collection {brief(ref.name)} was dropped, and another has its name: open it again")
    return rows[0]


def _find(sql: Connection, ref: Ref) -> tuple[int, CollectionInfo]:
    row = _only(sql.execute(_BY_NAME, (check_name(ref.name, "a collection name"),)).fetchall(), ref)
    return row[0], _info(row)


def _get(sql: Connection, ref: Ref, id: str) -> Graph:
    row = sql.execute(
        "SELECT id, body, metadata FROM graphs WHERE collection = ? AND id = ? AND body IS NOT NULL",
        (_find(sql, ref)[0], check_id(id)),
    ).fetchone()
    if row is None:
        raise NotFound(f"the collection {brief(ref.name)} has no graph {brief(id)}")
    return from_record(*row)


def _position(sql: Connection, number: int, version: int) -> Position:
    row = sql.execute("SELECT token FROM writes WHERE collection = ? AND version = ?", (number, version)).fetchone()
    return Position(version, row[0]) if row else Position()
