"""A query, prepared for one segment."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints
from graphkin_engine.compiled.jit import Array, builder, monomorphic, wide
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.graphs import Encoded, Graphs, degree_of, unpack_query
from graphkin_engine.index.segment import View
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Superimposed
from graphkin_engine.running.ordering import Ordering, order_by
from graphkin_engine.running.pacing import Steps
from graphkin_engine.superimposed.bounds.shape import describe_query
from graphkin_engine.superimposed.bounds.skeletons import catalogue
from graphkin_engine.superimposed.costs.pricing import Pricing, pricing
from graphkin_engine.superimposed.costs.scoring import Scoring


class Pattern(NamedTuple):
    """The query's n vertices in the order in which they are mapped."""

    order: int
    ordering: Ordering
    signature: Array  # int64 [n], by place


class Query(NamedTuple):
    pattern: Pattern
    graph: Graphs  # its skeleton
    counts: Array  # as in `Shapes`
    costs: Pricing
    arcs: Arcs


def prepare(view: View, query: Packed, request: Superimposed, scoring: Scoring, size: int) -> Steps[Query]:
    encoded = view.segment.encode(query)
    yield
    graph = _unpack(encoded)
    costs = yield from pricing(view, query, encoded, graph, request, scoring)
    signature, counts = yield from describe_query(graph, catalogue(size))
    codes = encoded.codes[: query.order]
    alike = (
        np.bincount(codes)[codes] if request.vertex_cost and not request.linear else np.full(query.order, query.order)
    )
    ordering = _arrange(graph, signature, alike)
    return Query(Pattern(query.order, ordering, signature[ordering.vertex]), graph, counts, costs, encoded.arcs)


@monomorphic
@builder
def _unpack(encoded: Encoded) -> Graphs:
    return unpack_query(encoded)[0]


@monomorphic
@builder
def _arrange(graph: Graphs, signature: Array, alike: Array) -> Ordering:
    """A vertex comes early if few vertices could carry it.

    `alike` counts the query's vertices that have each one's label. The order depends on no segment, so neither does
    the choice among equally good mappings.
    """
    score = ints(len(alike), wide(0))
    for u in range(len(score)):
        score[u] = 24 * min(degree_of(graph, u), 64) + 4 * (signature[u] >> 8 & 127) + 32 * (signature[u] >> 56 != 0)
        score[u] += 32 * (4 * alike[u] <= len(score))
    return order_by(graph, score)
