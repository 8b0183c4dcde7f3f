"""The format version of a PostgreSQL store, its transactions, and how its calls share the connections."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

import psycopg
from psycopg.sql import quote

from graphkin_engine.model.errors import StoreError
from graphkin_engine.model.limits import brief
from graphkin_engine.store.postgres.dialling import Dialler, Silence
from graphkin_engine.store.postgres.link import Link
from graphkin_engine.store.postgres.pool import Pool
from graphkin_engine.store.postgres.session import PostgresSession
from graphkin_engine.store.sql import CLOSED, FORMAT_VERSION, Session, T, check_version, schema
from graphkin_engine.store.turns import Turns

_READS, _SCANS, _WRITES = 6, 4, 6  # at a time, each on its own connection
_SHORT_SECONDS = 5
_QUEUE_SECONDS = 60
_TRY_SECONDS = 1  # for a collection's lock, before the connection goes to the next writer
_CREATION_LOCK = 0x474B494E
_BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
_BEGIN_WRITE = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; "
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') <> 'remote_apply'"
)
_HAS_FORMAT = "SELECT FROM pg_tables WHERE schemaname = 'graphkin' AND tablename = 'format'"


class _Again(Exception):
    """The connection has died or been fenced, and nothing was written on it."""


class _Locked(Exception):
    """Another session has the collection's lock."""


class Postgres:
    """Implements `Sql`."""

    def __init__(self, url: str) -> None:
        self._dialler = Dialler(url)
        self._pool = Pool(self._dialler, _READS + _SCANS + _WRITES)
        self._reads, self._scans, self._writes = Turns(_READS), Turns(_SCANS), Turns(_WRITES)
        self._collections = Turns()
        try:
            if self.read(_check_format):
                self.write(_create)
        except StoreError:
            self.close()
            raise

    def rows(self, statement: str, parameters: Sequence[object] = (), seconds: float | None = None) -> list[Any]:
        def work(link: Link) -> list[Any]:
            return PostgresSession(link).execute(statement, parameters).fetchall()

        limit = _SHORT_SECONDS if seconds is None else max(0, min(seconds, _SHORT_SECONDS))
        check = self._check(limit, "no answer within {}")
        with self._reads.take(check):
            return self._run(work, check)

    def read(self, work: Callable[[Session], T], is_long: bool = False) -> T:
        def whole(link: Link) -> T:
            link.execute(_BEGIN_READ)
            result = work(PostgresSession(link))
            link.execute("COMMIT")
            return result

        room = self._scans if is_long else self._reads
        with room.take(self._check(_QUEUE_SECONDS, "its connections for reading stayed busy for {}")):
            return self._run(whole, self._check_open)

    def write(self, work: Callable[[Session], T], collection: str | None = None) -> T:
        """A collection's writers queue here, so only the first takes a connection, and that for a while at a time."""
        seconds = self._dialler.lock_seconds
        locked = "its connections for writing" if collection is None else f"the collection {brief(collection)}"
        check = self._check(seconds, f"other writes held {locked} for {{}}. Nothing was written: try again later")
        with ExitStack() as turn:
            if collection is not None:
                turn.enter_context(self._collections.take(check, collection))
            begin = _BEGIN_WRITE + _locking(collection, seconds)
            while True:
                with suppress(_Locked), self._writes.take(check):
                    return self._run(partial(self._commit, begin, work), self._check_open, writes=True)
                check()

    @staticmethod
    def _commit(begin: str, work: Callable[[Session], T], link: Link) -> T:
        try:
            link.execute(begin, prepare=False)
        except psycopg.errors.LockNotAvailable:
            raise _Locked from None
        except psycopg.Error as error:
            if link.broken:
                raise _Again from error
            raise
        result = work(PostgresSession(link))
        try:
            link.execute("COMMIT")
        except psycopg.Error as error:
            if link.broken or isinstance(error, Silence):
                raise type(error)(f"{error}; the write may or may not have been stored") from None
            raise
        return result

    def _run(self, work: Callable[[Link], T], check: Callable[[], None], writes: bool = False) -> T:
        """Tries once more on a new connection, if that is safe and may help."""
        try:
            try:
                return self._attempt(work, check, writes)
            except _Again:
                pass
            except psycopg.errors.ReadOnlySqlTransaction:
                self._pool.dial(check, must_write=True)
            return self._attempt(work, check, writes)
        except _Again as again:
            raise self._dialler.failure(again.__cause__) from None
        except psycopg.Error as error:
            raise self._dialler.failure(error) from None

    def _attempt(self, work: Callable[[Link], T], check: Callable[[], None], writes: bool) -> T:
        self._check_open()
        link = self._pool.take(check)
        try:
            result = work(link)
            if not writes and link.is_read_only and not link.was_read_only:
                self._pool.retire()
                raise _Again from psycopg.OperationalError("the server has become read-only")
            return result
        except Silence as error:
            self._pool.outage = error
            self._pool.retire()
            raise
        except Exception as error:
            if link.broken:
                self._pool.retire()
                if not writes and isinstance(error, psycopg.Error):
                    raise _Again from error
            elif link.pgconn.transaction_status != psycopg.pq.TransactionStatus.ACTIVE:
                with suppress(psycopg.Error):
                    link.rollback()
            raise
        finally:
            self._pool.give_back(link)

    def _check_open(self) -> None:
        if self._pool.is_closed:
            raise StoreError(CLOSED)

    def _check(self, seconds: float, complaint: str) -> Callable[[], None]:
        """Ends a wait after `seconds`, or when another call finds the server silent."""
        deadline, known = time.monotonic() + seconds, self._pool.outage

        def check() -> None:
            self._check_open()
            if self._pool.outage is not known:
                raise self._dialler.failure(self._pool.outage)
            if time.monotonic() > deadline:
                raise self._dialler.failure(complaint.replace("{}", f"{seconds:.3g} s"))

        return check

    def close(self) -> None:
        self._pool.close()


def _locking(collection: str | None, seconds: float) -> str:
    if collection is None:
        return ""
    first, later = math.ceil(1000 * min(seconds, _TRY_SECONDS)), 0 if seconds == math.inf else math.ceil(1000 * seconds)
    lock = f"SELECT FROM collections WHERE name = {quote(collection)} FOR UPDATE"
    return f"; SET LOCAL lock_timeout TO {first}; {lock}; SET LOCAL lock_timeout TO {later}"


def _check_format(sql: Session) -> bool:
    """Refuse the tables of a later release. Returns whether there are none yet."""
    if sql.execute("SHOW server_encoding").fetchone()[0] != "UTF8":
        raise StoreError("the PostgreSQL database must have the encoding UTF8")
    if not sql.execute(_HAS_FORMAT).rowcount:
        return True
    check_version(sql.execute("SELECT version FROM graphkin.format").fetchone()[0], "the PostgreSQL store")
    return False


def _create(sql: Session) -> None:
    sql.execute("SELECT pg_advisory_xact_lock(?)", (_CREATION_LOCK,))  # servers may start at the same moment
    if not _check_format(sql):
        return
    # Even with IF NOT EXISTS this would need the right to create schemas.
    if not sql.execute("SELECT FROM pg_namespace WHERE nspname = 'graphkin'").rowcount:
        sql.execute("CREATE SCHEMA graphkin")
    sql.execute(f"CREATE TABLE graphkin.format AS SELECT {FORMAT_VERSION} AS version")
    for statement in schema("BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY", 'TEXT COLLATE "C"', "BYTEA"):
        sql.execute(statement)
