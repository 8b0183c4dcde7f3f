"""Sets up the verifier's `Problem` for one query on one segment."""

import math
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array, builder
from graphkin_engine.ged.bounds.counts import count_rows
from graphkin_engine.ged.bounds.screen import SCREEN, UNBUNDLED_SCREEN, screens_read
from graphkin_engine.ged.priced.edit_path import labels_of
from graphkin_engine.ged.priced.gains import Problem, Side, find_unpriceable
from graphkin_engine.ged.priced.prices import PriceList
from graphkin_engine.ged.priced.typed import TypedPrices, types_read
from graphkin_engine.index.arcs import gathered, wiring_of
from graphkin_engine.index.bundles import NO_BUNDLES, edge_labels_of, is_plain
from graphkin_engine.index.graphs import Encoded, Graphs, encode, unpack_query
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.index.types import EDGE, VERTEX
from graphkin_engine.index.unbundling import UNBUNDLED, unbundle
from graphkin_engine.model.costs import EditCosts
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.price_range import ANY_DISTANCE
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.type_costs import own_types


def indexes_read(query: Packed, costs: EditCosts) -> tuple[IndexKind[Any], ...]:
    return (*screens_read(query), *types_read(query, costs).values())


def new_problem(view: View, query: Packed, costs: EditCosts, prices: tuple[PriceList, PriceList]) -> Steps[Problem]:
    segment, (of_vertices, of_edges), edge_labels = view.segment, labels_of(view.segment), edge_labels_of(query)
    twin, screen = segment.index(SCREEN).twin, segment.index(SCREEN if is_plain(query) else UNBUNDLED_SCREEN)
    problem = Problem(
        _own_side(query, of_vertices.numbers(query.vertex_names), of_edges.numbers(edge_labels)),
        Side(segment.graphs, segment.arcs, segment.index(UNBUNDLED), screen.label_counts, twin),
        prices[0].prices(of_vertices.codes, query.vertex_names),
        prices[1].prices(of_edges.codes, edge_labels),
        math.gcd(prices[0].quantum, prices[1].quantum) or 1,
    )
    yield
    if costs.vertex_attributes or costs.edge_attributes:  # twins may differ in them, and so may any two costs
        problem = problem._replace(stored=problem.stored._replace(twin=np.zeros(len(twin), np.uint8)), quantum=2)
    if VERTEX in (kinds := types_read(query, costs)):
        typed = TypedPrices(view, query, VERTEX, prices[0], costs.vertex_attributes)
        problem = _with_vertex_types(problem, typed)._replace(vertices=(yield from typed.prices()))
    if EDGE in kinds:
        typed = TypedPrices(view, query, EDGE, prices[1], costs.edge_attributes)
        problem = _with_edge_types(problem, query, typed)._replace(edges=(yield from typed.prices()))
    return problem


def _own_side(query: Packed, vertex_labels: Array, edge_labels: Array) -> Side:
    """Labels that the segment lacks have numbers of their own, since a matrix may tell them apart."""
    bundles = own_types(query, EDGE).bundles if query.is_multigraph else NO_BUNDLES
    encoded = encode(query, vertex_labels, np.arange(bundles.length, dtype=np.int32) if bundles.length else edge_labels)
    graph = _unpack(encoded)
    apart = unbundle(graph, encoded.arcs, bundles._replace(member=edge_labels[bundles.member]))
    return Side(graph, encoded.arcs, apart, _count_labels(apart.graphs, query.is_directed), np.zeros(0, np.uint8))


def _with_vertex_types(problem: Problem, typed: TypedPrices) -> Problem:
    own, stored = problem.query, problem.stored
    return problem._replace(
        query=own._replace(graphs=own.graphs._replace(vertex_label=typed.count + typed.own.of_element)),
        stored=stored._replace(graphs=stored.graphs._replace(vertex_label=typed.types.of_element)),
    )


def _with_edge_types(problem: Problem, query: Packed, typed: TypedPrices) -> Problem:
    def with_types(side: Side, of_edges: Array, of_arcs: Array) -> Side:
        return side._replace(graphs=side.graphs._replace(edge_label=of_edges), arcs=side.arcs._replace(label=of_arcs))

    wiring, own = wiring_of(query), typed.count + typed.own.of_element
    return problem._replace(
        query=with_types(problem.query, gathered(own, wiring.of_half_edge), gathered(own, wiring.of_arc)),
        stored=with_types(problem.stored, typed.types.of_element, typed.types.of_arc),
    )


def unpriceable(problem: Problem, live: Array) -> Array:
    """The live rows that are too large to price."""
    out = np.empty(len(live), np.int32)
    return out[: find_unpriceable(problem, live, ANY_DISTANCE, out)]


@builder
def _unpack(encoded: Encoded) -> Graphs:
    return unpack_query(encoded)[0]


@builder
def _count_labels(graph: Graphs, has_ways: bool) -> Array:
    return count_rows(graph, has_ways).labels
