"""Each kernel against a plain numpy statement of its definition, and Weisfeiler-Lehman against GraKeL."""

import random

import numpy as np
import pytest

import graphkin
from graphkin import Graph
from tests.support import oracles
from tests.support.graphs import ALPHABETS, path, random_graph, shuffled, star, with_arcs
from tests.support.kernels import distances, ghash_cells, gram_matrix, sample, wl_cells


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"probe": True},
        {"hops": 1},
        {"hops": 4, "wavelet": "mexican-hat"},
        {"kernel": "wavelet"},
        {"kernel": "wavelet", "hops": 3, "wavelet": "mexican-hat"},
        {"kernel": "wl"},
        {"kernel": "wl", "hops": 1},
    ],
    ids=str,
)
def test_distances_equal_the_definition(local, alphabet, options):
    graphs = sample(random.Random(str((alphabet, options))), alphabet)
    local.upsert(graphs[:-4])  # the others bring labels and cells that the index lacks
    gram = gram_matrix(graphs, **options)
    for normalize in (False, True):
        for query, expected in zip(graphs, distances(gram, normalize), strict=True):
            whole = local.kernel(query, k=100, normalize=normalize, **options)
            found = dict(oracles.pairs(whole))
            assert [found[graph.id] for graph in graphs[:-4]] == pytest.approx(expected[:-4], abs=2e-6)
            assert found.get(query.id, 0) == 0
            for within, k in ((None, 1), (None, 6), (whole.distances[9], None), (whole.distances[3], 7)):
                assert oracles.pairs(local.kernel(query, k, within, normalize=normalize, **options)) == oracles.ranked(
                    found, within, k
                )


def test_wl_without_edge_labels_agrees_with_grakel(local):
    grakel = pytest.importorskip("grakel", reason="GraKeL comes with the extra `dev`, which `make lint` installs")

    rng = random.Random(1)
    graphs = [random_graph(rng, 12, (3, 1), f"{id:02}", least=4, density=0.6) for id in range(20)]
    local.upsert(graphs)
    theirs = [
        grakel.Graph(
            np.array(
                [
                    [frozenset((u, v)) in oracles.edge_labels(g) for v in range(len(g.vertices))]
                    for u in range(len(g.vertices))
                ],
                int,
            ),
            dict(enumerate(g.vertices)),
        )
        for g in graphs
    ]
    gram = grakel.WeisfeilerLehman(n_iter=3, base_graph_kernel=grakel.VertexHistogram).fit_transform(theirs)
    for query, expected in zip(graphs, distances(gram, False), strict=True):
        assert [d for _, d in sorted(oracles.pairs(local.kernel(query, k=20, kernel="wl")))] == pytest.approx(expected)


@pytest.mark.parametrize("kernel", ["ghash", "wl"])
def test_many_blocks_many_ties_and_counts_beyond_a_byte(local, kernel):
    rng = random.Random(2)
    graphs = [random_graph(rng, 9, (2, 1), id, density=0.2) for id in range(3500)] + [path(300, "long", "v0")]
    local.upsert(graphs)
    local.delete(map(str, range(0, 3500, 7)))
    cells = {
        g.id: wl_cells(g) if kernel == "wl" else ghash_cells(g, ["v0", "v1"])
        for g in graphs
        if g.id == "long" or int(g.id) % 7
    }
    for query in [*graphs[1:7], graphs[-1]]:
        own = cells[query.id]
        truth = {id: float(np.sqrt(sum((own[c] - other[c]) ** 2 for c in own | other))) for id, other in cells.items()}
        for within, k in ((None, 1), (None, 40), (2, None), (None, 5000)):
            assert oracles.pairs(local.kernel(query, k, within, kernel=kernel)) == oracles.ranked(truth, within, k)


@pytest.mark.parametrize("kernel", ["ghash", "wavelet", "wl"])
def test_numbering_makes_no_difference(local, kernel):
    rng = random.Random(3)
    graphs = [random_graph(rng, 30, (3, 2), id, least=20, density=0.07) for id in range(20)]
    local.upsert(graphs)
    for graph in graphs:
        assert oracles.pairs(local.kernel(shuffled(rng, graph), k=1, kernel=kernel)) == [(graph.id, 0)]


def test_a_graph_that_is_too_large_to_measure_is_named(local):
    local.upsert([star(199_999, "hub"), path(3, "path")])
    with pytest.raises(graphkin.LimitExceeded, match=r"the graph 'hub' .* use fewer hops, or the kernel wl"):
        local.kernel(path(3), k=1)
    assert local.kernel(path(3), k=2, kernel="wl").ids == ["path", "hub"]
    local.delete("hub")
    assert local.kernel(path(3), k=2).ids == ["path"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("options", [{}, {"probe": True}, {"kernel": "wavelet"}, {"kernel": "wl"}], ids=str)
def test_loops_and_directions_follow_the_definition(directed, options):
    rng = random.Random(str((directed, options)))
    graphs = [with_arcs(rng, graph, (2, 2), directed) for graph in sample(rng, (2, 2))]
    with graphkin.open() as db:
        db.create("g", directed=directed).upsert(graphs[:-4])
        for query, expected in zip(graphs, distances(gram_matrix(graphs, **options), False), strict=True):
            found = dict(oracles.pairs(db["g"].kernel(query, k=100, **options)))
            assert [found[graph.id] for graph in graphs[:-4]] == pytest.approx(expected[:-4], abs=2e-6)
            assert found.get(query.id, 0) == 0


@pytest.mark.parametrize(("offset", "spread"), [(0, 1e-9), (0, 1e4), (1e7, 1), (0, 1e19), (0, 1e300)])
@pytest.mark.parametrize("options", [{}, {"probe": True}, {"kernel": "wavelet"}], ids=str)
def test_weights_of_any_size_follow_the_definition_and_a_hit_is_within_its_distance(local, offset, spread, options):
    """One vertex of each graph has the offset, so that it does not cancel out."""
    rng = random.Random(str((offset, spread, options)))
    shapes = [random_graph(rng, 5, (2, 1), least=1) for _ in range(3)] * 4
    weights = [[offset * (v == 0) + rng.uniform(-spread, spread) for v in range(len(g.vertices))] for g in shapes]
    graphs = [Graph(g.vertices, g.edges, f"{at:02}", vertex_weights=weights[at]) for at, g in enumerate(shapes)]
    local.upsert(graphs)
    for normalize in (False, True):
        for query in graphs[:4]:
            whole = local.kernel(query, k=100, normalize=normalize, **options)
            found = dict(oracles.pairs(whole))
            assert len(found) == len(graphs)
            assert found[query.id] == 0
            for within in whole.distances:
                near = local.kernel(query, within=within, normalize=normalize, **options)
                assert oracles.pairs(near) == oracles.ranked(found, within)
            if "probe" not in options:
                with np.errstate(over="ignore"):
                    expected = distances(gram_matrix([query, *graphs], **options), normalize)[0, 1:]
                assert [found[graph.id] for graph in graphs] == pytest.approx(expected, abs=2e-6)
