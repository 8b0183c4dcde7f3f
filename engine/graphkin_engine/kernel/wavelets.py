"""Graph wavelet measurements: each vertex becomes a sparse vector that compares it with its surroundings.

docs/searches.md has the definition. A vertex's features are its label, the count of each label among its neighbours,
and its weight. The measurement at scale h weighs the mean features of the vertices 0, 1, ... h hops away by a wavelet.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from graphkin_engine.index.arcs import NONE, arc_of, loop_of
from graphkin_engine.index.arrays import ints, with_room
from graphkin_engine.index.graphs import degree_of, edges_of, order_of
from graphkin_engine.index.intrinsics import raw
from graphkin_engine.index.jit import Array, builder, routine, step, wide
from graphkin_engine.kernel.keys import Keyed, combine

# The surroundings of a hub's neighbours grow with the square of its degree. A graph that takes more steps is refused.
MOST_STEPS = 2_000_000_000
_CHUNK = 4096  # graphs


class Vectors(NamedTuple):
    """The measurements of some graphs' vertices, one after the other. Zeros are left out."""

    is_measured: Array  # uint8, for each graph: 0 if it took too many steps, and its vectors are empty
    start: Array  # int64 [vertices + 1]
    dimension: Array  # int64, a key
    value: Array  # float64


@cache
def coefficients(wavelet: str, hops: int) -> Array:
    """ψ at [(h - 1) * (hops + 1) + j]: the wavelet's integral over the j-th of h + 1 equal parts of [0, 1]."""

    def integral(x: float) -> float:
        """From 0. The Mexican hat is (1 - t²) exp(-t² / 2), with t = 3x."""
        return min(x, 1 - x) if wavelet == "haar" else x * math.exp(-4.5 * x * x)

    table = np.zeros((hops, hops + 1))
    for h in range(1, hops + 1):
        table[h - 1, : h + 1] = np.diff([integral(j / (h + 1)) for j in range(h + 2)])
    return np.where(abs(table) < 1e-12, 0, table).ravel()


def measure(keyed: Keyed, wavelet: str, hops: int) -> Iterator[tuple[int, Vectors]]:
    """In chunks, each with its first row."""
    count = len(keyed.graphs.vertex_start) - 1
    for first in range(0, count, _CHUNK):
        yield first, measure_rows(keyed, first, min(first + _CHUNK, count), coefficients(wavelet, hops), hops)


class _Rings(NamedTuple):
    """The surroundings of one vertex. Feature 3l is the label l, 3l + 1 counts it among neighbours or successors,
    3l + 2 among predecessors, and the last is the weight."""

    size: Array  # int32 [hops + 1], the vertices at each distance
    total: Array  # float64 [features * (hops + 1)], their summed features
    touched: Array  # int32, the features that have a total
    last_touch: Array  # int32 [features], the vertex that last touched each
    queue: Array  # int32 [largest order]
    last_visit: Array  # int32 [largest order], the vertex that last reached each


@builder
def measure_rows(keyed: Keyed, first_row: int, last_row: int, psi: Array, hops: int) -> Vectors:
    graphs, zero, features = keyed.graphs, wide(0), 3 * len(keyed.vertex_key) + 1
    base, largest = graphs.vertex_start[first_row], order_of(graphs, last_row - 1) + zero  # rows rise in order
    total, scale = np.zeros(features * (hops + 1)), np.zeros(hops * (hops + 1))
    rings = _Rings(
        ints(hops + 1, zero),
        total,
        ints(features, zero),
        ints(features, zero - 1),
        ints(largest, zero),
        ints(largest, zero - 1),
    )
    is_measured = np.zeros(last_row - first_row, np.uint8)
    start = np.zeros(graphs.vertex_start[last_row] - base + 1, np.int64)
    dimension, value, end = np.zeros(0, np.int64), np.zeros(0), 0
    for row in range(first_row, last_row):
        first, last, steps = graphs.vertex_start[row], graphs.vertex_start[row + 1], 0
        for vertex in range(first, last):
            touched, work = _gather(raw(keyed), len(keyed.weight), row, vertex, hops, features, raw(rings))
            steps += work + 16 * touched
            if end + touched * hops > len(value):
                dimension = with_room(dimension, end + 64 * hops + touched * hops)
                value = with_room(value, end + 64 * hops + touched * hops)
            _scale(raw(psi), hops, raw(rings.size), raw(scale))
            end = _emit(
                raw(keyed.vertex_key), raw(rings), touched, features, hops, raw(scale), raw(dimension), raw(value), end
            )
            start[vertex - base + 1] = end
            if steps > MOST_STEPS:
                end = start[first - base]
                start[first - base : last - base + 1] = end
                break
        is_measured[row - first_row] = steps <= MOST_STEPS
    return Vectors(is_measured, start, dimension[:end], value[:end])


