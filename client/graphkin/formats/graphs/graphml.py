"""GraphML."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import Element, elements, one_direction, required
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import Spelled, declared_number
from graphkin_engine.model.limits import brief, check_limit

_STOCK_ID = "G"  # what most programs call every graph
_LONGEST_KEYS = 1 << 24  # characters, where each key counts for 100 more
_MOST_DEFAULTS = 256  # as every element gets a copy of them


class _Key(NamedTuple):
    name: str
    type: str
    owners: tuple[str, ...]


def parse(source: Source, options: Options) -> Iterator[Record]:
    keys: dict[str, _Key] = {}
    held: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}  # of the elements that are open
    defaults: dict[str, Attributes] = {owner: {} for owner in held}
    draft, key, owner, is_directed, directions = Draft(source, options, 1), _Key("", "", ()), "", False, set[bool]()
    declared = 0
    for element in elements(source, "graphml"):
        name, given, text = element.name, element.attributes, element.text
        if text is None:
            _refuse_other_structure(source, element)
            if name == "key":
                key = keys[required(source, element, "id")] = _key(element)
                declared += 100 + sum(map(len, given.values()))
                _check_keys(source, element, declared, defaults)
            elif name == "data":
                owner = element.parent
            elif name in held:
                held[name] = dict(defaults[name])
            if name == "graph":
                draft, directions = Draft(source, options, element.line), set()
                is_directed = given.get("edgedefault", "").strip().lower() == "directed"
        elif name == "default" and element.parent == "key":
            for each in defaults.keys() & key.owners:
                defaults[each][key.name] = _value(key, each, text)
            _check_keys(source, element, declared := declared + len(text), defaults)
        elif name == "data" and owner in held:
            if (used := keys.get(required(source, element, "key"))) is None:
                raise source.error(element.line, f"no <key> declares {brief(given['key'])}")
            if used.name:
                held[owner][used.name] = _value(used, owner, text)
        elif name in ("nodelabel", "edgelabel") and text and owner in held:  # yEd's
            held[owner].setdefault("label", text)
        elif name == "node":
            draft.add_vertex(required(source, element, "id"), held[name], element.line)
        elif name == "edge":
            directions.add(given["directed"].strip().lower() in ("true", "1") if "directed" in given else is_directed)
            ends = required(source, element, "source"), required(source, element, "target")
            draft.add_edge(*ends, held[name], element.line)
        elif name == "graph":
            id = None if given.get("id") == _STOCK_ID else given.get("id")
            yield draft.finish(
                id, held[name], one_direction(source, element.line, directions, is_directed, options.directed)
            )


def _key(element: Element) -> _Key:
    """A key of yEd's drawing gets no name."""
    given = element.attributes
    name = "" if "yfiles.type" in given else given.get("attr.name", given.get("id", "")).strip()
    owner = given.get("for", "all")
    owners = () if not name else ("graph", "node", "edge") if owner == "all" else (owner,)
    return _Key(name, given.get("attr.type", "").lower(), owners)


def _check_keys(source: Source, element: Element, declared: int, defaults: dict[str, Attributes]) -> None:
    with source.at(element.line):
        check_limit(declared, _LONGEST_KEYS, "characters in the keys of a file")
        check_limit(max(map(len, defaults.values())), _MOST_DEFAULTS, "keys with a default")


def _value(key: _Key, owner: str, text: str) -> Any:
    if key.type == "boolean" and owner != "graph" and text.lower() in ("true", "false", "1", "0"):
        return Spelled(text, int(text.lower() in ("true", "1")))
    if key.type in ("int", "integer", "long", "float", "double"):
        return declared_number(text) if text or owner == "graph" else None
    return text


def _refuse_other_structure(source: Source, element: Element) -> None:
    if element.name in ("hyperedge", "locator") or (element.name == "graph" and element.parent != "graphml"):
        what = "nested graph" if element.name == "graph" else element.name
        raise source.error(element.line, f"a {what} has no counterpart in a plain graph")
    if element.name in ("node", "edge") and element.parent != "graph":
        raise source.error(element.line, f"<{element.name}> stands outside a <graph>")
