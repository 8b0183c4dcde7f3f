"""A line for each vertex, with its neighbours: METIS, LAD, and networkx's adjacency lists."""

from collections.abc import Iterator
from itertools import islice

from graphkin.formats.networks.mentions import Mentions, vertex_among, whole_numbers
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.tables import cells_of
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

_Rows = Iterator[tuple[int, list[str]]]


class Symmetry:
    """Whether each entry so far has its mirror image, without holding them. The odds of an error are 2⁻⁶⁴."""

    def __init__(self) -> None:
        self._balance = 0

    def add(self, u: str, v: str, value: str = "") -> None:
        self._balance += hash(f"{u}\n{v}\n{value}") - hash(f"{v}\n{u}\n{value}")

    def __bool__(self) -> bool:
        return not self._balance


def _uncommented(lines: Iterator[str] | list[str]) -> _Rows:
    """From the first line that is not blank. A later blank one is a vertex without neighbours."""
    has_begun = False
    for line, row in enumerate(map(str.split, lines), 1):
        if (has_begun or row) and not (row and row[0].startswith("%")):
            has_begun = True
            yield line, row


class _Metis:
    def __init__(self, source: Source, line: int, header: list[str]) -> None:
        self._source = source
        if not 2 <= len(header) <= 4 or (header[2:] and (len(header[2]) > 3 or header[2].strip("01"))):
            raise source.error(line, f"expected METIS's numbers of vertices and edges, not {brief(' '.join(header))}")
        self.order, self.size, *rest = whole_numbers(source, line, header, "the numbers of vertices and edges")
        has_size, has_weights, self._has_edge_weights = map(int, f"{rest[0] if rest else 0:03}")
        weights = min(rest[1], 1000) if rest[1:] else 1
        self._own = ["size"] * has_size + ["weight", *(f"weight{at}" for at in range(2, weights + 1))] * has_weights

    def split(self, line: int, row: list[str]) -> tuple[dict[str, str], list[tuple[str, str]]]:
        """The attributes of a vertex, and its neighbours with their weights."""
        rest, numbers = row[len(self._own) :], range(1, self.order + 1)
        if len(row) < len(self._own) or (self._has_edge_weights and len(rest) % 2):
            raise self._source.error(line, "a weight is missing, which the header promises")
        pairs = zip(rest[::2], rest[1::2], strict=True) if self._has_edge_weights else ((each, "") for each in rest)
        neighbours = [(vertex_among(self._source, line, v, numbers), weight) for v, weight in pairs]
        return dict(zip(self._own, row, strict=False)), neighbours


def recognises_metis(source: Source) -> bool:
    """The counts must fit and, as far as the first lines show, each edge be listed at both of its ends."""
    (line, header), *rows = [*_uncommented(source.first_lines())] or [(1, [])]
    try:
        metis = _Metis(source, line, header)
        lists = [metis.split(*row)[1] for row in rows[: metis.order]]
    except InvalidInput:
        return False
    arcs = {(u, int(v)) for u, neighbours in enumerate(lists, 1) for v, _ in neighbours}
    if any(row for _, row in rows[metis.order :]) or any(v <= len(lists) and (v, u) not in arcs for u, v in arcs):
        return False
    if source.is_short:
        return len(arcs) == 2 * metis.size > 0 and all((v, u) in arcs for u, v in arcs)
    return len(set(map(len, lists))) > 2 or any(u != v <= len(lists) for u, v in arcs)


def parse_metis(source: Source, options: Options) -> Iterator[Record]:
    rows = _uncommented(source.lines())
    start, header = next(rows, (1, []))
    metis, draft, symmetry = _Metis(source, start, header), Mentions(source, options, start), Symmetry()
    draft.mention_all(range(1, metis.order + 1), start)
    draft.lists_both_ways = True
    for u, (line, row) in enumerate(islice(rows, metis.order), 1):
        own, neighbours = metis.split(line, row)
        draft.mention(str(u), line, own)
        for v, weight in neighbours:
            draft.add_edge(str(u), v, {"weight": weight} if weight else {}, line)
            symmetry.add(str(u), v)
    _refuse_more(source, rows, metis.order)
    listed = len(draft.edges.lines)
    if not metis.size <= listed <= 2 * metis.size or not (symmetry or options.directed):
        found = (
            f"{listed:,} neighbours follow" if symmetry else "some are listed at one end only; --directed reads arcs"
        )
        raise source.error(start, f"{metis.size:,} edges are promised here, but {found}")
    yield draft.finish(None, {}, None)


def _refuse_more(source: Source, rows: _Rows, order: int) -> None:
    for line in (line for line, row in rows if row):
        raise source.error(line, f"there are more lines than the {order:,} vertices of the first")


def recognises_lad(source: Source) -> bool:
    first, *rows = [line.split() for line in source.first_lines() if line.strip()] or [[]]
    if (
        len(first) != 1
        or not rows
        or not all(word.isdecimal() and len(word) < 9 for row in (first, *rows) for word in row)
    ):
        return False
    order = int(first[0])
    fit = all(int(row[0]) == len(row) - 1 and all(int(word) < order for word in row[1:]) for row in rows)
    return fit and (len(rows) == order if source.is_short else len(rows) <= order)


def parse_lad(source: Source, options: Options) -> Iterator[Record]:
    """Without labels. The format does not say whether it is directed."""
    rows = ((line, row) for line, row in enumerate(map(str.split, source.lines()), 1) if row)
    start, header = next(rows, (1, [""]))
    (order,) = whole_numbers(source, start, [" ".join(header)], "LAD's number of vertices")
    draft, symmetry, read = Mentions(source, options, start), Symmetry(), 0
    draft.mention_all(numbers := range(order), start)
    draft.lists_both_ways = True
    for read, (line, row) in enumerate(islice(rows, order), 1):
        if row[0] != str(len(row) - 1):
            raise source.error(line, "expected a count and so many neighbours; LAD with labels is not read")
        for v in (vertex_among(source, line, word, numbers) for word in row[1:]):
            draft.add_edge(str(read - 1), v, {}, line)
            symmetry.add(str(read - 1), v)
    _refuse_more(source, rows, order)
    if read < order:
        raise source.error(start, f"{order:,} vertices are promised here, but the file ends after {read:,}")
    if not symmetry and options.directed is None and not options.assumes_directed:
        options.notice(
            "one way", f"{source.name}: some edges are listed at one end only; --directed reads them as arcs"
        )
    yield draft.finish(None, {}, None)


def parse_lists(source: Source, options: Options) -> Iterator[Record]:
    """On each line a name, and those of its neighbours."""
    draft = Mentions(source, options, 1)
    draft.sorts_numbers = draft.lists_both_ways = True
    for line, text in enumerate(source.lines(), 1):
        if "{" in text:
            raise source.error(line, "an adjacency list with attributes is not read: write an edge list or GraphML")
        if not text.lstrip().startswith("#") and (row := _names(text)):
            draft.mention(row[0], line)
            for other in row[1:]:
                draft.link(row[0], other, {}, line)
    if draft.mentioned:
        yield draft.finish(None, {}, None)


def _names(text: str) -> list[str]:
    """Gephi separates them by semicolons or commas, and a colon may follow the first."""
    delimiter = next((each for each in ";,\t" if each in text and "(" not in text), None)
    first, *rest = cells_of(text, delimiter) or [""]
    first, _, second = first.partition(": ") if ": " in first else (first.removesuffix(":"), "", "")
    return [name for name in map(str.strip, (first, second, *rest)) if name]
