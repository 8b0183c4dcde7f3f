"""What loops and directions add to the edits between two skeletons.

An *extra* is a loop, or the second arc between two vertices. Where one graph has an extra and the other has none, that
takes an edit which the skeletons do not show. So the difference between the graphs' numbers of unmapped extras is a
lower bound on what is still to be added, and is exactly that once the whole query is mapped.
"""

from typing import NamedTuple

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.index.arcs import IN, NONE, OUT, Arcs, arc_of, arcs_differ, loop_of
from graphkin_engine.index.graphs import Graphs, edge_between, edges_of, order_of


class Stored(NamedTuple):
    """One graph of a segment."""

    graphs: Graphs
    arcs: Arcs
    first: int
    order: int


@step
def stored_at(graphs: Graphs, arcs: Arcs, row: int) -> Stored:
    return Stored(graphs, arcs, wide(graphs.vertex_start[row]), wide(order_of(graphs, row)))


@step
def _is_mutual(arcs: Arcs, edge: int) -> int:
    return wide(arcs.is_directed and arc_of(arcs, edge, OUT) != NONE and arc_of(arcs, edge, IN) != NONE)


@routine
def count_extras(graph: Stored) -> int:
    halves = 0
    for vertex in range(graph.first, graph.first + graph.order if graph.arcs.loops else 0):
        halves += 2 * (loop_of(graph.arcs, vertex) != NONE)
        for edge in edges_of(graph.graphs, vertex):
            halves += _is_mutual(graph.arcs, edge)
    return halves >> 1


@routine
def arc_edits(
    query: Query, stored: Stored, image: Array, origin: Array, u: int, v: int, extras: int
) -> tuple[int, int]:
    """Map u to v, which may be padding. `extras` is the query's unmapped extras less the graph's.

    Returns by how much the cost so far and the bound from `extras` rise together, and the new `extras`.
    """
    own_loop, loop = loop_of(query.arcs, u), loop_of(stored.arcs, stored.first + v) if v < stored.order else NONE
    edits, left = wide(own_loop != loop), extras - (own_loop != NONE) + (loop != NONE)
    for own in edges_of(query.graph, u):
        if image[query.graph.neighbour[own]] >= 0:
            edits, left = edits + _is_mutual(query.arcs, own), left - _is_mutual(query.arcs, own)
    if v < stored.order and query.arcs.is_directed:
        for edge in edges_of(stored.graphs, stored.first + v):
            w = origin[stored.graphs.neighbour[edge]]
            if w >= 0:
                own, left = edge_between(query.graph, u, w), left + _is_mutual(stored.arcs, edge)
                if own < 0:
                    edits += _is_mutual(stored.arcs, edge)
                else:
                    edits += arcs_differ(query.arcs, own, stored.arcs, edge) - _is_mutual(query.arcs, own)
    return edits + abs(left) - abs(extras), left
