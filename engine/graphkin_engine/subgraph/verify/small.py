"""Decides whether a small graph has a match, with all of its vertices in the lanes of a vector.

One pass from the last place to the first leaves each place only the vertices whose neighbours can take the later
places. The search then seldom turns back, which spares the processor the branches that it cannot predict.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.byte_lanes import (
    FEW_LANES,
    MOST_LANES,
    as_bits,
    at_most,
    both,
    either,
    equal,
    few_lanes,
    most_lanes,
    permuted,
)
from graphkin_engine.compiled.intrinsics import lowest_bit, raw
from graphkin_engine.compiled.jit import Array, builder, monomorphic, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, order_of
from graphkin_engine.index.in_lanes import (
    DEGREES,
    EDGE_LABELS,
    GRAPH_VECTORS,
    IS_REAL,
    LABELS,
    NEIGHBOURS,
    NO_LABEL,
    SLOTS,
    Vectors,
    get,
    last_starts,
    prefetch_ahead,
    put,
    put_graph,
    room_for,
)
from graphkin_engine.index.segment import Segment
from graphkin_engine.running.ordering import Ordering
from graphkin_engine.subgraph.bounds.pattern import Pattern
from graphkin_engine.subgraph.verify.quick import NO, UNDECIDED, YES

_LEAST_WORK = 256  # rows times query vertices, that are worth the call
_LEAST_STEPS, _MOST_STEPS = 256, 8192  # that a graph may take
_STEPS_OF_A_CALL = 1 << 22  # which its graphs share, and which bounds its time
_DOMAINS = GRAPH_VECTORS  # and on: a vector for each place


class _Query(NamedTuple):
    order: int
    steps: int  # for each graph
    graph: Graphs
    ordering: Ordering
    # int64, scratch by place: the vertex that it lies on, and as bits those left to try and those in use before it
    image: Array
    left: Array
    taken: Array


def can_decide(segment: Segment, pattern: Pattern, rows: int) -> bool:
    """For a query that asks only for equal labels, all of which have a byte of their own."""
    has_few_labels = max(len(segment.vertex_names), len(segment.edge_names)) < NO_LABEL
    is_worth_it = rows * pattern.order >= _LEAST_WORK
    return is_worth_it and pattern.order <= MOST_LANES and has_few_labels and not pattern.constraints.apply


@monomorphic
@builder
def verdicts(graphs: Graphs, graph: Graphs, ordering: Ordering, rows: Array) -> Array:
    """uint8 for each row: YES, NO or UNDECIDED."""
    order, found = len(graph.vertex_label), np.zeros(len(rows), np.uint8)
    image, left, taken = np.zeros(order, np.int64), np.zeros(order, np.int64), np.zeros(order, np.int64)
    steps = min(max(_STEPS_OF_A_CALL // (len(rows) + 1), _LEAST_STEPS), _MOST_STEPS)
    query = _Query(order, steps, graph, ordering, image, left, taken)
    _decide_all(graphs, query, room_for(_DOMAINS + order), rows, found)
    return found


@routine
def _decide_all(graphs: Graphs, query: _Query, room: Array, rows: Array, found: Array) -> None:
    ends, count = last_starts(graphs), len(rows)
    graphs, query, room, rows, found = raw(graphs), raw(query), raw(room), raw(rows), raw(found)
    for at in range(count):
        prefetch_ahead(graphs, rows, at, count)
        row = wide(rows[at])
        if order_of(graphs, row) <= FEW_LANES:
            found[at] = _decide(graphs, row, ends, query, Vectors(few_lanes(), room))
        else:
            found[at] = _decide(graphs, row, ends, query, Vectors(most_lanes(), room))


@step
def _decide(graphs: Graphs, row: int, ends: tuple[int, int], query: _Query, vectors: Vectors) -> int:
    if not put_graph(graphs, row, ends, vectors):
        return UNDECIDED
    _refine_domains(query, vectors)
    place, taken, left = 0, 0, as_bits(get(vectors, _DOMAINS))
    for _ in range(query.steps):
        while not left:
            if place == 0:
                return NO
            place -= 1
            left, taken = query.left[place], query.taken[place]
        if place + 1 == query.order:
            return YES
        query.image[place], query.left[place], query.taken[place] = lowest_bit(left), left & (left - 1), taken
        place, taken = place + 1, taken | left & -left
        left = _images(query, vectors, place) & ~taken
    return UNDECIDED


@step
def _refine_domains(query: _Query, vectors: Vectors) -> None:
    graph, ordering = query.graph, query.ordering
    for place in range(query.order):
        u = ordering.vertex[place]
        fits = both(equal(get(vectors, LABELS), graph.vertex_label[u]), get(vectors, IS_REAL))
        put(vectors, _DOMAINS + place, both(fits, at_most(degree_of(graph, u), get(vectors, DEGREES))))
    for place in range(query.order - 1, 0, -1):
        domain = get(vectors, _DOMAINS + place)
        for back in range(ordering.back_start[place], ordering.back_start[place + 1]):
            label, beside = graph.edge_label[ordering.back_edge[back]], vectors.zeros
            for slot in range(SLOTS):
                leads_there = permuted(domain, get(vectors, NEIGHBOURS + slot))
                beside = either(beside, both(leads_there, equal(get(vectors, EDGE_LABELS + slot), label)))
            earlier = _DOMAINS + ordering.back_place[back]
            put(vectors, earlier, both(get(vectors, earlier), beside))


@step
def _images(query: _Query, vectors: Vectors, place: int) -> int:
    """As bits, the vertices of its domain that have its edges to the earlier images."""
    ordering, images = query.ordering, get(vectors, _DOMAINS + place)
    for back in range(ordering.back_start[place], ordering.back_start[place + 1]):
        label, beside = query.graph.edge_label[ordering.back_edge[back]], vectors.zeros
        for slot in range(SLOTS):
            leads_there = equal(get(vectors, NEIGHBOURS + slot), query.image[ordering.back_place[back]])
            beside = either(beside, both(leads_there, equal(get(vectors, EDGE_LABELS + slot), label)))
        images = both(images, beside)
    return as_bits(images)
