"""Kernel values and edit distances of all pairs, as numpy matrices. They are computed in this process."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from graphkin.progress import progress
from graphkin_engine.model.attributes import require_numbers
from graphkin_engine.model.costs import EditCosts, check_costs
from graphkin_engine.model.errors import InvalidInput, LimitExceeded
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import MAX_DRAWN_QUERIES, brief, check_amount, check_count, check_flag, is_among
from graphkin_engine.model.packing import as_list, has_parallel_edges, refuse_wildcards, suited
from graphkin_engine.model.search import MOLECULE_KERNELS, Kernel
from graphkin_engine.model.system import forking
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.model.system.crew import Crew

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from graphkin_engine.running.axes import Axes


@dataclass(frozen=True, eq=False)
class Distances:
    """Bounds on the edit distance from the graph of each row to that of each column. They are equal where it is proved.

    >>> found = graphkin.distances([Graph.from_smiles("CCO")], map(Graph.from_smiles, ["CCN", "CO"]))
    >>> found.lower.tolist(), found.upper.tolist(), found.complete
    ([[1.0, 2.0]], [[1.0, 2.0]], True)
    """

    lower: "NDArray[Any]"
    upper: "NDArray[Any]"  # the cost of a real edit path

    @property
    def complete(self) -> bool:
        """Whether every distance is proved."""
        return bool((self.lower == self.upper).all())


def gram(
    graphs: Iterable[Graph],
    others: Iterable[Graph] | None = None,
    kernel: Literal["ghash", "wavelet", "wl", "morgan", "identity"] = "wl",
    normalize: bool = True,
    *,
    hops: int | None = None,
    wavelet: Literal["haar", "mexican-hat"] = "haar",
    probe: bool = False,
    threads: int | None = None,
) -> "NDArray[Any]":
    """The kernel of each of the `graphs`, down, with each of the `others`, across: by default, with each other.

    The kernels and their options are those of `Collection.kernel`. "morgan" gives the Tanimoto similarity, and
    "identity" 1 for the same molecule, whatever `normalize` is. It uses up to `threads` threads: by default, all cores.

    >>> mols = [Graph.from_smiles(each) for each in ["CCO", "CCN"]]
    >>> graphkin.gram(mols, hops=1, normalize=False).tolist()
    [[8.0, 5.0], [5.0, 8.0]]
    """
    by_cosine = check_flag(normalize, "normalize") and not is_among(kernel, MOLECULE_KERNELS)
    request = Kernel(k=1, kernel=kernel, normalize=by_cosine, hops=hops, wavelet=wavelet, probe=probe)
    crew, axes = _crew(threads), _axes(graphs, others)
    with forking.importing:
        from graphkin_engine.kernel.gram import fill_gram  # numba is slow to import

    (matrix,) = _matrices(axes, 1)
    if matrix.size:
        fill_gram(matrix, axes, request, crew)
    return matrix


def distances(
    graphs: Iterable[Graph],
    others: Iterable[Graph] | None = None,
    costs: EditCosts | None = None,
    timeout: float | None = 1,
    *,
    threads: int | None = None,
) -> Distances:
    """The edit distance from each of the `graphs`, down, to each of the `others`, across: by default, to each other.

    A pair that `timeout` seconds do not settle gets a lower and an upper bound. It uses up to `threads` threads: by
    default, all cores.

    >>> graphkin.distances(map(Graph.from_smiles, ["CCO", "CCN", "CO"])).upper.tolist()
    [[0.0, 1.0, 2.0], [1.0, 0.0, 3.0], [2.0, 3.0, 0.0]]
    """
    costs, seconds = check_costs(costs), math.inf if timeout is None else check_amount(timeout, "timeout")
    crew, axes = _crew(threads), _axes(graphs, others)
    if costs is not None:
        for graph, name in zip(axes.graphs, axes.names, strict=True):
            require_numbers(graph, (costs.vertex_attributes, costs.edge_attributes), name)
    with forking.importing:
        from graphkin_engine.ged.matrix import fill_distances

    lower, upper = _matrices(axes, 2)
    if lower.size:
        fill_distances(lower, upper, axes, costs, seconds, crew)
    return Distances(lower, upper)


def _crew(threads: int | None) -> Crew:
    return Crew(usable_cores() if threads is None else check_count(threads, "threads"), progress)


def _axes(graphs: Iterable[Graph], others: Iterable[Graph] | None) -> "Axes":
    down = _named(graphs, "graphs")
    across = {} if others is None or others is graphs else _named(others, "others")
    named = {name: packed(graph) for name, graph in (down | across).items()}
    first_of_kind: dict[bool, str] = {}
    for name, graph in named.items():
        refuse_wildcards(graph, name)
        if graph.size:
            first_of_kind.setdefault(graph.is_directed, name)
    if len(first_of_kind) > 1:
        raise InvalidInput(f"{first_of_kind[True]} is directed, and {first_of_kind[False]} is not")
    kind = True in first_of_kind, any(map(has_parallel_edges, named.values()))
    with forking.importing:
        from graphkin_engine.running.axes import Axes

    columns = range(0 if others is None or others is graphs else len(down), len(named))
    return Axes([suited(graph, *kind, name) for name, graph in named.items()], list(named), range(len(down)), columns)


def _named(graphs: Iterable[Graph], what: str) -> dict[str, Graph]:
    """By what an error calls each."""
    if isinstance(graphs, str | bytes | os.PathLike):
        raise InvalidInput(f"{what} must be graphs, not {brief(graphs)}: graphkin.read gives those of a file")
    named = {}
    for at, graph in enumerate([graphs] if isinstance(graphs, Graph) else as_list(graphs, what, MAX_DRAWN_QUERIES)):
        if not isinstance(graph, Graph):
            raise InvalidInput(f"{what}[{at}] must be a graphkin.Graph, not {brief(graph)}")
        named[f"{what}[{at}]" if graph.id is None else f"{what}[{at}] ({brief(graph.id)})"] = graph
    return named


def _matrices(axes: "Axes", count: int) -> "list[NDArray[Any]]":
    """The system would grant more memory than it has, and end the process once that is filled."""
    import numpy as np

    shape = len(axes.rows), len(axes.columns)
    needed, memory = 8 * count * math.prod(shape), os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        raise LimitExceeded(
            f"{shape[0]:,} by {shape[1]:,} pairs take {needed / 1e9:,.1f} GB, and this machine has "
            f"{memory / 1e9:,.1f}: give fewer graphs at a time, with all of them as the others"
        )
    return [np.empty(shape) for _ in range(count)]
