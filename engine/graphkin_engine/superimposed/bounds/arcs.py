"""What a directed graph or a multigraph needs beyond its skeleton: enough edges at its vertices, and of each label."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import NONE, edge_columns
from graphkin_engine.index.bundles import NO_BUNDLES, edge_labels_of, members_in
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.index.types import EDGE
from graphkin_engine.index.unbundling import UNBUNDLED
from graphkin_engine.model.packing import Packed
from graphkin_engine.running.type_costs import own_types
from graphkin_engine.superimposed.bounds.labels import count_labels

_DEGREES = 4


class ArcCounts(NamedTuple):
    """For G graphs. A vertex lands on one with at least as many edges that leave it, and as many that enter."""

    degrees: Array  # uint8 [G * 16]: how many vertices have at least 0 to 3 of the one, and of the other; up to 255
    labels: Array  # as `count_labels` gives them


def _count_degrees(leaving: Array, entering: Array, graph: Array, graphs: int) -> Array:
    cells = (graph * np.int64(_DEGREES) + leaving.clip(0, _DEGREES - 1)) * _DEGREES + entering.clip(0, _DEGREES - 1)
    counts = np.bincount(cells, minlength=graphs * _DEGREES**2).reshape(graphs, _DEGREES, _DEGREES)
    return counts[:, ::-1, ::-1].cumsum(axis=1).cumsum(axis=2).clip(0, 255).astype(np.uint8).ravel()


def _build(segment: Segment) -> ArcCounts:
    graphs, is_directed = segment.index(UNBUNDLED).graphs, int(segment.arcs.is_directed)
    entering = np.bincount(owners(graphs.edge_start), graphs.edge_label & is_directed, len(graphs.vertex_label))
    leaving = np.diff(graphs.edge_start) - entering.astype(int)
    degrees = _count_degrees(leaving, entering.astype(int), owners(graphs.vertex_start), len(segment))
    return ArcCounts(degrees, count_labels(graphs._replace(edge_label=graphs.edge_label >> is_directed)))


ARC_COUNTS = IndexKind("superimposed-arcs-1", ArcCounts, _build)


def count_arcs(segment: Segment, query: Packed) -> tuple[Array, Array]:
    """The query's row of `degrees`; and the label at each end of its edges, without loops and wildcards."""
    sources, targets, codes = edge_columns(query)
    bundles = own_types(query, EDGE).bundles if query.is_multigraph else NO_BUNDLES
    members, edges = members_in(bundles, np.where(sources == targets, NONE, codes))
    leaving, entering = (np.bincount(ends[edges], minlength=query.order) for ends in (sources, targets))
    if not query.is_directed:
        leaving, entering = leaving + entering, 0 * entering
    known = segment.members
    numbers = [known.get(name, len(known)) if isinstance(name, str) else NONE for name in edge_labels_of(query)]
    labels = np.array(numbers, np.int32)[members]
    return _count_degrees(leaving, entering, 0 * leaving, 1), np.repeat(labels[labels != NONE], 2)


def with_degrees(counts: ArcCounts, rows: Array, needed: Array) -> Array:
    return rows[(counts.degrees.reshape(-1, len(needed))[rows] >= needed).all(axis=1)]
