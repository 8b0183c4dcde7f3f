"""The searches as methods, defined once for single queries, batches and streams."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, Literal, TypeVar

from graphkin_engine.model.costs import EditCosts, Factors
from graphkin_engine.model.filters import Where
from graphkin_engine.model.scores import Scores
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Kernel, Search, Subgraph, Superimposed

Q = TypeVar("Q")
R = TypeVar("R")


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Of a method's arguments, each of which but these two is a field of its search."""
    options = dict(arguments)
    del options["self"], options["query"]
    return options


class Searches(ABC, Generic[Q, R]):
    """Every search takes these options.

    - `where`: only graphs whose metadata passes, as in `"mass < 300"` or `{"kind": ["a", "b"]}`.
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
        costs: EditCosts | None = None,
        best_effort: bool = False,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        limit: int | None = None,
        allow_partial: bool = False,
    ) -> R:
        """The graphs `within` some edits of the query, the `k` nearest, or the `k` nearest of those within.

        With `edits`, each hit has its `mapping` and the `edits` that turn the query into it.
        An edit costs 1, or what `costs` says. Its own plan is "segos".

        With `best_effort`, a search that meets its deadline still gives `k` graphs. Each `distance` is then the cost
        of a real edit path, and `lower` a proved bound.

        >>> mols.ged(Graph.from_smiles("CCO"), within=1)
        <Result: 2 hits ('CCO': 0, 'CCN': 1), complete>

        Wang et al., "An efficient graph indexing method", ICDE 2012.
        """
        return self._run(query, Ged(**_options(locals())))

    def subgraph(
        self,
        query: Q,
        *,
        matches: Literal["count", "all"] | None = None,
        max_matches: int | None = None,
        induced: bool = False,
        unique: bool = False,
        stereo: bool = False,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        limit: int | None = None,
        allow_partial: bool = False,
    ) -> R:
        """The graphs that contain the query, with equal labels or those that its wildcards accept.

        With `matches="count"` each hit has its `count` of matches, up to `max_matches`; with "all", their `mappings`
        too. `induced` forbids further edges among the matched vertices. `unique` keeps one mapping for each distinct
        set of matched vertices and edges. With `stereo`, a molecule must have the stereochemistry that the query
        states, as with RDKit's `useChirality`. Its own plan is "sing".

        >>> result = mols.subgraph(Graph.from_smiles("CC"), matches="count", unique=True, where={"kind": "amine"})
        >>> result.ids, result.counts
        (['CCCN', 'CCN'], [2, 1])

        Di Natale et al., "SING: Subgraph search in non-homogeneous graphs", BMC Bioinformatics, 2010.
        """
        return self._run(query, Subgraph(**_options(locals())))

    def superimposed(
        self,
        query: Q,
        within: float | None = None,
        k: int | None = None,
        *,
        mapping: bool = False,
        vertex_cost: float = 1.0,
        edge_cost: float = 1.0,
        vertex_scores: Scores | None = None,
        edge_scores: Scores | None = None,
        vertex_attributes: Factors | None = None,
        edge_attributes: Factors | None = None,
        linear: bool = False,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        limit: int | None = None,
        allow_partial: bool = False,
    ) -> R:
        """The graphs that contain the query's shape, by the least cost of laying the query on them.

        A vertex or an edge that lands on another label costs 1, or what its `ScoreMatrix` says. With `linear` it costs
        the difference of the weights. `vertex_cost` and `edge_cost` multiply these, so 0 ignores them.
        `vertex_attributes` and `edge_attributes` add a distance between attributes, as those of `EditCosts` do. With
        `mapping`, each hit has its best one. Its own plan is "pis".

        >>> mols.superimposed(Graph.from_smiles("CCCS"), within=1)
        <Result: 2 hits ('CCCN': 1.0, 'CCCO': 1.0), complete>

        Yan et al., "Searching substructures with superimposed distance", ICDE 2006.
        """
        return self._run(query, Superimposed(**_options(locals())))

    def kernel(
        self,
        query: Q,
        k: int | None = None,
        within: float | None = None,
        *,
        kernel: Literal["ghash", "wavelet", "wl", "morgan", "identity"] = "ghash",
        normalize: bool = False,
        hops: int | None = None,
        wavelet: Literal["haar", "mexican-hat"] = "haar",
        probe: bool = False,
        where: Where | None = None,
        plan: str = "auto",
        timeout: float | None = DEFAULT_TIMEOUT,
        limit: int | None = None,
        allow_partial: bool = False,
    ) -> R:
        """The `k` nearest graphs under a kernel, those `within` a distance, or both.

        `normalize` compares by cosine. `hops` is how far each vertex sees: 2 by default, and 3 for "wl". `probe` lets
        "ghash" count neighbouring cells. A setting that is not the default builds its index at first use.

        Two kernels compare molecules by their SMILES. "morgan" is 1 - Tanimoto on RDKit's 2,048 Morgan bits of radius
        `hops`. "identity" is 0 for the same molecule, with its charges, isotopes and stereochemistry, and else 1.

        >>> mols.kernel(Graph.from_smiles("CCCCN"), k=1, kernel="wl").ids
        ['CCCN']
        >>> mols.kernel(Graph.from_smiles("NCCC"), k=1, kernel="morgan").distances
        [0.0]

        Wang et al., "G-Hash: towards fast kernel-based similarity search in large graph databases", EDBT 2009.
        """
        return self._run(query, Kernel(**_options(locals())))


class Bound(Searches[Q, R]):
    """The searches, run by a function."""

    def __init__(self, run: Callable[[Q, Search], R]) -> None:
        self._function = run

    def _run(self, query: Q, search: Search) -> R:
        return self._function(query, search)
