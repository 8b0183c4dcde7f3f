"""Twins: vertices of one graph that can swap places, such as the hydrogens on a carbon."""

import numpy as np

from graphkin_engine.compiled.jit import Array, building_step, step, wide
from graphkin_engine.index.arcs import IN, OUT, Arcs, arc_of, arcs_differ, loop_of
from graphkin_engine.index.graphs import Graphs, degree_of

_STEPS, _STEPS_FOR_AN_EDGE = 1024, 4  # of one vertex; near twins would else cost 255 for each edge
_ALL = -1


@building_step
def find_twins(graphs: Graphs, arcs: Arcs) -> Array:
    """uint8 [V]: how far back each vertex's nearest twin is, or 0. A twin that is missed costs only time."""
    back = np.zeros(len(graphs.vertex_label), np.uint8)
    for row in range(len(graphs.vertex_start) - 1):
        first = graphs.vertex_start[row]
        for v in range(first, graphs.vertex_start[row + 1]):
            steps = _STEPS + _STEPS_FOR_AN_EDGE * degree_of(graphs, v)
            for u in range(v - 1, max(first, v - 255) - 1, -1):
                shared = _shared_edges(graphs, arcs, first, u, v)
                if shared == _ALL:
                    back[v] = v - u
                steps -= shared
                if shared == _ALL or steps < 0:
                    break
    return back


@step
def _shared_edges(graphs: Graphs, arcs: Arcs, first: int, u: int, v: int) -> int:
    """_ALL for twins, and else how many edges were compared before the first difference.

    Twins have equal labels and loops, equal edges to all other vertices, and no one-way arc between them.
    """
    if graphs.vertex_label[u] != graphs.vertex_label[v] or degree_of(graphs, u) != degree_of(graphs, v):
        return 0
    if loop_of(arcs, u) != loop_of(arcs, v):
        return 0
    other, end = wide(graphs.edge_start[v]), graphs.edge_start[v + 1]
    for edge in range(graphs.edge_start[u], graphs.edge_start[u + 1]):
        if graphs.neighbour[edge] == v - first:
            if arcs.is_directed and arc_of(arcs, edge, OUT) != arc_of(arcs, edge, IN):
                return edge - graphs.edge_start[u]
            continue
        if other < end and graphs.neighbour[other] == u - first:
            other += 1
        if graphs.neighbour[edge] != graphs.neighbour[other] or graphs.edge_label[edge] != graphs.edge_label[other]:
            return edge - graphs.edge_start[u]
        if arcs.is_directed and arcs_differ(arcs, edge, arcs, other):
            return edge - graphs.edge_start[u]
        other += 1
    return _ALL
