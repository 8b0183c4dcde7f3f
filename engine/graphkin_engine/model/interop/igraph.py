"""Conversion from igraph."""

from typing import Any

from graphkin_engine.model.details import NAME
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop.columns import (
    Table,
    attributes_of,
    check_picks,
    labels_of,
    names_of,
    without_defaults,
)
from graphkin_engine.model.interop.parts import Notes, Parts
from graphkin_engine.model.limits import MAX_VERTICES, brief, check_limit


def igraph_parts(graph: Any, label: Any, weight: Any, notes: Notes) -> Parts:
    if isinstance(graph, type) or not all(hasattr(graph, name) for name in ("vcount", "get_edgelist", "vs", "es")):
        raise InvalidInput(f"expected an igraph graph, not {brief(graph)}")
    check_limit(graph.vcount(), MAX_VERTICES, "vertices in a graph")
    ends = graph.get_edgelist()
    vertices = Table(graph.vcount(), graph.vs.attributes(), graph.vs.__getitem__)
    edges = Table(len(ends), graph.es.attributes(), graph.es.__getitem__)
    check_picks(label, weight, vertices, edges)
    # igraph lets names repeat. Those that do are an attribute and no more.
    problems: Notes = []
    names, rest = names_of(vertices.get(NAME), problems), without_defaults(vertices, label, weight)
    if not problems and NAME not in (label, weight):
        rest = rest._replace(keys=[key for key in rest.keys if key != NAME])
    notes += problems
    return Parts(
        labels_of(vertices.get(label)),
        [(u, v, text) for (u, v), text in zip(ends, labels_of(edges.get(label)), strict=True)],
        vertices.get(weight),
        edges.get(weight),
        names,
        attributes_of(rest, "vertex", notes),
        attributes_of(without_defaults(edges, label, weight), "edge", notes),
        graph.is_directed(),
    )
