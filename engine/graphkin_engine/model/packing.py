"""Checks the parts of a graph and packs them into the compact form that a `Graph` holds."""

import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from operator import eq
from typing import Any, NamedTuple

from graphkin_engine.model import limits
from graphkin_engine.model.details import Details, picked
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import bounded, brief, check_limit, check_text, is_whole
from graphkin_engine.model.wildcards import Smarts, Wildcard, asks_aromaticity, named_by, query_label

Weights = Iterable[float | None]
KEEP_PARALLEL = "multigraph=True, or --multigraph, keeps parallel edges"
_WILDCARDS, _PLAIN = frozenset([Wildcard, Smarts]), ("",)


class Packed(NamedTuple):
    """A checked structure. `codes` holds four runs: vertex labels, edge sources, edge targets, edge labels."""

    order: int  # vertices
    size: int  # edges
    vertex_names: tuple[Any, ...]  # by vertex label code: the texts in order, then a query's wildcards
    edge_names: tuple[Any, ...]
    codes: "array[int]"  # [order + 3 * size], 32 bits each
    vertex_weights: "array[float] | None"  # [order], NaN where absent
    edge_weights: "array[float] | None"  # [size]
    is_directed: bool = False
    has_loops: bool = False
    smiles: str = ""  # the molecule that it was made from
    is_multigraph: bool = False  # whether it may have parallel edges
    details: Details | None = None

    @property
    def has_wildcards(self) -> bool:
        vertices, edges = self.vertex_names or _PLAIN, self.edge_names or _PLAIN
        return type(vertices[-1]) in _WILDCARDS or type(edges[-1]) in _WILDCARDS

    def vertex_labels(self) -> list[Any]:
        return list(map(self.vertex_names.__getitem__, self.codes[: self.order]))

    def edge_columns(self) -> tuple[Sequence[int], Sequence[int], list[Any]]:
        targets, labels = self.order + self.size, self.order + 2 * self.size
        texts = list(map(self.edge_names.__getitem__, self.codes[labels:]))
        return self.codes[self.order : targets], self.codes[targets:labels], texts


class EdgeColumns(NamedTuple):
    sources: Sequence[Any]
    targets: Sequence[Any]
    labels: Sequence[Any]


def split_edges(edges: Iterable[Sequence[Any]]) -> EdgeColumns:
    columns: tuple[list[Any], list[Any], list[Any]] = ([], [], [])
    sources, targets, labels = columns
    for edge in bounded(edges, "edges", limits.MAX_LISTED_EDGES):
        try:
            if type(edge) not in (tuple, list) and isinstance(edge, str | bytes | Mapping):
                raise TypeError
            if (parts := len(edge)) not in (2, 3):
                raise TypeError
            u, v, label = edge[0], edge[1], edge[2] if parts == 3 else ""
        except (TypeError, LookupError, OverflowError):
            raise InvalidInput(f"edge {len(sources)} must be (u, v) or (u, v, label), not {brief(edge)}") from None
        sources.append(u)
        targets.append(v)
        labels.append(label)
    return EdgeColumns(*columns)


def pack(
    vertices: Sequence[Any],
    edges: EdgeColumns,
    vertex_weights: Weights | None = None,
    edge_weights: Weights | None = None,
    is_directed: bool = False,
    is_multigraph: bool = False,
    details: Details | None = None,
) -> Packed:
    """The edge attributes of `details` run parallel to the edges as they are listed."""
    order = len(vertices)
    check_limit(order, limits.MAX_VERTICES, "vertices in a graph")
    vertex_names, codes = encode_labels(vertices, "a vertex label")
    edge_names, labels = encode_labels(edges.labels, "an edge label")
    sources, targets = _check_ends(edges.sources, order), _check_ends(edges.targets, order)
    weights = _check_weights(edge_weights, len(labels), "edge")
    try:
        pairs = set(zip(edges.sources, edges.targets, strict=True))
    except TypeError:  # an array without dimensions is a number, but has no hash
        edges = EdgeColumns(sources, targets, edges.labels)
        pairs = set(zip(sources, targets, strict=True))
    has_both_ways = not pairs.isdisjoint(zip(edges.targets, edges.sources, strict=True))  # as a loop has, too
    if not is_multigraph and (len(pairs) < len(labels) or (has_both_ways and not is_directed)):
        listed = EdgeColumns(sources, targets, [edge_names[code] for code in labels])
        kept = _first_listings(listed, weights, is_directed, details)
        details = details and details._replace(edge=picked(details.edge, kept))
        sources, targets, labels = (array("i", [run[i] for i in kept]) for run in (sources, targets, labels))
        weights = array("d", [weights[i] for i in kept]) if weights else None
    check_limit(len(labels), limits.MAX_EDGES, "edges in a graph")
    codes += sources + targets + labels
    on_vertices = _check_weights(vertex_weights, order, "vertex")
    has_loops = has_both_ways and any(map(eq, sources, targets))
    kind = is_directed, has_loops, "", is_multigraph
    graph = Packed(order, len(labels), vertex_names, edge_names, codes, on_vertices, weights, *kind, details)
    if graph.has_wildcards:
        _check_wildcards(graph)
    return graph


