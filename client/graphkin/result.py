"""The answer to one query, as columns, hits, a data frame or a page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, overload

from graphkin_engine.model.errors import Error, InvalidInput, Unsupported
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import check_count
from graphkin_engine.model.result import Hit, Hits, Part, Stats
from graphkin_engine.model.search import Ged, Search, Subgraph, Superimposed

SHOWN = 24  # hits in a report, unless another number is asked for


class _Collection(Protocol):
    def get_many(self, ids: Iterable[str]) -> dict[str, Graph]: ...
    def _run(self, query: Graph, search: Search) -> "Result": ...


class Origin(NamedTuple):
    collection: _Collection | None
    query: Graph
    search: Search


def field_of(graph: Graph | None, name: str) -> Any:
    """A metadata field; or, as "smiles", the molecule. None if there is no such thing."""
    return None if graph is None else graph.metadata.get(name, graph.smiles if name == "smiles" else None)


def with_names(hit: Hit, query: Graph) -> Hit:
    """The search has given it the names of the stored graph's vertices."""
    if hit.mappings is not None and (details := packed(query).details):
        hit.mappings.own_names = details.names
    return hit


class Result:
    """The hits of one query, ordered by (distance, id). Iterate for `Hit`s, or read the columns.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> result = mols.ged(Graph.from_smiles("CCO"), k=2)
    >>> result.ids, result.distances, result.complete, result[1].id
    (['CCO', 'CCN'], [0, 1], True, 'CCN')
    """

    __slots__ = ("_origin", "_whole", "reason", "stats")

    def __init__(self, whole: Part, origin: Origin) -> None:
        self._whole, self._origin = whole, origin
        self.reason = whole.reason  # None, "deadline", "limit" or "unavailable"
        self.stats = whole.stats or Stats()

    @property
    def _hits(self) -> Hits:
        return self._whole.hits  # the first reading sorts a large answer

    @property
    def ids(self) -> list[str]:
        return self._hits.ids

    @property
    def distances(self) -> list[float]:
        return self._hits.distances

    @property
    def lower(self) -> Sequence[float]:
        """A proved lower bound for each hit. Only with `best_effort` can one be below its distance."""
        return self._hits.lower or self.distances

    @property
    def counts(self) -> Sequence[int]:
        """The number of matches in each graph; empty unless a subgraph search was asked for them."""
        return self._hits.counts or []

    @property
    def complete(self) -> bool:
        """Whether this is the whole answer. If not, each hit is still true, and `reason` says what stopped it."""
        return self.reason is None

    def __len__(self) -> int:
        return len(self._hits.ids)

    def __iter__(self) -> Iterator[Hit]:
        return (with_names(hit, self._origin.query) for hit in self._hits.each())

    @overload
    def __getitem__(self, at: int) -> Hit: ...
    @overload
    def __getitem__(self, at: slice) -> list[Hit]: ...
    def __getitem__(self, at: int | slice) -> Hit | list[Hit]:
        if isinstance(at, slice):
            return [self[position] for position in range(len(self))[at]]
        return with_names(self._hits.hit(range(len(self))[at]), self._origin.query)

    def __repr__(self) -> str:
        shown = [f"{id!r}: {distance}" for id, distance in zip(self.ids[:5], self.distances, strict=False)]
        listing = f" ({', '.join(shown)}{', ...' if len(self) > 5 else ''})" if shown else ""
        return f"<Result: {len(self)} hits{listing}, {'complete' if self.complete else f'stopped by {self.reason}'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves the collection behind."""
        return Result, (Part(self._hits, 0, True, self.reason, self.stats), self._origin._replace(collection=None))

    def to_pandas(self, fields: Iterable[str] = ()) -> Any:
        """A row for each hit: `id`, `distance`, what else was asked for, and these metadata fields or "smiles".

        >>> list(result.to_pandas(["smiles"]).columns)
        ['id', 'distance', 'smiles']
        """
        try:
            import pandas
        except ImportError:
            raise Unsupported("to_pandas needs pandas: pip install pandas") from None
        columns: dict[str, Any] = {"id": self.ids, "distance": self.distances}
        for name, values in zip(("count", "mappings", "edits", "lower"), self._hits[2:], strict=True):
            if values:
                cells = list(map(tuple, self._hits.edits) if name == "edits" else values)
                columns[name] = pandas.Series(cells, dtype=None if name in ("count", "lower") else object)
        if self._hits.mappings and (any(each.names for each in self._hits.mappings) or self._origin.query.names):
            columns["named_mappings"] = pandas.Series([hit.named_mappings for hit in self], dtype=object)
        if names := [fields] if isinstance(fields, str) else list(fields):
            graphs = self._collection().get_many(self.ids)
            columns |= {
                f"{name}_" if name in columns else name: [field_of(graphs.get(id), name) for id in self.ids]
                for name in names
            }
        frame = pandas.DataFrame(columns)
        frame.attrs.update(complete=self.complete, reason=self.reason)
        return frame

    def to_html(self, hits: int = SHOWN) -> str:
        """A page that stands alone: the query, the first `hits` with their edits or match drawn, and the funnel.

        >>> "<svg" in result.to_html(hits=1)
        True
        """
        from graphkin.report import page

        return page.document([self._section(check_count(hits, "hits"))])

    def _repr_html_(self) -> str:
        from graphkin.report import page

        return page.fragment([self._section(SHOWN // 2)])

    def _collection(self) -> _Collection:
        if self._origin.collection is None:
            raise InvalidInput("this result came from a pickle, so its graphs cannot be read")
        return self._origin.collection

    def _section(self, most: int) -> str:
        from graphkin.report import page  # it needs numpy, which a remote client starts without

        hits = self[:most]
        try:
            shown = self._located(hits) if hits else []
        except Error:  # the database is closed, or out of reach
            shown = [(hit, None) for hit in hits]
        _, query, search = self._origin
        return page.section(query, search, list(map(page.Shown._make, shown)), len(self), self.reason, self.stats)

    def _located(self, hits: list[Hit]) -> list[tuple[Hit, Graph | None]]:
        """Each hit with its graph and, by a search for these few, its mapping. A write since may leave it without."""
        collection, (_, query, search) = self._collection(), self._origin
        graphs, located = collection.get_many(hit.id for hit in hits), {}
        few: dict[str, Any] = {"k": len(hits), "limit": None, "within": hits[-1].distance}
        match search:
            case Ged():
                located = {hit.id: hit for hit in collection._run(query, replace(search, edits=True, **few))}
            case Superimposed():
                located = {hit.id: hit for hit in collection._run(query, replace(search, mapping=True, **few))}
            case Subgraph():
                one_each = replace(search, matches="all", max_matches=1, unique=False, limit=len(hits))
                located = {hit.id: hit for hit in collection._run(query, one_each)}
        later = collection.get_many(located)

        def with_mapping(hit: Hit) -> Hit:
            found = located.get(hit.id)
            if found is None or found.distance != hit.distance or later.get(hit.id) != graphs.get(hit.id):
                return replace(hit, mappings=None, edits=None)
            return replace(found, count=hit.count)

        return [(with_mapping(hit), graphs.get(hit.id)) for hit in hits]
