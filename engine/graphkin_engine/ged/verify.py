"""The exact verifier: a depth-first search over vertex mappings, with an explicit stack so that it can pause.

A graph with fewer vertices than the query is padded with isolated vertices that match no label; mapping to one is a
deletion. With unit costs no other deletion is ever needed. A partial mapping is dropped when either bound on it
passes the limit:

- The label bound: the cost so far, plus the multiset differences of the unmapped vertices' labels, of the edges among
  them, and of each mapped vertex's edges to them. These parts share no vertex or edge, so they add up.
- The branch bound: the cost so far, half of each mapped vertex's difference, and the potentials of the unmapped
  vertices (see `branch.potential`), which cover their labels and the other half of every edge.

Both are on skeletons. What loops and directions add goes into the cost so far (see `surcharge`).
"""

from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.ged.multiset import edits_in, one_edge
from graphkin_engine.ged.query import Query
from graphkin_engine.ged.surcharge import Stored, surcharge
from graphkin_engine.index.graphs import Graphs, edges_of
from graphkin_engine.index.intrinsics import now
from graphkin_engine.index.jit import Array, routine, step, wide

_VERTEX_BITS = 20  # a child is its rank, above its vertex
_WORK_BETWEEN_CLOCKS = 20_000


class Totals(NamedTuple):
    """The parts of both bounds for one partial mapping. "Open" edges have an unmapped end."""

    cost: int  # of the mapped vertices and the edges among them
    cross: int  # the differences of the mapped vertices' open edges, summed
    labels: int  # the difference of the unmapped vertices' labels
    inner: int  # the edges among unmapped vertices: the query's multiset less the graph's
    open_edges: int  # the query's count less the graph's
    potential: int  # of the unmapped vertices: the query's less the graph's


FRAME = np.dtype([(name, np.int64) for name in (*Totals._fields, "extras", "first_child", "end_child")], align=True)
PROGRESS = np.dtype([(name, np.int64) for name in ("depth", "limit", "lower", "upper", "states")], align=True)


class Side(NamedTuple):
    """One graph of the pair. An element for each vertex, padding included."""

    partner: Array  # int32, the vertex of the other graph that it is mapped with, or -1
    label: Array  # int32, its class
    open: Array  # int64, the multiset of its edges to unmapped vertices
    potential: Array  # int32
    twin: Array  # int32, an earlier twin, or -1
    edge_start: Array  # int32, into the three columns below
    neighbour: Array  # int32
    edge_label: Array  # int32
    edge: Array  # int64, each edge as a multiset of one


class Pair(NamedTuple):
    """All that a paused verification needs to go on. The query has n vertices."""

    query: Side
    graph: Side
    spare: Array  # int32, for each vertex label class: the query's unmapped vertices less the graph's
    sequence: Array  # int32 [n], the query vertex that is mapped at each depth
    frames: Array  # FRAME [n + 1]; its totals have the depth's query vertex already taken out
    children: Array  # int64, a stack of the images still to try at each depth
    seen: Array  # int64, for each graph vertex, the last state that considered it
    best: Array  # int32 [n], the mapping that costs `upper`
    progress: Array  # PROGRESS [1]


def new_pair(query_order: int, query_size: int, order: int, size: int) -> Pair:
    """Room for graphs of up to `order` vertices and `size` edges, where `order` is at least the query's."""

    def side(vertices: int, edges: int) -> Side:
        partner, label, potential, twin, edge_start = np.empty((5, vertices + 1), np.int32)
        columns = (np.empty(2 * edges, kind) for kind in (np.int32, np.int32, np.int64))
        return Side(partner, label, np.empty(vertices, np.int64), potential, twin, edge_start, *columns)

    spare, sequence, best = np.empty((3, query_order + 1), np.int32)
    frames, children = np.empty(query_order + 1, FRAME), np.empty(query_order * order, np.int64)
    sides = side(query_order, query_size), side(order, size)
    return Pair(*sides, spare, sequence, frames, children, np.zeros(order, np.int64), best, np.zeros(1, PROGRESS))


@routine
def load_side(side: Side, graphs: Graphs, twin: Array, row: int, padded: int, query: Query) -> None:
    """Copy one graph in, unmapped and padded to `padded` vertices."""
    first = graphs.vertex_start[row]
    order, at = graphs.vertex_start[row + 1] - first, 0
    for v in range(order):
        side.label[v] = query.vertex_class[graphs.vertex_label[first + v]]
        side.twin[v] = v - twin[first + v] if twin[first + v] else -1
        side.edge_start[v] = at
        for edge in edges_of(graphs, first + v):
            side.neighbour[at], side.edge_label[at] = graphs.neighbour[edge], graphs.edge_label[edge]
            side.edge[at] = one_edge(query.edge_class[graphs.edge_label[edge]])
            at += 1
    for v in range(order, padded):
        side.label[v], side.twin[v], side.edge_start[v] = 0, v - 1 if v > order else -1, at
    side.edge_start[padded] = at


