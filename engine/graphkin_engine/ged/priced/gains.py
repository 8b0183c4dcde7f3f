"""The two lower bounds under edit costs: by label counts, and by an assignment of the unmapped vertices."""

from typing import NamedTuple

from graphkin_engine.compiled.intrinsics import popcount, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, routine, step, wide
from graphkin_engine.ged.bounds.counts import EDGE_COLUMNS, VERTEX_COLUMNS, WIDTH
from graphkin_engine.ged.priced.prices import Prices, gain_of
from graphkin_engine.index.arcs import IN, NONE, Arcs, arc_of, loop_of
from graphkin_engine.index.graphs import Graphs, edges_of, order_of, size_of
from graphkin_engine.index.unbundling import Unbundled
from graphkin_engine.model.price_range import BEYOND

FREE, DELETED = -1, -2  # in place of a partner


class Side(NamedTuple):
    """The query, or a segment."""

    graphs: Graphs  # their labels, and those of the arcs, are those that `Prices` has
    arcs: Arcs
    unbundled: Unbundled  # with the labels of single edges
    counts: Array  # `Counts.labels`, of those
    twin: Array


class Problem(NamedTuple):
    query: Side
    stored: Side
    vertices: Prices
    edges: Prices
    quantum: int


class Unmapped(NamedTuple):
    """The vertices of one graph. `partner` and `place` go by vertex, and the rest by place. All int64."""

    partner: Array
    place: Array
    vertex: Array
    leaving: Array  # its edges to unmapped vertices or, if directed, its arcs to them
    entering: Array
    labels: Array  # of all those, as eight unary counters of eight bits


@monomorphic
@kernel
def count_bounds(problem: Problem, rows: Array, out: Array) -> None:
    """For graphs of any size, which the vector scan's bytes cannot count.

    A difference in size takes insertions or deletions. Each further difference in the label counts takes a
    substitution, or a deletion with an insertion.
    """
    problem, zero = raw(problem), wide(0)
    own, stored = problem.query.unbundled.graphs, problem.stored.unbundled.graphs
    for at, row in enumerate(rows):
        orders, sizes = order_of(own, zero) - order_of(stored, row), size_of(own, zero) - size_of(stored, row)
        out[at] = _count_bound(problem, problem.vertices, row, zero, VERTEX_COLUMNS, orders)
        out[at] += _count_bound(problem, problem.edges, row, zero + VERTEX_COLUMNS, EDGE_COLUMNS, sizes)


@step
def _count_bound(problem: Problem, prices: Prices, row: int, start: int, columns: int, surplus: int) -> int:
    more = fewer = 0
    for column in range(start, start + columns):
        difference = wide(problem.query.counts[column]) - wide(problem.stored.counts[row * WIDTH + column])
        more, fewer = more + max(difference, 0), fewer + max(-difference, 0)
    mismatches, least = (
        max(max(more, fewer) - abs(surplus), 0),
        prices.insertion + prices.deletion - prices.best_unequal,
    )
    return _times(mismatches, least) + _times(abs(surplus), prices.deletion if surplus > 0 else prices.insertion)


@step
def _times(count: int, price: int) -> int:
    """Stops short of an overflow, so that a graph that is too large to price still has a bound."""
    return count * price if float(count) * price < BEYOND else BEYOND


@monomorphic
@kernel
def find_unpriceable(problem: Problem, live: Array, most: int, out: Array) -> int:
    """The live rows where deleting all of the query and inserting all of the graph costs more than `most`.

    Lists them in `out`, and returns how many they are.
    """
    problem, vertices, edges = raw(problem), problem.vertices, problem.edges
    own_order = wide(problem.query.graphs.vertex_start[1])
    own_size = count_edges(problem.query, wide(0))
    left = most - _times(own_order, vertices.deletion) - _times(own_size, edges.deletion)
    found = 0
    for row in range(len(live) - 1, -1, -1):
        for_edges = left - _times(wide(order_of(problem.stored.graphs, row)), vertices.insertion)
        if _times(problem.stored.unbundled.most_edges, edges.insertion) <= for_edges:
            break  # no earlier row has more vertices
        if live[row] and _times(count_edges(problem.stored, row), edges.insertion) > for_edges:
            out[found] = row
            found += 1
    return found


@step
def label_along(side: Side, edge: int, way: int) -> int:
    return arc_of(side.arcs, edge, way) if side.arcs.is_directed else wide(side.graphs.edge_label[edge])


@step
def count_edges(side: Side, row: int) -> int:
    return wide(size_of(side.unbundled.graphs, row) + (side.unbundled.loops[row] if side.arcs.loops else 0))


@routine
def list_unmapped(graphs: Graphs, is_directed: bool, first: int, order: int, free: Unmapped) -> int:
    """Of unbundled graphs. Returns how many there are."""
    count = 0
    for v in range(order):
        if free.partner[v] != FREE:
            continue
        leaving = entering = labels = 0
        for edge in edges_of(graphs, first + v):
            if free.partner[graphs.neighbour[edge]] == FREE:
                shift, enters = 8 * (graphs.edge_label[edge] & 7), is_directed and graphs.edge_label[edge] & 1 == IN
                labels |= ((labels >> shift << 1 | 1) & 0xFF) << shift
                leaving, entering = leaving + (not enters), entering + enters
        free.place[v], free.vertex[count] = count, v
        free.leaving[count], free.entering[count], free.labels[count] = leaving, entering, labels
        count += 1
    return count


@step
def edge_gain(prices: Prices, own: int, label: int) -> int:
    return 0 if own == NONE or label == NONE else gain_of(prices, own, label)


@step
def open_gain(prices: Prices, own: Unmapped, row: int, other: Unmapped, column: int) -> int:
    """At most half of what two vertices' edges to unmapped vertices can gain; the far ends count the other half."""
    kept = min(own.leaving[row], other.leaving[column]) + min(own.entering[row], other.entering[column])
    equal = min(
        own.leaving[row] + own.entering[row] - popcount(own.labels[row] & ~other.labels[column]),
        other.leaving[column] + other.entering[column] - popcount(other.labels[column] & ~own.labels[row]),
    )
    bonus = prices.insertion + prices.deletion - prices.best_unequal
    return kept * prices.best_unequal + min(equal, kept) * bonus >> 1


@routine
def sure_gains(problem: Problem, first: int, own: Unmapped, other: Unmapped, u: int, columns: int, out: Array) -> None:
    """For each unmapped vertex of the graph: what u gains there by its label, its loop and its edges to mapped ones."""
    query, stored = problem.query, problem.stored
    label, loop = query.graphs.vertex_label[u], loop_of(query.arcs, u)
    for column in range(columns):
        vertex = first + other.vertex[column]
        out[column] = gain_of(problem.vertices, label, stored.graphs.vertex_label[vertex])
        out[column] += edge_gain(problem.edges, loop, loop_of(stored.arcs, vertex))
    for own_edge in edges_of(query.graphs, u):
        x = own.partner[query.graphs.neighbour[own_edge]]
        if x < 0:
            continue
        for edge in edges_of(stored.graphs, first + x):  # it points the other way
            v = stored.graphs.neighbour[edge]
            for way in range(1 + query.arcs.is_directed if other.partner[v] == FREE else 0):
                gain = edge_gain(problem.edges, label_along(query, own_edge, way), label_along(stored, edge, 1 - way))
                out[other.place[v]] += gain
