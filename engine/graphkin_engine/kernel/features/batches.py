"""Measures graphs in batches of bounded time and memory.

The surroundings of a hub's neighbours grow with the square of its degree, and so can their measurements. A graph is
*light* if it is quick to measure and gives no more than its size allows; a batch has many of those. A *heavy* graph is
measured alone, in as many batches as it takes. Each batch overwrites the one before it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, builder, kernel, step, wide
from graphkin_engine.index.graphs import Graphs, order_of, size_of
from graphkin_engine.kernel.features.wavelets import Meter, Vectors, measure_vertices

MOST_STEPS = 2_000_000_000  # for one graph
LIGHT_STEPS = 1 << 21  # for a light graph, and about as many for a batch of them
HEAVY_STEPS = 1 << 18  # for a batch of a heavy graph


class TooLarge(Exception):
    """A graph passes a limit of the kernel. That depends on the graph and the setting alone."""


class Allowance(NamedTuple):
    """How many numbers an index may keep."""

    each: int  # for each vertex and half-edge of a graph
    spare: int  # beyond that, for all graphs of a segment together
    least: float  # smaller measurements are not kept, and do not count


@kernel
def allowed(graphs: Graphs, row: int, allowance: Allowance) -> int:
    return allowance.each * (order_of(graphs, row) + 2 * size_of(graphs, row))


def light_batches(meter: Meter, allowance: Allowance, is_heavy: Array) -> Iterator[Vectors]:
    """Of all rows. The others are marked in `is_heavy`. The meter needs room for twice LIGHT_STEPS."""
    row = 0
    while row < len(is_heavy):
        row, count = _measure_light(meter, row, allowance, is_heavy)
        yield batch_of(meter, count)


@kernel
def _measure_light(meter: Meter, row: int, allowance: Allowance, is_heavy: Array) -> tuple[int, int]:
    """Returns the next row, and the number of vertices in the batch."""
    count, total = wide(0), 0
    while row < len(is_heavy) and total < LIGHT_STEPS:
        more, steps = measure_vertices(meter, row, wide(0), count, wide(LIGHT_STEPS))
        kept = _kept(meter.out, count, more, allowance.least)
        is_heavy[row] = steps > LIGHT_STEPS or kept > allowed(meter.keyed.graphs, row, allowance)
        count, total, row = count if is_heavy[row] else more, total + steps, row + 1
    return row, count


@step
def _kept(vectors: Vectors, first: int, end: int, least: float) -> int:
    kept = 0
    for at in range(vectors.start[first], vectors.start[end]):
        kept += abs(vectors.value[at]) >= least
    return kept


def heavy_batches(meter: Meter, row: int) -> Iterator[Vectors]:
    graphs = meter.keyed.graphs
    first, last = graphs.vertex_start[row : row + 2].tolist()
    degrees = np.diff(graphs.edge_start[first : last + 1]).astype(np.int64)
    if degrees @ degrees > MOST_STEPS:  # each vertex follows the edges of all its neighbours
        raise TooLarge
    done = total = 0
    while done < last - first:
        count, steps = measure_vertices(meter, row, done, 0, HEAVY_STEPS)
        done, total = done + count, total + steps
        if total > MOST_STEPS:
            raise TooLarge
        yield batch_of(meter, count)


@builder
def batch_of(meter: Meter, count: int) -> Vectors:
    vertex, row, start, dimension, value = meter.out
    return Vectors(vertex[:count], row[:count], start[: count + 1], dimension[: start[count]], value[: start[count]])
