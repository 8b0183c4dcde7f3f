"""What the options make of labels: weights, or a query's wildcards and conditions."""

import json
from array import array
from contextlib import suppress
from typing import Any

from graphkin.formats.text.attributes import CONDITION, find_name
from graphkin.formats.text.values import field_value
from graphkin_engine.model.details import NO_DETAILS, Columns, Details
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import EdgeColumns, Packed, pack
from graphkin_engine.model.wildcards import Wildcard


def weighed(graph: Packed, which: str) -> Packed:
    def numbers(labels: list[str]) -> "array[float] | None":
        values = [field_value(str(label)) for label in labels]
        if texts := [value for value in values if isinstance(value, str)]:
            raise InvalidInput(f"the label {brief(texts[0])} of this graph is no number, so it cannot be a weight")
        return array("d", map(float, values)) or None

    if which in ("vertices", "both"):
        graph = graph._replace(vertex_weights=numbers(graph.vertex_labels()))
    if which in ("edges", "both"):
        graph = graph._replace(edge_weights=numbers(graph.edge_columns()[2]))
    return graph


def has_conditions(graph: Packed) -> bool:
    """Whether `with_wildcards` would find any."""
    return graph.details is not None and find_name([*graph.details.vertex, *graph.details.edge], CONDITION) is not None


def with_wildcards(graph: Packed) -> Packed:
    names, of_vertices, of_edges = graph.details or NO_DETAILS
    sources, targets, labels = graph.edge_columns()
    vertices, of_vertices = _meanings(graph.vertex_labels(), of_vertices)
    labels, of_edges = _meanings(labels, of_edges)
    details = Details(names, of_vertices, of_edges)
    rest = graph.vertex_weights, graph.edge_weights, graph.is_directed, graph.is_multigraph
    return pack(vertices, EdgeColumns(sources, targets, labels), *rest, details if any(details) else None)


def _meanings(labels: list[Any], columns: Columns) -> tuple[list[Any], Columns]:
    """And the attributes that are left."""
    key = find_name(columns, CONDITION)
    pairs = list(zip(labels, columns[key] if key else [None] * len(labels), strict=True))
    known = {pair: _meaning(*pair) for pair in dict.fromkeys(pairs)}
    return [known[pair] for pair in pairs], {name: column for name, column in columns.items() if name != key}


def _meaning(label: Any, condition: Any) -> Any:
    """With a condition, no label stands for any."""
    where = ("" if condition is None else str(condition).strip()) or None
    if not isinstance(label, str):
        return label
    if label == "*" or (where and not label):
        return Wildcard(where=where)
    return Wildcard(_members(label) if is_set(label) else [label], where=where)


def is_set(label: str) -> bool:
    return label.startswith("[") and label.endswith("]")


def _members(label: str) -> list[str]:
    with suppress(ValueError, RecursionError):
        if (members := json.loads(label)) and all(isinstance(member, str) for member in members):
            return members
    return [member.strip().strip('"') for member in label[1:-1].split(",")]
