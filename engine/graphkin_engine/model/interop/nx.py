"""Conversion to and from networkx."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from graphkin_engine.model.details import NAME, NO_DETAILS, Columns
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.interop.columns import (
    LABEL,
    WEIGHT,
    Table,
    attributes_of,
    check_picks,
    names_of,
    without_defaults,
)
from graphkin_engine.model.interop.parts import Notes, Parts
from graphkin_engine.model.limits import MAX_VERTICES, brief, check_limit, is_whole
from graphkin_engine.model.packing import Packed

# Attributes of a networkx graph, for the way back. Each holds the key under which its nodes and edges have something:
# the names, and attributes of their own that are called `label` and `weight`.
_MOVED = {NAME: "graphkin_name", LABEL: "graphkin_label", WEIGHT: "graphkin_weight"}


def networkx_parts(graph: Any, label: Any, weight: Any, notes: Notes) -> Parts:
    if isinstance(graph, type) or not all(hasattr(graph, name) for name in ("is_directed", "nodes", "edges")):
        raise InvalidInput(f"expected a networkx graph, not {brief(graph)}")
    check_limit(len(graph.nodes), MAX_VERTICES, "vertices in a graph")
    number, listed = {node: at for at, node in enumerate(graph.nodes)}, list(graph.edges(data=True))
    vertices, edges = _table(list(graph.nodes.values())), _table([edge for _, _, edge in listed])
    check_picks(label, weight, vertices, edges)
    marks = getattr(graph, "graph", {})
    moved = {marks[mark]: meaning for meaning, mark in _MOVED.items() if isinstance(marks.get(mark), str)}
    on_vertices, on_edges = (
        _attributes(without_defaults(table, label, weight), kind, moved, notes)
        for table, kind in ((vertices, "vertex"), (_with_keys(graph, edges), "edge"))
    )
    return Parts(
        vertices.get(label),
        [(number[u], number[v], text) for (u, v, _), text in zip(listed, edges.get(label), strict=True)],
        vertices.get(weight),
        edges.get(weight),
        _names(list(number), vertices, next((key for key in moved if moved[key] == NAME), None), notes),
        on_vertices or None,
        on_edges or None,
        graph.is_directed(),
    )


def _table(rows: list[Mapping[Any, Any]]) -> Table:
    return Table(len(rows), dict.fromkeys(chain.from_iterable(rows)), lambda key: [row.get(key) for row in rows])


def _with_keys(graph: Any, edges: Table) -> Table:
    """The keys of a multigraph's edges are an attribute, unless they are the numbers that networkx hands out."""
    is_multigraph = hasattr(graph, "is_multigraph") and graph.is_multigraph()
    keys = [key for _, _, key in graph.edges(keys=True)] if is_multigraph and "key" not in edges.keys else []
    if all(map(is_whole, keys)):
        return edges
    return Table(edges.length, [*edges.keys, "key"], lambda key: keys if key == "key" else edges.column(key))


def _attributes(table: Table, kind: str, moved: Mapping[str, str], notes: Notes) -> dict[str, Sequence[Any]]:
    keys = [key for key in table.keys if (moved.get(key), kind) != (NAME, "vertex")]
    columns = attributes_of(table._replace(keys=keys), kind, notes) if keys else {}
    back = {key: meaning for key, meaning in moved.items() if meaning != NAME and meaning not in columns}
    return {back.get(name, name): column for name, column in columns.items()}


def _names(nodes: list[Any], vertices: Table, key: str | None, notes: Notes) -> list[str | None] | None:
    if key is not None:
        others = [None if is_whole(node) else node for node in nodes]
        return names_of([b if a is None else a for a, b in zip(vertices.get(key), others, strict=True)], notes)
    is_numbered = all((type(node) is int or is_whole(node)) and node == at for at, node in enumerate(nodes))
    return None if is_numbered else names_of(nodes, notes)


def to_networkx(graph: Packed, by_name: bool) -> Any:
    try:
        import networkx
    except ImportError:
        raise Unsupported("to_networkx needs networkx: pip install networkx") from None
    result = getattr(networkx, "Multi" * graph.is_multigraph + "Di" * graph.is_directed + "Graph")()
    names, on_vertices, on_edges = graph.details or NO_DETAILS
    taken = {*on_vertices, *on_edges}
    keys = {name: _free(name, taken) for name in (LABEL, WEIGHT) if name in taken}
    on_vertices, on_edges = ({keys.get(name, name): each[name] for name in each} for each in (on_vertices, on_edges))
    if names and (not by_name or None in names):
        keys[NAME] = _free(NAME, on_vertices)
        on_vertices = {keys[NAME]: names, **on_vertices}
    result.graph.update({_MOVED[meaning]: key for meaning, key in keys.items()})
    nodes = [name or u for u, name in enumerate(names)] if by_name and names else range(graph.order)
    result.add_nodes_from(zip(nodes, _rows(graph.vertex_labels(), graph.vertex_weights, on_vertices), strict=True))
    sources, targets, labels = graph.edge_columns()
    rows = _rows(labels, graph.edge_weights, on_edges)
    result.add_edges_from((nodes[u], nodes[v], row) for u, v, row in zip(sources, targets, rows, strict=True))
    return result


def _free(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _rows(labels: list[Any], weights: Sequence[float] | None, columns: Columns) -> Iterator[dict[str, object]]:
    for at, label in enumerate(labels):
        row = {LABEL: label} if weights is None or math.isnan(weights[at]) else {LABEL: label, WEIGHT: weights[at]}
        yield row | {name: column[at] for name, column in columns.items() if column[at] is not None}
