"""Formats whose vertices and edges have attributes: which one is the label, which the weight, and which the id."""

import json
import logging
import math
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from graphkin.formats.edges import MAX_LISTED_EDGES, Named, check_size, pack_named
from graphkin.formats.options import Options, Record, field_value
from graphkin.formats.source import Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_VERTICES, brief
from graphkin_engine.model.packing import Metadata

Attributes = dict[str, Any]
_log = logging.getLogger("graphkin")
_OWN_NAME = "id"  # as a label attribute that the file lacks, it means the vertex's name


class Draft:
    """One graph, while its file is read."""

    def __init__(self, source: Source, options: Options, line: int) -> None:
        self._source, self._options, self.line = source, options, line
        self.vertices: dict[str, tuple[Attributes, int]] = {}
        self._edges: list[tuple[str, str, Attributes, int]] = []

    def add_vertex(self, name: str, attributes: Attributes, line: int) -> None:
        if name in self.vertices:
            raise self._source.error(line, f"vertex {brief(name)} is declared twice in one graph")
        self.vertices[name] = attributes, line
        if len(self.vertices) > MAX_VERTICES:
            check_size(self._source, line, len(self.vertices), 0)

    def add_edge(self, u: str, v: str, attributes: Attributes, line: int) -> None:
        self._edges.append((u, v, attributes, line))
        if len(self._edges) > MAX_LISTED_EDGES:
            check_size(self._source, line, 0, len(self._edges))

    def finish(self, id: str | None, fields: Attributes, says_directed: bool | None, is_text: bool = False) -> Record:
        """`id` is the one that the format gives, and `fields` are the graph's own attributes."""
        source, options = self._source, self._options
        with source.at(self.line):
            of_vertex = _Choice("vertex", options, (attributes for attributes, _ in self.vertices.values()))
            of_edge = _Choice("edge", options, (edge[2] for edge in self._edges))
            id, metadata = identified(id, fields, options, is_text)
        graph = Named(self.line, options.is_directed(says_directed))
        graph.vertices = {name: of_vertex.label(attributes, name) for name, (attributes, _) in self.vertices.items()}
        graph.vertex_weights = [of_vertex.weight(source, *vertex) for vertex in self.vertices.values()]
        graph.edges = [
            (u, v, of_edge.label(a, ""), of_edge.weight(source, a, line), line) for u, v, a, line in self._edges
        ]
        return Record(self.line, id, pack_named(source, options, graph), metadata)


class _Choice:
    """The attributes to read, of vertices or of edges. Earlier graphs count too, so that all are read alike."""

    def __init__(self, kind: str, options: Options, elements: Iterable[Attributes]) -> None:
        self._kind, listed = kind, list(elements)
        seen = options.attributes.setdefault(kind, {}) if listed else {}
        before = list(seen)
        seen.update(dict.fromkeys(chain.from_iterable(listed)))
        label, weight = _asked(options, kind)
        self._weight = find_name(seen, "weight" if weight is None else weight)
        if label is not None:
            self._labels = [find_name(seen, name) or name for name in _parts(label, seen)]
            return
        self._labels, earlier = (self._candidates(names) for names in (seen, before))
        if len(self._labels) > 1 or earlier not in ([], self._labels):
            names = ", ".join(map(brief, list(dict.fromkeys(earlier + self._labels))[:20]))
            raise InvalidInput(
                f"which {kind} attribute is the label is ambiguous, and the candidates are {names}: name one with "
                f"--{kind}-label or {kind}_label=, or give '' for none"
            )
        if self._labels != earlier and self._labels[0].lower() != "label":
            _log.warning("The %s attribute %s is taken as the label, being the only one.", kind, brief(self._labels[0]))

    def _candidates(self, names: Iterable[str]) -> list[str]:
        others = [name for name in names if name != self._weight]
        return [name for name in others if name.lower() == "label"] or others

    def label(self, attributes: Attributes, own_name: str) -> str:
        values = (attributes.get(name, own_name if name == _OWN_NAME else None) for name in self._labels)
        return "|".join(map(as_text, values))

    def weight(self, source: Source, attributes: Attributes, line: int) -> float | None:
        if self._weight is None or (value := attributes.get(self._weight)) in (None, ""):
            return None
        try:
            return None if math.isnan(number := float(value)) else number
        except (ValueError, TypeError, OverflowError):
            hint = f"--{self._kind}-weight '' reads no weights"
            raise source.error(line, f"the {self._kind} weight {brief(value)} is no number: {hint}") from None


def _asked(options: Options, kind: str) -> tuple[str | None, str | None]:
    if kind == "vertex":
        return options.vertex_label, options.vertex_weight
    return options.edge_label, options.edge_weight


def _parts(label: str, names: Iterable[str]) -> list[str]:
    """Several attributes, separated by commas, make one label."""
    return [label] if find_name(names, label) else [part.strip() for part in label.split(",") if part.strip()]


def check_all_found(options: Options) -> None:
    """At the end of a reading: each attribute that an option names must have occurred."""
    for kind, seen in options.attributes.items():
        label, weight = _asked(options, kind)
        for name in (*_parts(label or "", seen), weight):
            if name and not find_name(seen, name) and (kind, name) != ("vertex", _OWN_NAME):
                others = ", ".join(map(brief, list(seen)[:20])) or "none"
                raise InvalidInput(f"no {kind} has the attribute {brief(name)}; there are {others}")


def find_name(names: Iterable[str], wanted: str) -> str | None:
    """In any letter case, unless it is there as written."""
    alike = [name for name in names if name.lower() == wanted.lower()]
    return wanted if wanted in alike else next(iter(alike), None)


def as_text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value, ensure_ascii=False)


def identified(
    id: str | None, fields: Mapping[str, Any], options: Options, is_text: bool = False
) -> tuple[str | None, Metadata]:
    """A record's id, and its other fields as metadata. An id that an option displaces becomes the field `name`.

    In a format that `is_text`, a field that is plainly a number becomes one; an id stays as it was written.
    """
    rest, wanted = {name: field_value(value) if is_text else value for name, value in fields.items()}, options.id_column
    if (key := find_name(rest, wanted or "id")) is not None and (wanted or not id):
        rest = {"name": id or None, **rest}
        id = as_text(fields[key])
        del rest[key]
    elif wanted and wanted.lower() not in ("id", "name"):
        raise InvalidInput(f"the record has no field {brief(wanted)}; it has {', '.join(map(brief, rest)) or 'none'}")
    return id, {name: _as_field(value) for name, value in rest.items() if value is not None}


def _as_field(value: object) -> str | int | float:
    is_number = (isinstance(value, int) and abs(value) < 2**63) or (isinstance(value, float) and math.isfinite(value))
    return value if is_number else as_text(value)  # type: ignore[return-value]