def _check_wildcards(graph: Packed) -> None:
    if has_smarts(graph):
        _check_smarts(graph)
    edge_names = tuple(name for name in graph.edge_names if not isinstance(name, Smarts))
    if any(map(asks_aromaticity, edge_names + graph.vertex_names * graph.is_directed)):
        raise InvalidInput("only a vertex of an undirected graph can be aromatic or aliphatic")
    wildcards = [name for name in graph.vertex_names + graph.edge_names if isinstance(name, Wildcard)]
    check_limit(len(wildcards), limits.MAX_SCORED_LABELS, "different wildcards in a query")
    check_limit(len(set().union(*map(named_by, wildcards))), limits.MAX_SCORED_LABELS, "labels in the sets of a query")


def has_smarts(graph: Packed) -> bool:
    """Also of a multigraph whose edge labels are bundles."""
    edge_names = (name[0] if type(name) is tuple else name for name in graph.edge_names)
    return Smarts in map(type, graph.vertex_names) or Smarts in map(type, edge_names)


def _check_smarts(graph: Packed) -> None:
    if graph.is_directed or graph.has_loops or has_parallel_edges(graph):
        raise InvalidInput("a query with atoms or bonds of a SMARTS cannot have directions, loops or parallel edges")
    for is_bond, names in enumerate((graph.vertex_names, graph.edge_names)):
        for name in names:
            if isinstance(name, Smarts) and name.is_bond != is_bond:
                raise InvalidInput(f"{name!r} can only be the label of {'a vertex' if is_bond else 'an edge'}")
            if isinstance(name, Wildcard) and name.where:
                raise InvalidInput("a query cannot have both conditions on attributes and atoms or bonds of a SMARTS")


def refuse_wildcards(graph: Packed, what: str) -> None:
    if graph.has_wildcards:
        raise InvalidInput(f"{what} cannot have wildcards: only queries of subgraph and superimposed can")


def suited(graph: Packed, is_directed: bool, is_multigraph: bool, what: str) -> Packed:
    """The graph as a collection of this kind has it. One without edges suits all kinds."""
    if graph.is_directed == is_directed and graph.is_multigraph == is_multigraph:
        return graph
    if graph.size and graph.is_directed != is_directed:
        own, other = ("undirected", "directed") if is_directed else ("directed", "undirected")
        hint = "directed=True, or --directed, makes a graph, a file or a new collection directed"
        raise InvalidInput(f"{what} is {own}, but the collection is {other}: {hint}")
    if not is_multigraph and has_parallel_edges(graph):
        hint = "multigraph=True, or --multigraph, makes a new collection that keeps them"
        raise InvalidInput(f"{what} has parallel edges, but the collection has simple graphs: {hint}")
    return graph._replace(is_directed=is_directed, is_multigraph=is_multigraph)


def has_parallel_edges(graph: Packed) -> bool:
    return graph.is_multigraph and len(set(pairs_of(graph))) < graph.size


def pairs_of(graph: Packed) -> list[tuple[int, int]]:
    """`pair_of` for each edge."""
    sources, targets, _ = graph.edge_columns()
    return [pair_of(u, v, graph.is_directed) for u, v in zip(sources, targets, strict=True)]


