"""nauty's graph6, sparse6 and digraph6: a graph on each line, with six bits in each character."""

import re
from collections.abc import Iterator
from itertools import islice
from math import isqrt

from graphkin.formats.graphs.edges import Edge, Named, pack_named
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit

_HEADER = re.compile(r"\s*>>(graph|sparse|digraph)6<<")
_GRAPH = re.compile(r"([:&]?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")
_BITS = {63 + value: f"{value:06b}" for value in range(64)}
_Pairs = Iterator[tuple[int, int]]


def recognises(head: list[str]) -> bool:
    return bool(head and _HEADER.match(head[0]))


def parse(source: Source, options: Options) -> Iterator[Record]:
    for line, text in enumerate(source.lines(), 1):
        if not (text := _HEADER.sub("", text, count=1).strip()):
            continue
        if (found := _GRAPH.fullmatch(text)) is None:
            raise source.error(line, f"{brief(text)} is not in graph6, sparse6 or digraph6")
        kind, size, bits = found[1], found[2], found[3].translate(_BITS)
        with source.at(line):
            order = int(size[{1: 0, 4: 1, 8: 2}[len(size)] :].translate(_BITS), 2)
            check_limit(order, MAX_VERTICES, "vertices in a graph")
            pairs = _sparse(order, bits) if kind == ":" else _dense(order, bits, is_directed=kind == "&")
            names = list(map(str, range(order)))
            edges: list[Edge] = [(names[u], names[v], "", None, line) for u, v in islice(pairs, MAX_LISTED_EDGES + 1)]
            check_limit(len(edges), MAX_LISTED_EDGES, "edges listed for a graph")
        graph = Named(source, line, options.is_directed(kind == "&"), options.is_multigraph())
        graph.vertices, graph.edges = dict.fromkeys(names, ""), edges
        yield Record(line, None, pack_named(source, options, graph))


def _dense(order: int, bits: str, is_directed: bool) -> _Pairs:
    """The matrix by rows or, if undirected, its upper triangle by columns."""
    cells = order * order if is_directed else order * (order - 1) // 2
    if len(bits) != -(-cells // 6) * 6:
        raise InvalidInput(f"a graph of {order} vertices has {-(-cells // 6)} more characters, not {len(bits) // 6}")
    check_limit(bits.count("1"), MAX_LISTED_EDGES, "edges listed for a graph")
    for at in (found.start() for found in re.finditer("1", bits[:cells])):
        column = (1 + isqrt(1 + 8 * at)) // 2
        yield divmod(at, order) if is_directed else (at - column * (column - 1) // 2, column)


def _sparse(order: int, bits: str) -> _Pairs:
    """Each step is a bit that moves on to the next vertex, and then a neighbour of it, or a later vertex to jump to."""
    width, v = max((order - 1).bit_length(), 1), 0
    for at in range(0, len(bits) - width, width + 1):
        v, other = v + (bits[at] == "1"), int(bits[at + 1 : at + 1 + width], 2)
        if max(v, other) >= order:  # the padding
            return
        if other > v:
            v = other
        else:
            yield other, v
