"""Collections and graphs: every write and read, with its validation."""

import json
import secrets
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written, check_options
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import AlreadyExists, InvalidInput, NotFound
from graphkin_engine.model.graph import Graph, check_id, check_ids
from graphkin_engine.model.limits import MAX_PAGE, brief, check_count, check_limit, check_name, check_text
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import SEARCH_NAMES, check_indexes
from graphkin_engine.store.record import Record, decode, from_record, to_record
from graphkin_engine.store.sql import Session, Sql
from graphkin_engine.store.sqlite import Sqlite
from graphkin_engine.store.staging import staged

_COLLECTIONS = "SELECT number, name, uid, count, version, indexes, options, directed FROM collections"
_BY_NAME = _COLLECTIONS + " WHERE name = ?"
_GRAPHS = "SELECT id, body, metadata FROM graphs WHERE collection = ? AND body IS NOT NULL"
_IDS_AT_ONCE = 100
_PAGE_BYTES = 256 << 10  # of records
KEPT_WRITES = 1000  # records of deletions outlive at least so many later writes, and at most a tenth more


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


class Position(NamedTuple):
    """A point in the history of a collection."""

    version: int = 0
    token: int = 0


class Change(NamedTuple):
    id: str
    slot: int
    structure: Packed | None  # None if the graph was deleted
    metadata: str  # a JSON object, or ""


class Changes(NamedTuple):
    """What brings a follower up to `position`."""

    position: Position
    from_scratch: bool  # the follower's position is not in this history, so it must forget what it has
    graphs: Iterator[Change]


class Store:
    """Each write is one transaction that also raises the collection's version, so versions appear in order."""

    def __init__(self, location: Path | str | None) -> None:
        """In a folder, at a PostgreSQL URL, or in memory."""
        self._sql: Sql
        self.index_folder: Path | None = None  # where segments belong, unless a shard is told otherwise
        if isinstance(location, str) and is_postgres(location):
            from graphkin_engine.store.postgres import Postgres  # psycopg is an extra

            self._sql = Postgres(location)
        elif "://" in str(location):
            raise InvalidInput("a store that is a URL must start with postgresql://")
        else:
            self._sql = Sqlite(None if location is None else Path(location))
            self.index_folder = None if location is None else Path(location, "index")

    def close(self) -> None:
        self._sql.close()

    def create(
        self,
        name: str,
        indexes: Iterable[str] | None = None,
        options: IndexOptions | None = None,
        directed: bool = False,
    ) -> CollectionInfo:
        check_name(name, "a collection name")
        chosen = None if indexes is None else json.dumps(check_indexes(indexes))
        settings = json.dumps(asdict(check_options(options)), default=int)
        row = uuid.uuid4().hex, name, chosen, settings, int(bool(directed))
        with self._sql.transaction(write=True) as sql:
            insert = "INSERT INTO collections (uid, name, indexes, options, directed) VALUES (?, ?, ?, ?, ?)"
            if not sql.execute(insert + " ON CONFLICT (name) DO NOTHING", row).rowcount:
                raise AlreadyExists(f"a collection named {brief(name)} exists")
            return _find(sql, Ref(name))[1]

    def collections(self) -> list[CollectionInfo]:
        return list(map(_info, self._sql.rows(_COLLECTIONS + " ORDER BY name")))

    def describe(self, ref: Ref) -> CollectionInfo:
        return _info(_only(self._sql.rows(_BY_NAME, (check_name(ref.name, "a collection name"),)), ref))

    def drop(self, ref: Ref) -> None:
        with self._sql.transaction(write=True) as sql:
            number, _ = _find(sql, ref, self._sql.lock_row)
            sql.execute("DELETE FROM graphs WHERE collection = ?", (number,))
            sql.execute("DELETE FROM writes WHERE collection = ?", (number,))
            sql.execute("DELETE FROM collections WHERE number = ?", (number,))

    def upsert(self, ref: Ref, graphs: Iterable[Graph]) -> Written:
        """Store all of the graphs or, if any is refused or the iterable raises, none."""
        info = self.describe(ref)
        ref = Ref(ref.name, info.uid)
        with staged(graphs, info.directed) as chunks, self._sql.transaction(write=True) as sql:
            write = _Write(sql, *_find(sql, ref, self._sql.lock_row))
            for chunk in chunks:
                write.put(chunk)
            return write.finish()

    def edit(self, ref: Ref, id: str, edits: Iterable[Edit]) -> Written:
        with self._sql.transaction(write=True) as sql:
            write = _Write(sql, *_find(sql, ref, self._sql.lock_row))
            graph = _get(sql, ref, id).edited(edits)
            write.put([to_record(graph, graph.directed)])
            return write.finish()

    def delete(self, ref: Ref, ids: Iterable[str]) -> Written:
        """Ids that the collection does not hold are passed over."""
        checked = check_ids(ids)
        with self._sql.transaction(write=True) as sql:
            write = _Write(sql, *_find(sql, ref, self._sql.lock_row))
            write.delete(checked)
            return write.finish()

    def get(self, ref: Ref, id: str) -> Graph:
        with self._sql.transaction() as sql:
            return _get(sql, ref, id)

    def get_many(self, ref: Ref, ids: Sequence[str]) -> Iterator[Graph]:
        """Those that exist, in any order."""
        for start in range(0, len(ids) or 1, _IDS_AT_ONCE):
            some = ids[start : start + _IDS_AT_ONCE] or [""]
            with self._sql.transaction() as sql:
                statement = f"{_GRAPHS} AND id IN ({', '.join('?' * len(some))})"
                rows = sql.execute(statement, (_find(sql, ref)[0], *some)).fetchall()
            yield from (from_record(*row) for row in rows)

    def page(self, ref: Ref, after: str | None, size: int) -> Page:
        """Up to `size` graphs with ids above `after`; fewer if they are large."""
        check_limit(check_count(size, "a page size"), MAX_PAGE, "graphs in a page")
        statement = _GRAPHS + " AND id > ?"
        start, graphs, room = check_text(after or "", "the start of a page"), list[Graph](), _PAGE_BYTES
        with (
            self._sql.transaction() as sql,
            self._sql.scan(sql, statement + " ORDER BY id LIMIT ?", (_find(sql, ref)[0], start, int(size) + 1)) as rows,
        ):
            for id, body, metadata in rows:
                room -= len(id) + len(body) + len(metadata or "")
                if graphs and (len(graphs) == size or room < 0):
                    return Page(graphs, graphs[-1].id)
                graphs.append(from_record(id, body, metadata))
        return Page(graphs, None)

    @contextmanager
    def changes(self, ref: Ref, since: Position, slots: range) -> Iterator[Changes]:
        """The last state of each graph in `slots` that was written after `since`, all from one consistent view."""
        with self._sql.transaction() as sql:
            number, info = _find(sql, ref)
            known = _position(sql, number, since.version) == since
            position = _position(sql, number, info.version)
            statement = (
                f"SELECT id, slot, body, metadata FROM graphs{self._sql.by_version} "
                "WHERE collection = ? AND version > ? AND slot >= ? AND slot < ?"
            )
            with self._sql.scan(sql, statement, (number, since.version * known, slots.start, slots.stop)) as rows:
                graphs = (Change(id, slot, body and decode(body), metadata or "") for id, slot, body, metadata in rows)
                yield Changes(position, not known, graphs)


