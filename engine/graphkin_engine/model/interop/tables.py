"""What `Graph` takes in place of lists: a sparse matrix, data frames, or an array with a row for each end."""

from collections.abc import Sequence
from typing import Any

from graphkin_engine.model.details import NAME
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop.columns import (
    LABEL,
    WEIGHT,
    Table,
    attributes_of,
    labels_of,
    listing,
    names_of,
    without_defaults,
)
from graphkin_engine.model.interop.matrix import is_frame, is_sparse, matrix_parts
from graphkin_engine.model.interop.parts import Notes, Parts
from graphkin_engine.model.interop.pyg import ends_of
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit, is_whole
from graphkin_engine.model.packing import KEEP_PARALLEL, as_list

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"), ("u", "v"))


def as_lists(given: Parts, is_multigraph: bool, notes: Notes) -> Parts:
    is_alone = isinstance(given.edges, tuple) and not given.edges
    if is_alone and (is_sparse(given.vertices) or is_frame(given.vertices)):
        given = given._replace(vertices=(), edges=given.vertices)
    if is_frame(given.vertices):
        given = _under(given, _vertex_table(given.vertices, notes))._replace(edges=given.edges)
    has_vertices = not isinstance(given.vertices, tuple) or bool(given.vertices)
    if is_sparse(given.edges) or _is_adjacency(given.edges):
        return _under(given, _matrix(given, given.vertices if has_vertices else None, notes))
    if is_frame(given.edges):
        return _under(given, _edge_table(given, has_vertices, is_multigraph, notes))
    return _edge_array(given, notes)


def _under(given: Parts, found: Parts) -> Parts:
    """What the caller gave beside a table comes before what the table has."""
    both = {}
    for field in ("vertex_weights", "edge_weights", "names", "vertex_attributes", "edge_attributes"):
        own, other = getattr(given, field), getattr(found, field)
        is_merged = field.endswith("attributes") and other and hasattr(own, "items")
        both[field] = other if own is None else other | dict(own.items()) if is_merged else own
    return found._replace(**both, is_directed=given.is_directed)


def _matrix(given: Parts, labels: Any, notes: Notes) -> Parts:
    found = matrix_parts(given.edges, labels, given.is_directed or None, None, notes)
    if found.is_directed and not given.is_directed:
        if len({u < v for u, v, _ in found.edges if u != v}) > 1:  # one triangle is a way to write an undirected graph
            notes.append("the matrix is not symmetric, but the graph is undirected: directed=True keeps the directions")
        return matrix_parts(given.edges, labels, False, None, Notes())
    return found


def _is_adjacency(edges: Any) -> bool:
    """A frame whose rows are named as its columns are. Where both are numbered, 2 or 3 columns list edges."""
    if not is_frame(edges) or edges.shape[0] != edges.shape[1] or set(edges.index) != set(edges.columns):
        return False
    return len(edges) > 3 or list(edges.columns) != list(range(len(edges)))


def _table(frame: Any, most: int, what: str) -> Table:
    check_limit(len(frame), most, what)
    if not frame.columns.is_unique:
        raise InvalidInput(f"two columns of the frame have one name: {listing(list(frame.columns))}")
    return Table(len(frame), list(frame.columns), lambda key: frame[key].to_numpy(object, na_value=None).tolist())


def _vertex_table(frame: Any, notes: Notes) -> Parts:
    """The names are in a column `id` or `name`, or else in the index."""
    table = _table(frame, MAX_VERTICES, "vertices in a graph")
    key = next((key for key in ("id", NAME) if key in table.keys), None)
    things = labels_of(table.column(key) if key else list(frame.index))
    rest = without_defaults(table._replace(keys=[each for each in table.keys if each != key]), LABEL, WEIGHT)
    names = None if things == list(range(len(things))) else names_of(things, notes)
    return Parts(labels_of(table.get(LABEL)), (), table.get(WEIGHT), None, names, attributes_of(rest, "vertex", notes))


def _edge_table(given: Parts, has_vertices: bool, is_multigraph: bool, notes: Notes) -> Parts:
    table = _table(given.edges, MAX_LISTED_EDGES, "edges listed")
    keys = list(table.keys)
    is_unnamed, lowered = keys in ([0, 1], [0, 1, 2]), {str(key).lower(): key for key in keys}
    ends = next(([lowered[end] for end in pair] for pair in _ENDS if set(pair) <= set(lowered)), None)
    if ends is None and not is_unnamed and len(keys) != 2:
        raise InvalidInput(f"a frame of edges needs the columns source and target, and this one has {listing(keys)}")
    ends, label = ends or keys[:2], 2 if is_unnamed else LABEL
    sources, targets = (labels_of(table.column(end)) for end in ends)
    things = list(dict.fromkeys(_text(end) for pair in zip(sources, targets, strict=True) for end in pair))
    names = given.names if has_vertices or given.names is not None else things
    names = None if names is None else as_list(names, "the names", MAX_VERTICES)
    if names is not None:
        sources, targets = (_numbered(column, names, things) for column in (sources, targets))
    if not is_multigraph and len(set(zip(map(_text, sources), map(_text, targets), strict=True))) < table.length:
        notes.append(f"rows that repeat an edge were collapsed: {KEEP_PARALLEL}")
    rest = table._replace(keys=[key for key in keys if key not in (*ends, label, WEIGHT)])
    return Parts(
        given.vertices if has_vertices else [""] * len(names or ()),
        list(zip(sources, targets, labels_of(table.get(label)), strict=True)),
        edge_weights=table.get(WEIGHT),
        names=names,
        edge_attributes=attributes_of(rest, "edge", notes),
    )


def _text(end: Any) -> str:
    if end is None:
        raise InvalidInput("a row of the frame of edges lacks one of its ends")
    return str(end)


def _numbered(ends: list[Any], names: Sequence[Any], things: list[str]) -> list[Any]:
    """Ends are names. They are vertex numbers only if they are all whole, and none of them is a name."""
    number = {str(name): at for at, name in enumerate(names)}
    if all(map(is_whole, ends)) and number.keys().isdisjoint(things):
        return ends
    for unknown in (thing for thing in things if thing not in number):
        raise InvalidInput(f"an edge names the vertex {brief(unknown)}, but no vertex has that name")
    return [number[str(end)] for end in ends]


def _edge_array(given: Parts, notes: Notes) -> Parts:
    """Rows of 2 or 3 are edges. Any other array of two rows is PyG's, and has an edge in each column."""
    shape = tuple(getattr(given.edges, "shape", ())) if not isinstance(given.edges, type) else ()
    if len(shape) == 2 and shape[0] == shape[1] > 3:
        raise InvalidInput(f"an array of the shape {shape} lists no edges: Graph.from_scipy reads an adjacency matrix")
    if len(shape) != 2 or shape[0] != 2 or not hasattr(given.edges, "tolist"):
        return given
    if shape[1] not in (2, 3):
        return given._replace(edges=list(zip(*ends_of(given.edges), strict=True)))
    rows, vertices = given.edges.tolist(), as_list(given.vertices, "vertices", MAX_VERTICES)
    could_be_columns = all(is_whole(end) and 0 <= end < len(vertices) for row in rows for end in row)
    if could_be_columns and rows != list(map(list, zip(*rows, strict=True))):
        notes.append(
            f"an array of 2 rows and {shape[1]} columns is read as an edge in each row. For an edge in each column, as "
            "PyG has them, use Graph.from_pyg; for rows without this notice, pass array.tolist()"
        )
    return given._replace(vertices=vertices, edges=rows)