def pair_of(u: int, v: int, is_directed: bool) -> tuple[int, int]:
    """Equal for parallel edges."""
    return (u, v) if u < v or is_directed else (v, u)


def as_list(values: Iterable[Any], what: str, limit: int = limits.MAX_DRAWN) -> list[Any]:
    return list(bounded(values, what, limit))


@lru_cache(maxsize=4096)
def _label_table(distinct: frozenset[Any], what: str) -> tuple[tuple[str, ...], Callable[[str], int]]:
    """Graphs of one collection repeat a few label tables, so these are checked once and shared."""
    if any(type(label) is not str for label in distinct):
        raise TypeError
    names = tuple(check_text(name, what) for name in sorted(distinct))
    return names, dict(zip(names, range(len(names)), strict=True)).__getitem__


def encode_labels(labels: Sequence[Any], what: str) -> tuple[tuple[Any, ...], "array[int]"]:
    try:
        distinct = frozenset(labels)
        names, code = (_label_table if len(distinct) <= 16 else _label_table.__wrapped__)(distinct, what)
    except TypeError:  # some label is no plain text
        objects = dict(zip(map(id, labels), labels, strict=True))  # one large set may be the label of many
        meanings = {key: query_label(label, what) for key, label in objects.items()}
        labels = list(map(meanings.__getitem__, map(id, labels)))
        names = tuple(sorted(set(labels), key=lambda name: (isinstance(name, Wildcard), str(name), repr(name))))
        code = dict(zip(names, range(len(names)), strict=True)).__getitem__
    return names, array("i", list(map(code, labels)))


def _check_ends(ends: Sequence[Any], order: int) -> "array[int]":
    try:
        numbers = array("i", ends)
        if not numbers or (min(ends) >= 0 and max(ends) < order):
            return numbers
    except (TypeError, ValueError, OverflowError):
        pass
    at, end = next(
        (at, end) for at, end in enumerate(ends) if not ((isinstance(end, int) or is_whole(end)) and 0 <= end < order)
    )
    known = f"the vertices are numbered 0 to {order - 1}" if order else "the graph has no vertices"
    raise InvalidInput(f"edge {at} names vertex {brief(end)}, but {known}")


def _first_listings(
    edges: EdgeColumns, weights: Sequence[float] | None, is_directed: bool, details: Details | None
) -> list[int]:
    """The position of each edge's first listing. Repeats must agree with it."""
    first: dict[tuple[int, int], int] = {}
    for at, (u, v, label) in enumerate(zip(*edges, strict=True)):
        if (earlier := first.setdefault(pair_of(u, v, is_directed), at)) == at:
            continue
        if edges.labels[earlier] != label:
            both = f"{brief(edges.labels[earlier])} and {brief(label)}"
            raise InvalidInput(f"two edges join vertices {u} and {v}, labelled {both}: {KEEP_PARALLEL}")
        if weights and repr(weights[earlier]) != repr(weights[at]):
            both = f"{weights[earlier]} and {weights[at]}"
            raise InvalidInput(f"two edges join vertices {u} and {v}, weighing {both}: {KEEP_PARALLEL}")
        for name, column in details.edge.items() if details else ():
            if column[earlier] != column[at]:
                raise InvalidInput(f"two edges join vertices {u} and {v}, and differ in {brief(name)}: {KEEP_PARALLEL}")
    return list(first.values())


def _check_weights(weights: Weights | None, count: int, kind: str) -> "array[float] | None":
    if weights is None:
        return None
    listed = as_list(weights, f"{kind} weights", limits.MAX_VERTICES if kind == "vertex" else limits.MAX_LISTED_EDGES)
    try:
        values = array("d", [math.nan if weight is None else weight for weight in listed])
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput(f"{kind} weights must be a list of numbers, not {brief(weights)}") from None
    if len(values) != count:
        raise InvalidInput(f"{len(values)} {kind} weights were given where {count} are needed, one for each {kind}")
    if any(map(math.isinf, values)):
        raise InvalidInput(f"{kind} weights must be finite")
    return None if all(map(math.isnan, values)) else values
