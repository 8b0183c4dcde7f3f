"""GML, as networkx, igraph, yEd, Gephi and Cytoscape write it."""

import re
from collections.abc import Iterator
from typing import Any

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.scanner import DEEPEST, Scanner, unescaped
from graphkin.formats.text.source import LONGEST_LINE, Source
from graphkin.formats.text.values import Spelled, as_field, as_text, declared_number
from graphkin_engine.model.limits import brief

_BLANK = re.compile(r"\s{1,9999}|#[^\n]*")
_TOKEN = re.compile(r'"([^"]*+)"|[\[\]]|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d][\w.:-]*")
_START = re.compile(r'(?>\s+|#[^\n]*|(?!graph\b)[A-Za-z]\w*\s+(?:"[^"]*"|[-\w.]+))*+graph\s*\[')
_LIST = object()
_LARGEST, _ENTRY = 4 * LONGEST_LINE, 100  # characters of one element, and how many a key counts for
_COORDINATES = {"graphics_x": "x", "graphics_y": "y", "graphics_z": "z"}


def recognises(head: list[str]) -> bool:
    return _START.match("\n".join(head)) is not None


def parse(source: Source, options: Options) -> Iterator[Record]:
    scanner = Scanner(source, _BLANK)
    preamble = _Element(scanner)
    for key, value in _pairs(scanner, is_nested=False):
        if key == "graph" and value is _LIST:
            yield _graph(source, options, scanner)
            preamble = _Element(scanner)
        else:
            preamble.add(key, value)


def _pairs(scanner: Scanner, is_nested: bool = True) -> Iterator[tuple[str, Any]]:
    """Where the value is `_LIST`, the caller reads that list."""
    while (key := scanner.token(_TOKEN)) is not None and not (is_nested and key[0] == "]"):
        if not _KEY.fullmatch(key[0]):
            raise scanner.error(f"expected a key of GML, such as `graph` or `node`, not {brief(key[0])}")
        if (value := scanner.token(_TOKEN)) is None or value[0] == "]":
            raise scanner.error(f"the key {brief(key[0])} has no value")
        is_text = value[1] is not None
        yield key[0], unescaped(value[1]) if is_text else _LIST if value[0] == "[" else declared_number(value[0])
    if is_nested and key is None:
        raise scanner.error("the file ends before a ] does")


class _Element:
    """The keys of a nested list get its key as a prefix. The values of a repeated key become one list."""

    def __init__(self, scanner: Scanner) -> None:
        self._scanner, self._size = scanner, 0
        self._values: dict[str, list[Any]] = {}

    def add(self, key: str, value: Any, depth: int = 0) -> None:
        self._size += _ENTRY + len(key) + (len(as_text(value)) if isinstance(value, str | Spelled) else 0)
        if depth == DEEPEST:
            raise self._scanner.error(f"the lists are nested more than {DEEPEST} levels deep")
        if self._size > _LARGEST:
            raise self._scanner.error(f"a graph, a vertex or an edge has more than {_LARGEST:,} characters of its own")
        if value is not _LIST:
            self._values.setdefault(_COORDINATES.get(key, key), []).append(value)
            return
        for inner, each in _pairs(self._scanner):
            self.add(f"{key}_{inner}", each, depth + 1)

    def attributes(self) -> Attributes:
        lists = self._values.items()
        return {key: values[0] if len(values) == 1 else list(map(as_field, values)) for key, values in lists}


def _graph(source: Source, options: Options, scanner: Scanner) -> Record:
    draft, own = Draft(source, options, scanner.line, names_labels=True), _Element(scanner)
    draft.named_by = ("label", "name")
    for key, value in _pairs(scanner):
        if key not in ("node", "edge") or value is not _LIST:
            own.add(key, value)
            draft.says_multigraph |= (key, value) == ("multigraph", 1)
            continue
        line, element = scanner.line, _Element(scanner)
        for pair in _pairs(scanner):
            element.add(*pair)
        attributes = element.attributes()
        if lacking := [each for each in (["id"] if key == "node" else ["source", "target"]) if each not in attributes]:
            raise source.error(line, f"the {key} has no {lacking[0]}")
        if key == "node":
            draft.add_vertex(as_text(attributes.pop("id")), attributes, line)
        else:
            ends = as_text(attributes.pop("source")), as_text(attributes.pop("target"))
            if draft.says_multigraph:
                attributes.pop("key", None)  # networkx's number for one of several parallel edges
            draft.add_edge(*ends, attributes, line)
    fields = {key: value for key, value in own.attributes().items() if key != "multigraph" and value != ""}
    return draft.finish(None, fields, as_text(fields.pop("directed", 0)).lower() in ("1", "true"))
