"""Databases and collections, the same whether embedded or remote."""

import math
import os
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, Self, overload

from graphkin.backend import Backend
from graphkin.classify import Evaluation, Prediction, cross_validate, predict, voting_search
from graphkin.embedded import Embedded
from graphkin.identity import duplicates, lookup
from graphkin.result import Origin, Result
from graphkin.screening import Patterns, Screening, screen
from graphkin.searches import Bound, Searches
from graphkin.stream import Join, Stream
from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written
from graphkin_engine.model.costs import EditCosts, check_costs
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import AlreadyExists, InvalidInput, NotFound
from graphkin_engine.model.filters import Where
from graphkin_engine.model.graph import Graph, check_ids, packed
from graphkin_engine.model.join import Joined, check_join
from graphkin_engine.model.limits import DEFAULT_PAGE, brief, check_amount, check_count
from graphkin_engine.model.packing import has_parallel_edges, refuse_wildcards, suited
from graphkin_engine.model.result import Distance, Part
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Search, check_queries, check_query
from graphkin_engine.model.system import forking
from graphkin_engine.store.store import is_postgres

_Fields = dict[str, Any]
By = Literal["kernel", "ged"]


def open(path: str | os.PathLike[str] | None = None, *, threads: int | None = None) -> "Database":
    """The database in a folder, which is created if need be; at a `postgresql://` URL; or, without a path, in memory.

    One search uses up to `threads` threads: by default, all cores.

    >>> with graphkin.open("library.gk") as db:
    ...     db.create("mols").upsert(Graph.from_smiles("CCO", id="ethanol"))
    Written(version=1, graphs=1)
    >>> len(graphkin.open("library.gk")["mols"])
    1
    """
    if isinstance(path, str) and "://" in path and not is_postgres(path):
        raise InvalidInput("open takes a folder or a postgresql:// URL; for a cluster, use graphkin.connect")
    location = path if isinstance(path, str) and is_postgres(path) else None if path is None else Path(path).absolute()
    return Database(Embedded(location, None if threads is None else check_count(threads, "threads")))


def connect(
    address: str | Iterable[str] = "localhost:7460",
    *,
    api_key: str | None = None,
    ca: str | os.PathLike[str] | None = None,
) -> "Database":
    """The database behind a coordinator, at `HOST:PORT` or `grpc://HOST:PORT`. The first call makes the connection.

    `grpcs://HOST:PORT` uses TLS. So does `ca`, the PEM file of an authority to trust in place of the public ones.
    Several coordinators, as a list or with commas between them, share the calls.

    >>> with graphkin.connect("localhost:7460") as db:
    ...     db.create("mols").upsert(Graph.from_smiles("CCO", id="ethanol"))
    Written(version=1, graphs=1)
    """
    with forking.importing:
        from graphkin.remote import Remote  # gRPC is slow to import

    return Database(Remote(address, api_key, None if ca is None else Path(ca)))


