"""What the store needs from a database. Statements have `?` for parameters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeVar

from graphkin_engine.model.errors import StoreError
from graphkin_engine.store.record import Record

T = TypeVar("T")
FORMAT_VERSION = 2
CLOSED = "the database is closed"
# The index by slot has a key for each band of slots. With one for each slot, a load would touch a page for each graph.
BAND_SLOTS = 32
BAND = f"(slot / {BAND_SLOTS})"
SLOT_INDEX = f"CREATE INDEX IF NOT EXISTS graphs_by_slot ON graphs (collection, {BAND})"  # it is no part of a format


class Session(Protocol):
    """One transaction. No plan may depend on statistics, which are stale just when a collection grows fastest."""

    lock_row: str  # ends a SELECT in a write, so that writers of that row take turns
    by_id: str  # the table of graphs, for a statement that ends with ORDER BY id
    by_version: str  # for one that ends with ORDER BY version
    by_slot: str  # and for one that ends with ORDER BY the band

    def execute(self, statement: str, parameters: Sequence[Any] = ..., /) -> Any:
        """Returns a cursor, which holds until the next call."""

    def scan(self, statement: str, parameters: Sequence[Any]) -> AbstractContextManager[Iterator[Any]]:
        """The rows of a statement, a few in memory at a time."""

    def find(self, collection: int, ids: Sequence[str]) -> list[Any]:
        """The id, body and metadata of those that exist. Here and below, no id is given twice."""

    def count(self, collection: int, ids: Sequence[str]) -> int:
        """How many of them exist."""

    def put(self, collection: int, version: int, records: Sequence[Record]) -> None: ...

    def erase(self, collection: int, version: int, ids: Sequence[str]) -> int:
        """Turn those that exist into records of deletions, and count them."""

    def prune(self, collection: int, first: int, last: int) -> None:
        """Remove the records of deletions from these versions and those between."""

    def has_slot_index(self) -> bool: ...

    def upgrade(self) -> None:
        """Give the store this release's format, before something is written that an older one would misread."""


class Sql(Protocol):
    """`work` may be undone and called again. It must not wait for anything but its session, nor run a caller's code."""

    def rows(self, statement: str, parameters: Sequence[object] = (), seconds: float | None = None) -> list[Any]:
        """Run one short reading statement on its own, or give up after `seconds`."""

    def read(self, work: Callable[[Session], T], is_long: bool = False) -> T:
        """With one consistent view."""

    def write(self, work: Callable[[Session], T], collection: str | None = None) -> T:
        """Durable when it returns, and undone if `work` raises. Writers that name one collection take turns."""

    def close(self) -> None:
        """Calls in progress end with an error."""


def schema(number: str, text: str, blob: str) -> tuple[str, ...]:
    """Given a database's types for a row number, for text that sorts by code point, and for bytes."""
    return (
        f"""CREATE TABLE collections (
            number   {number},
            uid      {text} NOT NULL UNIQUE,
            name     {text} NOT NULL UNIQUE,
            directed INTEGER NOT NULL DEFAULT 0,
            indexes  TEXT,                       -- a JSON list; NULL for every index there is
            options  TEXT NOT NULL,              -- a JSON object: see settings.py
            version  BIGINT NOT NULL DEFAULT 0,
            count    BIGINT NOT NULL DEFAULT 0
        )""",
        f"""CREATE TABLE graphs (
            collection BIGINT NOT NULL,
            id         {text} NOT NULL,
            slot       INTEGER NOT NULL,
            version    BIGINT NOT NULL,          -- of the write that last touched it
            body       {blob},                   -- NULL records a deletion
            metadata   TEXT,
            PRIMARY KEY (collection, id)
        )""",
        "CREATE INDEX graphs_by_version ON graphs (collection, version)",
        SLOT_INDEX,
        """CREATE TABLE writes (
            collection BIGINT NOT NULL,
            version    BIGINT NOT NULL,
            token      BIGINT NOT NULL,          -- random: tells this history from that of a restored copy
            PRIMARY KEY (collection, version)
        )""",
    )


def check_version(version: int, store: object) -> None:
    """Each format only adds to the one before."""
    if not 1 <= version <= FORMAT_VERSION:
        raise StoreError(
            f"{store} has format version {version}, and this Graphkin reads up to {FORMAT_VERSION}: upgrade Graphkin"
        )