class _Write:
    """One batch within its transaction."""

    def __init__(self, sql: Session, number: int, before: CollectionInfo) -> None:
        self._sql, self._number, self._before = sql, number, before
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
        if not ids or not self._before.count:
            return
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
        if self._version > KEPT_WRITES and self._version % (KEPT_WRITES // 10) == 0:
            self._prune(self._version - KEPT_WRITES)
        return Written(self._version, self._touched)

    def _prune(self, horizon: int) -> None:
        """A follower from before the horizon no longer finds its position, and so starts from scratch."""
        oldest = self._sql.execute("SELECT min(version) FROM writes WHERE collection = ?", (self._number,))
        self._sql.execute(
            "DELETE FROM graphs WHERE collection = ? AND version >= ? AND version <= ? AND body IS NULL",
            (self._number, oldest.fetchone()[0], horizon),
        )
        self._sql.execute("DELETE FROM writes WHERE collection = ? AND version < ?", (self._number, horizon))


@lru_cache(maxsize=256)
def _info(row: Any) -> CollectionInfo:
    _, name, uid, count, version, indexes, options, directed = row
    names = SEARCH_NAMES if indexes is None else tuple(json.loads(indexes))
    return CollectionInfo(name, uid, count, version, names, IndexOptions(**json.loads(options)), bool(directed))


def _only(rows: list[Any], ref: Ref) -> Any:
    if not rows:
        raise NotFound(f"there is no collection named {brief(ref.name)}")
    if ref.uid and ref.uid != rows[0][2]:
        raise NotFound(f"the collection {brief(ref.name)} was dropped, and another has its name: open it again")
    return rows[0]


def _find(sql: Session, ref: Ref, lock: str = "") -> tuple[int, CollectionInfo]:
    row = _only(sql.execute(_BY_NAME + lock, (check_name(ref.name, "a collection name"),)).fetchall(), ref)
    return row[0], _info(row)


def _get(sql: Session, ref: Ref, id: str) -> Graph:
    row = sql.execute(_GRAPHS + " AND id = ?", (_find(sql, ref)[0], check_id(id))).fetchone()
    if row is None:
        raise NotFound(f"the collection {brief(ref.name)} has no graph {brief(id)}")
    return from_record(*row)


def _position(sql: Session, number: int, version: int) -> Position:
    row = sql.execute("SELECT token FROM writes WHERE collection = ? AND version = ?", (number, version)).fetchone()
    return Position(version, row[0]) if row else Position()
