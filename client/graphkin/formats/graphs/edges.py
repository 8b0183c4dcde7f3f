"""What the graph formats share: vertices that have names, and edges that remember their lines."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from graphkin.formats.graphs.details import with_details
from graphkin.formats.text.options import Options
from graphkin.formats.text.source import Source
from graphkin_engine.model.details import Columns, picked
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit
from graphkin_engine.model.packing import KEEP_PARALLEL, EdgeColumns, Packed, pack

Edge = tuple[str, str, str, float | None, int]  # the names of its ends, its label, its weight, its line
_MOST_TEXT = 1 << 28  # characters


class Texts(dict[str, str]):
    """Holds each text of one graph once, and sees to it that they do not fill the memory."""

    size = 0

    def __missing__(self, text: str) -> str:
        self.size += len(text)
        self[text] = text
        return text

    def shared(self, texts: Iterable[str]) -> list[str]:
        return list(map(self.__getitem__, texts))

    def check(self) -> None:
        check_limit(self.size, _MOST_TEXT, "characters in the names, labels and weights of a graph")


class Named:
    """A graph as a file lists it. After each block of the file it is checked, and its new edges move into columns."""

    def __init__(self, source: Source, line: int, is_directed: bool, is_multigraph: bool) -> None:
        self._source, self.line, self.is_directed, self.is_multigraph = source, line, is_directed, is_multigraph
        self.lists_both_ways = False  # whether the format lists an undirected edge so
        self.names: list[str] | None = None  # if they are not those of `vertices`
        self.attributes: tuple[Columns, Columns] = {}, {}  # of the vertices, and of the edges as they are listed
        self.vertices: dict[str, str] = {}  # each one's label by its name
        self.vertex_weights: Sequence[float | None] | None = None
        self.edges: list[Edge] = []  # those that are not in `columns` yet
        self.columns: list[Any] = []  # one for each part of an `Edge`
        self.texts, self._counted = Texts(), 0
        source.after_block = self.settle

    def settle(self) -> None:
        new = islice(reversed(self.vertices.items()), len(self.vertices) - self._counted)
        self.texts.size += sum(len(name) + len(label) for name, label in new)
        self._counted = len(self.vertices)
        if not self.columns:
            self.columns = [[], [], [], [], array("q")]
        for at, parts in enumerate(zip(*self.edges, strict=True)):
            self.columns[at].extend(self.texts.shared(parts) if at < 3 else parts)
        self.edges.clear()
        check_size(self._source, self.line, len(self.vertices), len(self.columns[0]), self.texts)

    def finished(self) -> Sequence[Any]:
        """The columns, with all edges."""
        if self.columns and self.edges:
            self.settle()
        self._source.after_block = None
        self.columns, self.edges = self.columns or list(zip(*self.edges, strict=True)) or [()] * 5, []
        return self.columns

    def pair(self, edge: Edge) -> object:
        return edge[:2] if self.is_directed else frozenset(edge[:2])


def check_size(source: Source, line: int, vertices: int, edges: int, texts: Texts) -> None:
    """Refuse a graph while it is being read, and so before it fills the memory."""
    with source.at(line):
        check_limit(vertices, MAX_VERTICES, "vertices in a graph")
        check_limit(edges, MAX_LISTED_EDGES, "edges listed for a graph")
        texts.check()


def pack_named(source: Source, options: Options, graph: Named) -> Packed:
    number = dict(zip(graph.vertices, range(len(graph.vertices)), strict=True))
    columns = listed = graph.finished()
    kept: list[int] | None = None  # the positions of the listed edges that stay, unless all do
    if options.merge_edges and columns[0]:
        columns = list(zip(*_merged(graph), strict=True))
    elif graph.is_multigraph and graph.lists_both_ways and not graph.is_directed:
        kept = _one_way(listed)
        columns = [[column[at] for at in kept] for column in listed]
    sources, targets, labels, weights, _ = columns
    try:
        with source.at(graph.line):
            ends = list(map(number.__getitem__, sources)), list(map(number.__getitem__, targets))
            given = None if weights.count(None) == len(weights) else weights
            vertices, kind = list(graph.vertices.values()), (graph.is_directed, graph.is_multigraph)
            structure = pack(vertices, EdgeColumns(*ends, labels), graph.vertex_weights, given, *kind)
    except (KeyError, InvalidInput):
        _blame_an_edge(source, graph, zip(*columns, strict=True))
        raise
    if structure.size < len(labels):
        _notice_repeats(source, options, graph, len(labels) - structure.size)
    names, (of_vertices, of_edges) = graph.names or list(number), graph.attributes
    if of_edges and structure.size < len(listed[0]):
        of_edges = picked(of_edges, kept or _first_listings(source, options, graph))
    return with_details(source, options, graph.line, structure, names, of_vertices, of_edges)


def _one_way(columns: Sequence[Any]) -> list[int]:
    """The positions of the edges that are no other's way back."""
    kept, unanswered = [], Counter[object]()
    for at, (u, v, label, weight, _) in enumerate(zip(*columns, strict=True)):
        if u != v and unanswered[v, u, label, weight]:
            unanswered[v, u, label, weight] -= 1
        else:
            unanswered[u, v, label, weight] += 1
            kept.append(at)
    return kept


