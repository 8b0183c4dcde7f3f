"""Conversion from PyTorch Geometric: a `Data` object, or its array of edges with a row for each end."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from math import prod
from typing import Any

from graphkin_engine.model import limits
from graphkin_engine.model.details import picked
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop.columns import Table, attributes_of, labels_of
from graphkin_engine.model.interop.parts import Notes, Parts
from graphkin_engine.model.limits import brief, check_limit, is_whole, label_text
from graphkin_engine.model.packing import as_list

_USUAL = ("x", "pos", "y", "edge_attr", "edge_weight", "num_nodes")


def pyg_parts(
    data: Any, given: Mapping[str, Any], labels: Any, edge_labels: Any, is_directed: bool | None, notes: Notes
) -> tuple[Parts, dict[str, Any]]:
    """The graph, and the fields that describe it as a whole. `given` stands in for fields of `data`."""
    fields = _fields(data) | {key: value for key, value in given.items() if value is not None}
    sources, targets = ends_of(fields.pop("edge_index"))
    order, size = fields.pop("num_nodes", None), len(sources)
    arrays = {key: _listed(value, key) for key, value in fields.items()}
    labels = None if labels is None else _labels(labels, "labels")
    if order is None:
        lengths = (len(each) for each in (labels, arrays.get("x"), arrays.get("pos")) if isinstance(each, list))
        order = next(lengths, max(sources + targets, default=-1) + 1)
    if not is_whole(order) or order < 0:
        raise InvalidInput(f"num_nodes must be a whole number, not {brief(order)}")
    check_limit(order, limits.MAX_VERTICES, "vertices in a graph")
    texts = [""] * size if edge_labels is None else _labels(edge_labels, "edge_labels")
    for name, values, count in (("labels", labels, order), ("edge_labels", texts, size)):
        _check_rows(name, values, count)
    weights = arrays.pop("edge_weight", None)
    _check_rows("edge_weight", weights, size)
    on_vertices, on_edges, on_graph = _by_owner(arrays, order, size)
    columns = _attributes(on_edges, size, "edge", notes)
    edges = list(zip(sources, targets, texts, strict=True))
    if not is_directed:
        weighed = [list(map(repr, weights))] if weights else []  # as text, NaN equals itself
        kept, is_symmetric = _without_mirrors(edges, [*columns.values(), *weighed])
        is_directed = is_directed is None and not is_symmetric
        if not is_directed:
            edges, weights = [edges[at] for at in kept], weights and [weights[at] for at in kept]
            columns = dict(picked({name: tuple(column) for name, column in columns.items()}, kept))
    features = _attributes(on_vertices, order, "vertex", notes)
    whole = attributes_of(Table(1, on_graph, on_graph.__getitem__), "graph", notes)
    metadata = {name: value for name, (value,) in whole.items()}
    return Parts(labels or [""] * order, edges, None, weights, None, features, columns, is_directed), metadata


def _fields(data: Any) -> dict[str, Any]:
    if isinstance(data, Mapping) and "edge_index" in data:
        return {key: value for key, value in data.items() if value is not None}
    if hasattr(data, "edge_types"):
        raise InvalidInput("this graph has several types of edges: its to_homogeneous() gives one that converts")
    if not hasattr(data, "edge_index"):
        return {"edge_index": data}
    keys = getattr(data, "keys", None) or [key for key in getattr(data, "__dict__", ()) if not key.startswith("_")]
    fields = {key: getattr(data, key, None) for key in (*_USUAL, *(keys() if callable(keys) else keys))}
    edge_index = [[], []] if data.edge_index is None else data.edge_index
    return {key: value for key, value in fields.items() if value is not None} | {"edge_index": edge_index}


def ends_of(edge_index: Any) -> tuple[list[int], list[int]]:
    rows = _listed(edge_index, "edge_index")
    rows = [_listed(row, "edge_index") for row in rows] if isinstance(rows, list) and len(rows) == 2 else [None, None]
    if not all(isinstance(row, list) for row in rows) or len(rows[0]) != len(rows[1]):
        shape = f"the shape {tuple(edge_index.shape)}" if hasattr(edge_index, "tolist") else brief(edge_index)
        raise InvalidInput(f"expected a Data object or an edge_index of 2 rows, sources and targets, not {shape}")
    check_limit(len(rows[0]), limits.MAX_LISTED_EDGES, "edges listed")
    for end in (end for row in rows for end in row if type(end) is not int and not is_whole(end)):
        raise InvalidInput(f"an edge_index must hold whole numbers, not {brief(end)}")
    return rows[0], rows[1]


def _listed(value: Any, what: str) -> Any:
    """An array or a tensor as nested lists."""
    if isinstance(value, type) or not hasattr(value, "tolist"):
        return list(value) if isinstance(value, tuple) else value
    check_limit(prod(getattr(value, "shape", ())), limits.MAX_ATTRIBUTE_VALUES, f"values in {what}")
    return value.tolist()


def _labels(given: Any, what: str) -> list[str]:
    values = as_list(_listed(given, what), what, limits.MAX_LISTED_EDGES)
    flat = [value[0] if isinstance(value, list) and len(value) == 1 else value for value in values]
    return [label_text(value, f"one of the {what}") for value in labels_of(flat)]


def _check_rows(name: str, values: Any, count: int) -> None:
    if values is not None and (not isinstance(values, list) or len(values) != count):
        found = f"{len(values):,}" if isinstance(values, list) else brief(values)
        kind = "edge" if "edge" in name else "vertex"
        raise InvalidInput(f"{name} must have {count:,} rows, one for each {kind}, not {found}")


def _by_owner(arrays: dict[str, Any], order: int, size: int) -> tuple[dict[str, Any], ...]:
    """Those of the vertices, of the edges, and of the graph. As in PyG, their lengths and names tell."""
    for name, count in (("x", order), ("pos", order), ("edge_attr", size)):
        _check_rows(name, arrays.get(name), count)
    on_vertices, on_edges, on_graph = dict[str, Any](), dict[str, Any](), dict[str, Any]()
    for key, values in arrays.items():
        rows = len(values) if isinstance(values, list) else None
        if rows == size and "edge" in str(key):
            on_edges[key] = values
        elif rows == order and (order != 1 or key in ("x", "pos")):
            on_vertices[key] = values
        elif rows == size != 1:
            on_edges[key] = values
        else:
            on_graph[key] = values if rows == 1 else [values]
    if "x" in on_vertices:  # as x_0, x_1 and so on, since x is a coordinate
        features = [row if isinstance(row, list) else [row] for row in on_vertices.pop("x")]
        on_vertices |= {f"x_{at}": list(column) for at, column in enumerate(zip_longest(*features))}
    return on_vertices, on_edges, on_graph


def _attributes(arrays: dict[str, Any], count: int, kind: str, notes: Notes) -> dict[str, Sequence[Any]]:
    return attributes_of(Table(count, arrays, arrays.__getitem__), kind, notes, limits.MAX_ATTRIBUTES)


def _without_mirrors(edges: list[tuple[int, int, str]], columns: list[Sequence[Any]]) -> tuple[list[int], bool]:
    """The edges that do not repeat an earlier one the other way round; and whether each of those is repeated so."""
    kept, waiting = [], Counter[tuple[Any, ...]]()
    for at, ((u, v, label), *values) in enumerate(zip(edges, *columns, strict=True)):
        if waiting[mirror := (v, u, label, *values)]:
            waiting[mirror] -= 1
        else:
            kept.append(at)
            waiting[(u, v, label, *values)] += u != v
    return kept, not waiting.total()
