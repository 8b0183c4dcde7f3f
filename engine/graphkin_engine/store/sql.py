"""What the store needs from a database. Statements are written once, with `?` for parameters."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from graphkin_engine.model.errors import StoreError

FORMAT_VERSION = 1


class Session(Protocol):
    """One transaction. Both methods return a cursor."""

    def execute(self, statement: str, parameters: Sequence[Any] = ..., /) -> Any: ...
    def executemany(self, statement: str, parameters: Iterable[Sequence[Any]], /) -> Any: ...


class Sql(Protocol):
    lock_row: str  # ends a SELECT in a write, so that writers of that row take turns
    by_version: str  # follows the name of the table of graphs, so that its index by version is used

    def rows(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        """Run one reading statement on its own."""

    def transaction(self, write: bool = False) -> AbstractContextManager[Session]:
        """A read has one consistent view. A write is durable when the block ends, and undone if it raises."""

    def scan(self, session: Any, statement: str, parameters: Sequence[object]) -> AbstractContextManager[Iterator[Any]]:
        """The rows of a statement, a few in memory at a time."""

    def close(self) -> None: ...


def schema(number: str, text: str, blob: str) -> tuple[str, ...]:
    """Given a database's types for a row number, for text that sorts by code point, and for bytes."""
    return (
        f"""CREATE TABLE collections (
            number   {number},
            uid      {text} NOT NULL UNIQUE,
            name     {text} NOT NULL UNIQUE,
            directed INTEGER NOT NULL DEFAULT 0,
            indexes  TEXT,                       -- a JSON list; NULL for every index there is
            options  TEXT NOT NULL,              -- a JSON object: the fields of IndexOptions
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
        """CREATE TABLE writes (
            collection BIGINT NOT NULL,
            version    BIGINT NOT NULL,
            token      BIGINT NOT NULL,          -- random: tells this history from that of a restored copy
            PRIMARY KEY (collection, version)
        )""",
    )


def check_version(version: int, store: object) -> None:
    if version != FORMAT_VERSION:
        raise StoreError(
            f"{store} has format version {version}, and this Graphkin reads version {FORMAT_VERSION}: upgrade Graphkin"
        )
