"""Costs and weights of any size, against sums in exact arithmetic."""

import itertools
import math
import random
from fractions import Fraction

import pytest

import graphkin
from graphkin import Graph, ScoreMatrix
from tests.superimposed.test_exactness import PLANS, score
from tests.support import oracles
from tests.support.graphs import clique, fragment, path, random_graph, shuffled, with_arcs

# (offset, spread) of the weights, and the factor of the costs
SIZES = [
    (0, 1e-9, 1),
    (0, 700, 1),
    (0, 1e4, 1),
    (1e9, 1, 3),
    (1e15, 1e5, 0.1),
    (0, 1e19, 1e-9),
    (0, 1e299, 1),
    (0, 0.1, 1e299),
]


def distance(costs):
    """The definition: costs are rounded to 10⁻¹² while their sum is below 4,096."""
    if math.inf in costs:
        return math.inf
    units = sum(round(min(cost, 1e4) * 1e12) for cost in costs)
    return units / 1e12 if units < 4096e12 else max(float(sum(map(Fraction, costs))), 4096)


def least_distances(query, stored, element_costs):
    shapes = {id: oracles.embeddings(query, graph, lambda *_: True) for id, graph in stored.items()}
    least = {id: min((distance(element_costs(stored[id], m)) for m in shapes[id]), default=math.inf) for id in stored}
    return {id: each for id, each in least.items() if each < math.inf}


def collections(db, stored, directed):
    """The same graphs in one segment, and in several that number their labels otherwise."""
    whole, split = db.create("whole", directed=directed), db.create("split", directed=directed)
    whole.upsert(graphs := list(stored.values()))
    for batch in (graphs[3:], graphs[:3]):
        split.upsert(batch)
        split.superimposed(Graph(), k=1)
    return whole, split


def check(collections, query, truth, **options):
    own = sorted(set(truth.values()))
    asks = [(within, None) for within in own[:: len(own) // 4 + 1]] + [(None, 1), (None, 4), (math.inf, None)]
    asks += [(math.nextafter(within, 0), None) for within in own[1:2] if within > 4096]
    for graphs, plan, (within, k) in itertools.product(collections, PLANS, asks):
        found = graphs.superimposed(query, within, k, plan=plan, **options)
        assert oracles.pairs(found) == oracles.ranked(truth, within, k)


def sample(rng, directed):
    """With renumbered copies, which tie; and with one graph beyond a word of bits."""
    plain = [with_arcs(rng, random_graph(rng, 6, (3, 2), least=4), (3, 2), directed, 0.1) for _ in range(8)]
    return [
        *plain,
        *(shuffled(rng, graph) for graph in plain[:3]),
        Graph(["v1"] * 66, path(8).edges, directed=directed),
    ]


@pytest.mark.parametrize(("offset", "spread", "factor"), SIZES)
def test_a_linear_hit_is_found_at_its_own_distance(offset, spread, factor):
    rng = random.Random(str((offset, spread, factor)))

    def weighed(graph, id=None):
        on_vertices, on_edges = (
            [offset + rng.uniform(-spread, spread) for _ in p] for p in (graph.vertices, graph.edges)
        )
        return Graph(
            graph.vertices, graph.edges, id, vertex_weights=on_vertices, edge_weights=on_edges, directed=directed
        )

    def costs(graph, mapping):
        weights = dict(zip(oracles.edge_labels(graph), graph.edge_weights, strict=True))
        images = [graph.vertex_weights[v] for v in mapping]
        images += [weights[oracles.pair(graph, mapping[u], mapping[v])] for u, v, _ in query.edges]
        return [factor * abs(a - b) for a, b in zip([*query.vertex_weights, *query.edge_weights], images, strict=True)]

    for directed in (False, True):
        stored = {str(id): weighed(graph, id) for id, graph in enumerate(sample(rng, directed)) if graph.edges}
        with graphkin.open() as db:
            both = collections(db, stored, directed)
            for order in (2, 4):
                query = weighed(Graph([""] * order, path(order).edges, directed=directed))
                truth = least_distances(query, stored, costs)
                assert truth
                check(both, query, truth, linear=True, vertex_cost=factor, edge_cost=factor)


@pytest.mark.parametrize("has_matrix", [False, True])
@pytest.mark.parametrize("size", [1e-9, 1 / 3, 1365.3, 10_000.1, 123_456_789, 1e22 / 3, 1e299])
def test_awkward_costs_of_labels_add_up_alike_in_any_order(size, has_matrix):
    rng = random.Random(str((size, has_matrix)))
    entries = {pair: size * rng.choice([0.1, 0.7, 1e-7, 1]) for pair in itertools.permutations(["v0", "v1", "v2"], 2)}
    scores = ScoreMatrix(entries, size) if has_matrix else ScoreMatrix({}, 1)
    options = {"vertex_scores": scores} if has_matrix else {"vertex_cost": size}

    def costs(graph, mapping):
        labels, factor = oracles.edge_labels(graph), options.get("vertex_cost", 1)
        edges = [0.3 * size * (a != labels[oracles.pair(graph, mapping[u], mapping[v])]) for u, v, a in query.edges]
        return edges + [
            factor * score(scores, a, graph.vertices[v]) for a, v in zip(query.vertices, mapping, strict=True)
        ]

    stored = {str(id): Graph(graph.vertices, graph.edges, id) for id, graph in enumerate(sample(rng, False))}
    with graphkin.open() as db:
        both = collections(db, stored, False)
        for shape in (path(4), fragment(rng, clique(4), 4, keep=1), Graph([""] * 4, [(0, 1), (0, 2), (0, 3)])):
            query = Graph([f"v{rng.randrange(4)}" for _ in range(4)], [(u, v, "e0") for u, v, _ in shape.edges])
            check(both, query, least_distances(query, stored, costs), edge_cost=0.3 * size, **options)


def test_whole_weights_give_whole_distances(local):
    gaps = [123_456_789, 987_654_321_987, 2**53 - 1]
    local.upsert(Graph(["", ""], [(0, 1)], at, vertex_weights=[gap - 5, 5]) for at, gap in enumerate(gaps))
    query = Graph(["", ""], [(0, 1)], vertex_weights=[0, 0])
    assert local.superimposed(query, within=gaps[-1], linear=True).distances == gaps


def test_large_costs_that_tie_are_not_all_tried(local):
    local.upsert(clique(40, "clique"))
    found = local.superimposed(Graph(["x", *[""] * 11], clique(12).edges), k=1, vertex_cost=1e6 / 3)
    assert oracles.pairs(found) == [("clique", 1e6 / 3)]
