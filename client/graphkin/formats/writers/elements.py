"""What the writers share: vertices and edges as attributes, and what to say where a format cannot hold something."""

import json
import logging
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from graphkin.formats.meanings import is_set
from graphkin.formats.text.attributes import CONDITION, Attributes
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.wildcards import Wildcard, asks_aromaticity

_log = logging.getLogger("graphkin")
_BARE_MEMBER = re.compile(r'[^\s,"]+')
_HELD: dict[str, Callable[[Graph], object]] = {
    "fields": lambda graph: graph.metadata,
    "weights": lambda graph: packed(graph).vertex_weights or packed(graph).edge_weights,
    "names of vertices": lambda graph: packed(graph).details and graph.names,
    "attributes": lambda graph: packed(graph).details and (graph.vertex_attributes or graph.edge_attributes),
}


class Writing:
    def __init__(self, path: Path, format: str) -> None:
        self._path, self._format, self._noticed = path, format, set[str]()
        self.has_hits = False  # then fields are written even where the format has no usual place for them

    def notice(self, message: str) -> None:
        if message not in self._noticed and len(self._noticed) < 100:
            self._noticed.add(message)
            _log.warning("%s: %s", self._path, message)

    def leave_out(self, graph: Graph, *parts: str) -> None:
        for part in parts:
            if _HELD[part](graph):
                self.notice(f"{self._format} cannot hold the {part}, which are left out; jsonl can")

    def refusal(self, graph: Graph, text: str) -> InvalidInput:
        return InvalidInput(
            f"{self._format} cannot hold the text {brief(text)} of the graph {brief(graph.id)}; jsonl can"
        )

    def free_name(self, name: str, reserved: Collection[str], taken: Collection[str]) -> str:
        """For a field or an attribute that would be read back as something else."""
        if name.lower() not in reserved:
            return name
        other = name + "_"
        while other in taken:
            other += "_"
        self.notice(f"{brief(name)} has its own meaning there, so what has that name is written as {brief(other)}")
        return other


def vertex_ids(graph: Graph, writing: Writing, fits: re.Pattern[str] | None = None) -> list[Any]:
    """The names, or else the numbers. `fits` matches the names that the format can hold."""
    numbers = list(range(packed(graph).order))
    ids = [name or str(u) for u, name in enumerate(graph.names or ())]
    if len(set(ids)) < len(ids) or (fits and not all(map(fits.fullmatch, ids))):
        writing.notice("the format cannot hold some names of vertices, so those graphs have numbers instead")
        return numbers
    return ids or numbers


def elements(
    graph: Graph, writing: Writing, of_vertex: Iterable[str] = (), of_edge: Iterable[str] = ()
) -> tuple[list[Attributes], list[Attributes]]:
    """The attributes of each vertex and edge, with its label and weight. The format needs the given names itself."""
    structure = packed(graph)
    if is_query := structure.has_wildcards:
        writing.notice("it has queries, to be read with wildcards=True or --wildcards")
    own = ("label", "weight", *[CONDITION] * is_query)
    vertices = _labelled(structure.vertex_labels(), graph.vertex_weights, is_query)
    edges = _labelled(structure.edge_columns()[2], graph.edge_weights, is_query)
    if structure.details:
        _add(vertices, structure.details.vertex, {*own, *of_vertex}, writing)
        _add(edges, structure.details.edge, {*own, *of_edge}, writing)
    return vertices, edges


def _labelled(labels: list[Any], weights: list[float | None] | None, is_query: bool) -> list[Attributes]:
    listed = [_of_query(label) if is_query else {"label": label} for label in labels]
    for attributes, weight in zip(listed, weights or (), strict=False):
        attributes.update({} if weight is None else {"weight": weight})
    return listed


def _of_query(label: str | Wildcard) -> Attributes:
    if isinstance(label, str):
        return {"label": _as_set([label]) if label == "*" or is_set(label) else label}
    if asks_aromaticity(label):
        raise InvalidInput(f"no format that is written can hold the wildcard {label}: keep such a query as SMARTS")
    text = "*" if label.labels is None else _as_set(sorted(label.labels))
    return {"label": text, CONDITION: label.where} if label.where else {"label": text}


def _as_set(members: list[str]) -> str:
    if all(map(_BARE_MEMBER.fullmatch, members)):
        return f"[{','.join(members)}]"
    return json.dumps(members, ensure_ascii=False, separators=(",", ":"))


def _add(
    listed: list[Attributes], columns: Mapping[str, tuple[Any, ...]], reserved: set[str], writing: Writing
) -> None:
    for name, column in columns.items():
        if name in ("label", "weight") and [each.get(name) for each in listed] == list(column):
            continue
        key = writing.free_name(name, reserved, columns)
        for attributes, value in zip(listed, column, strict=True):
            if value is not None:
                attributes[key] = value
