"""A PostgreSQL database behind a store. Its tables are in the schema `graphkin`."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from graphkin_engine.model.errors import InvalidInput, StoreError, Unsupported
from graphkin_engine.store.sql import FORMAT_VERSION, check_version, schema

try:
    import psycopg
except ImportError:
    raise Unsupported("a PostgreSQL store needs psycopg: install Graphkin's extra `postgres`") from None

_MOST_CONNECTIONS = 16
_WAIT_SECONDS = 60
_CREATION_LOCK = 0x474B494E
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "application_name": "graphkin"}
_SETUP = "SET search_path TO graphkin; SET synchronous_commit TO on; SET client_encoding TO 'UTF8'"


class _Session:
    def __init__(self, connection: Any) -> None:
        self.connection = connection

    def execute(self, statement: str, parameters: Sequence[Any] = (), /) -> Any:
        return self.connection.execute(statement.replace("?", "%s"), parameters or None)

    def executemany(self, statement: str, parameters: Iterable[Sequence[Any]], /) -> Any:
        cursor = self.connection.cursor()
        cursor.executemany(statement.replace("?", "%s"), parameters)
        return cursor


class Postgres:
    """Implements `Sql`. No error shows the URL, which may hold a password."""

    lock_row, by_version = " FOR UPDATE", ""

    def __init__(self, url: str) -> None:
        try:
            self._settings: dict[str, Any] = {**_DEFAULTS, **psycopg.conninfo.conninfo_to_dict(url)}
        except psycopg.Error:
            raise InvalidInput("the store's URL must look like postgresql://USER:PASSWORD@HOST:PORT/DATABASE") from None
        self._idle: list[Any] = []
        self._room = threading.BoundedSemaphore(_MOST_CONNECTIONS)
        self._closed = False
        try:
            self._open()
        except StoreError:
            self.close()
            raise

    def _open(self) -> None:
        with self.transaction(write=True) as sql:
            sql.execute("SELECT pg_advisory_xact_lock(?)", (_CREATION_LOCK,))  # servers may start at the same moment
            if sql.execute("SHOW server_encoding").fetchone()[0] != "UTF8":
                raise StoreError("the PostgreSQL database must have the encoding UTF8")
            if not sql.execute("SELECT FROM pg_tables WHERE schemaname = 'graphkin' AND tablename = 'format'").rowcount:
                sql.execute("CREATE SCHEMA IF NOT EXISTS graphkin")
                for statement in schema("BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", 'TEXT COLLATE "C"', "BYTEA"):
                    sql.execute(statement)
                sql.execute(f"CREATE TABLE format AS SELECT {FORMAT_VERSION} AS version")
            check_version(sql.execute("SELECT version FROM format").fetchone()[0], "the PostgreSQL store")

    def rows(self, statement: str, parameters: Sequence[object] = ()) -> list[Any]:
        with self._session(statement, parameters) as (_, cursor):
            return cursor.fetchall()

    @contextmanager
    def transaction(self, write: bool = False) -> Iterator[_Session]:
        level = "READ COMMITTED" if write else "REPEATABLE READ READ ONLY"
        with self._session(f"BEGIN ISOLATION LEVEL {level}") as (session, _):
            try:
                yield session
            except BaseException:
                if not session.connection.broken:
                    session.execute("ROLLBACK")
                raise
            session.execute("COMMIT")

    @contextmanager
    def scan(self, session: _Session, statement: str, parameters: Sequence[object]) -> Iterator[Iterator[Any]]:
        with session.connection.cursor("scan", binary=True) as cursor:
            cursor.itersize = 256
            yield iter(cursor.execute(statement.replace("?", "%s"), parameters))

    @contextmanager
    def _session(self, first: str, parameters: Sequence[object] = ()) -> Iterator[tuple[_Session, Any]]:
        """A connection that has just run the statement `first`, which must be safe to repeat."""
        if self._closed:
            raise StoreError("the database is closed")
        if not self._room.acquire(timeout=_WAIT_SECONDS):
            raise StoreError(f"all {_MOST_CONNECTIONS} connections to the PostgreSQL store stay busy")
        connection = None
        try:
            while True:
                connection, is_new = self._take()
                try:
                    cursor = _Session(connection).execute(first, parameters)
                    break
                except psycopg.Error:
                    if is_new or not connection.broken:  # an idle one may have outlived its server
                        raise
            yield _Session(connection), cursor
        except psycopg.Error as error:
            message, password = " ".join(str(error).split()), self._settings.get("password")
            raise StoreError(
                f"the PostgreSQL store failed: {message.replace(password, '***') if password else message}"
            ) from None
        finally:
            if connection is not None:
                self._give_back(connection)
            self._room.release()

    def _take(self) -> tuple[Any, bool]:
        try:
            return self._idle.pop(), False
        except IndexError:
            connection = psycopg.connect(autocommit=True, **self._settings)
            connection.execute(_SETUP)
            return connection, True

    def _give_back(self, connection: Any) -> None:
        if self._closed or connection.info.transaction_status != psycopg.pq.TransactionStatus.IDLE:
            connection.close()
        else:
            self._idle.append(connection)

    def close(self) -> None:
        self._closed = True
        while self._idle:
            self._idle.pop().close()
