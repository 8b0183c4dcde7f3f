"""What a caller asks for. A search that exists has been checked."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import MAX_K, MAX_QUERY_VERTICES, brief, check_limit
from graphkin_engine.model.packing import as_list

DEFAULT_TIMEOUT = 30.0


@dataclass(kw_only=True, slots=True)
class Search:
    """The options that all searches share."""

    name: ClassVar[str]
    plans: ClassVar[tuple[str, ...]]
    has_whole_distances: ClassVar[bool] = True

    within: float | None = None
    k: int | None = None
    plan: str = "auto"
    timeout: float | None = DEFAULT_TIMEOUT  # None: no deadline
    limit: int | None = None
    allow_partial: bool = False

    def __post_init__(self) -> None:
        if self.within is not None:
            self.within = check_amount(self.within, "within")
        if self.timeout is not None:
            self.timeout = check_amount(self.timeout, "timeout")
        if self.k is not None:
            self.k = check_count(self.k, "k")
            check_limit(self.k, MAX_K, "neighbours asked for with k")
        if self.limit is not None:
            self.limit = check_count(self.limit, "limit")
        if self.plan not in self.plans:
            raise InvalidInput(f"{self.name} has no plan {brief(self.plan)}: choose from {', '.join(self.plans)}")
        self.check()

    def check(self) -> None:
        """Check what is particular to one search."""

    @property
    def seconds(self) -> float:
        return math.inf if self.timeout is None else self.timeout

    @property
    def wanted(self) -> int | None:
        """How many of the nearest hits settle the answer; None for all. One past `limit` shows that it was met."""
        if self.limit is None or (self.k is not None and self.k <= self.limit):
            return self.k
        return self.limit + 1


@dataclass(kw_only=True, slots=True)
class Ged(Search):
    """The graphs within `within` edits of the query, the `k` nearest, or the `k` nearest of those within."""

    name: ClassVar[str] = "ged"
    plans: ClassVar[tuple[str, ...]] = ("auto", "scan", "segos")

    edits: bool = False

    def check(self) -> None:
        if self.within is None and self.k is None:
            raise InvalidInput("ged needs within (a number of edits), k (a number of neighbours), or both")


SEARCH_NAMES = (Ged.name,)


def check_indexes(indexes: Iterable[str]) -> list[str]:
    names = as_list(indexes, "indexes")
    for name in names:
        if name not in SEARCH_NAMES:
            raise InvalidInput(f"there is no index {brief(name)}: choose from {', '.join(SEARCH_NAMES)}")
    return [name for name in SEARCH_NAMES if name in names]


def check_query(query: Graph) -> Graph:
    check_limit(packed(query).order, MAX_QUERY_VERTICES, "vertices in a query")
    return query


def check_queries(queries: Iterable[Graph]) -> list[Graph]:
    checked = as_list(queries, "the queries of a batch")
    for at, query in enumerate(checked):
        try:
            check_query(query)
        except InvalidInput as error:
            raise type(error)(f"query {at} of the batch: {error}") from None
    return checked


def check_amount(value: object, what: str) -> float:
    if (type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))) and value >= 0:  # type: ignore[operator]
        return math.inf if value > 1e300 else float(value)  # type: ignore[operator,arg-type]
    raise InvalidInput(f"{what} must be a number that is 0 or more, not {brief(value)}")


def check_count(value: object, what: str) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1:
        return min(int(value), 2**62)
    raise InvalidInput(f"{what} must be a whole number that is 1 or more, not {brief(value)}")