@step
def _edges(side: Side, vertex: int) -> range:
    return range(side.edge_start[vertex], side.edge_start[vertex + 1])


@routine
def _unmap_all(side: Side, order: int) -> int:
    """Returns the multiset of all edges."""
    all_edges = 0
    for vertex in range(order):
        multiset = 0
        for edge in _edges(side, vertex):
            multiset += side.edge[edge]
            all_edges += side.edge[edge] if side.neighbour[edge] > vertex else 0
        side.partner[vertex], side.open[vertex] = -1, multiset
    return all_edges


@step
def restart(pair: Pair, order: int, padded: int, potential: int, extras: int) -> Totals:
    """Empty the mapping. `order` is the query's, and `potential` and `extras` cover both whole graphs."""
    inner = _unmap_all(pair.query, order) - _unmap_all(pair.graph, padded)
    for label in range(order + 1):
        pair.spare[label] = 0
    for u in range(order):
        pair.spare[pair.query.label[u]] += 1
    labels = 0
    for v in range(padded):
        labels += pair.spare[pair.graph.label[v]] <= 0
        pair.spare[pair.graph.label[v]] -= 1
    open_edges = (pair.query.edge_start[order] - pair.graph.edge_start[padded]) >> 1
    _store(pair.frames[0], Totals(abs(extras), 0, labels, inner, open_edges, potential))
    pair.frames[0].first_child, pair.frames[0].extras = 0, extras
    pair.progress[0].depth = -1
    return _load(pair.frames[0])


@step
def _store(frame: Any, totals: Totals) -> None:
    frame.cost, frame.cross, frame.labels, frame.inner, frame.open_edges, frame.potential = totals


@step
def _load(frame: Any) -> Totals:
    return Totals(frame.cost, frame.cross, frame.labels, frame.inner, frame.open_edges, frame.potential)


@step
def _quarters(totals: Totals) -> int:
    return 4 * totals.cost + 2 * totals.cross + totals.potential


@step
def bound(totals: Totals) -> int:
    """The larger of the two bounds. Once every query vertex is mapped, it is the mapping's exact cost."""
    edges = max(totals.cross + edits_in(totals.inner), abs(totals.open_edges))
    return max(totals.cost + totals.labels + edges, (_quarters(totals) + 3) >> 2)


@step
def _take_out(pair: Pair, totals: Totals, u: int) -> Totals:
    """Close u's edges to mapped vertices, each charged as a deletion until an image proves otherwise."""
    query, closed, cross = pair.query, 0, totals.cross
    for edge in _edges(query, u):
        w = query.neighbour[edge]
        if query.partner[w] >= 0:
            difference = query.open[w] - pair.graph.open[query.partner[w]]
            cross += edits_in(difference - query.edge[edge]) - edits_in(difference)
            closed += 1
        query.open[w] -= query.edge[edge]
    inner, potential = totals.inner - query.open[u], totals.potential - query.potential[u]
    return Totals(totals.cost + closed, cross, totals.labels, inner, totals.open_edges - closed, potential)


@step
def _reopen(side: Side, vertex: int) -> None:
    for edge in _edges(side, vertex):
        side.open[side.neighbour[edge]] += side.edge[edge]


@step
def _with_image(pair: Pair, query: Query, totals: Totals, u: int, v: int) -> Totals:
    """The totals if u, which has been taken out, were mapped to v."""
    graph = pair.graph
    cost, labels, open_edges = totals.cost, totals.labels, totals.open_edges
    cross = totals.cross + edits_in(pair.query.open[u] - graph.open[v])
    if pair.query.label[u] != graph.label[v]:
        cost += 1
        labels += wide(pair.spare[graph.label[v]] >= 0) - wide(pair.spare[pair.query.label[u]] > 0)
    for edge in _edges(graph, v):
        x = graph.neighbour[edge]
        w = graph.partner[x]
        if w >= 0:
            difference = pair.query.open[w] - graph.open[x]
            cross += edits_in(difference + graph.edge[edge]) - edits_in(difference)
            label = query.matrix[u * query.order + w]
            cost += wide(label < 0) - wide(label == graph.edge_label[edge])
            open_edges += 1
    return Totals(cost, cross, labels, totals.inner + graph.open[v], open_edges, totals.potential + graph.potential[v])


@step
def _map(pair: Pair, u: int, v: int) -> None:
    pair.query.partner[u], pair.graph.partner[v] = v, u
    pair.spare[pair.query.label[u]] -= 1
    pair.spare[pair.graph.label[v]] += 1
    for edge in _edges(pair.graph, v):
        pair.graph.open[pair.graph.neighbour[edge]] -= pair.graph.edge[edge]


@step
def _unmap(pair: Pair, u: int) -> None:
    v = pair.query.partner[u]
    pair.query.partner[u], pair.graph.partner[v] = -1, -1
    pair.spare[pair.query.label[u]] += 1
    pair.spare[pair.graph.label[v]] -= 1
    _reopen(pair.graph, v)


