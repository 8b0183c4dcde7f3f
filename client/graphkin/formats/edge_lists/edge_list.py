"""Edge lists: in each row two vertex names and perhaps more columns, with or without a header."""

import ast
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from graphkin.formats.edge_lists import doubts
from graphkin.formats.edge_lists.layout import END_OPTIONS, Layout
from graphkin.formats.networks.mentions import Mentions
from graphkin.formats.text.attributes import Attributes, find_name
from graphkin.formats.text.markup import one_direction
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import COMMENTS, cells_of, column_names, rows_after, typed_cell, without_type
from graphkin.formats.text.values import MISSING, as_text, is_number
from graphkin_engine.model.limits import brief

_NAME = re.compile(r"[^\s,;\"]+|\(.*\)")
_ARROW = re.compile(r"\w(?:-?>|--)\w")  # an edge in another notation, and no vertex
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}  # Gephi's column Type


class _Edge(NamedTuple):
    line: int
    u: str
    v: str  # empty in a row about a vertex
    attributes: Attributes


def parse(source: Source, options: Options) -> Iterator[Record]:
    layout = Layout(source, options)
    doubts.check_start(source, options, layout)
    doubts.check_layout(source, options, layout)
    table = _Table(source, options, layout)
    for id, edges in groupby(table.edges(), lambda edge: edge.attributes.pop(table.graph, None)):
        yield table.graph_of(None if id is None else as_text(id), edges)


