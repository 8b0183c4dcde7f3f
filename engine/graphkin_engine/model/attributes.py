"""Which attributes a search reads, and whether the query and the collection have them."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.costs import Factors
from graphkin_engine.model.details import NO_DETAILS, WEIGHT, Column
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.filters import as_filter, fields_in
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Search
from graphkin_engine.model.wildcards import Wildcard

_LISTED = 30  # names in an error


def fields_read(labels: Iterable[Any], factors: Factors | None = None) -> set[str]:
    """By the conditions among a query's labels, and by costs."""
    conditions = [label.where for label in labels if isinstance(label, Wildcard) and label.where]
    return set(factors or ()).union(*(fields_in(as_filter(where)) for where in conditions))


def check_attributes(collection: CollectionInfo, query: Packed, search: Search) -> None:
    """A name that no graph has is a mistake. A collection without names or attributes does not list its weights."""
    known = collection.vertex_attributes, collection.edge_attributes
    unlisted = () if collection.multigraph or known != ((), ()) else (WEIGHT,)
    labels = query.vertex_names, query.edge_names
    for kind, own, factors, names in zip(("vertex", "edge"), labels, search.factors, known, strict=True):
        if collection.count and names is not None and (unknown := fields_read(own, factors) - {*names, *unlisted}):
            raise InvalidInput(
                f"no {kind} in the collection {brief(collection.name)} has the attribute {brief(min(unknown))}: "
                + _listing(names)
                + "; a wildcard's labels go before its condition, as in Wildcard({'a'}, where=...)"
                * ("label" in unknown)
            )
    require_numbers(query, search.factors, "the query")


def require_numbers(graph: Packed, factors: tuple[Factors | None, Factors | None], what: str) -> None:
    for kind, count, wanted in zip(("vertex", "edge"), (graph.order, graph.size), factors, strict=True):
        for name in wanted if wanted and count else ():
            column = values_of(graph, kind, name)
            if not column:
                names = getattr(graph.details or NO_DETAILS, kind)
                raise InvalidInput(f"no {kind} of {what} has the attribute {brief(name)}: {_listing(names)}")
            if odd := [at for at, value in enumerate(column) if value is None or isinstance(value, str)]:
                raise InvalidInput(f"the costs compare {brief(name)}, but {kind} {odd[0]} of {what} has no such number")


def values_of(graph: Packed, kind: str, name: str) -> Column:
    """The attribute or, for "weight" without one, the weights. Empty if no vertex or edge has it."""
    if column := getattr(graph.details or NO_DETAILS, kind).get(name):
        return column
    weights = getattr(graph, f"{kind}_weights") if name == WEIGHT else None
    return tuple(None if math.isnan(weight) else weight for weight in weights or ())


def _listing(names: Collection[str]) -> str:
    if not names:
        return "there are none"
    more = f", and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return f"there {'are' if len(names) > 1 else 'is'} {', '.join(map(brief, sorted(names)[:_LISTED]))}{more}"
