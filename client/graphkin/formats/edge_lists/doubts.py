"""Ways in which a table that passes for an edge list may be something else. Each is refused, or at least told."""

import re
from collections.abc import Collection

from graphkin.formats.edge_lists import matrix
from graphkin.formats.edge_lists.headers import certain_ends
from graphkin.formats.edge_lists.layout import END_OPTIONS, Layout
from graphkin.formats.networks.adjacency import recognises_lad, recognises_metis
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import Row
from graphkin.formats.text.values import is_number
from graphkin_engine.model.limits import brief

_COUNTER = re.compile(r"(?:edge|row|interaction)?[ _]?(?:id|index|idx|no\.?|nr\.?|number|n|x)", re.IGNORECASE)
_HEADER_OPTIONS = "--header, or header=True, says that it is no edge, and --no-header that it is one"
_FEW_ROWS, _MANY_ROWS = 3, 20


def check_layout(source: Source, options: Options, layout: Layout) -> None:
    if not layout.rows:
        return
    if doubt := None if layout.has_named_ends else _other_format(source, layout) or _other_columns(options, layout):
        message, is_grave = doubt
        error = source.error(layout.rows[0].line, message)
        if is_grave and options.format is None and not (options.edge_label or options.edge_weight):
            raise error
        options.notice("layout", error)
    if layout.header and layout.is_guessed and not layout.has_named_ends:
        taken = f"{brief(layout.header.text)} is taken as a header: --no-header, or header=False, reads it as an edge"
        options.notice("header", source.error(layout.header.line, taken))
    elif layout.header is None and options.header is None and _could_be_a_header(layout):
        taken = f"{brief(layout.rows[0].text)} is taken as an edge, but could be a header: {_HEADER_OPTIONS}"
        options.notice("header", source.error(layout.rows[0].line, taken))


def _could_be_a_header(layout: Layout) -> bool:
    """Two words that no later row has, numbers above names, or the usual names of the ends."""
    first, later = layout.rows[0].cells[:2], {*layout.column(0, 1), *layout.column(1, 1)}
    are_both_numbered = any(map(is_number, first)) and any(map(is_number, later))
    is_apart = bool(later) and later.isdisjoint(first) and not are_both_numbered
    return len(first) == 2 and (is_apart or certain_ends(first) is not None)


def _other_format(source: Source, layout: Layout) -> tuple[str, bool] | None:
    named = None
    if recognises_metis(source):
        named = "a METIS graph", "metis"
    elif recognises_lad(source):
        named = "a LAD graph", "lad"
    elif matrix.recognises(source) or matrix.could_be(layout):
        named = "an adjacency matrix", "matrix"
    elif layout.header is None and _is_ragged(layout.rows):
        named = "an adjacency list, as its rows differ in length", "adjlist"
    elif layout.header is None and _is_transposed(layout.rows):
        return "the two rows could be the sources and the targets, where each edge needs a row of its own", True
    if named is None:
        return None
    return f"this could be {named[0]}: --input-format {named[1]} reads it so, and --input-format edges as edges", True


def _is_ragged(rows: list[Row]) -> bool:
    """And each vertex starts one row. Two lengths are not enough, unless the further cells name vertices."""
    further, ends = {cell for row in rows for cell in row.cells[2:]}, {cell for row in rows for cell in row.cells[:2]}
    is_keyed = len({row.cells[0] for row in rows}) == len(rows)
    lengths = len({sum(map(bool, row.cells)) for row in rows if not row.text.endswith("}")} - {1})
    return is_keyed and (lengths > 2 or (lengths == 2 and 2 * len(further & ends) > len(further)))


def _is_transposed(rows: list[Row]) -> bool:
    """As numpy saves the edges of PyTorch Geometric."""
    return len(rows) == 2 and all(len(row.cells) > 4 and all(map(is_number, row.cells)) for row in rows)


def _other_columns(options: Options, layout: Layout) -> tuple[str, bool] | None:
    """The first two columns are the ends only by default."""
    if layout.width < 3 + layout.has_index:
        return None
    first, second = layout.ends
    third = second + 1
    is_numeric = [all(map(is_number, layout.column(at))) for at in (first, second, third)]
    if layout.is_running(first) and is_numeric[1] == is_numeric[2]:
        is_named_so = bool(layout.names and _COUNTER.fullmatch(layout.names[first]))
        is_chosen = bool(options.edge_label or options.edge_weight)
        if is_named_so or not is_numeric[1] or (layout.are_linked(second, third) and not is_chosen):
            return f"column {first + 1} could be an index: {END_OPTIONS} name the ends", is_named_so or not is_numeric[
                1
            ]
    for pair in ((first, third), (second, third)) if not (is_numeric[2] or layout.are_linked(first, second)) else ():
        if layout.are_linked(*pair):
            columns = f"--source-column {pair[0] + 1} --target-column {pair[1] + 1}"
            return f"the ends could be in other columns than the first two, as {columns} would say", True
    return None


def size_of(row: list[str]) -> int | None:
    """The number of vertices, if the row could hold that and the number of edges."""
    is_short = 0 < len(row) <= 3 and all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in row)
    return int(row[0]) if is_short else None


def check_start(source: Source, options: Options, layout: Layout) -> None:
    """A first row of whole numbers that is shorter or longer than all the others."""
    if layout.header or options.header is not None or len(layout.rows) < 3 or not size_of(layout.rows[0].cells):
        return
    first, *rest = layout.rows
    widths = {len(row.cells) for row in rest[len(rest[0].cells) == len(first.cells) == 1 :]}
    ends = [cell for row in rest for cell in row.cells[:2] if len(row.cells) > 1]
    count = int(first.cells[0])
    if len(widths) == 1 and len(first.cells) not in widths and (count == len(rest) or _fit(count, ends)):
        raise source.error(first.line, f"{brief(first.text)} could be the size of the graph: {_HEADER_OPTIONS}")


def check_size_line(source: Source, options: Options, first: Row, rows: int, later: Collection[str]) -> None:
    """Once the file is read. So many `rows` followed the first, with these names."""
    cells, order = first.cells, size_of(first.cells)
    if not (order and rows and cells[1:] and _fit(order, later)):
        return
    size = int(cells[-1] if cells[0] == cells[1] else cells[1])  # Matrix Market has the vertices twice
    if size == rows or (rows > _MANY_ROWS and 2 * min(size, rows) == max(size, rows)):  # either may count both ways
        error = source.error(first.line, f"{brief(first.text)} could count the vertices and edges: {_HEADER_OPTIONS}")
        if rows > _FEW_ROWS or not (cells[0] in later or cells[2:]):  # otherwise chance may well have brought it about
            raise error
        options.notice("header", error)


def _fit(order: int, names: Collection[str]) -> bool:
    """Whether they could be those of so many vertices. Numbers run from 0 or from 1."""
    distinct = set(names)
    if all(size_of([name]) is not None for name in distinct):
        return all(int(name) <= order - ("0" in distinct) for name in distinct)
    return len(distinct) <= order
