"""A segment's edges one by one, for the bounds that see directions and parallel edges."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import starts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import Bundles, sizes_of, unbundled
from graphkin_engine.index.graphs import Graphs, sizes
from graphkin_engine.index.segment import IndexKind


class Unbundled(NamedTuple):
    graphs: Graphs  # as `bundles.unbundled` gives them
    loops: Array  # int32 [G], how many each has; empty if `Arcs` is
    most_edges: int  # of one graph, its loops included


def unbundle(graphs: Graphs, arcs: Arcs, bundles: Bundles) -> Unbundled:
    apart, loops = unbundled(graphs, arcs, bundles), np.zeros(0, np.int32)
    if arcs.loops:
        loops = np.diff(starts(sizes_of(bundles, arcs.label[: arcs.loops]))[graphs.vertex_start])
    return Unbundled(apart, loops, int(sizes(apart).max(initial=0) + loops.max(initial=0)))


UNBUNDLED = IndexKind("unbundled", None, lambda segment: unbundle(segment.graphs, segment.arcs, segment.bundles))
