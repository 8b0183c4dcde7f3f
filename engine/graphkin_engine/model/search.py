"""What a caller asks for. A search that exists has been checked.

Each field is an option. It travels in the proto's field of the same name. If it is annotated with a sentence, it is
also a flag of the search's command, with that help.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Annotated, Any, ClassVar, Literal

from graphkin_engine.model.costs import EditCosts, Factors, check_costs, check_factors
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.filters import as_filter
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import (
    MAX_DRAWN_QUERIES,
    MAX_HOPS,
    MAX_K,
    MAX_QUERY_VERTICES,
    brief,
    check_amount,
    check_count,
    check_flag,
    check_limit,
    is_among,
)
from graphkin_engine.model.packing import Packed, as_list, refuse_wildcards
from graphkin_engine.model.scores import ScoreMatrix, as_matrix

DEFAULT_TIMEOUT = 30.0
MOLECULE_KERNELS = ("morgan", "identity")  # these read a graph's SMILES, and not its labels
KERNELS = ("ghash", "wavelet", "wl", *MOLECULE_KERNELS)


@dataclass(kw_only=True, slots=True)
class Search:
    """The options that all searches share."""

    name: ClassVar[str]
    plans: ClassVar[tuple[str, ...]]
    takes_wildcards: ClassVar[bool] = False

    within: float | None = None
    k: int | None = None
    plan: str = "auto"
    timeout: float | None = DEFAULT_TIMEOUT  # None: no deadline
    limit: int | None = None
    allow_partial: bool = False
    where: Any = None  # what `as_filter` takes, and from then on a `Filter`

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
        if self.where is not None:
            self.where = as_filter(self.where)
        if not is_among(self.plan, self.plans):
            raise InvalidInput(f"{self.name} has no plan {brief(self.plan)}: choose from {', '.join(self.plans)}")
        for flag in _TRUE_OR_FALSE[self.name]:
            if type(value := getattr(self, flag)) is not bool:
                setattr(self, flag, check_flag(value, flag))
        self.check()

    def check(self) -> None:
        """Check what is particular to one search."""

    def check_fit(self, query: Packed) -> None:
        """Check what this search asks of a query."""

    @property
    def factors(self) -> tuple[Factors | None, Factors | None]:
        """Of the attributes that its costs read: those of vertices, and those of edges."""
        return None, None

    def require_bound(self) -> None:
        if self.within is None and self.k is None:
            raise InvalidInput(f"{self.name} needs within (the greatest distance), k (a number of neighbours), or both")

    @property
    def has_whole_distances(self) -> bool:
        return False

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

    edits: Annotated[bool, "Show each hit's vertex mapping and edits."] = False
    costs: EditCosts | None = None
    best_effort: Annotated[bool, "At the deadline, give the k best so far, each with a lower bound."] = False
    after_query: bool = False  # only the graphs whose ids follow the query's

    def check(self) -> None:
        self.require_bound()
        self.costs = check_costs(self.costs)
        if self.best_effort and self.k is None:
            raise InvalidInput("best_effort gives the k best graphs that were found in time, so it needs k")

    @property
    def has_whole_distances(self) -> bool:
        return self.costs is None

    @property
    def factors(self) -> tuple[Factors | None, Factors | None]:
        return (self.costs.vertex_attributes, self.costs.edge_attributes) if self.costs else (None, None)


@dataclass(kw_only=True, slots=True)
class Subgraph(Search):
    """The graphs that contain the query and, on request, the number of matches or the matches themselves."""

    name: ClassVar[str] = "subgraph"
    plans: ClassVar[tuple[str, ...]] = ("auto", "scan", "sing")
    takes_wildcards: ClassVar[bool] = True

    matches: Annotated[Literal["count", "all"] | None, "Count the matches in each graph, or list them too."] = None
    max_matches: Annotated[int | None, "Stop at this many matches in each graph."] = None
    induced: Annotated[bool, "Forbid further edges among the matched vertices."] = False
    unique: Annotated[bool, "One match for each set of vertices and edges."] = False
    stereo: Annotated[bool, "Keep the query's tetrahedral and double-bond stereochemistry."] = False

    def check(self) -> None:
        if not is_among(self.matches, (None, "count", "all")):
            raise InvalidInput(f"matches must be 'count' or 'all', not {brief(self.matches)}")
        if self.max_matches is not None:
            self.max_matches = check_count(self.max_matches, "max_matches")
            self.matches = self.matches or "count"

    @property
    def has_whole_distances(self) -> bool:
        return True


@dataclass(kw_only=True, slots=True)
class Superimposed(Search):
    """The graphs that contain the query's shape, by the least cost of laying the query on them."""

    name: ClassVar[str] = "superimposed"
    plans: ClassVar[tuple[str, ...]] = ("auto", "scan", "pis")
    takes_wildcards: ClassVar[bool] = True

    mapping: Annotated[bool, "Show each hit's best mapping."] = False
    linear: Annotated[bool, "Compare weights, and not labels."] = False
    vertex_cost: Annotated[float, "Multiplies the cost of each vertex; 0 ignores them."] = 1.0
    edge_cost: Annotated[float, "Multiplies the cost of each edge; 0 ignores them."] = 1.0
    vertex_scores: ScoreMatrix | None = None
    edge_scores: ScoreMatrix | None = None
    vertex_attributes: Factors | None = None
    edge_attributes: Factors | None = None

    @property
    def factors(self) -> tuple[Factors | None, Factors | None]:
        return self.vertex_attributes, self.edge_attributes

    def check(self) -> None:
        self.require_bound()
        self.vertex_scores, self.edge_scores = as_matrix(self.vertex_scores), as_matrix(self.edge_scores)
        self.vertex_cost = check_amount(self.vertex_cost, "vertex_cost")
        self.edge_cost = check_amount(self.edge_cost, "edge_cost")
        self.vertex_attributes = check_factors(self.vertex_attributes, "vertex_attributes")
        self.edge_attributes = check_factors(self.edge_attributes, "edge_attributes")
        if self.linear and any(self.factors):
            raise InvalidInput("a linear search compares weights alone; without linear, an attribute may be 'weight'")
        if self.linear and (self.vertex_scores or self.edge_scores):
            raise InvalidInput("a linear search compares weights, so it takes no score matrix")
        if self.linear and math.inf in (self.vertex_cost, self.edge_cost):
            raise InvalidInput("a linear search needs a finite vertex_cost and edge_cost")

    def check_fit(self, query: Packed) -> None:
        if self.linear and query.has_wildcards:
            raise InvalidInput("a linear search compares weights and no labels, so its query takes no wildcard")
        if self.linear and not (query.vertex_weights or query.edge_weights):
            raise InvalidInput("a linear search compares weights, but the query has none")
        for kind, weights, cost in (
            ("vertex", query.vertex_weights, self.vertex_cost),
            ("edge", query.edge_weights, self.edge_cost),
        ):
            if self.linear and cost and weights and any(map(math.isnan, weights)):
                raise InvalidInput(f"a linear search needs a weight on every {kind} of the query, or on none")


