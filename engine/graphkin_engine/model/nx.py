"""Conversion to and from networkx."""

import math
from collections.abc import Sequence
from typing import Any

from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import MAX_VERTICES, brief, check_limit
from graphkin_engine.model.packing import Packed, pack, split_edges


def pack_networkx(graph: Any, label: str, weight: str) -> Packed:
    if isinstance(graph, type) or not all(hasattr(graph, name) for name in ("is_directed", "nodes", "edges")):
        raise InvalidInput(f"expected a networkx graph, not {brief(graph)}")
    try:
        hash((label, weight))
    except TypeError:
        raise InvalidInput(f"label and weight must each name an attribute, not {brief((label, weight))}") from None
    check_limit(len(graph.nodes), MAX_VERTICES, "vertices in a graph")
    number = {node: at for at, node in enumerate(graph.nodes)}
    nodes, edges = list(graph.nodes.values()), list(graph.edges(data=True))
    return pack(
        [node.get(label) for node in nodes],
        split_edges([(number[u], number[v], edge.get(label)) for u, v, edge in edges]),
        [node.get(weight) for node in nodes],
        [edge.get(weight) for _, _, edge in edges],
        graph.is_directed(),
    )


def to_networkx(graph: Packed) -> Any:
    try:
        import networkx
    except ImportError:
        raise Unsupported("to_networkx needs networkx: pip install networkx") from None
    result = networkx.DiGraph() if graph.is_directed else networkx.Graph()
    for u, label in enumerate(graph.vertex_labels()):
        result.add_node(u, **_attributes(label, graph.vertex_weights, u))
    for at, (u, v, label) in enumerate(zip(*graph.edge_columns(), strict=True)):
        result.add_edge(u, v, **_attributes(label, graph.edge_weights, at))
    return result


def _attributes(label: str, weights: Sequence[float] | None, at: int) -> dict[str, object]:
    if weights is None or math.isnan(weights[at]):
        return {"label": label}
    return {"label": label, "weight": weights[at]}
