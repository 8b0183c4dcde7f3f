"""The tables that every plan reads: label counts, branches and twins."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct
from graphkin_engine.compiled.intrinsics import popcount
from graphkin_engine.compiled.jit import Array, builder, building_step, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields, narrowed
from graphkin_engine.ged.bounds.counts import Counts, count_rows
from graphkin_engine.ged.bounds.twins import find_twins
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import is_plain
from graphkin_engine.index.graphs import Graphs, edges_of
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.packing import Packed

# A vertex's label, its degree, and its edge labels as eight unary counters of eight bits each.
Branch = tuple[int, int, int]


@has_narrow_fields
class Screen(NamedTuple):
    """For G graphs with V vertices and B distinct branches, which are sorted."""

    label_counts: Array  # the two arrays of `Counts`
    degree_counts: Array
    twin: Array  # uint8 [V]
    branch: Narrow  # [V]
    branch_label: Array  # int32 [B]
    branch_degree: Array  # int32 [B]
    branch_edges: Array  # int64 [B]

    @property
    def counts(self) -> Counts:
        return Counts(self.label_counts, self.degree_counts)


class Weights(NamedTuple):
    """The least that each edit costs. A substitution costs no more than two of the others, or for edges than one."""

    vertex: int  # of an insertion or a deletion
    vertex_label: int
    edge_end: int  # half of an edge's
    edge_end_label: int


@step
def half_edits() -> Weights:
    return Weights(2, 2, 1, 1)


@step
def weighted_distance(a: Branch, b: Branch, weights: Weights) -> int:
    """For another label, and for each edge that must differ. It is a metric. The empty branch has a negative label."""
    surplus, unshared = abs(a[1] - b[1]), max(popcount(a[2] & ~b[2]), popcount(b[2] & ~a[2]))
    of_vertex = (weights.vertex if (a[0] | b[0]) < 0 else weights.vertex_label) * (a[0] != b[0])
    return (
        of_vertex
        + surplus * (weights.edge_end - weights.edge_end_label)
        + max(surplus, unshared) * weights.edge_end_label
    )


@step
def branch_distance(a: Branch, b: Branch) -> int:
    return weighted_distance(a, b, half_edits())


@step
def branch_at(screen: Screen, number: int) -> Branch:
    return wide(screen.branch_label[number]), wide(screen.branch_degree[number]), screen.branch_edges[number]


@step
def find_branch(screen: Screen, branch: Branch) -> int:
    low, high = 0, len(screen.branch_label)
    while low < high:
        middle = (low + high) >> 1
        if branch_at(screen, middle) < branch:
            low = middle + 1
        else:
            high = middle
    return low if low < len(screen.branch_label) and branch_at(screen, low) == branch else -1


@building_step
def edge_counters(graphs: Graphs) -> Array:
    """int64 [V]. Labels share counters and a counter stops at eight, which can only shrink a distance."""
    counters = np.zeros(len(graphs.vertex_label), np.int64)
    for vertex in range(len(counters)):
        for edge in edges_of(graphs, vertex):
            shift = 8 * (graphs.edge_label[edge] & 7)
            counters[vertex] |= ((counters[vertex] >> shift << 1 | 1) & 0xFF) << shift
    return counters


@builder
def _describe(graphs: Graphs, arcs: Arcs, is_unbundled: bool) -> tuple[Counts, Array, Array]:
    twin = np.zeros(0, np.uint8) if is_unbundled else find_twins(graphs, arcs)
    return count_rows(graphs, is_unbundled and arcs.is_directed), twin, edge_counters(graphs)


def _build(is_unbundled: bool, segment: Segment) -> Screen:
    graphs = segment.index(UNBUNDLED).graphs if is_unbundled else segment.graphs
    counts, twin, counters = _describe(graphs, segment.arcs, is_unbundled)
    degree = np.diff(graphs.edge_start)
    branch, examples = number_distinct([graphs.vertex_label, degree, counters])
    label = graphs.vertex_label[examples].astype(np.int32)
    return Screen(*counts, twin, narrowed(branch), label, degree[examples], counters[examples])


SCREEN = IndexKind("ged-screen-3", Screen, partial(_build, False))
# For directed graphs and multigraphs, without twins. The bounds hold, since an edit still changes one edge at its ends.
UNBUNDLED_SCREEN = IndexKind("ged-unbundled-2", Screen, partial(_build, True))


def screens_read(query: Packed) -> tuple[IndexKind[Any], ...]:
    return () if is_plain(query) else (UNBUNDLED, UNBUNDLED_SCREEN)
