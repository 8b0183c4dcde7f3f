"""A graph whose vertices and edges have attributes, while its file is read. It keeps only those that may be wanted."""

from array import array
from itertools import chain
from typing import Any

from graphkin.formats.graphs.edges import Named, Texts, check_size, pack_named
from graphkin.formats.text.attributes import Attributes, Choice, as_text, check_names, identified, worth_keeping
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.limits import brief

_MOST_PENDING = 100_000  # elements and their attributes


class _Table:
    """The vertices, or the edges."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.pending: list[Attributes] = []  # of the last elements, which are not in `columns` yet
        self.columns: dict[str, list[Any]] = {}
        self.names: dict[str, None] = {}  # of all attributes, kept or not
        self.lines = array("q")

    def take_pending(self, options: Options, texts: Texts | None) -> None:
        before, known = len(self.lines) - len(self.pending), len(self.names)
        self.names.update(dict.fromkeys(chain.from_iterable(self.pending)))
        if len(self.names) > known:
            check_names(self.names, f"{self.kind} attributes")
            kept = worth_keeping(self.kind, options, self.names)
            self.columns = {name: self.columns.get(name) or [None] * before for name in kept}
        for name, column in self.columns.items():
            values = [attributes.get(name) for attributes in self.pending]
            column += values if texts is None else [_small(value, texts) for value in values]
        self.pending = []


def _small(value: Any, texts: Texts) -> Any:
    is_small = value is None or isinstance(value, float) or (isinstance(value, int) and value.bit_length() <= 64)
    return value if is_small else texts[as_text(value)]


class Draft:
    def __init__(self, source: Source, options: Options, line: int) -> None:
        self._source, self._options, self.line = source, options, line
        self._names: dict[str, None] = {}
        self._ends: list[str] = []  # two for each edge
        self._vertices, self._edges = _Table("vertex"), _Table("edge")
        self.texts, self._load, self._shared = Texts(), 0, 0
        source.after_block = self.settle

    def add_vertex(self, name: str, attributes: Attributes, line: int) -> None:
        if name in self._names:
            raise self._source.error(line, f"vertex {brief(name)} is declared twice in one graph")
        self._names[name] = None
        self.texts.size += len(name)
        self._add(self._vertices, attributes, line)

    def add_edge(self, u: str, v: str, attributes: Attributes, line: int) -> None:
        self._ends += u, v
        self._add(self._edges, attributes, line)

    def _add(self, table: _Table, attributes: Attributes, line: int) -> None:
        table.pending.append(attributes)
        table.lines.append(line)
        self._load += 1 + len(attributes)
        if self._load > _MOST_PENDING:
            self.settle()

    def settle(self) -> None:
        """Drops what cannot be wanted, and refuses a graph that is past the limits."""
        with self._source.at(self.line):
            for table in (self._vertices, self._edges):
                table.take_pending(self._options, self.texts)
        self._ends[self._shared :] = self.texts.shared(self._ends[self._shared :])
        self._load, self._shared = 0, len(self._ends)
        check_size(self._source, self.line, len(self._names), len(self._edges.lines), self.texts)

    def finish(self, id: str | None, fields: Attributes, says_directed: bool | None, is_text: bool = False) -> Record:
        """`id` is the one that the format gives, and `fields` are the graph's own attributes."""
        source, options, vertices, edges = self._source, self._options, self._vertices, self._edges
        with source.at(self.line):
            for table in (vertices, edges):
                table.take_pending(options, None)
            of_vertex, of_edge = (Choice(t.kind, options, t.names, t.columns, t.lines) for t in (vertices, edges))
            id, metadata = identified(id, fields, options, is_text)
        graph = Named(source, self.line, options.is_directed(says_directed))
        graph.vertices = dict(zip(self._names, of_vertex.labels(list(self._names)), strict=True))
        graph.vertex_weights = of_vertex.weights(source)
        graph.columns = [self._ends[::2], self._ends[1::2], of_edge.labels(), of_edge.weights(source), edges.lines]
        return Record(self.line, id, pack_named(source, options, graph), metadata)
