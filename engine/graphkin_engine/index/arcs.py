"""Self-loops and directions, which `Graphs` leaves out.

`Graphs` holds each graph's *skeleton*: no loops and, in a directed collection, one edge of label 0 wherever an arc runs
either way. A match keeps the skeleton, and an edit changes it by at most one edit. So every filter and bound holds on
skeletons. Those that also see labels and directions read `bundles.unbundled`, and verifiers read `Arcs`.
"""

from array import array
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import distinct_keys
from graphkin_engine.compiled.jit import Array, step, wide
from graphkin_engine.model.packing import Packed

NONE = -1
OUT, IN = 0, 1


class Arcs(NamedTuple):
    """For a `Graphs` with V vertices and H half-edges."""

    # int32, NONE where absent: each vertex's loop; then, if directed, each half-edge's arc OUT and IN. Empty if there
    # is neither.
    label: Array
    loops: int  # V, or 0 if `label` is empty
    is_directed: bool


NO_ARCS = Arcs(np.zeros(0, np.int32), 0, False)


@step
def loop_of(arcs: Arcs, vertex: int) -> int:
    return wide(arcs.label[vertex] if arcs.loops else NONE)


@step
def arc_place(arcs: Arcs, edge: int, way: int) -> int:
    return arcs.loops + 2 * edge + way


@step
def arc_of(arcs: Arcs, edge: int, way: int) -> int:
    return wide(arcs.label[arc_place(arcs, edge, way)])


@step
def arcs_differ(these: Arcs, edge: int, those: Arcs, other: int) -> int:
    """In how many of the two directions the half-edges differ."""
    outwards = wide(arc_of(these, edge, OUT) != arc_of(those, other, OUT))
    return outwards + (arc_of(these, edge, IN) != arc_of(those, other, IN))


class Wiring(NamedTuple):
    """Where each edge of a list lies. The skeleton's half-edges are in the order of (near, far)."""

    near: Array  # [H]
    far: Array  # [H]
    of_half_edge: Array  # [H], its position in the list; NONE if directed
    of_arc: Array  # the same for each place of `Arcs.label`


def wire(vertices: int, sources: Array, targets: Array, is_directed: bool) -> Wiring:
    loops, others = np.flatnonzero(sources == targets), np.flatnonzero(sources != targets).astype(np.int32)
    first, second = sources[others].astype(np.int64), targets[others].astype(np.int64)
    shift = max(vertices - 1, 0).bit_length()
    keys = np.concatenate([first << shift | second, second << shift | first])
    if is_directed:
        keys, half_edge = distinct_keys(keys, vertices << shift)
        listed, of_arc = np.full(len(keys), NONE, np.int32), np.full(vertices + 2 * len(keys), NONE, np.int32)
        of_arc[vertices + 2 * half_edge + np.repeat([OUT, IN], len(others))] = np.tile(others, 2)
    else:
        by_key = np.argsort(keys)
        keys, listed = keys[by_key], np.tile(others, 2)[by_key]
        of_arc = np.full(vertices if len(loops) else 0, NONE, np.int32)
    of_arc[sources[loops]] = loops
    return Wiring((keys >> shift).astype(np.int32), (keys & (1 << shift) - 1).astype(np.int32), listed, of_arc)


def gathered(values: Array, positions: Array, absent: float = NONE) -> Array:
    """The values at the positions, and `absent` at NONE."""
    return np.append(values, values.dtype.type(absent))[positions]


def edge_columns(query: Packed) -> Array:
    """int32 [3, size]: sources, targets and label codes."""
    return np.frombuffer(query.codes, np.int32)[query.order :].reshape(3, query.size)


def wiring_of(query: Packed) -> Wiring:
    """Its half-edges are those that `unpack_query` makes of the skeleton."""
    sources, targets, _ = edge_columns(query)
    return wire(query.order, sources, targets, query.is_directed)


def split_query(query: Packed, edge_labels: Array) -> tuple["array[int]", Arcs]:
    """The codes of the query's skeleton, and its arcs. `edge_labels` translates the query's edge label codes."""
    wiring, codes = wiring_of(query), edge_columns(query)[2]
    once = wiring.near < wiring.far
    edges = np.concatenate([wiring.near[once], wiring.far[once], gathered(codes, wiring.of_half_edge[once], 0)])
    arcs = Arcs(gathered(edge_labels[codes], wiring.of_arc), query.order, query.is_directed)
    return query.codes[: query.order] + array("i", edges.tobytes()), arcs
