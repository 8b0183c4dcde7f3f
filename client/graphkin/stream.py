"""Hits and pairs as they are proved."""

from collections.abc import Generator, Iterable, Iterator
from typing import Generic, Self, TypeVar

from graphkin.result import with_names
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import Joined, Pair
from graphkin_engine.model.result import Hit, Part, Stats

S = TypeVar("S")
T = TypeVar("T")


class _Steps(Generic[S, T]):
    """Iterates over what each step of some work brings."""

    def __init__(self, steps: Generator[S, None, None]) -> None:
        self._steps = steps
        self._items: Iterator[T] = iter(())
        self._has_ended = self._is_closed = False

    def _take(self, step: S) -> Iterable[T]:
        raise NotImplementedError

    def _next_batch(self) -> list[T]:
        """Empty only at the end."""
        was_closed, self._is_closed = self._is_closed, True  # an error ends the steps, but not well
        for step in self._steps:
            if items := list(self._take(step)):
                self._is_closed = False
                return items
        self._has_ended |= not was_closed
        return []

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> T:
        for item in self._items:
            return item
        self._items = iter(self._next_batch())
        return next(self._items)

    def close(self) -> None:
        """Stop the work. Unless it had ended, it is then not `complete`."""
        self._is_closed = True
        self._steps.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Stream(_Steps[Part, Hit]):
    """An iterator of hits: ordered by (distance, id) for the nearest few, and otherwise in any order.

    The search goes no faster than its reader. `close`, or leaving a `with` block, stops it.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> with mols.stream.ged(Graph.from_smiles("CCO"), k=2) as hits:
    ...     print([hit.id for hit in hits], hits.complete)
    ['CCO', 'CCN'] True
    """

    def __init__(self, steps: Generator[Part, None, None], query: Graph | None = None) -> None:
        super().__init__(steps)
        self._query = query or Graph()
        self._end: Part | None = None

    def _take(self, step: Part) -> Iterable[Hit]:
        self._end = step if step.last else None
        return (with_names(hit, self._query) for hit in step.hits.each())

    @property
    def complete(self) -> bool:
        """Whether the search has ended with the whole answer."""
        return self._end is not None and self._end.reason is None

    @property
    def reason(self) -> str | None:
        """Once the search has ended, as for a `Result`."""
        return self._end.reason if self._end else None

    @property
    def stats(self) -> Stats:
        """Empty until the search has ended."""
        return (self._end.stats if self._end else None) or Stats()


class Join(_Steps[Joined, Pair]):
    """An iterator of pairs, in the order of (first, distance, second). `close`, or leaving a `with` block, stops it.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> pairs = mols.join(within=2)
    >>> [pair.distance for pair in pairs], pairs.compared, pairs.complete
    ([2, 1], 3, True)
    """

    def __init__(self, steps: Generator[Joined, None, None]) -> None:
        super().__init__(steps)
        self.compared = 0  # graphs, each with all that follow it
        self.incomplete: dict[str, str] = {}  # by id, why a graph may have more pairs with those that follow it

    def _take(self, step: Joined) -> Iterable[Pair]:
        self.compared += step.graphs
        self.incomplete |= step.shortfalls
        return step.pairs

    @property
    def complete(self) -> bool:
        """Whether the join has ended with every pair."""
        return self._has_ended and not self.incomplete
