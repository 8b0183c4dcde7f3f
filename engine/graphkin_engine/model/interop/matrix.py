"""Conversion from an adjacency matrix: a sparse one of scipy, a dense array, or a data frame."""

from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.interop.columns import names_of
from graphkin_engine.model.interop.parts import Notes, Parts
from graphkin_engine.model.limits import MAX_LISTED_EDGES, MAX_VERTICES, brief, check_limit
from graphkin_engine.model.packing import as_list

Entries = dict[tuple[int, int], float]


def is_sparse(thing: object) -> bool:
    return hasattr(thing, "tocoo") and not isinstance(thing, type)


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "iloc") and not isinstance(thing, type)


def matrix_parts(matrix: Any, labels: Any, is_directed: bool | None, has_weights: bool | None, notes: Notes) -> Parts:
    """Either of `is_directed` and `has_weights` may be None, which leaves it to the entries."""
    order, entries = _entries(matrix)
    if is_directed is None:
        is_directed = any(entries.get((v, u)) != value for (u, v), value in entries.items())
    if not is_directed:
        entries = _one_way(entries)
    labels = [""] * order if labels is None else as_list(labels, "vertices", MAX_VERTICES)
    if len(labels) != order:
        raise InvalidInput(f"the matrix has {order:,} rows, but there are {len(labels):,} vertex labels")
    has_weights = any(value != 1 for value in entries.values()) if has_weights is None else has_weights
    is_named = is_frame(matrix) and list(matrix.columns) != list(range(order))
    return Parts(
        labels,
        [(u, v, "") for u, v in entries],
        edge_weights=list(entries.values()) if has_weights else None,
        names=names_of(list(matrix.columns), notes) if is_named else None,
        is_directed=is_directed,
    )


def _entries(matrix: Any) -> tuple[int, Entries]:
    """The order, and the entries that are neither 0 nor NaN, row by row."""
    shape = tuple(matrix.shape) if hasattr(matrix, "shape") and not isinstance(matrix, type) else None
    if shape is None:
        raise InvalidInput(f"expected a matrix of scipy, numpy or pandas, not {brief(matrix)}")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InvalidInput(f"an adjacency matrix must be square, and this one has the shape {shape}")
    check_limit(shape[0], MAX_VERTICES, "vertices in a graph")
    if is_sparse(matrix):
        check_limit(matrix.nnz, MAX_LISTED_EDGES, "entries in a matrix")
        (rows := matrix.tocsr(copy=True)).sum_duplicates()
        listed = rows.tocoo()
        sources, targets, values = listed.row, listed.col, listed.data
    else:
        dense = _dense(matrix)
        check_limit(int(dense.astype(bool).sum()), MAX_LISTED_EDGES, "entries in a matrix")
        sources, targets = dense.nonzero()
        values = dense[sources, targets]
    if values.dtype.kind not in "biuf":
        raise InvalidInput(f"an adjacency matrix must hold real numbers, not {values.dtype}")
    cells = zip(sources.tolist(), targets.tolist(), values.astype(float).tolist(), strict=True)
    return shape[0], {(u, v): value for u, v, value in cells if value and value == value}


def _dense(matrix: Any) -> Any:
    import numpy as np  # a remote client starts without it

    if is_frame(matrix) and list(matrix.index) != list(range(len(matrix))):
        if set(matrix.index) != set(matrix.columns) or not matrix.index.is_unique:
            raise InvalidInput("the rows and the columns of an adjacency matrix must name the same vertices, each once")
        matrix = matrix.loc[matrix.columns]
    try:
        return matrix.to_numpy(dtype=float, na_value=0) if is_frame(matrix) else np.asarray(matrix)
    except (TypeError, ValueError):
        raise InvalidInput("an adjacency matrix must hold real numbers") from None


def _one_way(entries: Entries) -> Entries:
    edges: Entries = {}
    for (u, v), value in entries.items():
        if edges.setdefault((min(u, v), max(u, v)), value) != value:
            both = f"{entries[v, u]:g} at ({v}, {u}) and {value:g} at ({u}, {v})"
            raise InvalidInput(f"the matrix is not symmetric, with {both}: directed=True keeps both")
    return edges