def distance(
    a: Graph,
    b: Graph,
    *,
    costs: EditCosts | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    node_subst_cost: Callable[[_Fields, _Fields], float] | None = None,
    node_del_cost: Callable[[_Fields], float] | None = None,
    node_ins_cost: Callable[[_Fields], float] | None = None,
    edge_subst_cost: Callable[[_Fields, _Fields], float] | None = None,
    edge_del_cost: Callable[[_Fields], float] | None = None,
    edge_ins_cost: Callable[[_Fields], float] | None = None,
) -> Distance:
    """The edit distance of two graphs or, if `timeout` seconds do not settle it, a lower and an upper bound.

    >>> graphkin.distance(Graph.from_smiles("CCO"), Graph.from_smiles("CC=O")).distance
    1

    The six functions are those of networkx's `graph_edit_distance`. Each takes the place of that part of `costs`, and
    gets a dictionary of the attributes of a vertex or an edge, with its `label` and any `name` or `weight`.

    >>> a, b = Graph(["p"], vertex_attributes={"x": [1.0]}), Graph(["q"], vertex_attributes={"x": [1.25]})
    >>> graphkin.distance(a, b, node_subst_cost=lambda u, v: abs(u["x"] - v["x"])).distance
    0.25
    """
    first, second = packed(a), packed(b)
    for structure in (first, second):
        refuse_wildcards(structure, "a graph of a pair")
    if first.size and second.size and first.is_directed != second.is_directed:
        raise InvalidInput("one graph of the pair is directed, and the other is not")
    kind = (first if first.size else second).is_directed, has_parallel_edges(first) or has_parallel_edges(second)
    first, second = (suited(each, *kind, "a graph of a pair") for each in (first, second))
    seconds = math.inf if timeout is None else check_amount(timeout, "timeout")
    with forking.importing:
        from graphkin_engine.ged import functions, pair  # and so is numba

    of_vertices = functions.Functions(node_subst_cost, node_del_cost, node_ins_cost)
    of_edges = functions.Functions(edge_subst_cost, edge_del_cost, edge_ins_cost)
    if any(each is not None for each in (*of_vertices, *of_edges)):
        return functions.distance(first, second, check_costs(costs) or EditCosts(), (of_vertices, of_edges), seconds)
    return pair.distance(first, second, check_costs(costs), seconds)


