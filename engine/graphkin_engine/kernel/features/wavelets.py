"""Graph wavelet measurements: each vertex becomes a sparse vector that compares it with its surroundings.

docs/searches/kernel.md has the definition. A vertex's features are its label, the count of each label among its
neighbours (once for each parallel edge), and its weight. The measurement at scale h weighs the mean features of the
vertices 0, 1, ... h hops away by a wavelet.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, builder, kernel, routine, step, wide
from graphkin_engine.compiled.summing import add_exactly
from graphkin_engine.index.arcs import NONE, arc_of, loop_of
from graphkin_engine.index.bundles import bundle_size
from graphkin_engine.index.graphs import degree_of, edges_of, order_of
from graphkin_engine.kernel.features.keys import Keyed, combine

WEIGHT = -(1 << 63)  # the dimension of the weight at the first scale; the other scales follow
_HEAVIEST = 1e300  # sums of greater weights could overflow


class Vectors(NamedTuple):
    """The measurements of n vertices, one after the other. Zeros are left out."""

    vertex: Array  # int32 [n]
    row: Array  # int32 [n]
    start: Array  # int32 [n + 1]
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


class _Rings(NamedTuple):
    """The surroundings of one vertex. Feature 3l is the label l, 3l + 1 counts it among neighbours or successors,
    3l + 2 among predecessors, and the last is the weight."""

    size: Array  # int32 [hops + 1], the vertices at each distance
    scale: Array  # float64 [hops * (hops + 1)], see `_scale`
    touched: Array  # int32, the features that they have
    total: Array  # float64, for each of those its sum in each ring
    place: Array  # int32 [features], among the touched; or -1
    queue: Array  # int32 [largest order]
    is_reached: Array  # int32 [largest order]


class Meter(NamedTuple):
    """All that measuring reads and writes."""

    keyed: Keyed
    has_weights: bool
    features: int
    psi: Array
    hops: int
    rings: _Rings
    out: Vectors  # room for one batch


@builder
def new_meter(keyed: Keyed, psi: Array, hops: int, last_row: int, most_steps: int) -> Meter:
    """For the rows up to this one, in batches that end with the vertex which passes so many steps."""
    zero, features = wide(0), 3 * len(keyed.vertex_key) + 1
    largest = order_of(keyed.graphs, last_row) + zero  # rows rise in order
    touched = min(features, 3 * largest + 1)
    rings = _Rings(
        ints(hops + 1, zero),
        np.zeros(hops * (hops + 1)),
        ints(touched, zero),
        np.zeros(touched * (hops + 1)),
        ints(features, zero - 1),
        ints(largest, zero),
        ints(largest, zero),
    )
    vertices = min(keyed.graphs.vertex_start[last_row + 1], most_steps // 3 + 1)
    entries = min(vertices * touched * hops, most_steps // 2 + touched * hops)
    by_vertex = ints(vertices, zero), ints(vertices, zero), ints(vertices + 1, zero)
    out = Vectors(by_vertex[0], by_vertex[1], by_vertex[2], np.empty(entries, np.int64), np.empty(entries))
    return Meter(keyed, len(keyed.weight) > 0, features, psi, hops, rings, out)


@kernel
def measure_vertices(meter: Meter, row: int, first: int, count: int, most_steps: int) -> tuple[int, int]:
    """Measure a graph from its vertex `first` on, until it ends or has taken so many steps.

    The batch has `count` vertices so far. Returns how many it has then, and the steps. A step is about the time of
    following an edge; each number that is written takes two.
    """
    meter, steps = raw(meter), 0
    for vertex in range(meter.keyed.graphs.vertex_start[row] + first, meter.keyed.graphs.vertex_start[row + 1]):
        touched, work = _gather(meter, row, vertex)
        _scale(meter.psi, meter.hops, meter.rings.size, meter.rings.scale)
        meter.out.vertex[count], meter.out.row[count] = vertex, row
        meter.out.start[count + 1] = _emit(meter, touched, wide(meter.out.start[count]))
        count, steps = count + 1, steps + work + 2 * meter.hops * touched
        if steps > most_steps:
            break
    return count, steps


@routine
def _gather(meter: Meter, row: int, vertex: int) -> tuple[int, int]:
    """Sum the features of each ring by a breadth-first search. Returns how many were touched, and the work done."""
    graphs, arcs, bundles, weight = meter.keyed.graphs, meter.keyed.arcs, meter.keyed.bundles, meter.keyed.weight
    rings, hops, first = meter.rings, meter.hops, graphs.vertex_start[row]
    rings.queue[0], rings.is_reached[vertex - first] = vertex - first, 1
    head, tail, touched, work = 0, 1, 0, 0
    for hop in range(hops + 1):
        rings.size[hop], weights, residue = tail - head, 0.0, 0.0
        for _ in range(tail - head):
            member, head = first + rings.queue[head], head + 1
            touched = _add(rings, hops, touched, 3 * graphs.vertex_label[member], hop, 1.0)
            for way in range(1 + arcs.is_directed if loop_of(arcs, member) != NONE else 0):
                loops = float(bundle_size(bundles, loop_of(arcs, member)))
                touched = _add(rings, hops, touched, 3 * graphs.vertex_label[member] + 1 + way, hop, loops)
            if meter.has_weights and not math.isnan(weight[member]):
                weights, residue = add_exactly(weights, residue, min(max(weight[member], -_HEAVIEST), _HEAVIEST))
            work += 1 + degree_of(graphs, member)
            for edge in edges_of(graphs, member):
                v = graphs.neighbour[edge]
                for way in range(1 + arcs.is_directed):
                    label = arc_of(arcs, edge, way) if arcs.is_directed else wide(graphs.edge_label[edge])
                    if label != NONE:
                        feature = 3 * graphs.vertex_label[first + v] + 1 + way
                        parallel = float(bundle_size(bundles, label)) if bundles.length else 1.0
                        touched = _add(rings, hops, touched, feature, hop, parallel)
                if hop < hops and not rings.is_reached[v]:
                    rings.queue[tail], rings.is_reached[v] = v, 1
                    tail += 1
        if weights + residue:
            touched = _add(rings, hops, touched, meter.features - 1, hop, weights + residue)
    for at in range(tail):
        rings.is_reached[rings.queue[at]] = 0
    return touched, work


@step
def _add(rings: _Rings, hops: int, touched: int, feature: int, hop: int, amount: float) -> int:
    place = wide(rings.place[feature])
    if place < 0:
        place, rings.place[feature], rings.touched[touched] = touched, touched, feature
        touched += 1
    rings.total[place * (hops + 1) + hop] += amount
    return touched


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
def _emit(meter: Meter, touched: int, end: int) -> int:
    """Append one vertex's vector, and clear the totals."""
    rings, hops, out = meter.rings, meter.hops, meter.out
    for at in range(touched):
        feature = rings.touched[at]
        for level in range(hops):
            measured = 0.0
            for hop in range(hops + 1):
                measured += rings.scale[level * (hops + 1) + hop] * rings.total[at * (hops + 1) + hop]
            if abs(measured) > 1e-12:
                if feature == meter.features - 1:
                    out.dimension[end] = WEIGHT + level
                else:
                    out.dimension[end] = combine(meter.keyed.vertex_key[feature // 3], 3 * level + feature % 3)
                out.value[end] = measured
                end += 1
        for hop in range(hops + 1):
            rings.total[at * (hops + 1) + hop] = 0
        rings.place[feature] = -1
    return end
