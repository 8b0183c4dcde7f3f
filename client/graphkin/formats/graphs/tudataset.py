"""TUDataset folders. The files list all graphs' vertices and edges together, so a temporary database sorts them."""

import re
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from itertools import groupby, islice, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from graphkin.formats.graphs.draft import Draft
from graphkin.formats.text.attributes import Attributes
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source, plain_name
from graphkin_engine.model.errors import InvalidInput, StoreError
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit

_ADJACENCY, _INDICATOR = "_a.txt", "_graph_indicator.txt"
_SEPARATOR = re.compile(r"\s*[,;\s]\s*")
_NUMBERS = {1: re.compile("([0-9]{1,17})"), 2: re.compile(rf"([0-9]{{1,17}})(?>{_SEPARATOR.pattern})([0-9]{{1,17}})")}
_BATCH = 100_000  # rows


class _Rows(NamedTuple):
    """Those of vertices, or of edges."""

    insertion: str
    graphs: str  # of the rows after a given one
    limit: int
    what: str


_VERTICES = _Rows(
    "INSERT INTO vertices VALUES (NULL, ?, ?, ?, ?)",
    "SELECT graph FROM vertices WHERE number > ?",
    MAX_VERTICES,
    "vertices in a graph",
)
_EDGES = _Rows(
    "INSERT INTO edges VALUES (?, ?, ?, ?, ?)",
    "SELECT graph FROM edges LEFT JOIN vertices ON number = u WHERE edges.rowid > ?",
    MAX_LISTED_EDGES,
    "edges listed for a graph",
)


def is_adjacency(path: Path) -> bool:
    return plain_name(path).name.lower().endswith(_ADJACENCY) and _sibling(path, _INDICATOR) is not None


def is_part(path: Path, adjacency: Path) -> bool:
    return path.parent == adjacency.parent and path.name.lower().startswith(_set_name(adjacency).lower() + "_")


def _set_name(adjacency: Path) -> str:
    return plain_name(adjacency).name[: -len(_ADJACENCY)]


def _sibling(adjacency: Path, ending: str) -> Path | None:
    wanted = _set_name(adjacency).lower() + ending
    return next((path for path in sorted(adjacency.parent.iterdir()) if plain_name(path).name.lower() == wanted), None)


def parse(adjacency: Source, options: Options) -> Iterator[Record]:
    path = Path(adjacency.name)
    if not is_adjacency(path):
        raise InvalidInput(f"{path} is no TUDataset: that has the files NAME_A.txt and NAME_graph_indicator.txt")

    def file(ending: str) -> Source | None:
        return Source(found, options.encoding) if (found := _sibling(path, ending)) else None

    def extras(kind: str) -> list[Source | None]:
        return [file(f"_{kind}_labels.txt"), file(f"_{kind}_attributes.txt")]

    try:
        with closing(sqlite3.connect("", check_same_thread=False)) as sql:
            sql.execute("CREATE TABLE vertices (number INTEGER PRIMARY KEY, graph, line, label, attributes)")
            sql.execute("CREATE TABLE edges (u, v, line, label, attributes)")
            sql.execute("CREATE TABLE graphs (number INTEGER PRIMARY KEY, label, attributes)")
            _insert(sql, _VERTICES, indicator := file(_INDICATOR) or adjacency, _table(indicator, 1, extras("node")))
            _insert(sql, _EDGES, adjacency, _table(adjacency, 2, extras("edge")))
            described = zip_longest(*((text for _, text in _lines(each)) for each in extras("graph")))
            sql.executemany("INSERT INTO graphs VALUES (NULL, ?, ?)", described)
            yield from _graphs(sql, adjacency, options, (options.id_prefix or "") + _set_name(path))
    except sqlite3.Error as error:
        raise StoreError(f"{path} cannot be sorted in a temporary file: {error}") from None


