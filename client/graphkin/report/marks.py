"""Which vertices and edges of a query and of a hit to highlight, and as what."""

from collections.abc import Collection
from typing import Any, NamedTuple

from graphkin.text import inserted_vertices
from graphkin_engine.model.details import NAME, NO_DETAILS, WEIGHT
from graphkin_engine.model.filters import as_filter, passes
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import pair_of, pairs_of
from graphkin_engine.model.result import Hit
from graphkin_engine.model.wildcards import Wildcard, named_by

# A palette that people with colour blindness can tell apart.
COLOURS = {"matched": "#8ecbf0", "changed": "#f7c35f", "inserted": "#7fd6b4", "deleted": "#f29a8c"}

Pair = tuple[int, int]
EdgeKey = tuple[int, ...]  # an edge's `pair_of`; after the first of parallel edges, with its rank among them


class Marks(NamedTuple):
    """Values are keys of `COLOURS`."""

    vertices: dict[int, str]
    edges: dict[EdgeKey, str]


class Edge(NamedTuple):
    key: EdgeKey
    label: Any
    at: int


def no_marks() -> Marks:
    return Marks({}, {})


def bundles(graph: Graph, among: Collection[int | None] | None = None) -> dict[Pair, list[Edge]]:
    """By `pair_of`, the edges between these vertices or between any."""
    found: dict[Pair, list[Edge]] = {}
    for at, (pair, label) in enumerate(zip(pairs_of(packed(graph)), packed(graph).edge_columns()[2], strict=True)):
        if among is None or (pair[0] in among and pair[1] in among):
            parallel = found.setdefault(pair, [])
            parallel.append(Edge((*pair, len(parallel)) if parallel else pair, label, at))
    return found


def of_edits(query: Graph, graph: Graph, hit: Hit) -> tuple[Marks, Marks]:
    """On the query, and on the graph."""
    own, other, inserted = no_marks(), no_marks(), inserted_vertices(hit)
    other.vertices.update(dict.fromkeys(inserted, "inserted"))
    images, own_edges, other_edges = [*(hit.mapping or ()), *inserted], bundles(query), bundles(graph)
    for edit in hit.edits or ():
        action, _, kind = edit.op.partition("_")
        mark = {"relabel": "changed", "insert": "inserted", "delete": "deleted"}[action]
        ends = (edit.u or 0, edit.v or 0)
        if kind == "vertex" and mark != "inserted":
            own.vertices[ends[0]] = mark
            if mark == "changed":
                other.vertices[images[ends[0]] or 0] = mark
        if kind == "edge" and mark != "inserted":
            _mark_one(own, own_edges.get(pair_of(*ends, query.directed), []), edit.old_label, mark)
        if kind == "edge" and mark != "deleted":
            pair = pair_of(images[ends[0]] or 0, images[ends[1]] or 0, graph.directed)
            _mark_one(other, other_edges.get(pair, []), edit.label, mark)
    return own, other


def _mark_one(marks: Marks, parallel: list[Edge], label: str | None, mark: str) -> None:
    for edge in parallel:
        if edge.key not in marks.edges and label in (None, edge.label):
            marks.edges[edge.key] = mark
            return


def of_match(query: Graph, graph: Graph, hit: Hit) -> Marks:
    images, vertices, marks = [v or 0 for v in hit.mapping or ()], graph.vertices, no_marks()
    for label, v in zip(query.vertices, images, strict=True):
        marks.vertices[v] = _kind(_accepts(label, vertices[v], graph, "vertex", v))
    edges = bundles(graph, set(images))
    for (u, w), wanted in bundles(query).items():
        parallel = edges.get(pair_of(images[u], images[w], graph.directed), [])
        fits = [[_accepts(own.label, edge.label, graph, "edge", edge.at) for edge in parallel] for own in wanted]
        for row, column in _pairing(fits):
            marks.edges[parallel[column].key] = _kind(fits[row][column])
    return marks


def _pairing(fits: list[list[bool]]) -> list[Pair]:
    """Of the query's parallel edges with the graph's, so that as many fit as can."""
    if len(fits[0]) < 2:
        return [(0, 0)] * len(fits[0])
    from scipy.optimize import linear_sum_assignment  # slow to import, and only multigraphs need it

    return list(zip(*linear_sum_assignment(fits, maximize=True), strict=True))


def _kind(is_accepted: bool) -> str:
    return "matched" if is_accepted else "changed"


def _accepts(own: str | Wildcard, label: str, graph: Graph, kind: str, at: int) -> bool:
    if isinstance(own, str):
        return own == label
    if own.labels is not None and label not in named_by(own):
        return False
    return own.where is None or passes(as_filter(own.where), _fields(graph, kind, at))


def _fields(graph: Graph, kind: str, at: int) -> dict[str, Any]:
    """What a condition sees of one vertex or edge."""
    details = packed(graph).details or NO_DETAILS
    names = details.names if kind == "vertex" else ()
    columns = {NAME: names, WEIGHT: getattr(packed(graph), f"{kind}_weights"), **getattr(details, kind)}
    values = {name: column[at] for name, column in columns.items() if column}
    return {name: value for name, value in values.items() if value is not None and value == value}
