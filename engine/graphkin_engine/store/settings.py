"""A collection's column `options`: a JSON object with the fields of `IndexOptions` and, from format 2 on, its schema.

Only a collection that needs format 2 has a schema. A server of format 1 reads this column at the start of every call,
and fails on that key. So one that was already running when the store was upgraded cannot misread such a collection,
and goes on serving the others.
"""

import json
from dataclasses import asdict
from typing import Any, NamedTuple

from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.details import NAME, WEIGHT
from graphkin_engine.model.limits import MAX_ATTRIBUTES
from graphkin_engine.model.packing import Packed

_SCHEMA = "schema of store format 2"  # an older server's error quotes it
_MOST_NAMES = 2 * MAX_ATTRIBUTES


class Schema(NamedTuple):
    """The last fields of `CollectionInfo`."""

    multigraph: bool = False
    vertex_attributes: tuple[str, ...] | None = ()
    edge_attributes: tuple[str, ...] | None = ()


def read_settings(text: str) -> tuple[IndexOptions, Schema]:
    fields = json.loads(text)
    schema: dict[str, Any] = {
        name: tuple(each) if isinstance(each, list) else each for name, each in fields.pop(_SCHEMA, {}).items()
    }
    return IndexOptions(**fields), Schema(**schema)


def settings_text(options: IndexOptions, schema: Schema) -> str:
    return json.dumps(asdict(options) | ({} if schema == Schema() else {_SCHEMA: schema._asdict()}))


class Attributes:
    """The names that conditions can use on some graphs."""

    def __init__(self) -> None:
        self.vertex, self.edge = set[str](), set[str]()
        self.has_details = False

    def add(self, graph: Packed) -> None:
        if graph.vertex_weights or graph.edge_weights:
            self.add_weights(bool(graph.vertex_weights), bool(graph.edge_weights))
        if graph.details:
            self.has_details = True
            self.vertex.update(graph.details.vertex if len(self.vertex) <= _MOST_NAMES else ())
            self.vertex.update([NAME] if graph.details.names else ())
            self.edge.update(graph.details.edge if len(self.edge) <= _MOST_NAMES else ())

    def add_weights(self, on_vertices: bool, on_edges: bool) -> None:
        self.vertex.update([WEIGHT] * on_vertices)
        self.edge.update([WEIGHT] * on_edges)

    def added_to(self, schema: Schema) -> Schema:
        return Schema(schema.multigraph, *map(_union, schema[1:], (self.vertex, self.edge)))


def _union(known: tuple[str, ...] | None, new: set[str]) -> tuple[str, ...] | None:
    return None if known is None or len(names := new.union(known)) > _MOST_NAMES else tuple(sorted(names))
