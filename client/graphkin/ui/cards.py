"""Graphs and hits as HTML, in the report's drawing. It runs in a helper."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from graphkin.report.page import card, portrait
from graphkin.text import counted, escaped, inserted_vertices
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.mappings import some_mappings
from graphkin_engine.model.result import Hit


class Finding(NamedTuple):
    """What one card shows: a hit or, of `subgraph`, one match in a graph."""

    distance: float
    id: str
    match: int  # its number among those of the graph, from 1
    hit: Hit
    at: int  # its place in the hit's mappings


class Card(NamedTuple):
    id: str
    match: int
    html: str


def size_text(graph: Graph) -> str:
    structure = packed(graph)
    if graph.smiles:
        return counted(structure.order, "atom")
    return f"{counted(structure.order, 'vertex', 'vertices')}, {counted(structure.size, 'edge')}"


def graph_cards(graphs: Sequence[Graph]) -> list[Card]:
    def html(graph: Graph) -> str:
        return f'<div class="card"><h3>{escaped(graph.id)}<span>{size_text(graph)}</span></h3>{portrait(graph)}</div>'

    return [Card(str(graph.id), 1, html(graph)) for graph in graphs]


def hit_cards(query: Graph, search: str, findings: Sequence[Finding], graphs: Mapping[str, Graph]) -> list[Card]:
    def html(finding: Finding) -> str:
        hit, graph = _with_one_mapping(finding), graphs.get(finding.id)
        named = [v for v in (*(hit.mapping or ()), *inserted_vertices(hit)) if v is not None]
        is_gone = graph is not None and max(named, default=-1) >= packed(graph).order  # by a write since the search
        return card(query, search, Hit(hit.id, hit.distance) if is_gone else hit, graph)

    return [Card(finding.id, finding.match, html(finding)) for finding in findings]


def _with_one_mapping(finding: Finding) -> Hit:
    """And without its count, which is only that of one piece of the stream."""
    if not (mappings := finding.hit.mappings):
        return finding.hit
    one = some_mappings(mappings, finding.at, finding.at + 1)
    one.names, one.own_names = mappings.names, mappings.own_names
    return replace(finding.hit, count=None, mappings=one)
