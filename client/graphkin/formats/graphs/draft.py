"""A graph whose vertices and edges have attributes, while its file is read."""

from graphkin.formats.graphs.choice import Choice
from graphkin.formats.graphs.columns import Columns
from graphkin.formats.graphs.edges import Named, Texts, check_size, pack_named
from graphkin.formats.text.attributes import Attributes, identified, listing
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import as_text
from graphkin_engine.model.details import NAME
from graphkin_engine.model.limits import brief

_MOST_PENDING = 100_000  # elements and their attributes


class Draft:
    """`is_text` and `names_labels` describe the format, as for `Columns`."""

    def __init__(
        self, source: Source, options: Options, line: int, is_text: bool = False, names_labels: bool = False
    ) -> None:
        self._source, self._options, self.line, self._is_text = source, options, line, is_text
        self.names: dict[str, None] = {}
        self.named_by: tuple[str, ...] = ()  # attributes that name the vertices, if they tell all of them apart
        self.says_multigraph = self.lists_both_ways = False
        self.knows_its_id = False  # whether `id_column` was heeded already
        self._ends: list[str] = []  # two for each edge
        self.vertices, self.edges = (Columns(kind, options, is_text, names_labels) for kind in ("vertex", "edge"))
        self.texts, self._load, self._shared = Texts(), 0, 0
        source.after_block = self.settle

    def add_vertex(self, name: str, attributes: Attributes, line: int) -> None:
        if name in self.names:
            raise self._source.error(line, f"vertex {brief(name)} is declared twice in one graph")
        self.names[name] = None
        self.texts.size += len(name)
        self._add(self.vertices, attributes, line)

    def add_edge(self, u: str, v: str, attributes: Attributes, line: int) -> None:
        self._ends += u, v
        self._add(self.edges, attributes, line)

    def _add(self, table: Columns, attributes: Attributes, line: int) -> None:
        table.pending.append(attributes)
        table.lines.append(line)
        self._load += 1 + len(attributes)
        if self._load > _MOST_PENDING:
            self.settle()

    def settle(self) -> None:
        """Moves what is pending into columns, and refuses a graph that is past the limits."""
        with self._source.at(self.line):
            for table in (self.vertices, self.edges):
                table.take_pending(self.texts)
        self._ends[self._shared :] = self.texts.shared(self._ends[self._shared :])
        self._load, self._shared = 0, len(self._ends)
        check_size(self._source, self.line, len(self.names), len(self.edges.lines), self.texts)

    def finish(self, id: str | None, fields: Attributes, says_directed: bool | None) -> Record:
        """`id` is the one that the format gives, and `fields` are the graph's own attributes."""
        source, options, vertices, edges = self._source, self._options, self.vertices, self.edges
        graph = Named(
            source, self.line, options.is_directed(says_directed), options.is_multigraph(self.says_multigraph)
        )
        with source.at(self.line):
            for table in (vertices, edges):
                table.take_pending(None)
            of_vertex, of_edge = Choice(vertices, options), Choice(edges, options)
            graph.names, consumed = self._shown_names()
            graph.attributes = vertices.kept(of_vertex.consumed + consumed), edges.kept(of_edge.consumed)
            id, metadata = identified(id, fields, None if self.knows_its_id else options.id_column, self._is_text)
        for table, choice in ((vertices, of_vertex), (edges, of_edge)):
            self._report(table, choice)
        graph.lists_both_ways = self.lists_both_ways
        graph.vertices = dict(zip(self.names, of_vertex.labels(graph.names or list(self.names)), strict=True))
        graph.vertex_weights = of_vertex.weights(source)
        graph.columns = [self._ends[::2], self._ends[1::2], of_edge.labels(), of_edge.weights(source), edges.lines]
        return Record(self.line, id, pack_named(source, options, graph), metadata)

    def _shown_names(self) -> tuple[list[str] | None, list[str]]:
        """And the attribute that is then no more than the name."""
        for attribute in self.named_by:
            names = list(map(as_text, self.vertices.values(attribute)))
            if all(names) and len(set(names)) == len(self.names) > 0:
                return names, [attribute] * (attribute == NAME and self._options.vertex_label is None)
        return None, []

    def _report(self, table: Columns, choice: Choice) -> None:
        source, kind = self._source, table.kind
        if table.lines:
            source.taken[f"{kind} label"] = listing(choice.label)
        if choice.weight:
            source.taken[f"{kind} weight"] = brief(choice.weight)
        for name, reason in table.left_out.items():
            message = f"the {kind} attribute {brief(name)} is left out, and others may be: {reason}"
            self._options.notice(f"{kind} attributes left out", source.error(self.line, message))
