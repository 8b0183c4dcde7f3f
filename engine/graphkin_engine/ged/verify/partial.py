"""A partial mapping between a query and a graph, and the two bounds on what it can cost in the end.

A graph with fewer vertices than the query is padded with isolated vertices that match no label; mapping to one is a
deletion. With unit costs no other deletion is ever needed.

- The label bound: the cost so far, plus the multiset differences of the unmapped vertices' labels, of the edges among
  them, and of each mapped vertex's edges to them. These parts share no vertex or edge, so they add up.
- The branch bound: the cost so far, half of each mapped vertex's difference, and the potentials of the unmapped
  vertices (see `branch.potential`), which cover their labels and the other half of every edge.

Both are on skeletons. What loops, directions and parallel edges add goes into the cost so far (see `arc_edits`).

An unmapped query vertex's *anchors* are its mapped neighbours. To *cut it loose* is to delete its edges to them.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.ged.bounds.branch import Branches
from graphkin_engine.ged.bounds.multiset import edits_in, one_edge
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.index.graphs import Graphs, edges_of

ANCHOR = 1 << 20  # what each adds to a vertex's priority
_MAPPED = 1 << 30  # and what being mapped takes away
_RULED_OUT = 1 << 32


class Totals(NamedTuple):
    """The parts of both bounds. "Open" edges have an unmapped end, and have not been cut."""

    cost: int  # of the mapped vertices and of the edges that are not open
    cross: int  # the differences of the mapped vertices' open edges, summed
    labels: int  # the difference of the unmapped vertices' labels
    inner: int  # the edges among unmapped vertices: the query's multiset less the graph's
    open_edges: int  # the query's count less the graph's
    potential: int  # of the unmapped vertices: the query's less the graph's


class Side(NamedTuple):
    """One graph of the pair. An element for each vertex, padding included."""

    partner: Array  # int32, the vertex of the other graph that it is mapped with, or -1
    label: Array  # int32, its class
    open: Array  # int64, the multiset of its open edges to unmapped vertices
    potential: Array  # int32
    twin: Array  # int32, an earlier twin, or -1
    edge_start: Array  # int32, into the three columns below
    neighbour: Array  # int32
    edge_label: Array  # int32
    edge: Array  # int64, each edge as a multiset of one


class Pair(NamedTuple):
    """The query has n vertices. The arrays are int32."""

    query: Side
    graph: Side
    branches: Branches  # of the graph's vertices, for `set_priorities`
    spare: Array  # for each vertex label class: the query's unmapped vertices less the graph's
    priority: Array  # [n], see `set_priorities`
    mapped_at: Array  # [n], the depth of the search at which each was mapped, or -1
    cut_at: Array  # [n], the depth at which each was last cut loose, or -1


def new_pair(query_order: int, query_size: int, order: int, size: int) -> Pair:
    """Room for graphs of up to `order` vertices and `size` edges, where `order` is at least the query's."""

    def side(vertices: int, edges: int) -> Side:
        partner, label, potential, twin, edge_start = np.empty((5, vertices + 1), np.int32)
        columns = (np.empty(2 * edges, kind) for kind in (np.int32, np.int32, np.int64))
        return Side(partner, label, np.empty(vertices, np.int64), potential, twin, edge_start, *columns)

    branches = Branches(*np.empty((3, order), np.int64))
    return Pair(side(query_order, query_size), side(order, size), branches, *np.empty((4, query_order + 1), np.int32))


@routine
def load_side(side: Side, graphs: Graphs, twin: Array, row: int, padded: int, query: Query) -> None:
    """Copy one graph in, padded to `padded` vertices."""
    first = graphs.vertex_start[row]
    order, at = graphs.vertex_start[row + 1] - first, 0
    for v in range(order):
        side.label[v] = query.vertex_class[graphs.vertex_label[first + v]]
        side.twin[v] = v - twin[first + v] if twin[first + v] else -1
        side.edge_start[v] = at
        for edge in edges_of(graphs, first + v):
            label = graphs.edge_label[edge]
            side.neighbour[at], side.edge_label[at] = graphs.neighbour[edge], label
            side.edge[at] = one_edge(query.edge_class[label])
            at += 1
    for v in range(order, padded):
        side.label[v], side.twin[v], side.edge_start[v] = 0, v - 1 if v > order else -1, at
    side.edge_start[padded] = at


@step
def edges_at(side: Side, vertex: int) -> range:
    return range(side.edge_start[vertex], side.edge_start[vertex + 1])


@routine
def _unmap_all(side: Side, order: int) -> int:
    """Returns the multiset of all edges."""
    all_edges = 0
    for vertex in range(order):
        multiset = 0
        for edge in edges_at(side, vertex):
            multiset += side.edge[edge]
            all_edges += side.edge[edge] if side.neighbour[edge] > vertex else 0
        side.partner[vertex], side.open[vertex] = -1, multiset
    return all_edges


