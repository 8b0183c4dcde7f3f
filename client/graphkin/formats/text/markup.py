"""XML as a stream of events. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from graphkin.formats.text.source import Source

_DEEPEST = 64
_LONGEST_PIECE = 1 << 22  # characters of one text or one tag
_FED = 1 << 16  # characters at a time, which bounds the events that wait
_OWNERS = {"graph", "node", "edge"}
_MOST_HELD, _ELEMENT = 1 << 26, 200  # characters within one owner, and how many an element counts for
_MOST_NAMES, _MOST_DEFAULTS = 1 << 22, 1 << 14  # characters, counted alike
_COMMENT, _ROOT = re.compile(r"(?s)<!--.*?(?:-->|\Z)"), re.compile(r"<(?:\w{1,60}:)?(\w{1,60})(?:\s|/?>|$)")
_REFERENCE = re.compile(r"&(?!(?:lt|gt|amp|apos|quot);)[A-Za-z_][\w.-]{0,60};")


class Element(NamedTuple):
    """It comes twice: as it opens, and with its own text as it closes."""

    name: str  # in lower case, without a namespace
    attributes: dict[str, str]
    parent: str
    line: int
    text: str | None = None


def root_name(head: list[str]) -> str | None:
    """In lower case, if the text is XML."""
    text = "\n".join(head).lstrip()
    found = _ROOT.search(_COMMENT.sub("", text)) if text.startswith("<") else None
    return found[1].lower() if found else None


def elements(source: Source, root: str, is_flat: bool = False) -> Iterator[Element]:
    """Of a document that `is_flat`, the reader keeps nothing but what it counts itself."""
    return _Parser(source, root, is_flat).read()


class _Parser:
    def __init__(self, source: Source, root: str, is_flat: bool) -> None:
        self._source, self._root, self._is_flat = source, root, is_flat
        self._open: list[tuple[Element, list[str]]] = []
        self._events: list[Element] = []
        self._has_doctype = False
        self._skipped_lines = self._names = self._defaults = 0
        self._held = [0]  # by the root and each open owner, without the owners within it
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.StartDoctypeDeclHandler = lambda *_: setattr(self, "_has_doctype", True)
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        parser.AttlistDeclHandler = self._declare

    def read(self) -> Iterator[Element]:
        quiet, tail = 0, ""
        try:
            for block in self._pieces():
                self._expat.Parse(block, False)
                # Under a DOCTYPE, expat drops an unknown entity from an attribute without a word.
                if self._has_doctype and (found := _REFERENCE.search(tail + block)):
                    self._refuse_entity(found[0][1:-1])
                quiet, tail = 0 if self._events else quiet + len(block), block[-64:]
                if quiet > _LONGEST_PIECE:
                    raise self._source.error(
                        self._line, f"a tag or a text is longer than {_LONGEST_PIECE:,} characters"
                    )
                self._check_size()
                yield from self._events
                self._events.clear()
            self._expat.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is not well-formed: {expat.ErrorString(error.code)}"
            raise self._source.error(error.lineno + self._skipped_lines, cause) from None
        yield from self._events

    def _pieces(self) -> Iterator[str]:
        for count, block in enumerate(self._source.blocks()):
            if not count:  # a declaration has to come first
                self._skipped_lines, block = block[: -len(block.lstrip())].count("\n"), block.lstrip()
            yield from (block[at : at + _FED] for at in range(0, len(block), _FED))

    def _check_size(self) -> None:
        if max(self._held) > _MOST_HELD:
            most = f"{_MOST_HELD // _ELEMENT:,} elements or {_MOST_HELD:,} characters"
            raise self._source.error(self._line, f"a graph, a vertex or an edge has more than {most} of its own")
        if len(names := self._expat.intern) > self._names:  # expat keeps each name that it has met
            self._names = len(names)
            if sum(len(name or "") + _ELEMENT for name in names) > _MOST_NAMES:
                raise self._source.error(self._line, "the XML has too many different names of elements and attributes")

    def _declare(self, _: str, name: str, __: str, default: str | None, ___: bool) -> None:
        """A default is copied into every element."""
        self._defaults += 0 if default is None else len(default) + _ELEMENT
        if self._defaults > _MOST_DEFAULTS:
            raise self._source.error(self._line, f"the DOCTYPE gives attributes too many defaults, as to {name[:60]!r}")

    @property
    def _line(self) -> int:
        return self._expat.CurrentLineNumber + self._skipped_lines

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._source.error(self._line, f"the XML has the entity {name[:60]!r}, and entities are not expanded")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2].lower()
        if not self._open and name != self._root:
            raise self._source.error(self._line, f"the XML starts with <{name[:60]}>, where <{self._root}> is needed")
        if len(self._open) == _DEEPEST:
            raise self._source.error(self._line, f"the XML is nested more than {_DEEPEST} levels deep")
        if name not in _OWNERS:
            self._held[-1] += 0 if self._is_flat else _ELEMENT + sum(map(len, attributes.values()))
        else:
            self._held.append(0)
        self._events.append(Element(name, attributes, self._open[-1][0].name if self._open else "", self._line))
        self._open.append((self._events[-1], []))

    def _text(self, text: str) -> None:
        if self._open and (self._open[-1][1] or not text.isspace()):
            self._open[-1][1].append(text)
            self._held[-1] += len(text)

    def _end(self, _: str) -> None:
        element, texts = self._open.pop()
        self._events.append(Element(*element[:4], "".join(texts).strip()))
        if element.name in _OWNERS:
            self._held.pop()
            if element.name == "graph":
                self._held[0] = 0
        if self._open and self._open[-1][0].name in _OWNERS:
            self._open[-1][1].clear()  # text between their elements is of no use


def required(source: Source, element: Element, attribute: str) -> str:
    if attribute not in element.attributes:
        raise source.error(element.line, f"<{element.name}> lacks its attribute {attribute!r}")
    return element.attributes[attribute].strip()


def one_direction(
    source: Source, line: int, directions: set[bool], default: bool | None, chosen: bool | None
) -> bool | None:
    """Whether a graph is directed, given what its edges say."""
    if len(directions) > 1 and chosen is None:
        hint = "choose with --directed, which reads each as an arc from its first end, or --undirected"
        raise source.error(line, f"the graph has directed and undirected edges: {hint}")
    return next(iter(directions), default)
