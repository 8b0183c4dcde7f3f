"""Larger directed graphs and multigraphs than brute force can take, against the other verifier and against networkx."""

import random

import networkx
import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.model.costs import FLAT_COSTS
from tests.support import rich

DOUBLED = EditCosts(**dict.fromkeys(FLAT_COSTS, 2), vertex_scores={("no", "such"): 1})  # not uniform


def sparse(rng, order, labels, directed):
    pairs = [(rng.randrange(v), v) for v in range(1, order)] + [rng.choices(range(order), k=2) for _ in range(2)]
    edges = [(*rng.sample(pair, 2), rng.randrange(labels)) for pair in pairs for _ in range(rng.choice([1, 1, 2, 4]))]
    return Graph(rng.choices("ab", k=order), edges, directed=directed, multigraph=True)


def changed(rng, graph, labels, id):
    """Renumbered, with a few edges taken away and a few added, most of them beside others."""
    edges, order = (
        rng.sample(graph.edges, len(graph.edges) - rng.randint(0, 3)),
        len(graph.vertices) + rng.randint(0, 1),
    )
    for _ in range(rng.randint(0, 3)):
        ends = rng.choice(edges)[:2] if rng.random() < 0.7 else rng.choices(range(order), k=2)
        edges.append((*rng.sample(ends, 2), rng.randrange(labels)))
    number = rng.sample(range(order), order)
    vertices = [label for _, label in sorted(zip(number, [*graph.vertices, "a"], strict=False))]
    edges = [(number[u], number[v], label) for u, v, label in edges]
    return Graph(vertices, edges, id, directed=graph.directed, multigraph=True)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("labels", [1, 3, 40])
def test_unit_costs_agree_with_doubled_ones_under_every_plan(directed, labels):
    rng, graphs = random.Random(labels), graphkin.open().create("g", directed=directed, multigraph=True)
    roots = [sparse(rng, order, labels, directed) for order in (6, 9, 12)]
    graphs.upsert(changed(rng, rng.choice(roots), labels, id) for id in range(300))
    for query in roots:
        doubled = graphs.ged(query, within=10, costs=DOUBLED)
        expected = [(id, distance / 2) for id, distance in zip(doubled.ids, doubled.distances, strict=True)]
        assert expected
        for plan in ("auto", "scan", "segos"):
            assert [(hit.id, hit.distance) for hit in graphs.ged(query, within=5, plan=plan)] == expected
        for hit, nearest in zip(graphs.ged(query, k=5, edits=True), expected[:5], strict=False):
            assert (hit.id, len(hit.edits)) == nearest
            rich.check_edits(query, graphs.get(hit.id), hit.mapping, hit.edits)


@pytest.mark.parametrize("directed", [False, True])
def test_cost_functions_agree_with_networkx(directed):
    rng = random.Random(3)
    functions = {
        "node_subst_cost": lambda a, b: abs(a["x"] - b["x"]) + (a["label"] != b["label"]),
        "node_del_cost": lambda a: 1 + a["y"] / 2,
        "edge_subst_cost": lambda a, b: abs(a["weight"] - b["weight"]),
        "edge_ins_cost": lambda b: b["weight"],
    }
    for _ in range(8):
        pair = [rich.rich_graph(rng, 4, (2, 2), directed, False, least=1).to_networkx() for _ in range(2)]
        for graph in pair:
            graph.remove_edges_from(list(networkx.selfloop_edges(graph)))  # it would lay a loop on another edge
        found = graphkin.distance(*map(Graph.from_networkx, pair), **functions)
        assert found.distance == pytest.approx(networkx.graph_edit_distance(*pair, **functions))
