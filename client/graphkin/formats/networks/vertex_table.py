"""A table with a row for each vertex, beside a file of edges."""

import re
from collections.abc import Collection, Iterator

from graphkin.formats.graphs.edges import Texts
from graphkin.formats.text.attributes import Attributes, find_name, listing
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import column_names, delimiter_of, rows, typed_cell, without_mark, without_type
from graphkin_engine.model.limits import MAX_ATTRIBUTE_VALUES, MAX_LISTED_EDGES, brief, check_limit

_KEY = re.compile(r"~?id|\w*:id(\(.*\))?|(shared )?name|(node|vertex)[ _]?(id|name)?|identifier|key", re.IGNORECASE)


def table_of(options: Options) -> "VertexTable | None":
    """It is read once in a reading."""
    if options.vertex_table is not None and not isinstance(options.vertex_table, VertexTable):
        source = Source(options.vertex_table, options.encoding, usual_sheet="nodes?|vertices")
        options.vertex_table = VertexTable(source, options)
    return options.vertex_table


class VertexTable:
    """With a column `graph`, a row is about that graph alone."""

    def __init__(self, source: Source, options: Options) -> None:
        self._source, self._options, self._delimiter = source, options, delimiter_of(source)
        self._rows: list[tuple[int, list[str]]] = []
        self._columns: list[str] = []
        self._key = 0
        self._graph: int | None = None
        self._by_graph: dict[str | None, dict[str, list[str]]] = {}
        texts, cells = Texts(), 0
        for line, row in rows(source, source.lines(), 1, self._delimiter):
            if any(row) and not (row[0].startswith("# ") and len(row) == 1):
                self._rows.append((line, texts.shared(row)))
                with source.at(line):
                    texts.check()
                    check_limit(len(self._rows), MAX_LISTED_EDGES, "rows in a table of vertices")
                    check_limit(cells := cells + len(row), MAX_ATTRIBUTE_VALUES, "cells in a table of vertices")
        if not self._rows:
            raise source.error(1, "the table of vertices is empty")

    def rows_for(self, id: str | None, ends: Collection[str], edges: Source) -> Iterator[tuple[str, Attributes]]:
        """Where the edges are of many graphs and the table is not, a graph gets only the vertices of its edges."""
        if not self._columns:
            self._arrange(ends)
        edges.taken["vertex table"] = f"{self._source.name} by {brief(self._columns[self._key])}"
        named = self._by_graph.get(None if self._graph is None else id, {})
        if absent := [name for name in ends if name not in named]:
            message = f"{self._source.name} has no row for {len(absent):,} of the vertices, such as {brief(absent[0])}"
            self._options.notice("vertices without rows", message)
        is_shared = self._graph is None and "graphs" in edges.taken
        for name in [name for name in ends if name in named] if is_shared else named:
            cells = enumerate(zip(self._columns, named[name], strict=False))
            kept = ((key, cell) for at, (key, cell) in cells if cell and key and at not in (self._key, self._graph))
            yield name, {key: typed_cell(cell, self._delimiter) for key, cell in kept}

    def _arrange(self, ends: Collection[str]) -> None:
        source, (line, first) = self._source, self._rows[0]
        has_header = (
            first[0] not in ends and not first[0].isdecimal() if source.has_header is None else source.has_header
        )
        body = self._rows[has_header:]
        width = max(len(row) for _, row in self._rows)
        header = [without_mark(first[0]), *first[1:]] if has_header else []
        if header and body and all(len(row) == len(header) + 1 for _, row in body):  # R leaves its row names unnamed
            header.insert(0, "")
        for place, row in body if header else ():
            if any(row[len(header) :]):
                raise source.error(place, f"the row has {len(row)} fields, but the header names {len(header)}")
        with source.at(line):
            self._columns = column_names(header or [""] * width)
        self._key = self._key_column(header, [row for _, row in body], ends)
        if header and not header[0] and self._key:
            self._columns[0] = ""  # an index
        graph = find_name(self._columns, self._options.id_column or "graph")
        self._graph = None if graph is None else self._columns.index(graph)
        self._columns = without_type(self._columns)
        for place, row in body:
            row += [""] * (len(self._columns) - len(row))
            named = self._by_graph.setdefault(None if self._graph is None else row[self._graph], {})
            if not (name := row[self._key]) or named.setdefault(name, row) != row:
                raise source.error(
                    place, f"vertex {brief(name)} has another row" if name else "the row names no vertex"
                )
        self._rows = []

    def _key_column(self, header: list[str], body: list[list[str]], ends: Collection[str]) -> int:
        """One that is named for it, or else the first, if it has some of the ends; or any that has them all."""
        named = [at for at, name in enumerate(header) if _KEY.fullmatch(name)]
        likely = [*named, int(len(header) > 1 and not header[0]), 0]
        for at in dict.fromkeys([*likely, *range(len(self._columns))]):
            found = {row[at] for row in body if at < len(row) and row[at] in ends}
            if len(found) == len(ends) or (found and at in likely):
                return at
        raise self._source.error(1, f"no column has the names of the vertices, such as {listing(list(ends)[:3])}")
