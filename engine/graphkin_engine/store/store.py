"""Collections and graphs: every write and read, with its validation."""

import json
import marshal
import secrets
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written, check_options
from graphkin_engine.model.edits import Edit, check_edits
from graphkin_engine.model.errors import AlreadyExists, InvalidInput, NotFound, StoreError
from graphkin_engine.model.graph import Graph, check_id, check_ids
from graphkin_engine.model.limits import MAX_PAGE, brief, check_count, check_flag, check_limit, check_name, check_text
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import SEARCH_NAMES, check_indexes
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store.record import EDGE_WEIGHTS, VERTEX_WEIGHTS, Record, decode, from_record, to_record
from graphkin_engine.store.settings import Attributes, Schema, read_settings, settings_text
from graphkin_engine.store.sql import BAND, BAND_SLOTS, SLOT_INDEX, Session, Sql
from graphkin_engine.store.sqlite.database import Sqlite
from graphkin_engine.store.staging import Batch, staged

_COLUMNS = "number, name, uid, count, version, indexes, options, directed"
_TOKEN = "SELECT token FROM writes WHERE collection = number AND writes.version = collections.version"
_HEAD = f"SELECT {_COLUMNS}, ({_TOKEN}) FROM collections WHERE name = ?"
_COLLECTIONS = f"SELECT {_COLUMNS} FROM collections"
_BY_NAME = _COLLECTIONS + " WHERE name = ?"
_IDS_AT_ONCE, _DELETIONS_AT_ONCE, _CHANGES_AT_ONCE = 100, 10_000, 256
_PAGE_BYTES = 256 << 10  # of records
KEPT_WRITES = 1000  # records of deletions outlive at least so many later writes, and at most a tenth more


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


class Position(NamedTuple):
    """A point in the history of a collection."""

    version: int = 0
    token: int = 0