class _Table:
    def __init__(self, source: Source, options: Options, layout: Layout) -> None:
        self._source, self._options, self._layout = source, options, layout
        is_size_line = bool(layout.header) and not layout.has_named_ends and doubts.size_of(layout.names) is not None
        self._order = doubts.size_of(layout.names) if is_size_line else None
        with source.at(layout.header.line if layout.header else 1):
            self._names = [] if is_size_line else without_type(column_names(layout.names))
        self._has_header = bool(self._names)
        for text in (options.edge_label, options.edge_weight):  # an option may name any column by its number
            for number in map(int, re.findall(r"(?i)\bcolumn([1-9][0-9]{0,5})\b", text or "")):
                if number <= len(self._names) and not find_name(self._names, f"column{number}"):
                    self._names[number - 1] = f"column{number}"
        self._unread = {*layout.ends, *[0] * layout.has_index}
        others = [name for at, name in enumerate(self._names) if at not in self._unread]
        self.graph = find_name(others, options.id_column or "graph") or ""
        if options.id_column and not self.graph:
            raise source.error(1, f"no column is named {brief(options.id_column)}")
        self._label, self._type = find_name(others, "label"), find_name(others, "type")
        if self._type and not {cell.lower() for cell in layout.column(self._names.index(self._type))} <= {*_DIRECTIONS}:
            self._type = None
        ends = [self._names[at] if at < len(self._names) else f"column{at + 1}" for at in layout.ends]
        self._owned = [_owned_by(owner, others) for owner in (*ends, "graph" * (self.graph.lower() == "graph"))]
        self._says_directed, self._is_bipartite = layout.says()
        source.taken["header"] = f"on line {layout.header.line}" if layout.header else "none"
        source.taken["ends"] = " and ".join(map(brief, ends))
        if self.graph:
            source.taken["graphs"] = f"by the column {brief(self.graph)}"

    def graph_of(self, id: str | None, edges: Iterator[_Edge]) -> Record:
        source, draft, fields, directions = self._source, None, dict[str, Any](), set[bool]()
        for line, u, v, attributes in edges:
            draft = draft or self._draft(line)
            of_u, of_v, of_graph = (
                {name: attributes.pop(column) for column, name in owned if column in attributes} if owned else None
                for owned in self._owned
            )
            if of_graph and any(fields.setdefault(name, value) != value for name, value in of_graph.items()):
                raise source.error(line, f"the fields of the graph {brief(id)} differ from those of an earlier row")
            if self._type in attributes and as_text(attributes[self._type]).lower() in _DIRECTIONS:
                directions.add(_DIRECTIONS[attributes.pop(self._type).lower()])
            for name, own in ((u, of_u), (v, of_v)):
                if name and (own or name not in draft.mentioned):
                    draft.mention(name, line, own)
            if u and v:
                draft.add_edge(u, v, attributes, line)
            elif any(attributes.values()) or v:
                raise source.error(line, f"the row describes an edge from {brief(u or v)}, but names no other end")
        assert draft is not None
        self._check_names(draft)
        says = one_direction(source, draft.line, directions, self._says_directed, self._options.directed)
        return draft.finish(id, fields, says)

    def _draft(self, line: int) -> Mentions:
        draft, layout = Mentions(self._source, self._options, line, names_labels=False), self._layout
        draft.sorts_numbers = draft.knows_its_id = True
        draft.edges.textual = self._source.sheet.text_columns if self._source.sheet else set()
        if layout.is_commented:  # whether a number is a label is as open as without a header
            numbers = (name for at, name in enumerate(self._names) if any(map(is_number, layout.column(at)[:1])))
            draft.edges.incidental.update(numbers)
        return draft

    def _check_names(self, draft: Mentions) -> None:
        """What only the whole graph can show."""
        source, layout, names = self._source, self._layout, draft.mentioned
        if layout.header and layout.is_guessed and not layout.has_named_ends and names.keys() & layout.names[:2]:
            hint = "--header or --no-header says which it is"
            raise source.error(
                layout.header.line, f"the row looks like a header, but later rows name its words: {hint}"
            )
        if marks := sorted(MISSING & names.keys()):
            message = f"{brief(marks[0])} is taken as the name of one vertex, though it may stand for a missing one"
            self._options.notice("missing names", source.error(names[marks[0]][1], message))
        if self._order and all(doubts.size_of([name]) is not None for name in names):  # some may have no edge
            numbers = range(start := int("0" not in names), start + self._order)
            is_count_of_edges = len(layout.names) == 1 and self._order == len(draft.edges.lines)
            if all(int(name) in numbers for name in names) and not is_count_of_edges:
                draft.mention_all(numbers, draft.line)

    def edges(self) -> Iterator[_Edge]:
        source, options, layout = self._source, self._options, self._layout
        may_count = layout.header is None and options.header is None and layout.rows and layout.ends == (0, 1)
        later = set[str]() if may_count and doubts.size_of(layout.rows[0].cells) else None
        count = 0
        for line, cells in rows_after(source, layout.header, layout.delimiter, self._is_skipped):
            is_size = self._order is not None and not count and len(cells) == len(layout.names) == 1
            if any(cells) and cells != layout.names[-len(cells) :] * self._has_header and not is_size:
                edge = self._edge(line, cells)
                if (count := count + 1) > 1 and later is not None:
                    later.update(cells[:2])
                yield edge
        if later is not None:
            doubts.check_size_line(source, options, layout.rows[0], count - 1, later)

    def _is_skipped(self, line: int, text: str) -> bool:
        if not text.lstrip().startswith(COMMENTS) or not self._layout.is_comment(text):
            return False
        cells, header = cells_of(text, self._layout.delimiter), self._layout.header
        if len(cells) == self._layout.width and cells[0][1:2].isalnum() and not (header and text == header.text):
            message = f"{brief(text)} is taken as a comment; if it is an edge, put its first name in quotes"
            self._options.notice("comment", self._source.error(line, message))
        return True

    def _edge(self, line: int, cells: list[str]) -> _Edge:
        source, names, (first, second) = self._source, self._names, self._layout.ends
        if self._has_header and any(cells[len(names) :]):
            raise source.error(line, f"the row has {len(cells)} fields, but the header names {len(names)}")
        u, v = cells[first] if first < len(cells) else "", cells[second] if second < len(cells) else ""
        if not (u or self.graph) or (
            len(cells) == 1 and (len(names) > 1 or not _NAME.fullmatch(u)) and self._has_header
        ):
            raise source.error(line, f"expected the two ends of an edge, not {brief(' '.join(cells))}")
        if self._is_bipartite:
            u, v = f"left {u}", v and f"right {v}"
        if len(cells) == 2 and not self._has_header:
            return _Edge(line, u, v, {})
        if not self._has_header and (found := self._without_header(line, cells)) is not None:
            return _Edge(line, u, v, found)
        delimiter, unread = self._layout.delimiter, self._unread
        attributes = {
            names[at]: typed_cell(cell, delimiter) for at, cell in enumerate(cells) if cell and at not in unread
        }
        return _Edge(line, u, v, {self._label: "", **attributes} if self._label else attributes)

    def _without_header(self, line: int, cells: list[str]) -> Attributes | None:
        """The attributes, if they are a dictionary. Otherwise the further columns get their names."""
        source, options, delimiter = self._source, self._options, self._layout.delimiter
        if len(cells) == 1 and (not _NAME.fullmatch(cells[0]) or _ARROW.search(cells[0])):
            raise source.error(line, f"expected the two ends of an edge, not {brief(cells[0])}")
        if cells[-1].endswith("}") and (starts := [at for at, cell in enumerate(cells) if cell.startswith("{")]):
            if starts[0] != 2:
                raise source.error(line, "a name has spaces, so the ends cannot be told apart: separate them by tabs")
            return _dictionary(source, line, (delimiter or " ").join(cells[2:]))
        further = (typed_cell(cell, delimiter) for at, cell in enumerate(cells) if at not in self._unread)
        is_told = options.edge_label is not None or options.edge_weight is not None or self._layout.has_named_ends
        if not is_told and any(not isinstance(cell, str) or is_number(cell) for cell in further):
            hint = "say which with --edge-label column3 or --edge-weight column3, or give --edge-label '' for neither"
            hint += f"; if column 1 is an index, {END_OPTIONS} name the ends" * self._layout.is_running(0)
            raise source.error(line, f"the number after the two ends may be a label or a weight: {hint}")
        if len(cells) > len(self._names):
            self._names += (f"column{at + 1}" for at in range(len(self._names), len(cells)))
        return None


def _owned_by(owner: str, columns: list[str]) -> list[tuple[str, str]]:
    """A column such as `source_role` is about that end's vertex, or the graph. Each comes with its name there."""
    prefixes = (f"{owner.lower()}_", f"{owner.lower()} ")
    return [(name, name[len(owner) + 1 :]) for name in columns if owner and name.lower().startswith(prefixes)]


def _dictionary(source: Source, line: int, text: str) -> Attributes:
    try:
        plain = re.sub(r"\bnp\.\w+\(([-+.\w]+)\)", r"\1", text) if len(text) < 10_000 else ""  # numpy's numbers
        found: Any = {} if text == "{}" else ast.literal_eval(plain)
        if len(text) > 500:
            repr(found)  # which refuses a number with more digits than Python will write
        kept = {str(name): value for name, value in found.items() if value is not None}
        return {name: value if isinstance(value, int | float) else str(value) for name, value in kept.items()}
    except (ValueError, SyntaxError, TypeError, AttributeError, OverflowError, RecursionError, MemoryError):
        raise source.error(line, f"{brief(text)} is no dictionary of attributes") from None