@step
def empty_mapping(pair: Pair, order: int, padded: int, cost: int, potential: int) -> Totals:
    """`order` is the query's, and `potential` covers both whole graphs."""
    inner = _unmap_all(pair.query, order) - _unmap_all(pair.graph, padded)
    for label in range(order + 1):
        pair.spare[label] = 0
    for u in range(order):
        pair.spare[pair.query.label[u]] += 1
        pair.priority[u], pair.mapped_at[u], pair.cut_at[u] = pair.priority[u] & ANCHOR - 1, -1, -1
    labels = 0
    for v in range(padded):
        labels += pair.spare[pair.graph.label[v]] <= 0
        pair.spare[pair.graph.label[v]] -= 1
    open_edges = (pair.query.edge_start[order] - pair.graph.edge_start[padded]) >> 1
    return Totals(cost, 0, labels, inner, open_edges, potential)


@step
def quarters(totals: Totals) -> int:
    """The branch bound, in quarter edits."""
    return 4 * totals.cost + 2 * totals.cross + totals.potential


@step
def bound(totals: Totals) -> int:
    """The larger of the two bounds. Once every query vertex is mapped, it is the mapping's exact cost."""
    edges = max(totals.cross + edits_in(totals.inner), abs(totals.open_edges))
    return max(totals.cost + totals.labels + edges, (quarters(totals) + 3) >> 2)


@step
def is_anchor(pair: Pair, w: int, u: int) -> bool:
    """For a neighbour w of u."""
    return pair.mapped_at[w] > pair.cut_at[u]


@step
def take_out(pair: Pair, totals: Totals, u: int) -> Totals:
    """Close u's edges to its anchors, each charged as a deletion until an image proves otherwise."""
    query, closed, cross = pair.query, 0, totals.cross
    for edge in edges_at(query, u):
        w = query.neighbour[edge]
        if is_anchor(pair, w, u):
            difference = query.open[w] - pair.graph.open[query.partner[w]]
            cross += edits_in(difference - query.edge[edge]) - edits_in(difference)
            closed += 1
            query.open[w] -= query.edge[edge]
    inner, potential = totals.inner - query.open[u], totals.potential - query.potential[u]
    return Totals(totals.cost + closed, cross, totals.labels, inner, totals.open_edges - closed, potential)


@step
def put_back(pair: Pair, u: int) -> None:
    query = pair.query
    for edge in edges_at(query, u):
        if is_anchor(pair, query.neighbour[edge], u):
            query.open[query.neighbour[edge]] += query.edge[edge]


@step
def with_image(pair: Pair, query: Query, totals: Totals, u: int, v: int) -> Totals:
    """The totals if u, which has been taken out, were mapped to v. An image that would keep a cut edge is ruled out."""
    graph = pair.graph
    cost, labels, open_edges = totals.cost, totals.labels, totals.open_edges
    cross = totals.cross + edits_in(pair.query.open[u] - graph.open[v])
    if pair.query.label[u] != graph.label[v]:
        cost += 1
        labels += wide(pair.spare[graph.label[v]] >= 0) - wide(pair.spare[pair.query.label[u]] > 0)
    for edge in edges_at(graph, v):
        x = graph.neighbour[edge]
        w = graph.partner[x]
        if w >= 0:
            difference = pair.query.open[w] - graph.open[x]
            cross += edits_in(difference + graph.edge[edge]) - edits_in(difference)
            label = query.matrix[u * query.order + w]
            cost += wide(label < 0) - wide(label == graph.edge_label[edge])
            cost += _RULED_OUT if (label >= 0) & (pair.mapped_at[w] < pair.cut_at[u]) else 0
            open_edges += 1
    return Totals(cost, cross, labels, totals.inner + graph.open[v], open_edges, totals.potential + graph.potential[v])


@step
def when_loose(pair: Pair, totals: Totals, u: int, anchors: int) -> Totals:
    """The totals if u, which has been taken out, were cut loose. Each edge that it loses moves its branch by half an
    edit, and so its potential by at most 2."""
    inner, potential = totals.inner + pair.query.open[u], totals.potential + pair.query.potential[u] - 2 * anchors
    return Totals(totals.cost, totals.cross, totals.labels, inner, totals.open_edges, potential)


@step
def cut_loose(pair: Pair, u: int, anchors: int, depth: int) -> None:
    """Minus the anchors, and the depth of the cut before, undo it."""
    pair.cut_at[u] = depth
    pair.query.potential[u] -= 2 * anchors
    pair.priority[u] -= ANCHOR * anchors


@step
def map_to(pair: Pair, u: int, v: int, depth: int) -> None:
    pair.query.partner[u], pair.graph.partner[v], pair.mapped_at[u] = v, u, depth
    _shift(pair, u, v, 1)


@step
def unmap(pair: Pair, u: int) -> None:
    v = pair.query.partner[u]
    pair.query.partner[u], pair.graph.partner[v], pair.mapped_at[u] = -1, -1, -1
    _shift(pair, u, v, -1)


@step
def _shift(pair: Pair, u: int, v: int, sign: int) -> None:
    """What changes when u and v are mapped, with the sign 1, or unmapped, with -1."""
    pair.spare[pair.query.label[u]] -= sign
    pair.spare[pair.graph.label[v]] += sign
    pair.priority[u] -= sign * _MAPPED
    for edge in edges_at(pair.query, u):
        w = pair.query.neighbour[edge]
        if pair.mapped_at[w] < 0:
            pair.query.open[w] -= sign * pair.query.edge[edge]
            pair.priority[w] += sign * ANCHOR
    for edge in edges_at(pair.graph, v):
        pair.graph.open[pair.graph.neighbour[edge]] -= sign * pair.graph.edge[edge]