@routine
def _gather(
    keyed: Keyed, weights: int, row: int, vertex: int, hops: int, features: int, rings: _Rings
) -> tuple[int, int]:
    """Sum the features of each ring by a breadth-first search. Returns how many were touched, and the work done."""
    graphs, arcs, weight, first = keyed.graphs, keyed.arcs, keyed.weight, keyed.graphs.vertex_start[row]
    rings.queue[0], rings.last_visit[vertex - first] = vertex - first, vertex
    head, tail, touched, work = 0, 1, 0, 0
    for hop in range(hops + 1):
        rings.size[hop] = tail - head
        for _ in range(tail - head):
            member, head = first + rings.queue[head], head + 1
            touched = _add(rings, hops, vertex, touched, 3 * graphs.vertex_label[member], hop, 1.0)
            for way in range(1 + arcs.is_directed if loop_of(arcs, member) != NONE else 0):
                touched = _add(rings, hops, vertex, touched, 3 * graphs.vertex_label[member] + 1 + way, hop, 1.0)
            if weights and not math.isnan(weight[member]):
                touched = _add(rings, hops, vertex, touched, features - 1, hop, weight[member])
            work += 1 + degree_of(graphs, member)
            for edge in edges_of(graphs, member):
                v = graphs.neighbour[edge]
                for way in range(1 + arcs.is_directed):
                    if not arcs.is_directed or arc_of(arcs, edge, way) != NONE:
                        feature = 3 * graphs.vertex_label[first + v] + 1 + way
                        touched = _add(rings, hops, vertex, touched, feature, hop, 1.0)
                if hop < hops and rings.last_visit[v] != vertex:
                    rings.queue[tail], rings.last_visit[v] = v, vertex
                    tail += 1
    return touched, work


@step
def _add(rings: _Rings, hops: int, vertex: int, touched: int, feature: int, hop: int, amount: float) -> int:
    rings.total[feature * (hops + 1) + hop] += amount
    if rings.last_touch[feature] == vertex:
        return touched
    rings.last_touch[feature], rings.touched[touched] = vertex, feature
    return touched + 1


@step
def _scale(psi: Array, hops: int, size: Array, scale: Array) -> None:
    """What each ring's total is multiplied by at each scale: the normalising factor, times ψ, over the ring's size."""
    for level in range(0, hops * (hops + 1), hops + 1):
        energy = 0.0
        for hop in range(hops + 1):
            scale[level + hop] = psi[level + hop] / size[hop] if size[hop] else 0.0
            energy += scale[level + hop] * psi[level + hop]
        for hop in range(hops + 1):
            scale[level + hop] /= math.sqrt(energy)


@step
def _emit(
    vertex_key: Array,
    rings: _Rings,
    touched: int,
    features: int,
    hops: int,
    scale: Array,
    dimension: Array,
    value: Array,
    end: int,
) -> int:
    """Append one vertex's vector, and clear the totals."""
    for at in range(touched):
        feature = rings.touched[at]
        key, kind = (wide(0), 2) if feature == features - 1 else (vertex_key[feature // 3], feature % 3)
        for level in range(hops):
            measured = 0.0
            for hop in range(hops + 1):
                measured += scale[level * (hops + 1) + hop] * rings.total[feature * (hops + 1) + hop]
            if abs(measured) > 1e-12:
                dimension[end], value[end] = combine(key, 3 * level + kind), measured
                end += 1
        for hop in range(hops + 1):
            rings.total[feature * (hops + 1) + hop] = 0
    return end
