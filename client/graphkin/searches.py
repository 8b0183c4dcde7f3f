"""The searches as methods, defined once for single queries, batches and streams."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Search

Q = TypeVar("Q")
R = TypeVar("R")


class Searches(ABC, Generic[Q, R]):
    """Every search takes these options.

    - `plan`: "auto", "scan", or the search's own method. The answer is the same for all.
    - `timeout`: seconds for each query, or None. When it passes, the result has what was proved, and is incomplete.
    - `limit`: the most hits to return. If there are more, the result is incomplete.
    - `allow_partial`: where a shard is out of reach, return an incomplete result and do not raise `Unavailable`.
    """

    @abstractmethod
    def _run(self, query: Q, search: Search) -> R: ...

    def ged(
        self,
        query: Q,
        within: float | None = None,
        k: int | None = None,
        *,
        edits: bool = False,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        limit: int | None = None,
        allow_partial: bool = False,
    ) -> R:
        """The graphs `within` some edits of the query, the `k` nearest, or the `k` nearest of those within.

        With `edits`, each hit has its `mapping` and the `edits` that turn the query into it. Its own plan is "segos".
        """
        search = Ged(
            within=within, k=k, edits=edits, plan=plan, timeout=timeout, limit=limit, allow_partial=allow_partial
        )
        return self._run(query, search)


class Bound(Searches[Q, R]):
    """The searches, run by a function."""

    def __init__(self, run: Callable[[Q, Search], R]) -> None:
        self._function = run

    def _run(self, query: Q, search: Search) -> R:
        return self._function(query, search)
