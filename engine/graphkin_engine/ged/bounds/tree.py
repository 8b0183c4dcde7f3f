"""The tree bound: the cheapest way to lay a spanning forest of the query on a graph, if vertices may share an image.

Charge edits to vertices as the branch bound does. A vertex then costs at least the distance between its branch and its
image's. If its edge to a neighbour is not kept, it costs half an edit more for each of two things that hold: the image
has as many edges of that label, and it has as many edges in all. For then the lost edge was not one that the distance
had paid for, and the image is left with one more to insert. These amounts add up over a vertex's edges. Dynamic
programming from the leaves finds the least sum over all maps, and a true mapping is one of them.

A price on each graph vertex, paid for each use and refunded once, changes the sum of no true mapping. Where the graph
is short of some kind of vertex, such prices keep the query's from sharing them.

It works on graphs that fit `in_lanes`, and lets any other pass. Labels count by their low byte, and edge labels in four
classes, which can only lower it. Amounts are quarter edits.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.byte_lanes import (
    FEW_LANES,
    MOST_LANES,
    Lanes,
    at_most,
    both,
    differs,
    either,
    equal,
    few_lanes,
    lane_numbers,
    lesser,
    minus,
    most_lanes,
    permuted,
    plus,
    smallest,
    total,
    where,
)
from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of, order_of
from graphkin_engine.index.in_lanes import (
    DEGREES,
    EDGE_LABELS,
    GRAPH_VECTORS,
    IS_REAL,
    LABELS,
    NEIGHBOURS,
    SLOTS,
    Vectors,
    get,
    last_starts,
    prefetch_ahead,
    put,
    put_graph,
    room_for,
)

_FEWEST_ROWS = 8  # that are worth making the forest for
_HALF, _EDIT = 2, 4
_CLASSES = 4
# Of a query vertex, in a row of bytes. Counts and degrees are doubled, so that a difference of them is a cost.
_LABEL, _DEGREE, _COUNTS, _PARENT, _CLASS, _ROW = 0, 1, 2, 6, 7, 8
_ROOT = 255
# Vectors after those of the graph. `_EDGE_COUNTS` has one for each class, and `_COSTS` for each query vertex.
_DOUBLE_DEGREES, _PADDING, _OUTSIDE, _PRICES, _EDGE_COUNTS = map(wide, range(GRAPH_VECTORS, GRAPH_VECTORS + 5))
_COSTS = _EDGE_COUNTS + _CLASSES


class Forest(NamedTuple):
    order: int
    vertices: Array  # uint8 [order * _ROW], each after its parent


def is_worth_it(order: int, rows: int) -> bool:
    """For a query of this order, with so many candidates."""
    return 0 < order <= MOST_LANES and rows >= _FEWEST_ROWS


@monomorphic
@builder
def sift(graphs: Graphs, query: Graphs, rows: Array, count: int, within: int) -> int:
    """Move those of the first `count` rows whose bound is at most `within` to the front, and return how many."""
    order = len(query.vertex_label)
    if order > MOST_LANES:
        return count
    return _sift(graphs, Forest(order, _spanning_forest(query)), room_for(_COSTS + order), rows, count, within)


@routine
def _sift(graphs: Graphs, forest: Forest, room: Array, rows: Array, count: int, within: int) -> int:
    ends, passed = last_starts(graphs), 0
    graphs, forest, room, rows = raw(graphs), raw(forest), raw(room), raw(rows)
    for at in range(count):
        prefetch_ahead(graphs, rows, at, count)
        rows[passed] = row = wide(rows[at])
        if max(order_of(graphs, row), forest.order) <= FEW_LANES:
            passed += _passes(graphs, row, ends, forest, Vectors(few_lanes(), room), within)
        else:
            passed += _passes(graphs, row, ends, forest, Vectors(most_lanes(), room), within)
    return passed


@step
def _passes(graphs: Graphs, row: int, ends: tuple[int, int], forest: Forest, vectors: Vectors, within: int) -> bool:
    """Most graphs fail without prices, which take time to set."""
    order = order_of(graphs, row)
    for is_priced in range(2 if put_graph(graphs, row, ends, vectors) else 0):
        if is_priced:
            _set_prices(forest, vectors, max(order, forest.order))
        else:
            _count_edges(vectors, max(order, forest.order))
        if _is_beyond(forest, vectors, order, _EDIT * within):
            return False
    return True


@step
def _count_edges(vectors: Vectors, padded: int) -> None:
    """Where the graph has fewer vertices than the query, isolated ones pad it."""
    others = degrees = plus(get(vectors, DEGREES), get(vectors, DEGREES))
    for kind in range(_CLASSES - 1):
        edges = vectors.zeros
        for slot in range(SLOTS):
            edges = plus(edges, both(equal(get(vectors, EDGE_LABELS + slot), kind), _HALF))
        put(vectors, _EDGE_COUNTS + kind, edges)
        others = minus(others, edges)
    put(vectors, _EDGE_COUNTS + _CLASSES - 1, others)
    put(vectors, _DOUBLE_DEGREES, degrees)
    put(vectors, _PADDING, equal(get(vectors, IS_REAL), 0))
    put(vectors, _OUTSIDE, at_most(padded, lane_numbers(degrees)))
    put(vectors, _PRICES, vectors.zeros)


@step
def _branch_distances(forest: Forest, vectors: Vectors, u: int) -> Lanes:
    own, start = forest.vertices, u * _ROW
    of_edges = minus(get(vectors, _DOUBLE_DEGREES), own[start + _DEGREE])
    for kind in range(_CLASSES):
        of_edges = plus(of_edges, minus(own[start + _COUNTS + kind], get(vectors, _EDGE_COUNTS + kind)))
    is_relabelled = either(differs(get(vectors, LABELS), own[start + _LABEL]), get(vectors, _PADDING))
    return plus(of_edges, both(is_relabelled, _EDIT))


@step
def _losing_an_edge(forest: Forest, vectors: Vectors, u: int, kind: int) -> Lanes:
    """What it adds to the cost of a query vertex on each image."""
    has_label = at_most(forest.vertices[u * _ROW + _COUNTS + kind], get(vectors, _EDGE_COUNTS + kind))
    has_degree = at_most(forest.vertices[u * _ROW + _DEGREE], get(vectors, _DOUBLE_DEGREES))
    return plus(both(has_label, _HALF), both(has_degree, _HALF))


@step
def _is_beyond(forest: Forest, vectors: Vectors, order: int, most: int) -> bool:
    prices, degrees = either(get(vectors, _PRICES), get(vectors, _OUTSIDE)), get(vectors, _DOUBLE_DEGREES)
    for u in range(forest.order):
        put(vectors, _COSTS + u, plus(_branch_distances(forest, vectors, u), prices))
    insertion = smallest(plus(plus(degrees, _EDIT), prices))
    least = max(order - forest.order, 0) * insertion - total(get(vectors, _PRICES))
    for u in range(forest.order - 1, -1, -1):
        costs, parent = get(vectors, _COSTS + u), wide(forest.vertices[u * _ROW + _PARENT])
        if parent == _ROOT:
            least += smallest(costs)
            continue
        kind, kept = wide(forest.vertices[u * _ROW + _CLASS]), permuted(costs, get(vectors, NEIGHBOURS))
        for slot in range(1, SLOTS):
            kept = lesser(kept, permuted(costs, get(vectors, NEIGHBOURS + slot)))
        anywhere = smallest(plus(costs, _losing_an_edge(forest, vectors, u, kind)))
        if least + anywhere - _EDIT > most:
            return True
        best = lesser(either(kept, equal(degrees, 0)), plus(_losing_an_edge(forest, vectors, parent, kind), anywhere))
        put(vectors, _COSTS + parent, plus(get(vectors, _COSTS + parent), best))
    return least > most


@step
def _set_prices(forest: Forest, vectors: Vectors, padded: int) -> None:
    """From 0 to 4: one more for a label, and one for a branch, that the query has more of; one less for fewer."""
    labels = get(vectors, LABELS)
    by_label = by_branch = plus(vectors.zeros, MOST_LANES)
    for u in range(forest.order):
        by_label = plus(by_label, both(equal(labels, forest.vertices[u * _ROW + _LABEL]), 1))
        by_branch = plus(by_branch, both(equal(_branch_distances(forest, vectors, u), 0), 1))
    for v in range(padded):
        is_alike = equal(labels, vectors.room[LABELS * MOST_LANES + v])
        by_label = minus(by_label, both(is_alike, 1))
        for counts in range(_EDGE_COUNTS, _COSTS):
            is_alike = both(is_alike, equal(get(vectors, counts), vectors.room[counts * MOST_LANES + v]))
        by_branch = minus(by_branch, both(is_alike, 1))
    prices = plus(lesser(minus(by_label, MOST_LANES - 1), 2), lesser(minus(by_branch, MOST_LANES - 1), 2))
    put(vectors, _PRICES, where(get(vectors, _OUTSIDE), 0, prices))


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