@dataclass(kw_only=True, slots=True)
class Kernel(Search):
    """The nearest graphs under the distance that a graph kernel induces."""

    name: ClassVar[str] = "kernel"
    plans: ClassVar[tuple[str, ...]] = ("auto", "scan")

    kernel: Annotated[str, "ghash, wavelet or wl; for molecules also morgan or identity."] = "ghash"
    normalize: Annotated[bool, "Compare by cosine, so that size matters less."] = False
    hops: Annotated[int | None, "How far each vertex sees.  [default: 2, and 3 for wl]"] = None
    wavelet: Annotated[str, "haar or mexican-hat."] = "haar"
    probe: Annotated[bool, "For ghash, count neighbouring cells too."] = False

    def check(self) -> None:
        self.require_bound()
        if not is_among(self.kernel, KERNELS):
            raise InvalidInput(f"there is no kernel {brief(self.kernel)}: choose from {', '.join(KERNELS)}")
        if not is_among(self.wavelet, ("haar", "mexican-hat")):
            raise InvalidInput(f"there is no wavelet {brief(self.wavelet)}: choose from haar, mexican-hat")
        if self.hops is not None:
            self.hops = check_count(self.hops, "hops")
            check_limit(self.hops, MAX_HOPS, "hops")
        if self.probe and self.kernel != "ghash":
            raise InvalidInput(f"only ghash probes neighbouring cells, and {self.kernel} does not")
        if self.kernel not in ("ghash", "wavelet") and self.wavelet != "haar":
            raise InvalidInput(f"the kernel {self.kernel} uses no wavelet")
        if self.normalize and self.kernel in MOLECULE_KERNELS:
            raise InvalidInput(f"the kernel {self.kernel} gives distances from 0 to 1 already: leave out normalize")
        if self.hops is not None and self.kernel == "identity":
            raise InvalidInput("the kernel identity compares whole molecules, so it takes no hops")

    def check_fit(self, query: Packed) -> None:
        if self.kernel in MOLECULE_KERNELS and query.order and not query.smiles:
            raise InvalidInput(
                f"the kernel {self.kernel} compares molecules, and the query has no SMILES: give it as a SMILES or a "
                "molblock, or choose another kernel"
            )

    @property
    def depth(self) -> int:
        return self.hops or (3 if self.kernel == "wl" else 2)


SEARCHES: dict[str, type[Search]] = {kind.name: kind for kind in (Ged, Subgraph, Superimposed, Kernel)}
SEARCH_NAMES = tuple(SEARCHES)
_TRUE_OR_FALSE = {name: [f.name for f in fields(kind) if type(f.default) is bool] for name, kind in SEARCHES.items()}


def check_indexes(indexes: Iterable[str]) -> list[str]:
    names = as_list(indexes, "indexes", 1000)
    for name in names:
        if not is_among(name, SEARCH_NAMES):
            raise InvalidInput(f"there is no index {brief(name)}: choose from {', '.join(SEARCH_NAMES)}")
    return [name for name in SEARCH_NAMES if name in names]


def check_query(query: Graph, search: Search) -> Graph:
    structure = packed(query)
    check_limit(structure.order, MAX_QUERY_VERTICES, "vertices in a query")
    if not search.takes_wildcards:
        refuse_wildcards(structure, f"a query of {search.name}")
    search.check_fit(structure)
    return query


def check_queries(queries: Iterable[Graph], search: Search) -> list[Graph]:
    checked = as_list(queries, "the queries of a batch", MAX_DRAWN_QUERIES)
    for at, query in enumerate(checked):
        try:
            check_query(query, search)
        except InvalidInput as error:
            raise type(error)(f"query {at} of the batch: {error}") from None
    return checked
