"""A graph as the arguments of `Graph`, which is what each conversion makes."""

import warnings
from typing import Any, NamedTuple

from graphkin_engine.model.details import check_details, picked
from graphkin_engine.model.limits import MAX_VERTICES
from graphkin_engine.model.packing import KEEP_PARALLEL, Packed, as_list, pack, pair_of, split_edges

Notes = list[str]  # what a conversion has to tell its caller


class Parts(NamedTuple):
    """Unchecked."""

    vertices: Any
    edges: Any
    vertex_weights: Any = None
    edge_weights: Any = None
    names: Any = None
    vertex_attributes: Any = None
    edge_attributes: Any = None
    is_directed: bool = False


def pack_parts(parts: Parts, is_multigraph: bool) -> Packed:
    labels, edges = as_list(parts.vertices, "vertices", MAX_VERTICES), split_edges(parts.edges)
    details = check_details(len(labels), len(edges.labels), parts.names, parts.vertex_attributes, parts.edge_attributes)
    return pack(labels, edges, parts.vertex_weights, parts.edge_weights, parts.is_directed, is_multigraph, details)


def pack_collapsing(parts: Parts, is_multigraph: bool, notes: Notes) -> Packed:
    """Parallel edges that agree in label and weight become one, with the attributes of the first."""
    if is_multigraph:
        return pack_parts(parts, True)
    if parts.edge_attributes:
        first: dict[tuple[int, int], int] = {}
        firsts = [first.setdefault(pair_of(u, v, parts.is_directed), at) for at, (u, v, _) in enumerate(parts.edges)]
        if len(first) < len(firsts):
            parts = parts._replace(edge_attributes=picked(parts.edge_attributes, firsts))
    graph = pack_parts(parts, False)
    if graph.size < len(parts.edges):
        notes.append(f"{len(parts.edges):,} edges were collapsed into {graph.size:,}: {KEEP_PARALLEL}")
    return graph


def tell(notes: Notes, depth: int) -> None:
    """One warning, from the line that is `depth` calls above the caller."""
    if notes:
        warnings.warn("; ".join(notes), stacklevel=2 + depth)
