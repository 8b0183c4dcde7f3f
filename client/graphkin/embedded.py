"""A database in this process: the same store, node and merge as in a cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from graphkin import cancellation
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.errors import Unavailable, Unsupported
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import Joined, join
from graphkin_engine.model.merge import Merge, gather
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Ged, Search
from graphkin_engine.model.system import forking
from graphkin_engine.store.store import Head, Store

if TYPE_CHECKING:
    from graphkin_engine.node import Node


class Embedded:
    """Writes go to the store alone. The next search brings the index up to date."""

    def __init__(self, location: Path | str | None, threads: int | None) -> None:
        self.catalog = Store(location)
        self._threads = threads
        self._node: Node | None = None

    def _started_node(self) -> "Node":
        if self._node is None:
            with forking.importing:
                from graphkin_engine.node import Node  # numba is slow to import, and only searches need it

                folder = self.catalog.index_folder
                self._node = self._node or Node(self.catalog, folder, threads=self._threads, is_lazy=True)
        return self._node

    def stream(self, ref: Ref, query: Graph, search: Search) -> Generator[Part, None, None]:
        head, is_cancelled = self.catalog.head(ref), _cancelled()
        yield from _merged(self._started_node().search(head, query, search, None, is_cancelled), search, is_cancelled)

    def search(self, ref: Ref, query: Graph, search: Search) -> Part:
        head, is_cancelled = self.catalog.head(ref), _cancelled()
        parts = self._started_node().search(head, query, search, None, is_cancelled)
        return gather(_merged(parts, search, is_cancelled))

    def batch(self, ref: Ref, queries: Sequence[Graph], search: Search) -> Iterator[Part]:
        head = self.catalog.head(ref)  # an empty batch, too, needs its collection
        return self._answers(head, queries, search) if queries else iter(())

    def _answers(self, head: Head, queries: Sequence[Graph], search: Search) -> Iterator[Part]:
        node, is_cancelled, is_range = self._started_node(), _cancelled(), search.wanted is None
        with forking.importing:
            from graphkin_engine.groups import Group

        with closing(Group(node, head, queries, search, None, is_cancelled).streams()) as streams:
            for parts in streams:
                if is_range and type(parts) is list and _is_whole(parts[0]) and not is_cancelled():
                    yield parts[0]
                else:
                    yield gather(_merged(parts, search, is_cancelled))

    def join(self, ref: Ref, search: Ged) -> Generator[Joined, None, None]:
        threads, pool, _ = self._started_node().resources
        page, answers = partial(self.catalog.page, ref), partial(self.batch, ref, search=search)
        yield from join(page, answers, search, pool if threads > 1 else None)

    def index(self, ref: Ref, searches: Iterable[str]) -> None:
        self._started_node().index(self.catalog.describe(ref), searches)

    def drop(self, ref: Ref) -> None:
        self.catalog.drop(ref)
        with suppress(Unsupported):  # a machine that cannot search has no index
            self._started_node().forget_dropped()

    def close(self) -> None:
        if self._node is not None:
            self._node.close()
        self.catalog.close()


def _cancelled() -> Callable[[], bool]:
    return stopper.is_cancelled if (stopper := cancellation.current.get()) else bool


def _is_whole(first: Part) -> bool:
    return first.last and first.is_ordered and not first.hits.mappings


def _merged(parts: Iterable[Part], search: Search, is_cancelled: Callable[[], bool]) -> Iterator[Part]:
    merge = Merge(search, 1)
    for part in parts:
        if is_cancelled():
            raise Unavailable("the call was cancelled")
        merged = merge.add(0, part)
        yield merged
        if merged.last:
            return
