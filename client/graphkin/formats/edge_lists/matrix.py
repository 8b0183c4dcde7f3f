"""An adjacency matrix as a table, with or without the names of its rows and columns."""

from collections.abc import Iterator
from itertools import dropwhile

from graphkin.formats.edge_lists.headers import likely_ends
from graphkin.formats.edge_lists.layout import Layout
from graphkin.formats.networks.adjacency import Symmetry
from graphkin.formats.networks.mentions import Mentions
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import COMMENTS, Row, column_names, delimiter_of, first_rows, rows_after, typed_cell
from graphkin.formats.text.values import MISSING, Spelled, attribute_value, is_number
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed

_WIDE = 5  # more columns of plain numbers than an edge list without a header tends to have
_TRUTHS = {"true": 1, "false": 0}


def _number(cell: str, delimiter: str | None = ";") -> float | None:
    """None for text. A gap is no edge."""
    if cell in MISSING or cell == "0":
        return 0
    typed = typed_cell(cell, delimiter)
    value = typed.number if isinstance(typed, Spelled) else attribute_value(cell)
    return _TRUTHS.get(cell.lower()) if isinstance(value, str) else value


def _are_numbers(cells: list[str]) -> bool:
    return all(_number(cell) is not None for cell in set(cells))


def _first_rows(source: Source) -> list[Row]:
    """Without comments, and without a title."""
    rows = [row for row in first_rows(source, delimiter_of(source)) if not row.text.lstrip().startswith(COMMENTS)]
    return list(dropwhile(lambda row: not any(row.cells[1:]) and not is_number(row.cells[0]), rows))


def _table(source: Source) -> list[list[str]]:
    table = [row.cells for row in _first_rows(source)]
    return [row[:-1] for row in table] if _has_last_separator(source) else table


def _has_last_separator(source: Source) -> bool:
    return all(row.cells[-1] == "" for row in _first_rows(source))


def _has_row_names(table: list[list[str]]) -> bool:
    first, rows = table[0], table[1:]
    names = [row[0] for row in rows]
    is_cornered = first[0] == "" or (len(rows) > 1 and all(len(row) == len(first) + 1 for row in rows))
    return is_cornered or not _are_numbers(names) or (len(rows) > 2 and names == first[1:] and not _are_numbers(first))


def recognises(source: Source) -> bool:
    """Names that run down as they run across; or a square of numbers that no edge list would be."""
    if len(table := _table(source)) < 3 or likely_ends(table[0]) or len({len(row) for row in table[1:]}) > 1:
        return False
    if _has_row_names(table):
        across, down = set(table[0][-(len(table[1]) - 1) :]), {row[0] for row in table[1:]}
        is_square = down == across if source.is_short else down <= across
        return is_square and len(down) == len(table) - 1 and all(_are_numbers(row[1:]) for row in table[1:])
    has_header = not _are_numbers(table[0]) or (source.is_short and table[0] == list(map(str, range(len(table) - 1))))
    body, order = table[has_header:], len(table[0])
    if order < 3 or len(table[1]) != order or len(body) > order or not all(map(_are_numbers, body)):
        return False
    if len(body) < order:
        return not source.is_short and order > 100
    cells = {(u, v): _number(cell) for u, row in enumerate(body) for v, cell in enumerate(row)}
    is_hollow = not any(cells[u, u] for u in range(order))
    is_symmetric = all(value == cells[v, u] for (u, v), value in cells.items())
    return set(cells.values()) <= {0, 1} or (is_hollow and (is_symmetric or order > 3)) or (is_symmetric and order > 3)


def could_be(layout: Layout) -> bool:
    rows = [row.cells for row in layout.rows]
    if len(rows) < 2 or not all(_are_numbers(row[layout.has_index :]) for row in rows):
        return False
    if layout.has_index and not layout.is_running(0) and not _are_numbers(layout.column(0)):
        return True
    ends = {_number(cell) for at in layout.ends for cell in layout.column(at)}
    is_square = all(len(row) == len(rows) >= _WIDE for row in rows)
    return is_square or (layout.width > 2 + layout.has_index and len(rows) > 4 and ends <= {0, 1})


def parse(source: Source, options: Options) -> Iterator[Record]:
    """It is directed unless it is symmetric, and has weights unless they are all 1."""
    if source.matrix is not None:
        directed = True if options.directed is None and options.assumes_directed else options.directed
        graph = Graph.from_scipy(
            source.matrix, directed=directed, weighted=False if options.edge_weight == "" else None
        )
        yield Record(1, None, packed(graph)._replace(is_multigraph=options.is_multigraph()))
    elif table := _table(source):
        yield _of_table(source, options, table)


def _of_table(source: Source, options: Options, table: list[list[str]]) -> Record:
    delimiter, has_row_names = delimiter_of(source), _has_row_names(table) and options.header is not False
    is_counted = source.is_short and table[0] == list(map(str, range(len(table) - 1)))  # as pandas heads an array
    has_header = options.header or (
        options.header is None and (has_row_names or is_counted or not _are_numbers(table[0]))
    )
    rows = rows_after(source, None, delimiter, lambda _, text: text.lstrip().startswith(COMMENTS))
    start, end = _first_rows(source)[0].line, -1 if _has_last_separator(source) else None
    rows = ((line, cells[:end]) for line, cells in rows if any(cells) and line >= start)
    width = len(table[-1]) - has_row_names
    with source.at(1):
        across = column_names(next(rows)[1][-width:]) if has_header else list(map(str, range(width)))
    draft, symmetry, down = Mentions(source, options, 1), Symmetry(), set[str]()
    draft.lists_both_ways = True
    for name in across:
        draft.mention(name, 1)
    for line, cells in rows:
        if len(cells) - has_row_names != len(across) or (len(down) == len(across) and not has_row_names):
            raise source.error(line, f"the matrix is not square, or its rows differ: the first has {len(across)} cells")
        if (u := cells.pop(0) if has_row_names else across[len(down)]) in down or not u:
            raise source.error(line, f"two rows are named {brief(u)}" if u else "the row has no name")
        down.add(u)
        draft.mention(u, line)
        for v, cell in ((v, cell) for v, cell in zip(across, cells, strict=True) if cell != "0"):
            if (weight := _number(cell, delimiter)) is None:
                raise source.error(line, f"the cell {brief(cell)} of the matrix is no number")
            if weight:
                draft.add_edge(u, v, {"weight": weight}, line)
                symmetry.add(u, v, repr(float(weight)))
    if len(down) < len(across) and not has_row_names:
        raise source.error(1, f"the matrix is not square: it has {len(down)} rows and {len(across)} columns")
    record = draft.finish(None, {}, None if symmetry or down.isdisjoint(across) else True)
    assert isinstance(record.structure, Packed)
    is_plain = set(record.structure.edge_weights or ()) == {1}
    return record._replace(structure=record.structure._replace(edge_weights=None)) if is_plain else record
