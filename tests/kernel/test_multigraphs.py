"""Each parallel edge, loop and arc counts."""

import random

import pytest

import graphkin
from graphkin import Graph
from tests.support import oracles
from tests.support.graphs import with_arcs
from tests.support.kernels import distances, gram_matrix, sample

KERNELS = [{}, {"probe": True, "hops": 3}, {"kernel": "wavelet"}, {"kernel": "wl"}]


def with_parallels(rng, graph, labels):
    edges = [(u, v, f"e{rng.randrange(labels)}") for u, v, _ in graph.edges for _ in range(rng.choice([0, 0, 1, 3]))]
    edges = [edge if graph.directed or rng.random() < 0.5 else (edge[1], edge[0], edge[2]) for edge in edges]
    edges = rng.sample(graph.edges + edges, len(graph.edges) + len(edges))
    return Graph(graph.vertices, edges, graph.id, directed=graph.directed, multigraph=True)


@pytest.mark.parametrize("directed", [False, True])
def test_distances_equal_the_definition(db, directed):
    rng, stored = random.Random(directed), db.create("multi", directed=directed, multigraph=True)
    graphs = [with_arcs(rng, graph, (2, 2), directed) for graph in sample(rng, (2, 2))]
    graphs = [with_parallels(rng, graph, 3 if at < 21 else 40) for at, graph in enumerate(graphs)]
    stored.upsert(graphs[:-4])  # the others bring labels and bundles that the index lacks
    for options in KERNELS:
        results = stored.batch.kernel(graphs, k=100, **options)
        for query, result, expected in zip(
            graphs, results, distances(gram_matrix(graphs, **options), False), strict=True
        ):
            found = dict(oracles.pairs(result))
            assert [found[graph.id] for graph in graphs[:-4]] == pytest.approx(expected[:-4], abs=2e-6)
            assert found.get(query.id, 0) == 0


@pytest.mark.parametrize("directed", [False, True])
def test_without_parallel_edges_the_distances_are_those_of_simple_graphs(directed):
    rng = random.Random(2)
    graphs = [with_arcs(rng, graph, (3, 2), directed) for graph in sample(rng, (3, 2))]
    with graphkin.open() as db:
        both = [db.create(str(multigraph), directed=directed, multigraph=multigraph) for multigraph in (False, True)]
        for stored in both:
            stored.upsert(graphs)
        for options in KERNELS:
            simple, multi = (list(map(oracles.pairs, each.batch.kernel(graphs, k=100, **options))) for each in both)
            assert simple == multi


def test_one_more_parallel_edge_is_seen():
    twice, once = (Graph(["a", "b"], [(0, 1, "x")] * count, count, multigraph=True) for count in (2, 1))
    with graphkin.open() as db:
        db.create("g", multigraph=True).upsert([twice, once])
        assert db["g"].kernel(twice, k=2, kernel="wl", hops=1).distances == [0, 2]
