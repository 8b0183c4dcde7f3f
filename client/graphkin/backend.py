"""What the Python API needs from a database, embedded or remote."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Protocol

from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import Joined
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Ged, Search


class Catalog(Protocol):
    """Collections and their graphs: the store itself, or the coordinator in front of it."""

    def create(
        self, name: str, indexes: Iterable[str] | None, options: IndexOptions | None, directed: bool, multigraph: bool
    ) -> CollectionInfo: ...
    def collections(self) -> list[CollectionInfo]: ...
    def describe(self, ref: Ref) -> CollectionInfo: ...
    def upsert(self, ref: Ref, graphs: Iterable[Graph]) -> Written: ...
    def edit(self, ref: Ref, id: str, edits: Iterable[Edit]) -> Written: ...
    def delete(self, ref: Ref, ids: Iterable[str]) -> Written: ...
    def get(self, ref: Ref, id: str) -> Graph: ...
    def get_many(self, ref: Ref, ids: Sequence[str]) -> Iterator[Graph]: ...
    def page(self, ref: Ref, after: str | None, size: int) -> Page: ...


class Backend(Protocol):
    @property
    def catalog(self) -> Catalog: ...

    def search(self, ref: Ref, query: Graph, search: Search) -> Part:
        """The whole answer, ordered."""

    def batch(self, ref: Ref, queries: Sequence[Graph], search: Search) -> Iterator[Part]:
        """The whole answer to each query in turn."""

    def stream(self, ref: Ref, query: Graph, search: Search) -> Generator[Part, None, None]:
        """Closing the generator stops the search."""

    def join(self, ref: Ref, search: Ged) -> Generator[Joined, None, None]:
        """For a search that `check_join` returned."""

    def index(self, ref: Ref, searches: Iterable[str]) -> None:
        """Pack the collection's graphs and build these searches' indexes now, if that is this process's job."""

    def drop(self, ref: Ref) -> None: ...

    def close(self) -> None: ...