class Database:
    """Collections by name. Get one from `open` or `connect`; threads may share it.

    >>> db = graphkin.open()
    >>> db.create("mols")
    <Collection 'mols'>
    >>> list(db), len(db["mols"])
    (['mols'], 0)
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._close = weakref.finalize(self, backend.close)

    def create(
        self,
        name: str,
        *,
        indexes: Iterable[str] | None = None,
        options: IndexOptions | None = None,
        directed: bool = False,
        multigraph: bool = False,
        exist_ok: bool = False,
    ) -> "Collection":
        """A new collection, with indexes for the searches named in `indexes`: by default, all.

        Its graphs are all `directed` or all undirected. Only those of a `multigraph` collection have parallel edges.

        >>> db.create("calls", indexes=["subgraph"], directed=True).describe().directed
        True
        """
        try:
            return Collection(self, self._backend.catalog.create(name, indexes, options, directed, multigraph))
        except AlreadyExists:
            if not exist_ok:
                raise
        if multigraph and not self[name].describe().multigraph:
            raise AlreadyExists(f"a collection named {brief(name)} exists, and it keeps no parallel edges")
        return self[name]

    def __getitem__(self, name: str) -> "Collection":
        return Collection(self, self._backend.catalog.describe(Ref(name)))

    def collections(self) -> list[CollectionInfo]:
        """Every collection's description, by name.

        >>> [info.name for info in db.collections()]
        ['mols']
        """
        return self._backend.catalog.collections()

    def __iter__(self) -> Iterator[str]:
        return (info.name for info in self.collections())

    def drop(self, name: str) -> None:
        """Remove a collection and its graphs.

        >>> db.drop("mols")
        >>> list(db)
        []
        """
        self._backend.drop(Ref(name))

    def close(self) -> None:
        """Save the index and let go of threads and connections. Writes are durable without it.

        >>> db.close()
        """
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Collection(Searches[Graph, Result]):
    """Graphs by id, and searches over them. Each write is all or nothing, and the next search sees it.

    The examples of the methods go on from this one.

    >>> mols = graphkin.open().create("mols")
    >>> kinds = {"CCO": "alcohol", "CCCO": "alcohol", "CCN": "amine", "CCCN": "amine"}
    >>> mols.upsert(Graph.from_smiles(each, id=each, metadata={"kind": kinds[each]}) for each in kinds)
    Written(version=1, graphs=4)
    >>> len(mols), "CCO" in mols
    (4, True)
    """

    def __init__(self, database: Database, info: CollectionInfo) -> None:
        self._database = database  # which closes when nothing refers to it
        self._backend, self._catalog = database._backend, database._backend.catalog
        self._ref = Ref(info.name, info.uid)

    @property
    def name(self) -> str:
        return self._ref.name

    def describe(self) -> CollectionInfo:
        """Its count, version and settings, as they are now.

        >>> mols.describe().count
        4
        """
        return self._catalog.describe(self._ref)

    def upsert(self, graphs: Graph | Iterable[Graph]) -> Written:
        """Store graphs, replacing those with the same ids. A batch may be of any size.

        >>> mols.upsert(Graph.from_smiles("CO", id="methanol"))
        Written(version=2, graphs=1)
        """
        if isinstance(graphs, str | bytes) or not isinstance(graphs, Graph | Iterable):
            raise InvalidInput(f"upsert needs graphs, not {brief(graphs)}: graphkin.read gives those of a file")
        return self._catalog.upsert(self._ref, [graphs] if isinstance(graphs, Graph) else graphs)

    def edit(self, id: str, edits: Edit | Iterable[Edit]) -> Written:
        """Change a stored graph.

        >>> mols.edit("CCO", Edit.relabel_vertex(2, "S"))
        Written(version=2, graphs=1)
        """
        return self._catalog.edit(self._ref, id, [edits] if isinstance(edits, Edit) else edits)

    def delete(self, ids: str | Iterable[str]) -> Written:
        """Remove graphs. Ids that the collection does not hold are passed over.

        >>> mols.delete(["CCO", "unknown"]).graphs
        1
        """
        return self._catalog.delete(self._ref, [ids] if isinstance(ids, str) else ids)

    def get(self, id: str) -> Graph:
        """One graph. Raises `NotFound` if there is none.

        >>> mols.get("CCN").metadata["kind"]
        'amine'
        """
        return self._catalog.get(self._ref, id)

    def get_many(self, ids: Iterable[str]) -> dict[str, Graph]:
        """By id, those of the graphs that the collection holds.

        >>> mols.get_many(["CCN", "unknown"])
        {'CCN': <Graph 'CCN': 3 vertices, 2 edges>}
        """
        return {
            str(graph.id): graph
            for graph in self._catalog.get_many(self._ref, check_ids([ids] if isinstance(ids, str) else ids))
        }

    def page(self, after: str | None = None, size: int = DEFAULT_PAGE) -> Page:
        """Up to `size` graphs with ids above `after`. A page of large graphs has fewer.

        >>> [graph.id for graph in mols.page(after="CCCO").graphs]
        ['CCN', 'CCO']
        """
        return self._catalog.page(self._ref, after, size)

    def __iter__(self) -> Iterator[Graph]:
        """Every graph, in the order of the ids."""
        page = self.page()
        yield from page.graphs
        while page.next is not None:
            page = self.page(page.next)
            yield from page.graphs

    def __len__(self) -> int:
        return self.describe().count

    def __contains__(self, id: str) -> bool:
        try:
            self.get(id)
        except NotFound:
            self.describe()  # it may be the collection that is gone
            return False
        return True

    def __repr__(self) -> str:
        return f"<Collection {self.name!r}>"

    def _run(self, query: Graph, search: Search) -> Result:
        return Result(self._backend.search(self._ref, check_query(query, search), search), Origin(self, query, search))

    @overload
    def classify(self, query: Graph, field: str, k: int = 5, *, by: By = "kernel", **options: Any) -> Prediction: ...
    @overload
    def classify(
        self, query: Iterable[Graph], field: str, k: int = 5, *, by: By = "kernel", **options: Any
    ) -> list[Prediction]: ...
    def classify(
        self, query: Graph | Iterable[Graph], field: str, k: int = 5, *, by: By = "kernel", **options: Any
    ) -> Prediction | list[Prediction]:
        """Predict a metadata field of one query, or of many, by the votes of the `k` nearest graphs.

        They are the nearest `by` "kernel" or by "ged", and the options are those of that search.

        >>> mols.classify(Graph.from_smiles("CCCCO"), "kind", k=1, kernel="wl").value
        'alcohol'
        """
        results = self._each([query] if isinstance(query, Graph) else query, voting_search(by, k, options))
        predictions = predict(results, self.get, field)
        return predictions[0] if isinstance(query, Graph) else predictions

    def cross_validate(
        self, field: str, folds: int = 5, k: int = 5, *, by: By = "kernel", **options: Any
    ) -> Evaluation:
        """How well `classify` predicts the field of each stored graph from the graphs of the other folds.

        >>> mols.cross_validate("kind", folds=4, k=1).support
        {'alcohol': 2, 'amine': 2}
        """
        return cross_validate(self, self._each, voting_search(by, k, options), field, folds)

    def screen(
        self,
        patterns: Patterns,
        *,
        stereo: bool = False,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        allow_partial: bool = False,
    ) -> Screening:
        """Which of many patterns each graph has: SMARTS or graphs, in a list, by name in a mapping, or in a file.

        A pattern that is bad is reported, and the rest run. The options are those of `subgraph`, for each pattern.

        >>> mols.screen({"alcohol": "[OX2H]", "acid": "C(=O)[OH]"}).clean()
        ['CCCN', 'CCN']
        """
        options: dict[str, Any] = {"where": where, "plan": plan, "timeout": timeout, "allow_partial": allow_partial}
        return screen(self, patterns, stereo=stereo, **options)

    def lookup(self, query: Graph | str, **options: Any) -> Result:
        """The molecules that are this one, or this SMILES, with the same charges, isotopes and stereochemistry.

        The options are those that all searches share.

        >>> mols.lookup("OCC").ids, mols.lookup("[O-]CC").ids
        (['CCO'], [])
        """
        return lookup(self, query, **options)

    def duplicates(self, *, where: Where | None = None) -> list[list[str]]:
        """The ids of each molecule that is stored more than once, in the sense of `lookup`.

        >>> _ = mols.upsert(Graph.from_smiles("OCC", id="ethanol"))
        >>> mols.duplicates()
        [['CCO', 'ethanol']]
        """
        return duplicates(self, where=where)

    def join(
        self,
        within: float,
        *,
        costs: EditCosts | None = None,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        allow_partial: bool = False,
    ) -> Join:
        """Each pair of graphs `within` some edits of each other, once, as they are proved.

        The options are those of `ged`. The `timeout` is for each graph, and both of a pair must pass `where`.

        >>> [(first, second) for first, second, _ in mols.join(within=1)]
        [('CCCN', 'CCCO'), ('CCN', 'CCO')]
        """
        search = Ged(within=within, costs=costs, where=where, plan=plan, timeout=timeout, allow_partial=allow_partial)
        return Join(self._joined(check_join(search)))

    def _joined(self, search: Ged) -> Generator[Joined, None, None]:
        yield from self._backend.join(self._ref, search)

    @property
    def batch(self) -> Searches[Iterable[Graph], list[Result]]:
        """The searches for many queries at once: `batch.ged(queries, within=3)` gives a result for each.

        >>> [result.ids for result in mols.batch.ged(map(Graph.from_smiles, ["CO", "CN"]), k=1)]
        [['CCO'], ['CCN']]
        """
        return Bound(lambda queries, search: list(self._each(queries, search)))

    def _each(self, queries: Iterable[Graph], search: Search) -> Iterator[Result]:
        checked = check_queries(queries, search)
        answers = zip(checked, self._backend.batch(self._ref, checked, search), strict=True)
        return (Result(whole, Origin(self, query, search)) for query, whole in answers)

    @property
    def stream(self) -> Searches[Graph, Stream]:
        """The searches as streams: `for hit in stream.ged(query, within=7)` gives each hit once it is proved.

        >>> [hit.id for hit in mols.stream.ged(Graph.from_smiles("CCO"), k=2)]
        ['CCO', 'CCN']
        """
        return Bound(lambda query, search: Stream(self._parts(check_query(query, search), search), query))

    def _parts(self, query: Graph, search: Search) -> Generator[Part, None, None]:
        yield from self._backend.stream(self._ref, query, search)  # as a method, it keeps the database open
