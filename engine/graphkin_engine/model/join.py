"""All near pairs of a collection: each graph in turn is a query against those whose ids follow its own."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

from graphkin_engine.model.collection import Page
from graphkin_engine.model.errors import InvalidInput, LimitExceeded
from graphkin_engine.model.filters import passes
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import brief
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Ged, Search, check_query

_PAGE = 1000  # graphs
_PROGRESS_SECONDS = 0.005


class Pair(NamedTuple):
    """Two graphs, the lower id first, and the distance from the first to the second.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> list(mols.join(within=1))
    [Pair(first='CCN', second='CCO', distance=1)]
    """

    first: str
    second: str
    distance: float


class Joined(NamedTuple):
    """What a join learnt from some more graphs."""

    graphs: int
    pairs: list[Pair]
    shortfalls: dict[str, str]  # by id, why a graph's search is incomplete


def check_join(search: Search) -> Ged:
    if not isinstance(search, Ged) or search.within is None or search.k or search.limit or search.edits:
        raise InvalidInput("a join needs a ged search with within, and without k, limit or edits")
    return replace(search, after_query=True)


def join(
    page: Callable[[str | None, int], Page],
    answers: Callable[[Sequence[Graph]], Iterator[Part]],
    search: Ged,
    pool: Executor | None = None,
) -> Iterator[Joined]:
    """Pairs come in the order of (first, distance, second). `answers` runs the search that `check_join` returned.

    A `pool` reads the next page meanwhile.
    """
    listed, due = page(None, _PAGE), 0.0
    while True:
        ahead = pool.submit(page, listed.next, _PAGE) if pool and listed.next is not None else None
        graphs = [each for each in listed.graphs if search.where is None or passes(search.where, each.metadata)]
        for graph in graphs:
            try:
                check_query(graph, search)
            except LimitExceeded as error:
                raise LimitExceeded(f"a join takes each graph as a query, and {brief(graph.id)} has {error}") from None
        compared = len(listed.graphs) - len(graphs)  # and not yet reported
        for graph, whole in zip(graphs, answers(graphs), strict=True):
            hits, compared = whole.hits, compared + 1
            if hits.ids or whole.reason or time.monotonic() >= due:
                id = str(graph.id)
                pairs = list(map(Pair, repeat(id), hits.ids, hits.distances))
                yield Joined(compared, pairs, {id: whole.reason} if whole.reason else {})
                compared, due = 0, time.monotonic() + _PROGRESS_SECONDS
        if compared:
            yield Joined(compared, [], {})
        if listed.next is None:
            return
        listed = page(listed.next, _PAGE) if ahead is None or ahead.cancel() else ahead.result()
