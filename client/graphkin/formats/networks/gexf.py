"""Gephi's GEXF. Nested nodes are flattened, and an attribute that changes over time keeps its last value."""

from collections.abc import Iterator
from typing import Any

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.graphs.keys import Keys
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import Element, elements, one_direction, required
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import declared_number

_NUMBERS = ("weight", "x", "y", "z")
_OF_THE_FORMAT = ("id", "source", "target", "type")


def parse(source: Source, options: Options) -> Iterator[Record]:
    stream = elements(source, "gexf")
    for element in stream:
        if element.name == "graph":
            yield _graph(source, options, element, stream)


def _graph(source: Source, options: Options, graph: Element, stream: Iterator[Element]) -> Record:
    draft, keys = Draft(source, options, graph.line, names_labels=True), Keys(source)
    usual, directions = graph.attributes.get("defaultedgetype", "undirected").lower(), set[bool]()
    opened: list[tuple[str, Attributes]] = []  # the nodes and the edge that are open
    owner = declared = ""
    for element in stream:
        name, given, text = element.name, element.attributes, element.text
        if text is None:
            if name == "attributes":
                owner = given.get("class", "node")
            elif name == "attribute":
                declared = f"{owner} {required(source, element, 'id')}"
                keys.declare(element, declared, given.get("title", given["id"]), given.get("type", ""), (owner,))
            elif name in ("node", "edge"):
                opened.append((name, _stated(given)))
            elif name == "attvalue" and opened:
                _add_value(source, options, keys, element, *opened[-1])
            elif name == "position" and opened:
                opened[-1][1].update(_stated(given))
            elif name == "graph":
                raise source.error(element.line, "a <graph> stands within another")
        elif name == "default" and element.parent == "attribute":
            keys.set_default(element, declared, text)
        elif name == "node":
            draft.add_vertex(required(source, element, "id"), keys.defaults[name] | opened.pop()[1], element.line)
        elif name == "edge":
            kind, own = given.get("type", usual).lower(), keys.defaults[name] | opened.pop()[1]
            directions.add(kind != "undirected")
            u, v = required(source, element, "source"), required(source, element, "target")
            draft.add_edge(u, v, own, element.line)
            if kind == "mutual" and u != v and options.directed is not False:
                draft.add_edge(v, u, own, element.line)
        elif name == "graph":
            break
    says = one_direction(source, graph.line, directions, usual != "undirected", options.directed)
    return draft.finish(None, {"name": graph.attributes.get("name") or None}, says)


def _stated(given: dict[str, str]) -> dict[str, Any]:
    stated = {name: text for name, text in given.items() if name not in _OF_THE_FORMAT and ":" not in name}
    return {name: declared_number(text) if name in _NUMBERS else text for name, text in stated.items()}


def _add_value(source: Source, options: Options, keys: Keys, element: Element, owner: str, own: Attributes) -> None:
    given = element.attributes
    id = given["id"] if "id" in given and "for" not in given else required(source, element, "for")
    name, value = keys.value(f"{owner} {id}", owner, given.get("value", ""), id)
    if own.get(name, value) != value:
        options.notice("last value", source.error(element.line, f"of the values of {name[:60]!r}, the last is kept"))
    own[name] = value
