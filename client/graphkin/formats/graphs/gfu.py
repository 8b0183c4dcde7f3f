"""gfu, geu, gfd and ged: `#ID`, the vertex count, each label, the edge count, and each `U V [LABEL]`, a line each."""

from collections.abc import Iterator

from graphkin.formats.graphs.edges import Named, pack_named
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit


def recognises(head: list[str]) -> bool:
    return len(head) > 2 and head[0].lstrip().startswith("#") and head[1].strip().isdecimal()


def parse_directed(source: Source, options: Options) -> Iterator[Record]:
    return parse(source, options, True)


def parse(source: Source, options: Options, says_directed: bool | None = None) -> Iterator[Record]:
    is_directed = options.is_directed(says_directed or (False if source.suffix in (".gfu", ".geu") else None))
    lines = ((line, text) for line, text in enumerate(map(str.strip, source.lines()), 1) if text)
    for start, header in lines:
        if not header.startswith("#"):
            raise source.error(
                start, f"expected `#ID` to start a graph, not {brief(header)}; is a count above too low?"
            )
        graph = Named(source, start, is_directed, options.is_multigraph())
        for at, (_, text) in enumerate(_counted(source, lines, start, "vertices", MAX_VERTICES)):
            graph.vertices[str(at)] = text
        for line, text in _counted(source, lines, start, "edges", MAX_LISTED_EDGES):
            u, *rest = text.split()
            if len(rest) not in (1, 2):
                raise source.error(line, f"expected an edge, `U V [LABEL]`, not {brief(text)}")
            graph.edges.append((u, rest[0], "".join(rest[1:]), None, line))
        yield Record(start, header[1:].strip(), pack_named(source, options, graph))


def _counted(
    source: Source, lines: Iterator[tuple[int, str]], start: int, what: str, most: int
) -> Iterator[tuple[int, str]]:
    """A count, and then that many lines."""
    line, text = next(lines, (start, "the end of the file"))
    if not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise source.error(line, f"expected the number of {what}, not {brief(text)}")
    with source.at(line):
        check_limit(int(text), most, f"{what} listed for a graph")
    for read in range(int(text)):
        if (entry := next(lines, None)) is None:
            raise source.error(line, f"{text} {what} are promised here, but the file ends after {read}")
        yield entry
