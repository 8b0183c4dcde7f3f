"""Matrix Market, as SuiteSparse and scipy write it. An entry is an edge from its row to its column."""

import re
from collections.abc import Iterator

from graphkin.formats.networks.mentions import Mentions, vertex_among, whole_numbers
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.errors import Unsupported
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit

_BANNER = re.compile(r"\s*%+\s*MatrixMarket\b(.*)", re.IGNORECASE)
_Rows = Iterator[tuple[int, list[str]]]


def recognises(head: list[str]) -> bool:
    """Some collections keep the banner above a plain edge list, with the size in a comment."""
    size = next((line.split() for line in head if not line.lstrip().startswith("%")), [])
    return bool(head and _BANNER.match(head[0])) and (len(size) != 2 or "array" in head[0].lower())


def parse(source: Source, options: Options) -> Iterator[Record]:
    banner = _BANNER.match("".join(source.head()[:1]))
    kinds = set(banner[1].lower().split()) if banner else set()
    if kinds & {"complex", "hermitian", "vector"}:
        raise Unsupported(f"{source.name} holds complex numbers or a vector, where a real matrix is needed")
    numbered = enumerate(map(str.split, source.lines()), 1)
    rows: _Rows = ((line, row) for line, row in numbered if row and row[0][0] != "%")
    start, size = next(rows, (1, []))
    is_dense, is_skew = "array" in kinds, "skew-symmetric" in kinds
    if len(size) != (2 if is_dense else 3):
        found = f"not {brief(' '.join(size))}: --input-format edges reads a file without them"
        raise source.error(start, f"expected the numbers of rows, columns and entries, {found}")
    height, width, *count = whole_numbers(source, start, size, "the numbers of rows, columns and entries")
    is_mirrored, is_square = is_skew or "symmetric" in kinds, height == width
    if is_mirrored and not is_square:
        raise source.error(start, f"a symmetric matrix cannot have {height} rows and {width} columns")
    with source.at(start):
        check_limit(height + width * (not is_square), MAX_VERTICES, "vertices in a graph")
        check_limit(sum(count), MAX_LISTED_EDGES, "edges listed for a graph")

    draft, (of_row, of_column) = Mentions(source, options, start), ("", "") if is_square else ("row ", "column ")
    for prefix, order in ((of_row, height), (of_column, width)):
        for number in range(1, order + 1):
            draft.mention(f"{prefix}{number}", start)
    if not is_square:
        options.notice("bipartite", f"{source.name}: the matrix is not square, so each row and each column is a vertex")
    says_directed = None if not is_square or (is_mirrored and not is_skew) else True
    if is_dense:
        rows = _with_places(source, rows, height, width, is_skew if is_mirrored else None)
    read = 0
    for line, row in rows:
        if len(row) not in (2, 3) or (read := read + 1) > sum(count or [read]):
            raise source.error(
                line, f"expected {sum(count):,} entries `ROW COLUMN [VALUE]`, not {brief(' '.join(row))}"
            )
        u = of_row + vertex_among(source, line, row[0], range(1, height + 1))
        v = of_column + vertex_among(source, line, row[1], range(1, width + 1))
        draft.add_edge(u, v, {"weight": row[2]} if row[2:] else {}, line)
        if is_mirrored and u != v and options.is_directed(says_directed):
            draft.add_edge(v, u, {"weight": _negated(row[2]) if is_skew else row[2]} if row[2:] else {}, line)
    if read < sum(count):
        raise source.error(start, f"{count[0]:,} entries are promised here, but the file ends after {read:,}")
    draft.lists_both_ways = not is_mirrored
    yield draft.finish(None, {}, says_directed)


def _negated(number: str) -> str:
    return number[1:] if number.startswith("-") else "-" + number.removeprefix("+")


def _with_places(source: Source, values: _Rows, height: int, width: int, below_diagonal: int | None) -> _Rows:
    """The entries of a dense matrix that are not 0. It is listed by columns; if mirrored, from about the diagonal."""
    for column in range(width):
        for row in range(0 if below_diagonal is None else column + below_diagonal, height):
            line, value = next(values, (1, []))
            if len(value) != 1:
                raise source.error(line, f"expected the one value of row {row + 1} and column {column + 1}")
            if not re.fullmatch(r"[-+]?[0.]+([eE].*)?", value[0]):
                yield line, [str(row + 1), str(column + 1), *value]
    for line, _ in values:
        raise source.error(line, f"there are more values than a matrix of {height} by {width} has")
