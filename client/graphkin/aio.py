"""The API for asyncio. Each call waits in a thread, and cancelling its task stops its search, on a cluster too.

A write that is cancelled may or may not have happened.
"""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context
from functools import cache, partial
from typing import Any, Generic, Self, TypeVar

from graphkin import api, cancellation
from graphkin.result import Result
from graphkin.searches import Bound, Searches
from graphkin_engine.model.collection import CollectionInfo, Page, Written
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import Pair
from graphkin_engine.model.limits import DEFAULT_PAGE
from graphkin_engine.model.result import Hit
from graphkin_engine.model.search import Search
from graphkin_engine.model.system.forking import in_each_child

__all__ = ["Collection", "Database", "Flow", "connect", "open"]

T = TypeVar("T")


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(32, "graphkin-aio")  # fewer than a server's default for calls in progress


in_each_child(_threads, lambda threads: threads.cache_clear())


async def _in_thread(call: Callable[[], T], stopper: cancellation.Cancellation | None = None) -> T:
    context, stopper = Context(), stopper or cancellation.Cancellation()
    context.run(cancellation.current.set, stopper)
    try:
        return await asyncio.get_running_loop().run_in_executor(_threads(), context.run, call)
    except asyncio.CancelledError:
        stopper.cancel()
        raise


def connect(
    address: str | Iterable[str] = "localhost:7460",
    *,
    api_key: str | None = None,
    ca: str | os.PathLike[str] | None = None,
) -> "Database":
    """As `graphkin.connect`.

    >>> db = graphkin.aio.connect("localhost:7460")
    >>> asyncio.run(db.create("asynchronous")).name
    'asynchronous'
    """
    return Database(api.connect(address, api_key=api_key, ca=ca))


def open(path: str | os.PathLike[str] | None = None, *, threads: int | None = None) -> "Database":
    """As `graphkin.open`.

    >>> asyncio.run(graphkin.aio.open().collections())
    []
    """
    return Database(api.open(path, threads=threads))


class Database:
    """As `graphkin.Database`, with `await db.collection(name)` for `db[name]`.

    >>> async def names():
    ...     async with graphkin.aio.open() as db:
    ...         await db.create("mols")
    ...         return [info.name for info in await db.collections()]
    >>> asyncio.run(names())
    ['mols']
    """

    def __init__(self, database: api.Database) -> None:
        self._database = database

    async def create(self, name: str, **options: Any) -> "Collection":
        """As `graphkin.Database.create`."""
        return Collection(await _in_thread(partial(self._database.create, name, **options)))

    async def collection(self, name: str) -> "Collection":
        """As `db[name]` of a `graphkin.Database`."""
        return Collection(await _in_thread(lambda: self._database[name]))

    async def collections(self) -> list[CollectionInfo]:
        """As `graphkin.Database.collections`."""
        return await _in_thread(self._database.collections)

    async def drop(self, name: str) -> None:
        """As `graphkin.Database.drop`."""
        await _in_thread(partial(self._database.drop, name))

    async def close(self) -> None:
        """As `graphkin.Database.close`."""
        await _in_thread(self._database.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


class Flow(Generic[T]):
    """A `Stream` or a `Join` for `async for`. `aclose`, or leaving an `async with` block, stops it.

    >>> async def found():
    ...     mols = await graphkin.aio.open().create("mols")
    ...     await mols.upsert(Graph.from_smiles("CCO", id="ethanol"))
    ...     async with mols.stream.subgraph(Graph.from_smiles("CO")) as hits:
    ...         return [hit.id async for hit in hits]
    >>> asyncio.run(found())
    ['ethanol']
    """

    def __init__(self, source: Any) -> None:
        self.source = source  # for `complete` and the like
        self._stopper = cancellation.Cancellation()
        self._ready: Iterator[T] = iter(())
        self._is_closed = self._is_waiting = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        for item in self._ready:
            return item
        if not self._is_closed:
            self._is_waiting = self._is_closed = True  # and it stays so if the wait is cancelled
            self._ready = iter(await _in_thread(self.source._next_batch, self._stopper))
            self._is_waiting = self._is_closed = False
        for item in self._ready:
            return item
        raise StopAsyncIteration

    @property
    def complete(self) -> bool:
        return self.source.complete

    async def aclose(self) -> None:
        """Stop the work."""
        self._ready, self._is_closed = iter(()), True
        self._stopper.cancel()
        if not self._is_waiting:
            self.source.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


class Collection(Searches[Graph, Coroutine[Any, Any, Result]]):
    """As `graphkin.Collection`. `(await c.describe()).count` is its length.

    >>> async def nearest():
    ...     mols = await graphkin.aio.open().create("mols")
    ...     await mols.upsert(Graph.from_smiles("CCO", id="ethanol"))
    ...     return await mols.ged(Graph.from_smiles("CCN"), k=1)
    >>> asyncio.run(nearest())
    <Result: 1 hits ('ethanol': 1), complete>
    """

    def __init__(self, collection: api.Collection) -> None:
        self._graphs = collection

    @property
    def name(self) -> str:
        return self._graphs.name

    async def describe(self) -> CollectionInfo:
        """As `graphkin.Collection.describe`."""
        return await _in_thread(self._graphs.describe)

    async def upsert(self, graphs: Graph | Iterable[Graph]) -> Written:
        """As `graphkin.Collection.upsert`."""
        return await _in_thread(partial(self._graphs.upsert, graphs))

    async def edit(self, id: str, edits: Edit | Iterable[Edit]) -> Written:
        """As `graphkin.Collection.edit`."""
        return await _in_thread(partial(self._graphs.edit, id, edits))

    async def delete(self, ids: str | Iterable[str]) -> Written:
        """As `graphkin.Collection.delete`."""
        return await _in_thread(partial(self._graphs.delete, ids))

    async def get(self, id: str) -> Graph:
        """As `graphkin.Collection.get`."""
        return await _in_thread(partial(self._graphs.get, id))

    async def get_many(self, ids: Iterable[str]) -> dict[str, Graph]:
        """As `graphkin.Collection.get_many`."""
        return await _in_thread(partial(self._graphs.get_many, ids))

    async def page(self, after: str | None = None, size: int = DEFAULT_PAGE) -> Page:
        """As `graphkin.Collection.page`."""
        return await _in_thread(partial(self._graphs.page, after, size))

    async def __aiter__(self) -> AsyncIterator[Graph]:
        after = None
        while True:
            page = await self.page(after)
            for graph in page.graphs:
                yield graph
            if (after := page.next) is None:
                return

    def _run(self, query: Graph, search: Search) -> Coroutine[Any, Any, Result]:
        return _in_thread(partial(self._graphs._run, query, search))

    @property
    def batch(self) -> Searches[Iterable[Graph], Coroutine[Any, Any, list[Result]]]:
        """As `graphkin.Collection.batch`."""
        return Bound(lambda queries, search: _in_thread(partial(self._graphs.batch._run, queries, search)))

    @property
    def stream(self) -> Searches[Graph, Flow[Hit]]:
        """As `graphkin.Collection.stream`."""
        return Bound(lambda query, search: Flow(self._graphs.stream._run(query, search)))

    def join(self, within: float, **options: Any) -> Flow[Pair]:
        """As `graphkin.Collection.join`."""
        return Flow(self._graphs.join(within, **options))