def _insert(sql: sqlite3.Connection, kind: _Rows, source: Source, rows: Iterator[tuple[Any, ...]]) -> None:
    """A graph that is past the limits is refused before the rest of it fills the temporary file."""
    done, counted, sizes = 0, 0, Counter[int]()
    while (added := sql.executemany(kind.insertion, islice(rows, _BATCH)).rowcount) > 0:
        if (done := done + added) > kind.limit:
            large = f"SELECT graph, count(*) FROM ({kind.graphs}) GROUP BY 1 HAVING count(*) > 100"
            sizes.update(dict(sql.execute(large, [counted]).fetchall()))
            counted = done
            with source.at(done):
                check_limit(max(sizes.values(), default=0), kind.limit, kind.what)


def _lines(source: Source | None) -> Iterator[tuple[int, str]]:
    return ((line, text) for line, text in enumerate(map(str.strip, source.lines() if source else ()), 1) if text)


def _table(main: Source, width: int, extras: list[Source | None]) -> Iterator[tuple[Any, ...]]:
    """The numbers on each line of the main file, that line, and the text of the same row in the other files."""
    for row, *others in zip_longest(_lines(main), *map(_lines, extras)):
        for source, other in zip(extras, others, strict=True):
            if source is not None and (row is None) != (other is None):
                raise InvalidInput(f"{source.name} has {'more' if other else 'fewer'} rows than {main.name}")
        if (numbers := _NUMBERS[width].fullmatch(row[1])) is None:
            raise main.error(
                row[0], f"expected {('a graph number', 'two vertex numbers')[width - 1]}, not {brief(row[1])}"
            )
        yield *map(int, numbers.groups()), row[0], *(other and other[1] for other in others)


def _attributes(label: str | None, numbers: str | None, label_name: str = "label") -> Attributes:
    listed = {f"attribute{at}": text for at, text in enumerate(_SEPARATOR.split(numbers) if numbers else (), 1)}
    return listed if label is None else {label_name: label, **listed}


def _graphs(sql: sqlite3.Connection, source: Source, options: Options, name: str) -> Iterator[Record]:
    ends = "edges LEFT JOIN vertices a ON a.number = u LEFT JOIN vertices b ON b.number = v"
    astray = f"SELECT u, v, edges.line FROM {ends} WHERE a.graph IS NOT b.graph OR a.graph IS NULL"
    for u, v, line in sql.execute(astray):
        raise source.error(line, f"the vertices {u} and {v}, counted from 1, are not both in one graph")
    (described,), (lowest, highest) = (
        sql.execute(query).fetchone()
        for query in ("SELECT count(*) FROM graphs", "SELECT min(graph), max(graph) FROM vertices")
    )
    if lowest == 0 or 0 < described < (highest or 0):
        span = f"from 1 to {described}, as in the graph labels" if described else "from 1"
        raise InvalidInput(f"{source.name}: the graphs are numbered {lowest} to {highest}, but must be {span}")
    rows = sql.execute(
        "SELECT number, 0, 0, 0, 0, label, attributes FROM graphs "
        "UNION ALL SELECT graph, 1, number, 0, line, label, attributes FROM vertices "
        "UNION ALL SELECT graph, 2, u, v, e.line, e.label, e.attributes FROM edges e JOIN vertices ON number = u "
        "ORDER BY 1, 2, 5"
    )
    for number, of_graph in groupby(rows, lambda row: row[0]):
        draft, fields = Draft(source, options, 1, is_text=True), {}
        draft.lists_both_ways = True
        for _, kind, u, v, line, label, attributes in of_graph:
            if kind == 0:
                fields = _attributes(label, attributes, "class")
            elif kind == 1:
                draft.add_vertex(str(u), _attributes(label, attributes), line)
            else:
                draft.add_edge(str(u), str(v), _attributes(label, attributes), line)
            if len(label or "") + len(attributes or "") > 1000:  # no block of a file ends here, to see to it
                draft.settle()
        yield draft.finish(f"{name}:{number - 1}", fields, None)
