"""The tree bound: the cheapest way to lay a spanning forest of the query on a graph, if vertices may share an image.

Charge edits to vertices as the branch bound does. A vertex then costs at least the distance between its branch and its
image's. If its edge to a neighbour is not kept, it costs half an edit more for each of two things that hold: the image
has as many edges of that label, and it has as many edges in all. For then the lost edge was not one that the distance
had paid for, and the image is left with one more to insert. These amounts add up over a vertex's edges. Dynamic
programming from the leaves finds the least sum over all maps, and a true mapping is one of them.

A price on each graph vertex, paid for each use and refunded once, changes the sum of no true mapping. Where the graph
is short of some kind of vertex, such prices keep the query's from sharing them.

It works on all vertices of a graph at once, so on graphs of up to 32 with degrees of up to 4; any other passes. Labels
count by their low byte, and edge labels in four classes, which can only lower it. Amounts are quarter edits.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import prefetch, raw
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, routine, step, wide
from graphkin_engine.ged.bounds.byte_lanes import (
    LANES,
    Lanes,
    at_most,
    both,
    differs,
    either,
    equal,
    lane_numbers,
    lanes_at,
    lesser,
    minus,
    permuted,
    plus,
    put_lanes,
    smallest,
    total,
    where,
)
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of

_FEWEST_ROWS = 8  # that are worth making the forest for
_HALF, _EDIT = 2, 4
_CLASSES, _MOST_HALF_EDGES = 4, 3 * LANES
# Of a query vertex, in a row of bytes. Counts and degrees are doubled, so that a difference of them is a cost.
_LABEL, _DEGREE, _COUNTS, _PARENT, _CLASS, _ROW = 0, 1, 2, 6, 7, 8
_ROOT = 255
# Of the graph, a vector each, in scratch. `_COSTS` has one for each query vertex.
_LABELS, _DEGREES, _PADDING, _OUTSIDE, _PRICES = range(0, 5 * LANES, LANES)
_EDGE_COUNTS, _NEIGHBOURS, _COSTS, _SCRATCH = 5 * LANES, 9 * LANES, 13 * LANES, (13 + LANES) * LANES


class Forest(NamedTuple):
    order: int
    vertices: Array  # uint8 [order * _ROW], each after its parent
    scratch: Array  # uint8 [_SCRATCH]


def is_worth_it(order: int, rows: int) -> bool:
    """For a query of this order, with so many candidates."""
    return 0 < order <= LANES and rows >= _FEWEST_ROWS


@monomorphic
@builder
def sift(graphs: Graphs, query: Graphs, rows: Array, count: int, within: int) -> int:
    """Move those of the first `count` rows whose bound is at most `within` to the front, and return how many."""
    order, vertices, half_edges = len(query.vertex_label), len(graphs.vertex_label), len(graphs.neighbour)
    if order > LANES:
        return count
    forest = Forest(order, _spanning_forest(query), np.empty(_SCRATCH, np.uint8))
    return _sift(graphs, forest, rows, count, within, vertices - LANES, half_edges - _MOST_HALF_EDGES)


@routine
def _sift(
    graphs: Graphs, forest: Forest, rows: Array, count: int, within: int, last_vertex: int, last_edge: int
) -> int:
    """Whole vectors can be read only before the last vertex and edge."""
    graphs, forest, rows, passed = raw(graphs), raw(forest), raw(rows), 0
    for at in range(count):
        _prefetch(graphs, rows, at, count)
        row = rows[at]
        first, order = wide(graphs.vertex_start[row]), wide(graphs.vertex_start[row + 1] - graphs.vertex_start[row])
        is_near, fits = True, order <= LANES and first < last_vertex and graphs.edge_start[first] < last_edge
        for is_priced in range(2 if fits and _describe(graphs, first, order, forest) else 0):
            if is_priced:
                _set_prices(forest, max(order, forest.order))
            if _is_beyond(forest, order, _EDIT * within):
                is_near = False
                break
        rows[passed] = row
        passed += is_near
    return passed


@step
def _prefetch(graphs: Graphs, rows: Array, at: int, count: int) -> None:
    """Each of three rows ahead is one step further from its number to its edges."""
    prefetch(graphs.vertex_start, rows[min(at + 12, count - 1)])
    first = graphs.vertex_start[rows[min(at + 8, count - 1)]]
    edge = graphs.edge_start[graphs.vertex_start[rows[min(at + 4, count - 1)]]]
    for ahead in range(0, LANES + 1, LANES):
        prefetch(graphs.vertex_label, first + ahead)
        prefetch(graphs.neighbour, edge + 2 * ahead)
        prefetch(graphs.edge_label, edge + 2 * ahead)
    for ahead in range(0, LANES + 1, 16):
        prefetch(graphs.edge_start, first + ahead)


@step
def _get(forest: Forest, offset: int) -> Lanes:
    return lanes_at(forest.scratch, offset, 0)


@step
def _of_edges(column: Array, start: int, places: Lanes, is_long: bool) -> Lanes:
    """The elements at these places from `start` on."""
    found = permuted(lanes_at(column, start, 0), places)
    found = where(at_most(LANES, places), permuted(lanes_at(column, start + LANES, 0), places), found)
    if is_long:
        found = where(at_most(2 * LANES, places), permuted(lanes_at(column, start + 2 * LANES, 0), places), found)
    return found


@step
def _describe(graphs: Graphs, first: int, order: int, forest: Forest) -> bool:
    """Put a graph in scratch, if it fits. Where it has fewer vertices than the query, isolated ones pad it."""
    start, scratch = wide(graphs.edge_start[first]), forest.scratch
    half_edges, is_real = graphs.edge_start[first + order] - start, differs(minus(order, lane_numbers()), 0)
    starts = lanes_at(graphs.edge_start, first, start)
    degrees = both(minus(lanes_at(graphs.edge_start, first + 1, start), starts), is_real)
    if half_edges > _MOST_HALF_EDGES or total(minus(degrees, 4)):
        return False
    commonest = second = third = minus(degrees, degrees)
    for slot in range(4):  # a vertex with fewer neighbours repeats its last
        places, is_long = plus(starts, lesser(slot, minus(degrees, 1))), half_edges > 2 * LANES
        put_lanes(scratch, _NEIGHBOURS + slot * LANES, _of_edges(graphs.neighbour, start, places, is_long))
        labels = either(_of_edges(graphs.edge_label, start, places, is_long), at_most(degrees, slot))
        commonest = plus(commonest, both(equal(labels, 0), _HALF))
        second = plus(second, both(equal(labels, 1), _HALF))
        third = plus(third, both(equal(labels, 2), _HALF))
    degrees = plus(degrees, degrees)
    put_lanes(scratch, _EDGE_COUNTS, commonest)
    put_lanes(scratch, _EDGE_COUNTS + LANES, second)
    put_lanes(scratch, _EDGE_COUNTS + 2 * LANES, third)
    put_lanes(scratch, _EDGE_COUNTS + 3 * LANES, minus(degrees, plus(commonest, plus(second, third))))
    put_lanes(scratch, _DEGREES, degrees)
    put_lanes(scratch, _LABELS, lanes_at(graphs.vertex_label, first, 0))
    put_lanes(scratch, _PADDING, equal(is_real, 0))
    put_lanes(scratch, _OUTSIDE, at_most(max(order, forest.order), lane_numbers()))
    put_lanes(scratch, _PRICES, minus(degrees, degrees))
    return True


@step
def _branch_distances(forest: Forest, vertex: int) -> Lanes:
    """From the query vertex whose row starts there."""
    own, surplus = forest.vertices, minus(_get(forest, _DEGREES), forest.vertices[vertex + _DEGREE])
    for kind in range(_CLASSES):
        surplus = plus(surplus, minus(own[vertex + _COUNTS + kind], _get(forest, _EDGE_COUNTS + kind * LANES)))
    return plus(
        surplus, both(either(differs(_get(forest, _LABELS), own[vertex + _LABEL]), _get(forest, _PADDING)), _EDIT)
    )


@step
def _losing_an_edge(forest: Forest, vertex: int, kind: int) -> Lanes:
    """What it adds to the cost of the query vertex on each image."""
    has_label = at_most(forest.vertices[vertex + _COUNTS + kind], _get(forest, _EDGE_COUNTS + kind * LANES))
    return plus(both(has_label, _HALF), both(at_most(forest.vertices[vertex + _DEGREE], _get(forest, _DEGREES)), _HALF))


@step
def _is_beyond(forest: Forest, order: int, most: int) -> bool:
    own, scratch, prices, outside = forest.vertices, forest.scratch, _get(forest, _PRICES), _get(forest, _OUTSIDE)
    for u in range(forest.order):
        put_lanes(scratch, _COSTS + u * LANES, plus(_branch_distances(forest, u * _ROW), either(prices, outside)))
    insertion = smallest(plus(plus(_get(forest, _DEGREES), _EDIT), either(prices, outside)))
    least, is_isolated = max(order - forest.order, 0) * insertion - total(prices), equal(_get(forest, _DEGREES), 0)
    for u in range(forest.order - 1, -1, -1):
        costs, parent, kind = _get(forest, _COSTS + u * LANES), wide(own[u * _ROW + _PARENT]), own[u * _ROW + _CLASS]
        if parent == _ROOT:
            least += smallest(costs)
            continue
        kept = permuted(costs, _get(forest, _NEIGHBOURS))
        for slot in range(1, 4):
            kept = lesser(kept, permuted(costs, _get(forest, _NEIGHBOURS + slot * LANES)))
        anywhere = smallest(plus(costs, _losing_an_edge(forest, u * _ROW, wide(kind))))
        if least + anywhere - _EDIT > most:
            return True
        best = lesser(either(kept, is_isolated), plus(_losing_an_edge(forest, parent * _ROW, wide(kind)), anywhere))
        put_lanes(scratch, _COSTS + parent * LANES, plus(_get(forest, _COSTS + parent * LANES), best))
    return least > most


@step
def _set_prices(forest: Forest, padded: int) -> None:
    """From 0 to 4: one more for a label, and one for a branch, that the query has more of; one less for fewer."""
    scratch, labels = forest.scratch, _get(forest, _LABELS)
    by_label = by_branch = plus(minus(labels, labels), LANES)
    for u in range(forest.order):
        by_label = plus(by_label, both(equal(labels, forest.vertices[u * _ROW + _LABEL]), 1))
        by_branch = plus(by_branch, both(equal(_branch_distances(forest, u * _ROW), 0), 1))
    for v in range(padded):
        is_alike = equal(labels, scratch[_LABELS + v])
        by_label = minus(by_label, both(is_alike, 1))
        for kind in range(_CLASSES):
            offset = _EDGE_COUNTS + kind * LANES
            is_alike = both(is_alike, equal(_get(forest, offset), scratch[offset + v]))
        by_branch = minus(by_branch, both(is_alike, 1))
    prices = plus(lesser(minus(by_label, LANES - 1), 2), lesser(minus(by_branch, LANES - 1), 2))
    put_lanes(scratch, _PRICES, where(_get(forest, _OUTSIDE), 0, prices))


@building_step
def _spanning_forest(query: Graphs) -> Array:
    """Breadth first, which leaves the processor independent vertices to work on side by side."""
    order = len(query.vertex_label)
    rows, queue, is_listed = np.zeros(order * _ROW, np.uint8), np.zeros(order, np.uint8), np.zeros(order, np.uint8)
    listed = 0
    for at in range(order):
        if at == listed:
            root = order // 2
            while is_listed[root]:
                root = (root + 1) % order
            queue[at], is_listed[root], rows[at * _ROW + _PARENT], listed = root, 1, _ROOT, listed + 1
        u = wide(queue[at])
        rows[at * _ROW + _LABEL], rows[at * _ROW + _DEGREE] = query.vertex_label[u] & 255, _HALF * degree_of(query, u)
        for edge in edges_of(query, u):
            w, kind = query.neighbour[edge], min(query.edge_label[edge] & 255, _CLASSES - 1)
            rows[at * _ROW + _COUNTS + kind] += _HALF
            if not is_listed[w]:
                queue[listed], is_listed[w] = w, 1
                rows[listed * _ROW + _PARENT], rows[listed * _ROW + _CLASS], listed = at, kind, listed + 1
    return rows
