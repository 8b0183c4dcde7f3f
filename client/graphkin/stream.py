"""Hits as they are proved."""

from collections.abc import Generator, Iterator
from typing import Self

from graphkin_engine.model.result import Hit, Part, Stats


class Stream:
    """An iterator of hits: ordered by (distance, id) for the nearest few, and otherwise in any order.

    The search goes no faster than its reader. `close`, or leaving a `with` block, stops it.
    """

    def __init__(self, parts: Generator[Part, None, None]) -> None:
        self._parts = parts
        self._hits: Iterator[Hit] = iter(())
        self._end: Part | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Hit:
        while (hit := next(self._hits, None)) is None:
            part = next(self._parts)
            self._hits = part.hits.each()
            if part.last:
                self._end = part
        return hit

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

    def close(self) -> None:
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
