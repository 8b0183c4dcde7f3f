"""What the graph formats share: vertices that have names, and edges that remember their lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from graphkin.formats.options import Options
from graphkin.formats.source import Source
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_EDGES, MAX_VERTICES, brief, check_limit
from graphkin_engine.model.packing import EdgeColumns, Packed, pack

Edge = tuple[str, str, str, float | None, int]  # the names of its ends, its label, its weight, its line
MAX_LISTED_EDGES = 2 * MAX_EDGES  # each may be listed both ways


@dataclass
class Named:
    """A graph as a file lists it."""

    line: int
    is_directed: bool
    vertices: dict[str, str] = field(default_factory=dict)  # each one's label by its name
    edges: list[Edge] = field(default_factory=list)
    vertex_weights: Sequence[float | None] | None = None

    def pair(self, edge: Edge) -> object:
        return edge[:2] if self.is_directed else frozenset(edge[:2])


def check_size(source: Source, line: int, vertices: int, edges: int) -> None:
    """Refuse a graph while it is being read, and so before it fills the memory."""
    with source.at(line):
        check_limit(vertices, MAX_VERTICES, "vertices in a graph")
        check_limit(edges, MAX_LISTED_EDGES, "edges listed for a graph")


def pack_named(source: Source, options: Options, graph: Named) -> Packed:
    number = dict(zip(graph.vertices, range(len(graph.vertices)), strict=True))
    edges = _merged(graph) if options.merge_edges else graph.edges
    sources, targets, labels, weights, _ = zip(*edges, strict=True) if edges else ((),) * 5
    try:
        with source.at(graph.line):
            ends = list(map(number.__getitem__, sources)), list(map(number.__getitem__, targets))
            given = None if weights.count(None) == len(weights) else weights
            vertices = list(graph.vertices.values())
            return pack(vertices, EdgeColumns(*ends, labels), graph.vertex_weights, given, graph.is_directed)
    except (KeyError, InvalidInput):
        _blame_an_edge(source, graph, edges)
        raise


def _merged(graph: Named) -> list[Edge]:
    listings: dict[object, list[Edge]] = {}
    for edge in graph.edges:
        listings.setdefault(graph.pair(edge), []).append(edge)

    def one(same: list[Edge]) -> Edge:
        weight = min((edge[3] for edge in same if edge[3] is not None), default=None)
        return (*same[0][:2], "|".join(sorted({edge[2] for edge in same})), weight, same[0][4])

    return list(map(one, listings.values()))


def _blame_an_edge(source: Source, graph: Named, edges: Sequence[Edge]) -> None:
    """Raise an error in the file's own terms, if one edge is at fault."""
    first: dict[object, Edge] = {}
    for edge in edges:
        u, v, *_, line = edge
        for end in (u, v):
            if end not in graph.vertices:
                raise source.error(line, f"the edge names vertex {brief(end)}, which this graph does not declare")
        earlier = first.setdefault(graph.pair(edge), edge)
        if earlier[2:4] != edge[2:4]:
            verb, place = ("is labelled", 2) if edge[2] != earlier[2] else ("weighs", 3)
            here, there = edge[place], earlier[place]
            other_way = "; --directed keeps both" if earlier[:2] != edge[:2] else ""
            raise source.error(
                line,
                f"the edge between {brief(u)} and {brief(v)} {verb} {brief(here)} here and {brief(there)} on line "
                f"{earlier[4]}: --merge-edges, or merge_edges=True, makes them one{other_way}",
            )