class Head(NamedTuple):
    """A collection as of its last write. The token tells that write from one with its version in another history."""

    collection: CollectionInfo
    token: int | None = None  # None: any history will do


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
        self.is_read_only = False  # whether the store is a folder that cannot be written, and `index_folder` with it
        if isinstance(location, str) and is_postgres(location):
            from graphkin_engine.store.postgres.database import Postgres  # psycopg is an extra

            self._sql = Postgres(location)
        elif "://" in str(location):
            raise InvalidInput("a store that is a URL must start with postgresql://")
        else:
            self._sql = sqlite = Sqlite(None if location is None else Path(location))
            self.is_read_only, self._refusal = bool(sqlite.refusal), sqlite.refusal
            self.index_folder = None if location is None else Path(location, "index")

    def close(self) -> None:
        """Calls in progress end with a StoreError."""
        self._sql.close()

    def add_slot_index(self) -> None:
        """To a store that was made without it. Writes wait meanwhile."""
        if not (self.is_read_only or self._sql.read(lambda sql: sql.has_slot_index())):
            self._sql.write(lambda sql: sql.execute(SLOT_INDEX))

    def create(
        self,
        name: str,
        indexes: Iterable[str] | None = None,
        options: IndexOptions | None = None,
        directed: bool = False,
        multigraph: bool = False,
    ) -> CollectionInfo:
        check_name(name, "a collection name")
        chosen = None if indexes is None else json.dumps(check_indexes(indexes))
        schema = Schema(check_flag(multigraph, "multigraph"))
        settings = settings_text(check_options(options), schema)
        row = uuid.uuid4().hex, name, chosen, settings, int(check_flag(directed, "directed"))
        exists = AlreadyExists(f"a collection named {brief(name)} exists")

        def insert(sql: Session) -> CollectionInfo:
            statement = "INSERT INTO collections (uid, name, indexes, options, directed) VALUES (?, ?, ?, ?, ?)"
            if not sql.execute(statement + " ON CONFLICT (name) DO NOTHING", row).rowcount:
                raise exists
            if schema.multigraph:
                sql.upgrade()
            return _find(sql, Ref(name))[1]

        if self._sql.rows(_BY_NAME, (name,)):  # which needs no lock, and no right to write
            raise exists
        return self._sql.write(insert)

    def collections(self) -> list[CollectionInfo]:
        return list(map(_info, self._sql.rows(_COLLECTIONS + " ORDER BY name")))

    def describe(self, ref: Ref) -> CollectionInfo:
        return self.head(ref).collection

    def head(self, ref: Ref, seconds: float | None = None) -> Head:
        """Gives up with a StoreError if it still has to wait after `seconds`."""
        row = _only(self._sql.rows(_HEAD, (check_name(ref.name, "a collection name"),), seconds), ref)
        return Head(_info(row[:-1]), row[-1] or 0)

    def drop(self, ref: Ref) -> None:
        self._write(ref, _Write.drop)

    def upsert(self, ref: Ref, graphs: Iterable[Graph]) -> Written:
        """Store all of the graphs or, if any is refused or the iterable raises, none."""
        if self.is_read_only:  # before the graphs are read
            raise StoreError(self._refusal)
        info = self.describe(ref)
        with staged(graphs, info) as batch:
            return self._write(Ref(ref.name, info.uid), lambda write: write.upsert(batch))

    def edit(self, ref: Ref, id: str, edits: Iterable[Edit]) -> Written:
        checked = check_edits(edits)
        return self._write(ref, lambda write: write.edit(id, checked))

    def delete(self, ref: Ref, ids: Iterable[str]) -> Written:
        """Ids that the collection does not hold are passed over."""
        checked = sorted(set(check_ids(ids)))
        return self._write(ref, lambda write: write.delete(checked))

    def _write(self, ref: Ref, work: Callable[["_Write"], None]) -> Written:
        def whole(sql: Session) -> Written:
            work(write := _Write(sql, *_find(sql, ref, sql.lock_row)))
            return write.finish()

        return self._sql.write(whole, check_name(ref.name, "a collection name"))

    def get(self, ref: Ref, id: str) -> Graph:
        return _graph(self._rows_of(ref, [check_id(id)]), ref.name, id)

    def get_many(self, ref: Ref, ids: Sequence[str]) -> Iterator[Graph]:
        """Those that exist, in any order."""
        for start in range(0, len(ids) or 1, _IDS_AT_ONCE):
            some = sorted(set(ids[start : start + _IDS_AT_ONCE])) or [""]
            yield from (from_record(*row) for row in self._rows_of(ref, some))

    def _rows_of(self, ref: Ref, ids: Sequence[str]) -> list[Any]:
        return self._sql.read(lambda sql: sql.find(_find(sql, ref)[0], ids))

    def page(self, ref: Ref, after: str | None, size: int) -> Page:
        """Up to `size` graphs with ids above `after`; fewer if they are large."""
        check_limit(check_count(size, "a page size"), MAX_PAGE, "graphs in a page")
        start = check_text("" if after is None else after, "the start of a page")

        def read(sql: Session) -> Page:
            graphs, room = list[Graph](), _PAGE_BYTES
            statement = (
                f"SELECT id, body, metadata FROM {sql.by_id} "
                "WHERE collection = ? AND body IS NOT NULL AND id > ? ORDER BY id LIMIT ?"
            )
            with sql.scan(statement, (_find(sql, ref)[0], start, int(size) + 1)) as rows:
                for id, body, metadata in rows:
                    room -= len(id) + len(body) + len(metadata or "")
                    if graphs and (len(graphs) == size or room < 0):
                        return Page(graphs, graphs[-1].id)
                    graphs.append(from_record(id, body, metadata))
            return Page(graphs, None)

        return self._sql.read(read)

    @contextmanager
    def changes(self, ref: Ref, since: Position, slots: range) -> Iterator[Changes]:
        """The last state of each graph in `slots` that was written after `since`, all from one consistent view.

        The transaction is over before the block begins, so the caller may be slow, wait or fork. The records wait in
        memory, where they are smaller than the segments that they become, and are freed as they are read.
        """

        def read(sql: Session) -> Changes:
            number, info = _find(sql, ref)
            known = _position(sql, number, since.version) == since
            position = _position(sql, number, info.version)
            chunks = deque[bytes]()
            with sql.scan(*_changes_after(sql, number, since.version * known, slots)) as rows:
                while some := list(islice(rows, _CHANGES_AT_ONCE)):
                    chunks.append(marshal.dumps(some))
            return Changes(position, not known, _unpacked(chunks))

        yield self._sql.read(read, is_long=True)


def _changes_after(sql: Session, number: int, version: int, slots: range) -> tuple[str, tuple[int, ...]]:
    """A shard that rebuilds finds its rows by their slots, and one that catches up by their versions."""
    select = (
        "SELECT id, slot, body, metadata FROM {} WHERE collection = ? AND slot >= ? AND slot < ? AND {} ORDER BY {}"
    )
    if version or slots == ALL_SLOTS or not sql.has_slot_index():
        return select.format(sql.by_version, "version > ?", "version"), (number, slots.start, slots.stop, version)
    bands = slots.start // BAND_SLOTS, (slots.stop - 1) // BAND_SLOTS
    return select.format(sql.by_slot, f"{BAND} BETWEEN ? AND ?", BAND), (number, slots.start, slots.stop, *bands)


