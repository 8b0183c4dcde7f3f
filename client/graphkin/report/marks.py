"""Which vertices and edges of a query and of a hit to highlight, and as what."""

from typing import NamedTuple

from graphkin_engine.model.graph import Graph
from graphkin_engine.model.packing import pair_of
from graphkin_engine.model.result import Hit
from graphkin_engine.model.wildcards import Wildcard, named_by

# A palette that people with colour blindness can tell apart.
COLOURS = {"matched": "#8ecbf0", "changed": "#f7c35f", "inserted": "#7fd6b4", "deleted": "#f29a8c"}


class Marks(NamedTuple):
    """Values are keys of `COLOURS`."""

    vertices: dict[int, str]
    edges: dict[tuple[int, int], str]  # by `pair_of`


def no_marks() -> Marks:
    return Marks({}, {})


def _labels(graph: Graph) -> dict[tuple[int, int], str]:
    return {pair_of(u, v, graph.directed): label for u, v, label in graph.edges}


def of_edits(query: Graph, graph: Graph, hit: Hit) -> tuple[Marks, Marks]:
    """On the query, and on the graph."""
    own, other, images = no_marks(), no_marks(), list(hit.mapping or ())
    inserted = sorted(set(range(len(graph.vertices))) - set(images))
    other.vertices.update(dict.fromkeys(inserted, "inserted"))
    images += inserted  # edits number them after the query's vertices
    for edit in hit.edits or ():
        action, _, kind = edit.op.partition("_")
        mark = {"relabel": "changed", "insert": "inserted", "delete": "deleted"}[action]
        ends = (edit.u or 0, edit.v or 0)
        if kind == "vertex" and mark != "inserted":
            own.vertices[ends[0]] = mark
            if mark == "changed":
                other.vertices[images[ends[0]] or 0] = mark
        if kind == "edge" and mark != "inserted":
            own.edges[pair_of(*ends, graph.directed or query.directed)] = mark
        if kind == "edge" and mark != "deleted":
            other.edges[pair_of(images[ends[0]] or 0, images[ends[1]] or 0, graph.directed)] = mark
    return own, other


def of_match(query: Graph, graph: Graph, hit: Hit) -> Marks:
    images, vertices, edges, marks = [v or 0 for v in hit.mapping or ()], graph.vertices, _labels(graph), no_marks()
    for label, v in zip(query.vertices, images, strict=True):
        marks.vertices[v] = _kind(label, vertices[v])
    for u, w, label in query.edges:
        pair = pair_of(images[u], images[w], graph.directed)
        marks.edges[pair] = _kind(label, edges[pair])
    return marks


def _kind(own: str | Wildcard, label: str) -> str:
    is_accepted = own == label if isinstance(own, str) else own.labels is None or label in named_by(own)
    return "matched" if is_accepted else "changed"
