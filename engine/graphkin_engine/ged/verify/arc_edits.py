"""What loops, directions and parallel edges add to the edits between two skeletons.

An *extra* is a loop, or an arc between two vertices beyond the first. Where one graph has more extras than the other,
each takes an edit which the skeletons do not show. So the difference between the graphs' numbers of unmapped extras is
a lower bound on what is still to be added, and is exactly that once the whole query is mapped.

The parallel edges of an undirected graph are no extras, since its skeleton has their bundle as a label and may have
paid for one already. They are added when both ends are mapped, or else at the very end.
"""

from typing import NamedTuple

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.index.arcs import IN, NONE, OUT, Arcs, arc_of, loop_of
from graphkin_engine.index.bundles import Bundles, bundle_distance, bundle_size
from graphkin_engine.index.graphs import Graphs, edge_between, edges_of, order_of


class Stored(NamedTuple):
    """One graph of a segment."""

    graphs: Graphs
    arcs: Arcs
    bundles: Bundles  # the query's too
    first: int
    order: int


@step
def stored_at(graphs: Graphs, arcs: Arcs, bundles: Bundles, row: int) -> Stored:
    return Stored(graphs, arcs, bundles, wide(graphs.vertex_start[row]), wide(order_of(graphs, row)))


@step
def _hidden(graphs: Graphs, arcs: Arcs, bundles: Bundles, edge: int) -> int:
    """The edges or arcs along a half-edge, beyond the first."""
    if arcs.is_directed:
        return bundle_size(bundles, arc_of(arcs, edge, OUT)) + bundle_size(bundles, arc_of(arcs, edge, IN)) - 1
    return bundle_size(bundles, wide(graphs.edge_label[edge])) - 1


@routine
def count_extras(graph: Stored) -> int:
    halves = 0
    for vertex in range(graph.first, graph.first + graph.order if graph.arcs.loops else 0):
        halves += 2 * bundle_size(graph.bundles, loop_of(graph.arcs, vertex))
        for edge in edges_of(graph.graphs, vertex):
            halves += _hidden(graph.graphs, graph.arcs, graph.bundles, edge) if graph.arcs.is_directed else 0
    return halves >> 1


@routine
def count_parallel(graph: Stored, partner: Array, last: int) -> int:
    """In an undirected multigraph, the hidden edges with an end that has no partner and is not `last`."""
    halves = 0
    for v in range(graph.order if graph.bundles.length and not graph.arcs.is_directed else 0):
        for edge in edges_of(graph.graphs, graph.first + v):
            x = graph.graphs.neighbour[edge]
            if (partner[v] < 0 and v != last) or (partner[x] < 0 and x != last):
                halves += _hidden(graph.graphs, graph.arcs, graph.bundles, edge)
    return halves >> 1


@step
def _beyond_skeleton(query: Query, stored: Stored, own: int, edge: int) -> int:
    """The edits between what runs along two half-edges, less those between their labels on the skeletons."""
    if not query.arcs.is_directed:
        a, b = wide(query.graph.edge_label[own]), wide(stored.graphs.edge_label[edge])
        return bundle_distance(stored.bundles, a, b) - (a != b)
    edits = 0
    for way in range(2):
        edits += bundle_distance(stored.bundles, arc_of(query.arcs, own, way), arc_of(stored.arcs, edge, way))
    return edits


@routine
def arc_edits(
    query: Query, stored: Stored, image: Array, origin: Array, u: int, v: int, extras: int, is_last: bool
) -> tuple[int, int]:
    """Map u to v, which may be padding. `extras` is the query's unmapped extras less the graph's.

    Returns by how much the cost so far and the bound from `extras` rise together, and the new `extras`.
    """
    bundles, is_directed = stored.bundles, query.arcs.is_directed
    own_loop, loop = loop_of(query.arcs, u), loop_of(stored.arcs, stored.first + v) if v < stored.order else NONE
    edits = bundle_distance(bundles, own_loop, loop) + (count_parallel(stored, origin, v) if is_last else 0)
    left = extras - bundle_size(bundles, own_loop) + bundle_size(bundles, loop)
    for own in edges_of(query.graph, u):
        if image[query.graph.neighbour[own]] >= 0:
            hidden = _hidden(query.graph, query.arcs, bundles, own)
            edits, left = edits + hidden, left - hidden * is_directed
    if v < stored.order and (is_directed or bundles.length):
        for edge in edges_of(stored.graphs, stored.first + v):
            w = origin[stored.graphs.neighbour[edge]]
            if w >= 0:
                own, hidden = edge_between(query.graph, u, w), _hidden(stored.graphs, stored.arcs, bundles, edge)
                left += hidden * is_directed
                if own < 0:
                    edits += hidden
                else:
                    edits += _beyond_skeleton(query, stored, own, edge) - _hidden(query.graph, query.arcs, bundles, own)
    return edits + abs(left) - abs(extras), left
