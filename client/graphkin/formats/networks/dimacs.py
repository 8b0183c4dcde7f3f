"""The graphs of the DIMACS and PACE challenges: `p KIND VERTICES EDGES`, and then `e U V` or, for an arc, `a U V`."""

import re
from collections.abc import Iterator

from graphkin.formats.networks.mentions import Mentions, vertex_among, whole_numbers
from graphkin.formats.text.markup import one_direction
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.limits import brief

_PROBLEM = re.compile(r"\s*p\s+[A-Za-z]+\s+\d+\s+\d+\s*")
_OF_ARCS = {"max": ["capacity"], "min": ["lower", "capacity", "cost"]}  # by the problem; otherwise a weight
_OF_VERTICES = {"max": "terminal", "min": "supply"}


def recognises(head: list[str]) -> bool:
    return _PROBLEM.fullmatch(next((line for line in head if not line.lstrip().startswith("c")), "")) is not None


def parse(source: Source, options: Options) -> Iterator[Record]:
    rows = ((line, row) for line, row in enumerate(map(str.split, source.lines()), 1) if row and row[0][0] != "c")
    start, header = next(rows, (1, []))
    if not _PROBLEM.fullmatch(" ".join(header)) or header[1].endswith("cnf"):
        raise source.error(start, f"expected a DIMACS graph's `p edge VERTICES EDGES`, not {brief(' '.join(header))}")
    order, size = whole_numbers(source, start, header[2:], "the numbers of vertices and edges")
    draft, directions, names = Mentions(source, options, start), set[bool](), _OF_ARCS.get(header[1], ["weight"])
    draft.mention_all(numbers := range(1, order + 1), start)
    draft.lists_both_ways = True
    for line, row in rows:
        kind, rest = ("e", row) if row[0].isdecimal() else (row[0], row[1:])
        if kind in ("e", "a") and 2 <= len(rest) <= 2 + len(names):
            u, v = (vertex_among(source, line, word, numbers) for word in rest[:2])
            draft.add_edge(u, v, dict(zip(names, rest[2:], strict=False)), line)
            directions.add(kind == "a")
        elif kind in ("n", "v") and len(rest) == 2:
            own = {_OF_VERTICES.get(header[1], "weight"): rest[1]}
            draft.mention(vertex_among(source, line, rest[0], numbers), line, own)
        else:
            raise source.error(line, f"expected `e U V`, `a U V WEIGHT` or `n U VALUE`, not {brief(' '.join(row))}")
    if size not in (listed := len(draft.edges.lines), 2 * listed, listed / 2):  # either may count both ways
        raise source.error(start, f"{size:,} edges are promised here, but {listed:,} follow")
    yield draft.finish(None, {}, one_direction(source, start, directions, False, options.directed) or None)
