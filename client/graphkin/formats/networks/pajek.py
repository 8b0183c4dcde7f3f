"""Pajek's networks. What it calls the label of a vertex is that vertex's name."""

import re
from collections.abc import Iterator

from graphkin.formats.networks.mentions import Mentions, vertex_among, whole_numbers
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.markup import one_direction
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import TITLE_LINES
from graphkin.formats.text.values import attribute_value, is_number
from graphkin_engine.model.limits import brief

_WORD = re.compile(r'"((?:[^"\\]|\\.?)*+)"|(\S+)')
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_OF_EDGES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # of a project file


def recognises(head: list[str]) -> bool:
    first = next((line for line in head if not line.lstrip().startswith("%")), "")
    return re.match(r"\s*\*(vertices|network)\b", first, re.IGNORECASE) is not None


def parse(source: Source, options: Options) -> Iterator[Record]:
    network: _Network | None = None
    title, section = None, ""
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if not text or text.startswith("%"):
            continue
        words = [bare or quoted.replace('\\"', '"') for quoted, bare in _WORD.findall(text)]
        keyword = words[0].lower() if text.startswith("*") else None
        if keyword in _OTHER_OBJECTS:
            options.notice(
                "other objects", source.error(line, "what is no network, such as a partition, is passed over")
            )
            section = "other"
        elif keyword == "*network":
            title, section = " ".join(words[1:]), ""
        elif section == "other" or (network is None and not keyword and line < TITLE_LINES):
            continue
        elif keyword == "*vertices":
            if network:
                yield network.finish()
            network, title, section = _Network(source, options, line, title, words[1:]), None, keyword
        elif network and keyword in _OF_EDGES:
            section = network.start(keyword, words[1:])
        elif network and section and not keyword:
            network.read(section, line, words)
        else:
            raise source.error(line, f"expected *Vertices, and then *Arcs or *Edges, not {brief(text)}")
    if network:
        yield network.finish()
    elif source.head():
        raise source.error(1, "the file has no line *Vertices, as one of Pajek would")


class _Network:
    def __init__(self, source: Source, options: Options, line: int, title: str | None, counts: list[str]) -> None:
        self._source, self._options, self._title = source, options, title
        order, *first_mode = whole_numbers(source, line, counts[:2] or [""], "the number of vertices")
        self._draft, self._numbers = Mentions(source, options, line), range(1, order + 1)
        self._draft.named_by, self._draft.vertices.textual = ("name",), {"name"}
        self._draft.mention_all(self._numbers, line)
        self._rows = range(1, min([*first_mode, order]) + 1)  # of a matrix; with two modes, the rest are its columns
        self._columns = self._numbers[len(self._rows) :] or self._numbers
        self._relation: Attributes = {}
        self._directions, self._cell, self._by_name = set[bool](), 0, dict[str, str]()

    def start(self, keyword: str, rest: list[str]) -> str:
        """As in `*Arcs :2 "likes"`."""
        self._relation = {"label": rest[-1].lstrip(":")} if rest and rest[0].startswith(":") else {}
        self._cell = 0
        return keyword

    def read(self, section: str, line: int, words: list[str]) -> None:
        if section == "*vertices":
            self._describe(line, words)
        elif section == "*matrix":
            self._read_cells(line, words)
        elif section.endswith("list"):
            for other in words[1:]:
                self._link(section, line, words[0].lstrip("-"), other.lstrip("-"), {})
        else:
            relation = {"label": words.pop(0)[:-1]} if words[0].endswith(":") else {}
            if len(words) < 2:
                raise self._source.error(line, f"expected the two ends of an edge, not {brief(' '.join(words))}")
            weight = {"weight": words.pop(2)} if words[2:] and is_number(words[2]) else {}
            own = {"label" if name == "l" else name: value for name, value in _parameters(words[2:]).items()}
            self._link(section, line, words[0], words[1], relation | weight | own)

    def _describe(self, line: int, words: list[str]) -> None:
        number, rest = vertex_among(self._source, line, words[0], self._numbers), words[2:]
        own: Attributes = {"name": words[1] if words[1:] else None}
        for axis in "xyz":
            own |= {axis: rest.pop(0)} if rest and is_number(rest[0]) else {}
        own |= {"shape": rest.pop(0)} if rest and (rest[0].lower() in _SHAPES or len(rest) % 2) else {}
        self._draft.mention(number, line, _parameters(rest) | own)
        self._by_name.update(dict.fromkeys(self._draft.texts.shared(words[1:2]), number))

    def _read_cells(self, line: int, words: list[str]) -> None:
        for word in words:
            row, column = divmod(self._cell, len(self._columns) or 1)
            if row >= len(self._rows) or not is_number(word):
                size = f"{len(self._rows)} by {len(self._columns)}"
                raise self._source.error(line, f"{brief(word)} is no cell of a matrix of {size} numbers")
            if attribute_value(word):
                section = "*arcs" if self._columns == self._rows else "*edges"
                self._link(section, line, str(self._rows[row]), str(self._columns[column]), {"weight": word})
            self._cell += 1

    def _link(self, section: str, line: int, u: str, v: str, own: Attributes) -> None:
        ends = (word if word.isdecimal() else self._by_name.get(word, word) for word in (u, v))
        u, v = (vertex_among(self._source, line, word, self._numbers) for word in ends)
        self._directions.add(section.startswith("*arcs"))
        self._draft.add_edge(u, v, self._relation | own, line)

    def finish(self) -> Record:
        line = self._draft.line
        if self._cell not in (0, len(self._rows) * len(self._columns)):
            raise self._source.error(line, f"the matrix of this network ends after {self._cell:,} cells")
        says = one_direction(self._source, line, self._directions, False, self._options.directed)
        return self._draft.finish(self._title, {}, says)


def _parameters(words: list[str]) -> Attributes:
    """Such as `c Blue w 2`. A last word without a value, as `[5-10]` is, tells the time."""
    return dict(zip(words[::2], words[1::2], strict=False)) | ({"time": words[-1]} if len(words) % 2 else {})
