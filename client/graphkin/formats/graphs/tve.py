"""t/v/e text: `t` starts a graph, `v NAME [LABEL]` is a vertex, and `e NAME NAME [LABEL]` is an edge."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from graphkin.formats.graphs.edges import Named, pack_named
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import field_value
from graphkin_engine.model.limits import MAX_METADATA_BYTES, brief
from graphkin_engine.model.values import Metadata

_VERTEX, _EDGE, _HEADER = {"v", "V"}, {"e", "u", "E", "U"}, {"t", "T"}
_COMMENTS = ("#", "%", "//", "---")
_FIELD = re.compile(r"(?:([^\s:]+):|([xs]) (?=[0-9])) ?(.*)")  # as miners of frequent subgraphs add them


def recognises(head: list[str]) -> bool:
    """Up to a few lines of title may come first; `parse` then names the line."""
    rows = [line.split() for line in head]
    rows = [row for row in rows if _header(row) is not None or not row[0].startswith(_COMMENTS)]
    if rows and all(_header(row) is not None for row in rows):  # graphs without vertices, or edges from a vertex t
        return all(len(row) == 1 or row[1].startswith("#") or row[1].isdecimal() for row in rows)
    has_vertex = any(row[0] in _VERTEX and row[1:] for row in rows[:5])
    kinds = [row[0] in _VERTEX | _EDGE or _header(row) is not None or _FIELD.match(" ".join(row)) for row in rows]
    return not rows or ((has_vertex or _header(rows[0]) is not None) and 2 * sum(map(bool, kinds)) > len(rows))


def _header(fields: list[str]) -> list[str] | None:
    """The fields after `t`, if this line starts a graph. `# t 1` is read as `t # 1`."""
    if fields[0] in _HEADER:
        return fields[1:]
    if fields[0] == "#" and len(fields) == 3 and fields[1] in _HEADER:
        return ["#", fields[2]]
    return None


class _Draft(Named):
    def __init__(self, source: Source, line: int, kind: tuple[bool, bool], header: list[str]) -> None:
        super().__init__(source, line, *kind)
        self.header = header
        self.fields: Metadata = {}
        self.field_size = 0
        self.degrees: dict[str, tuple[str, int]] = {}  # a vertex's last field, and its line


def parse(source: Source, options: Options) -> Iterator[Record]:
    draft: _Draft | None = None
    end_line, graph_kind = 0, (options.is_directed(), options.is_multigraph())
    for line, fields in enumerate(map(str.split, source.lines()), 1):
        if not fields:
            continue
        kind, count = fields[0], len(fields)
        if draft and kind in _EDGE and 3 <= count <= 4:
            draft.edges.append((fields[1], fields[2], fields[3] if count == 4 else "", None, line))
        elif draft and kind in _VERTEX and 2 <= count <= 4:
            if fields[1] in draft.vertices:
                raise source.error(line, f"vertex {brief(fields[1])} is declared twice in one graph")
            draft.vertices[fields[1]] = fields[2] if count > 2 else ""
            if count == 4:
                draft.degrees[fields[1]] = (draft.texts[fields[3]], line)
        elif (header := _header(fields)) is not None and not end_line:
            if draft:
                yield _finish(source, options, draft)
            if header == ["#", "-1"]:
                draft, end_line = None, line
            else:
                draft = _Draft(source, line, graph_kind, header)
        elif kind.startswith(_COMMENTS):
            continue
        elif draft and (field := _FIELD.fullmatch(" ".join(fields))):
            _add_field(source, line, draft, field[1] or field[2], field[3])
        else:
            raise source.error(line, _explain(fields, draft is not None, end_line))
    if draft:
        yield _finish(source, options, draft)


def _add_field(source: Source, line: int, draft: _Draft, name: str, text: str) -> None:
    if name in draft.fields:
        text = f"{draft.fields[name]}\n{text}"
    draft.fields[name] = field_value(text)
    draft.field_size += len(name) + len(text)
    if draft.field_size > 16 * MAX_METADATA_BYTES:
        raise source.error(line, f"the graph has too many fields: the limit is {MAX_METADATA_BYTES:,} bytes")


def _explain(fields: list[str], is_in_graph: bool, end_line: int) -> str:
    found = brief(" ".join(fields))
    if end_line:
        return f"`t # -1` ended the file on line {end_line}, but {found} follows"
    if not is_in_graph:
        return f"expected a line such as `t # ID` to start a graph, not {found}"
    return f"expected `v NAME [LABEL]`, `e NAME NAME [LABEL]` or `t # ID`, not {found}"


def _finish(source: Source, options: Options, draft: _Draft) -> Record:
    structure = pack_named(source, options, draft)
    if draft.degrees:
        _check_degrees(source, draft)
    header = draft.header
    if len(header) == 2 and all(part.isdecimal() for part in header):
        order, sizes = str(structure.order), (str(structure.size), str(len(draft.columns[0])))
        if header[0] == order and header[1] in sizes:
            return Record(draft.line, None, structure, draft.fields)
        if header[1] == order and not draft.degrees:  # an id and a vertex count
            return Record(draft.line, header[0], structure, draft.fields)
        promise = f"the header promises {header[0]} vertices and {header[1]} edges"
        raise source.error(draft.line, f"{promise}, but {structure.order} and {structure.size} follow")
    if header and header[0].startswith("#"):
        header = header[1:] if header[0] == "#" else [header[0][1:], *header[1:]]
    return Record(draft.line, header[0] if header else None, structure, _metadata(header[1:]) | draft.fields)


def _check_degrees(source: Source, draft: _Draft) -> None:
    neighbours: dict[str, set[str]] = {name: set() for name in draft.vertices}
    for u, v in zip(*draft.columns[:2], strict=True):
        neighbours[u].add(v)
        neighbours[v].add(u)
    ends = Counter(chain(*draft.columns[:2]))  # as a loop or two opposite arcs may be counted
    for name, (degree, line) in draft.degrees.items():
        if degree not in (str(len(neighbours[name])), str(ends[name])):
            found = f"vertex {brief(name)} has {len(neighbours[name])} edges, not {brief(degree)}"
            raise source.error(line, f"a field after the label must be the vertex's degree, but {found}")


def _metadata(rest: list[str]) -> Metadata:
    if not rest:
        return {}
    if len(rest) == 2 and rest[0] == "*":
        return {"support": field_value(rest[1])}
    return {"class": field_value(" ".join(rest))}