def _unpacked(chunks: deque[bytes]) -> Iterator[Change]:
    while chunks:
        for id, slot, body, metadata in marshal.loads(chunks.popleft()):
            yield Change(id, slot, body and decode(body), metadata or "")


class _Write:
    """One batch within its transaction."""

    def __init__(self, sql: Session, number: int, before: CollectionInfo) -> None:
        self._sql, self._number, self._before = sql, number, before
        self._version = self._before.version + 1
        self._touched = 0
        self._count = self._before.count

    def upsert(self, batch: Batch) -> None:
        self._put(batch)
        self._extend_schema(batch.attributes)

    def _extend_schema(self, attributes: Attributes) -> None:
        """The first names or attributes take the store to format 2, in the transaction that writes them."""
        before = self._before
        schema = Schema(before.multigraph, before.vertex_attributes, before.edge_attributes)
        if schema == Schema():
            if not attributes.has_details:
                return
            self._sql.upgrade()
            statement = "SELECT DISTINCT substr(body, 2, 1) FROM graphs WHERE collection = ? AND body IS NOT NULL"
            for ((flags,),) in self._sql.execute(statement, (self._number,)).fetchall() if before.count else ():
                attributes.add_weights(bool(flags & VERTEX_WEIGHTS), bool(flags & EDGE_WEIGHTS))
        if (extended := attributes.added_to(schema)) != schema:
            settings = settings_text(before.options, extended)
            self._sql.execute("UPDATE collections SET options = ? WHERE number = ?", (settings, self._number))

    def _put(self, chunks: Iterable[list[Record]]) -> None:
        for records in chunks:
            if self._before.count:
                self._count -= self._sql.count(self._number, [record.id for record in records])
            self._sql.put(self._number, self._version, records)
            self._touched += len(records)
            self._count += len(records)

    def edit(self, id: str, edits: list[Edit]) -> None:
        graph = _graph(self._sql.find(self._number, [check_id(id)]), self._before.name, id).edited(edits)
        self._put([[to_record(graph, self._before)]])

    def delete(self, ids: list[str]) -> None:
        for start in range(0, len(ids), _DELETIONS_AT_ONCE):
            deleted = self._sql.erase(self._number, self._version, ids[start : start + _DELETIONS_AT_ONCE])
            self._touched += deleted
            self._count -= deleted

    def drop(self) -> None:
        self._sql.execute(f"DELETE FROM {self._sql.by_id} WHERE collection = ?", (self._number,))
        self._sql.execute("DELETE FROM writes WHERE collection = ?", (self._number,))
        self._sql.execute("DELETE FROM collections WHERE number = ?", (self._number,))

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
        self._sql.prune(self._number, oldest.fetchone()[0], horizon)
        self._sql.execute("DELETE FROM writes WHERE collection = ? AND version < ?", (self._number, horizon))


@lru_cache(maxsize=256)
def _info(row: Any) -> CollectionInfo:
    _, name, uid, count, version, indexes, options, directed = row
    names = SEARCH_NAMES if indexes is None else tuple(json.loads(indexes))
    index_options, schema = read_settings(options)
    return CollectionInfo(name, uid, count, version, names, index_options, bool(directed), *schema)


def _only(rows: list[Any], ref: Ref) -> Any:
    if not rows:
        raise NotFound(f"there is no collection named {brief(ref.name)}")
    if ref.uid and ref.uid != rows[0][2]:
        raise NotFound(f"the collection {brief(ref.name)} was dropped, and another has its name: open it again")
    return rows[0]


def _find(sql: Session, ref: Ref, lock: str = "") -> tuple[int, CollectionInfo]:
    row = _only(sql.execute(_BY_NAME + lock, (check_name(ref.name, "a collection name"),)).fetchall(), ref)
    return row[0], _info(row)


def _graph(rows: list[Any], collection: str, id: str) -> Graph:
    if not rows:
        raise NotFound(f"the collection {brief(collection)} has no graph {brief(id)}")
    return from_record(*rows[0])


def _position(sql: Session, number: int, version: int) -> Position:
    row = sql.execute("SELECT token FROM writes WHERE collection = ? AND version = ?", (number, version)).fetchone()
    return Position(version, row[0]) if row else Position()
