"""The edge list that is typed into the page: a line `name:label name:label label where ...` for each edge."""

import re
import shlex
from itertools import islice

from graphkin.formats.text.attributes import CONDITION
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.filters import as_filter
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import MAX_QUERY_VERTICES, brief, check_limit

_WITH_CONDITION = re.compile(rf"""((?:[^'"]|'[^']*'|"[^"]*")*?)\s{CONDITION}(?:\s|$)(.*)""")
_SAMPLE_NAMES = "abcd"


def parse_edges(text: str, directed: bool, multigraph: bool) -> Graph:
    """A vertex needs its label only once, and a line of one word is about a vertex. Quotes keep spaces.

    Conditions become the attribute that a file has them in.
    """
    labels: dict[str, str] = {}
    of_vertices: dict[str, str] = {}
    edges: list[tuple[str, str, str, str | None]] = []
    for number, line in enumerate(text.splitlines(), 1):
        try:
            words, condition = _parts(line)
            ends = [_vertex(word, labels) for word in words[:2]]
            if len(ends) == 2:
                edges.append((ends[0], ends[1], words[2] if words[2:] else "", condition))
            elif condition and of_vertices.setdefault(ends[0], condition) != condition:
                raise InvalidInput(f"the vertex {brief(ends[0])} has a condition already: join the two with `and`")
        except InvalidInput as error:
            raise type(error)(f"line {number}: {error}") from None
    if not labels:
        raise InvalidInput("the edge list is empty: give a line such as `a:C b:O single` for each edge")
    place = {name: at for at, name in enumerate(labels)}
    return Graph(
        list(labels.values()),
        [(place[u], place[v], label) for u, v, label, _ in edges],
        names=list(labels),
        directed=directed,
        multigraph=multigraph,
        vertex_attributes=_as_column(list(map(of_vertices.get, labels))),
        edge_attributes=_as_column([condition for *_, condition in edges]),
    )


def _as_column(conditions: list[str | None]) -> dict[str, list[str | None]] | None:
    return {CONDITION: conditions} if any(conditions) else None


def _parts(line: str) -> tuple[list[str], str | None]:
    if (line := line.strip()).startswith("#"):
        return [], None
    start, condition = found.groups() if (found := _WITH_CONDITION.fullmatch(line)) else (line, None)
    try:
        words = shlex.split(start)
    except ValueError:
        raise InvalidInput("a quote is not closed, or the line ends in a backslash") from None
    if len(words) > 3:
        raise InvalidInput(f"{len(words)} words, where an edge has two vertices and a label: quote a text with spaces")
    if condition == "":
        raise InvalidInput("`where` needs a condition, such as score > 0.5")
    if condition is not None:
        as_filter(condition)  # so that its error names this line
    return words, condition


def _vertex(word: str, labels: dict[str, str]) -> str:
    name, _, label = word.partition(":")
    if not name:
        raise InvalidInput(f"the vertex {brief(word)} needs a name before its label, as in a:C")
    if "," in name or name in ("-", "--", "->", "<-"):
        raise InvalidInput(f"{brief(word)} is no name: only spaces stand between the two vertices of an edge")
    if label and labels.get(name) not in (None, "", label):
        raise InvalidInput(f"the vertex {brief(name)} has the label {brief(labels[name])}, and here {brief(label)}")
    labels[name] = label or labels.get(name, "")
    check_limit(len(labels), MAX_QUERY_VERTICES, "vertices in a query")
    return name


def sample_edges(graph: Graph) -> str:
    """A few edges that hang together, in that form: an example that has the collection's own labels."""
    labels, names = graph.vertices, dict[int, str]()

    def word(vertex: int) -> str:
        if vertex in names:
            return names[vertex]
        names[vertex] = name = _SAMPLE_NAMES[len(names)]
        return f"{name}:{shlex.quote(labels[vertex])}" if labels[vertex] else name

    lines = (
        " ".join([word(u), word(v), *[shlex.quote(label)] * bool(label)])
        for u, v, label in graph.edges
        if not names or (u in names) != (v in names)
    )
    return "\n".join(islice(lines, len(_SAMPLE_NAMES) - 1))