def _first_listings(source: Source, options: Options, graph: Named) -> list[int]:
    first: dict[object, int] = {}
    columns = graph.attributes[1]
    for at, edge in enumerate(zip(*graph.columns, strict=True)):
        if (earlier := first.setdefault(graph.pair(edge), at)) != at and "first listing" not in options.noticed:
            for name in (name for name, column in columns.items() if column[at] != column[earlier]):
                message = f"an edge that is listed again keeps the {brief(name)} of its first listing: {KEEP_PARALLEL}"
                options.notice("first listing", source.error(edge[4], message))
    return list(first.values())


def _notice_repeats(source: Source, options: Options, graph: Named, repeats: int) -> None:
    if "repeats" in options.noticed:
        return
    sources, targets = graph.columns[:2]
    same_way = len(sources) - len(set(zip(sources, targets, strict=True)))
    if same_way or not graph.lists_both_ways:
        other_way = "; --directed keeps their directions" * (same_way < repeats)
        counts = f"{repeats:,} of the {len(sources):,} edges listed for this graph"
        message = f"{counts} join the same vertices as another, and count once: {KEEP_PARALLEL}{other_way}"
        options.notice("repeats", source.error(graph.line, message))


def _merged(graph: Named) -> list[Edge]:
    listings: dict[object, list[Edge]] = {}
    for edge in zip(*graph.columns, strict=True):
        listings.setdefault(graph.pair(edge), []).append(edge)

    def one(same: list[Edge]) -> Edge:
        weight = min((edge[3] for edge in same if edge[3] is not None), default=None)
        return (*same[0][:2], "|".join(sorted({edge[2] for edge in same})), weight, same[0][4])

    return list(map(one, listings.values()))


def _blame_an_edge(source: Source, graph: Named, edges: Iterable[Edge]) -> None:
    """Raise an error in the file's own terms, if one edge is at fault."""
    first: dict[object, Edge] = {}
    for edge in edges:
        u, v, *_, line = edge
        for end in (u, v):
            if end not in graph.vertices:
                raise source.error(line, f"the edge names vertex {brief(end)}, which this graph does not declare")
        earlier = first.setdefault(graph.pair(edge), edge)
        if earlier[2:4] != edge[2:4] and not graph.is_multigraph:
            verb, place = ("is labelled", 2) if edge[2] != earlier[2] else ("weighs", 3)
            here, there = edge[place], earlier[place]
            other_way = "; --directed keeps their directions" if earlier[:2] != edge[:2] else ""
            raise source.error(
                line,
                f"the edge between {brief(u)} and {brief(v)} {verb} {brief(here)} here and {brief(there)} on line "
                f"{earlier[4]}: --merge-edges, or merge_edges=True, makes them one; {KEEP_PARALLEL}{other_way}",
            )