@step
def _offer(pair: Pair, query: Query, totals: Totals, u: int, v: int, limit: int, end: int) -> int:
    """Push v as an image for u unless a bound rules it out. Of twins, only the first free one is tried."""
    twin = pair.graph.twin[v]
    if twin >= 0 and pair.graph.partner[twin] < 0:
        return end
    child = _with_image(pair, query, totals, u, v)
    least = bound(child)
    if least > limit:
        return end
    promise = min(max(4 * least - _quarters(child), 0), 63)
    pair.children[end] = (least << 6 | 63 - promise) << _VERTEX_BITS | v
    return end + 1


@step
def _expand(pair: Pair, query: Query, padded: int, depth: int, limit: int) -> None:
    """Push the images worth trying for the query vertex at this depth."""
    frame, u, graph = pair.frames[depth], pair.sequence[depth], pair.graph
    before = _load(frame)
    totals = _take_out(pair, before, u)
    _store(frame, totals)
    pair.progress[0].states += 1
    state, end = pair.progress[0].states, frame.first_child
    # Twins of the query take their images in rising order.
    lowest = 0 if pair.query.twin[u] < 0 else pair.query.partner[pair.query.twin[u]] + 1

    for edge in _edges(pair.query, u):
        x = pair.query.partner[pair.query.neighbour[edge]]
        if x >= 0:
            for near in _edges(graph, x):
                v = graph.neighbour[near]
                if graph.partner[v] < 0 and v >= lowest and pair.seen[v] != state:
                    pair.seen[v] = state
                    end = _offer(pair, query, totals, u, v, limit, end)

    # Any other image keeps none of u's closed edges, and no part of a bound ever falls.
    closed = totals.cost - before.cost
    by_labels = totals.cost + totals.cross + totals.labels + edits_in(before.inner)
    by_branches = _quarters(before) + 2 * (closed + totals.cross - before.cross)
    if by_labels <= limit and by_branches <= 4 * limit:
        room = 4 * limit - _quarters(totals)
        for v in range(lowest, padded):
            own = 4 * (pair.query.label[u] != graph.label[v]) + 2 * edits_in(pair.query.open[u] - graph.open[v])
            if (own + graph.potential[v] <= room) & (graph.partner[v] < 0) & (pair.seen[v] != state):
                end = _offer(pair, query, totals, u, v, limit, end)
    frame.end_child = end


@step
def _pop_child(pair: Pair, frame: Any, limit: int) -> int:
    """Remove and return the most promising image that is still within the limit, or -1."""
    if frame.end_child == frame.first_child:
        return -1
    best = frame.first_child
    for at in range(best + 1, frame.end_child):
        if pair.children[at] < pair.children[best]:
            best = at
    child = pair.children[best]
    frame.end_child -= 1
    pair.children[best] = pair.children[frame.end_child]
    return child & ((1 << _VERTEX_BITS) - 1) if child >> (_VERTEX_BITS + 6) <= limit else -1


@step
def descend(pair: Pair, query: Query, stored: Stored, padded: int, until: int) -> bool:
    """Look for mappings that cost at most `progress.limit`, lowering `upper` and the limit with each one found.

    Returns True when no cheaper one can exist, and False if the clock reached `until` first; call again to go on.
    """
    progress = pair.progress[0]
    depth, limit = progress.depth, progress.limit
    is_new, work, work_of_state = depth < 0, 0, 1 + padded + pair.graph.edge_start[padded]
    depth = max(depth, 0)
    while True:
        if is_new:
            _expand(pair, query, padded, depth, limit)
            is_new = False
        work += work_of_state
        if work > _WORK_BETWEEN_CLOCKS:
            work = 0
            if now() >= until:
                progress.depth, progress.limit = depth, limit
                return False
        frame, u = pair.frames[depth], pair.sequence[depth]
        v = _pop_child(pair, frame, limit)
        if v < 0:
            if depth == 0:
                return True
            _reopen(pair.query, u)
            depth -= 1
            _unmap(pair, pair.sequence[depth])
            continue
        totals, extras = _with_image(pair, query, _load(frame), u, v), frame.extras
        if stored.arcs.loops | query.arcs.loops:
            edits, extras = surcharge(query, stored, pair.query.partner, pair.graph.partner, u, v, extras)
            totals = Totals(
                totals.cost + edits, totals.cross, totals.labels, totals.inner, totals.open_edges, totals.potential
            )
            if bound(totals) > limit:
                continue
        if depth + 1 < query.order:
            _map(pair, u, v)
            depth, is_new = depth + 1, True
            _store(pair.frames[depth], totals)
            pair.frames[depth].first_child, pair.frames[depth].extras = frame.end_child, extras
            continue
        for w in range(query.order):
            pair.best[w] = pair.query.partner[w]
        pair.best[u] = v
        progress.upper = bound(totals)
        limit = progress.upper - 1
        if limit < progress.lower:
            return True
