"""XML as a stream of events. No entity is expanded, and nothing is fetched."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from graphkin.formats.source import Source

_DEEPEST = 64
_LONGEST_PIECE = 1 << 22  # characters of one text or one tag
_REFERENCE = re.compile(r"&(?!(?:lt|gt|amp|apos|quot);)[A-Za-z_][\w.-]{0,60};")


class Element(NamedTuple):
    """It comes twice: as it opens, and with its own text as it closes."""

    name: str  # in lower case, without a namespace
    attributes: dict[str, str]
    parent: str
    line: int
    text: str | None = None


def root_name(head: list[str]) -> str | None:
    text = "\n".join(head).lstrip()
    found = re.search(r"<(?:\w+:)?(graphml|gxl)[\s>/]", text, re.IGNORECASE) if text.startswith("<") else None
    return found[1].lower() if found else None


def elements(source: Source, root: str) -> Iterator[Element]:
    return _Parser(source, root).read()


class _Parser:
    def __init__(self, source: Source, root: str) -> None:
        self._source, self._root = source, root
        self._open: list[tuple[Element, list[str]]] = []
        self._events: list[Element] = []
        self._has_doctype = False
        self._skipped_lines = 0
        self._expat = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.StartDoctypeDeclHandler = lambda *_: setattr(self, "_has_doctype", True)
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def read(self) -> Iterator[Element]:
        quiet, tail = 0, None
        try:
            for block in self._source.blocks():
                if tail is None:  # a declaration has to come first
                    self._skipped_lines, block = block[: -len(block.lstrip())].count("\n"), block.lstrip()
                self._expat.Parse(block, False)
                # Under a DOCTYPE, expat drops an unknown entity from an attribute without a word.
                if self._has_doctype and (found := _REFERENCE.search((tail or "") + block)):
                    self._refuse_entity(found[0][1:-1])
                quiet, tail = 0 if self._events else quiet + len(block), block[-64:]
                if quiet > _LONGEST_PIECE:
                    raise self._source.error(
                        self._line, f"a tag or a text is longer than {_LONGEST_PIECE:,} characters"
                    )
                yield from self._events
                self._events.clear()
            self._expat.Parse("", True)
        except expat.ExpatError as error:
            cause = f"the XML is not well-formed: {expat.ErrorString(error.code)}"
            raise self._source.error(error.lineno + self._skipped_lines, cause) from None
        yield from self._events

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
        self._events.append(Element(name, attributes, self._open[-1][0].name if self._open else "", self._line))
        self._open.append((self._events[-1], []))

    def _text(self, text: str) -> None:
        if self._open and (self._open[-1][1] or not text.isspace()):
            self._open[-1][1].append(text)

    def _end(self, _: str) -> None:
        element, texts = self._open.pop()
        self._events.append(element._replace(text="".join(texts).strip()))
        if self._open:
            self._open[-1][1].clear()  # text between elements is of no use


def required(source: Source, element: Element, attribute: str) -> str:
    if attribute not in element.attributes:
        raise source.error(element.line, f"<{element.name}> lacks its attribute {attribute!r}")
    return element.attributes[attribute].strip()


def one_direction(source: Source, line: int, directions: set[bool], default: bool, chosen: bool | None) -> bool:
    """Whether a graph is directed, given what its edges say."""
    if len(directions) > 1 and chosen is None:
        raise source.error(line, "the graph has directed and undirected edges: choose with --directed or --undirected")
    return next(iter(directions), default)
