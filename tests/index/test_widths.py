"""No answer depends on how many bytes a segment takes for a label or a neighbour."""

import random

import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.index import build
from tests.support import oracles, rich

ALPHABET = 3, 2


def answers(directed, multigraph):
    rng, found = random.Random(f"{directed} {multigraph}"), []
    stored = [rich.rich_graph(rng, 6, ALPHABET, directed, multigraph, f"g{at}") for at in range(12)]
    query = max(stored, key=lambda graph: len(graph.edges))
    parts = [rich.part_of(rng, query, 3, loosen=loosen) for loosen in (None, rich.loosening(rng))]
    with graphkin.open() as db:
        graphs = db.create("g", directed=directed, multigraph=multigraph)
        graphs.upsert(stored)
        found += [graphs.ged(query, within=6, plan=plan, edits=True) for plan in ("scan", "segos")]
        found.append(graphs.ged(query, k=2, costs=EditCosts(vertex_scores={("v0", "v1"): 0.5})))
        found += [graphs.kernel(query, k=5, kernel=kernel) for kernel in ("ghash", "wl")]
        for part in parts:
            found += [graphs.subgraph(part, matches="count", plan=plan) for plan in ("auto", "sing")]
            assert found[-1].ids == sorted(graph.id for graph in stored if rich.matches(part, graph))
            found += [graphs.superimposed(part, within=2, plan=plan) for plan in ("scan", "pis")]
    return [(result.ids, result.distances, result.counts) for result in found]


@pytest.mark.parametrize("kind", [(False, False), (True, False), (False, True)], ids=["plain", "directed", "multi"])
def test_labels_with_high_numbers_give_the_same_answers(kind, monkeypatch):
    expected, number = answers(*kind), build._number_by_frequency

    def after_unused_labels(labels):
        names, codes = number(labels)
        if not names or "" in labels.names:  # attributes
            return names, codes
        unused = [f"unused {at}" for at in range(count - len(names))]
        return [(name,) if isinstance(names[0], tuple) else name for name in unused] + names, codes + len(unused)

    monkeypatch.setattr(build, "_number_by_frequency", after_unused_labels)
    for count in (256, 257, 65_537)[: 2 if any(kind) else 3]:  # noqa: B007
        assert answers(*kind) == expected


@pytest.mark.parametrize("order", [64, 65, 256, 257, 65_537])
def test_the_last_vertices_of_a_large_graph_are_found_beside_small_graphs(order):
    """Only graphs above 64 vertices have the local part of the index of paths."""
    query = Graph(list("abc"), [(0, 1, "x"), (1, 2, "x"), (0, 2, "y")], id="small")
    edges = [(0, order - 1, "x"), *((order - 3 + u, order - 3 + v, label) for u, v, label in query.edges)]
    stored = [Graph(id="empty"), query, Graph([""] * (order - 3) + list("abc"), edges, id="large")]
    with graphkin.open() as db:
        graphs = db.create("g")
        graphs.upsert(stored)
        for plan in ("auto", "sing"):
            assert graphs.subgraph(query, matches="count", plan=plan).counts == [1, 1]
        assert oracles.pairs(graphs.superimposed(query, within=0, plan="pis")) == [("large", 0), ("small", 0)]
        assert list(graphs.subgraph(query, matches="all")[0].mappings[0]) == [order - 3, order - 2, order - 1]
