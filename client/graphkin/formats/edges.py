"""What the line-by-line graph formats share: edges that remember their lines."""

from collections.abc import Sequence

from graphkin.formats.source import Source
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import EdgeColumns, Packed, pack

Edge = tuple[str, str, str, int]  # the names of its ends, its label, its line


def pack_named(source: Source, line: int, vertices: dict[str, str], edges: Sequence[Edge]) -> Packed:
    """The graph that starts on `line`, from each vertex's label by its name."""
    number = dict(zip(vertices, range(len(vertices)), strict=True))
    if source.merge_edges:
        edges = _merged(edges)
    sources, targets, labels, _ = zip(*edges, strict=True) if edges else ((), (), (), ())
    try:
        with source.at(line):
            columns = EdgeColumns(
                list(map(number.__getitem__, sources)), list(map(number.__getitem__, targets)), labels
            )
            return pack(list(vertices.values()), columns)
    except (KeyError, InvalidInput, Unsupported):
        _blame_an_edge(source, vertices, edges)
        raise


def _merged(edges: Sequence[Edge]) -> list[Edge]:
    listings: dict[frozenset[str], list[Edge]] = {}
    for edge in edges:
        listings.setdefault(frozenset(edge[:2]), []).append(edge)
    return [(*same[0][:2], "|".join(sorted({edge[2] for edge in same})), same[0][3]) for same in listings.values()]


def _blame_an_edge(source: Source, vertices: dict[str, str], edges: Sequence[Edge]) -> None:
    """Raise an error in the file's own terms, if one edge is at fault."""
    first: dict[frozenset[str], Edge] = {}
    for edge in edges:
        u, v, label, line = edge
        with source.at(line):
            for end in (u, v):
                if end not in vertices:
                    raise InvalidInput(f"the edge names vertex {brief(end)}, which this graph does not declare")
            if u == v:
                raise Unsupported(
                    f"the edge joins vertex {brief(u)} to itself: this version does not support self-loops"
                )
            _, _, earlier_label, earlier_line = first.setdefault(frozenset((u, v)), edge)
            if earlier_label != label:
                raise InvalidInput(
                    f"the edge between {brief(u)} and {brief(v)} is labelled {brief(label)} here and "
                    f"{brief(earlier_label)} on line {earlier_line}: --merge-edges, or merge_edges=True, makes them one"
                )
