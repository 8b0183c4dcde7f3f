"""Loops, directions and edit costs."""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx
import pytest

import graphkin
from graphkin import Edit, EditCosts, Graph, ScoreMatrix
from tests.support import oracles
from tests.support.graphs import ALPHABETS, hard_pair, near, path, random_graph, shuffled, with_arcs

PLANS = ["auto", "scan", "segos"]


def family(rng, count, alphabet, directed, most):
    graphs = [
        with_arcs(rng, random_graph(rng, most, alphabet), alphabet, directed, rng.choice([0, 0.3]))
        for _ in range(count)
    ]
    graphs += [near(rng, graph, rng.randint(0, 3), alphabet) for graph in graphs]
    return [shuffled(rng, graph, str(id)) for id, graph in enumerate(graphs) if len(graph.vertices) <= most]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
def test_loops_and_directions_agree_with_brute_force(alphabet, directed):
    rng = random.Random(str((alphabet, directed)))
    stored = family(rng, 25, alphabet, directed, 6)
    with graphkin.open() as db:
        graphs = db.create("g", directed=directed)
        for batch in (stored[::3], stored[1::3], stored[2::3]):  # segments that then merge
            graphs.upsert(batch)
            graphs.ged(Graph(), k=1)
        db._backend._node.tidy()
        for query in [Graph(directed=directed), *rng.sample(stored, 4), *family(rng, 3, alphabet, directed, 6)]:
            truth = {graph.id: oracles.ged(query, graph) for graph in stored}
            for plan, (within, k) in itertools.product(PLANS, [(0, None), (2, None), (5, None), (None, 7)]):
                assert oracles.pairs(graphs.ged(query, within, k, plan=plan)) == oracles.ranked(truth, within, k)
            for hit in graphs.ged(query, k=100, edits=True):
                assert len(hit.edits) == hit.distance == truth[hit.id] == graphkin.distance(query, graphs.get(hit.id))
                oracles.check_edits(query, graphs.get(hit.id), hit.mapping, hit.edits)


def test_small_cases():
    assert graphkin.distance(Graph([""], [(0, 0)]), Graph()) == graphkin.distance(Graph(), Graph([""], [(0, 0)])) == 2
    cycle, shortcut = (Graph([""] * 3, [(0, 1), (1, 2), last], directed=True) for last in ((2, 0), (0, 2)))
    assert graphkin.distance(cycle, shortcut) == 2
    with pytest.raises(graphkin.InvalidInput, match="one graph of the pair is directed"):
        graphkin.distance(cycle, path(3))


def random_costs(rng, alphabet):
    def matrix(prefix, labels):
        names = [f"{prefix}{at}" for at in range(min(labels + 1, 5))]
        entries = {
            pair: rng.choice([0, 0.25, 3, 7.5]) for pair in itertools.permutations(names, 2) if rng.random() < 0.4
        }
        return rng.choice([None, ScoreMatrix(entries), ScoreMatrix(entries, default=0.5)])

    names = [f"{kind}_{edit}" for kind in ("vertex", "edge") for edit in ("insertion", "deletion", "substitution")]
    flat = {name: rng.choice([0, 0.25, 0.5, 1, 1, 1.5, 2, 5]) for name in names}
    return EditCosts(**flat, vertex_scores=matrix("v", alphabet[0]), edge_scores=matrix("e", alphabet[1]))


def relabelling(costs, kind, a, b):
    scores, flat = getattr(costs, f"{kind}_scores") or ScoreMatrix({}), getattr(costs, f"{kind}_substitution")
    usual = 0 if a == b else flat if scores.default is None else scores.default
    return scores.costs.get((a, b), scores.costs.get((b, a), usual))


def cost_of(a, b, mapping, costs):
    kept = [(u, v) for u, v in enumerate(mapping) if v is not None]
    total = sum(relabelling(costs, "vertex", a.vertices[u], b.vertices[v]) for u, v in kept)
    total += costs.vertex_deletion * (len(mapping) - len(kept)) + costs.vertex_insertion * (len(b.vertices) - len(kept))
    theirs = oracles.edge_labels(b)
    for u, v, label in a.edges:
        other = theirs.pop(oracles.pair(b, mapping[u], mapping[v]), None)
        anew = costs.edge_deletion + costs.edge_insertion
        total += costs.edge_deletion if other is None else min(relabelling(costs, "edge", label, other), anew)
    return total + costs.edge_insertion * len(theirs)


def priced_distance(a, b, costs):
    order = len(a.vertices)
    mappings = set(itertools.permutations([*range(len(b.vertices)), *[None] * order], order))
    return min(cost_of(a, b, mapping, costs) for mapping in mappings)


def price_of_edits(query, edits, costs):
    labels = {**dict(enumerate(query.vertices)), **oracles.edge_labels(query)}
    total = 0
    for edit in edits:
        action, kind = edit.op.split("_")
        if action == "relabel":
            total += relabelling(
                costs, kind, labels[edit.u if kind == "vertex" else oracles.pair(query, edit.u, edit.v)], edit.label
            )
        else:
            total += getattr(costs, f"{kind}_{'insertion' if action == 'insert' else 'deletion'}")
    return total


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (2, 12), (60, 30)], ids=str)
def test_searches_with_costs_agree_with_brute_force(alphabet, directed):
    rng = random.Random(str((alphabet, directed)))
    stored = family(rng, 8, alphabet, directed, 5)
    with graphkin.open() as db:
        (graphs := db.create("g", directed=directed)).upsert(stored)
        for query in [Graph(directed=directed), *family(rng, 5, alphabet, directed, 4)]:
            costs = random_costs(rng, alphabet)
            truth = {graph.id: priced_distance(query, graph, costs) for graph in stored}
            for within, k in [(0, None), (2.5, None), (sorted(truth.values())[5], None), (None, 3), (4, 2)]:
                assert oracles.pairs(graphs.ged(query, within, k, costs=costs)) == oracles.ranked(truth, within, k)
            for hit in graphs.ged(query, k=100, costs=costs, edits=True):
                graph = graphs.get(hit.id)
                assert hit.distance == truth[hit.id] == price_of_edits(query, hit.edits, costs)
                assert graphkin.distance(query, graph, costs=costs) == hit.distance
                oracles.check_edits(query, graph, hit.mapping, hit.edits)


@pytest.mark.parametrize("directed", [False, True])
def test_distances_with_costs_agree_with_networkx(directed):
    rng = random.Random(directed)
    for _ in range(40):
        a, b = (with_arcs(rng, random_graph(rng, 5, (3, 2)), (3, 2), directed, loops=0) for _ in range(2))
        # networkx misses the optimum where deleting and inserting a vertex is cheaper than substituting it.
        costs = replace(random_costs(rng, (3, 2)), vertex_deletion=rng.choice([3, 5]), vertex_insertion=4.5)
        expected = nx.graph_edit_distance(
            a.to_networkx(),
            b.to_networkx(),
            node_subst_cost=lambda x, y, costs=costs: relabelling(costs, "vertex", x["label"], y["label"]),
            node_del_cost=lambda _, costs=costs: costs.vertex_deletion,
            node_ins_cost=lambda _, costs=costs: costs.vertex_insertion,
            edge_subst_cost=lambda x, y, costs=costs: relabelling(costs, "edge", x["label"], y["label"]),
            edge_del_cost=lambda _, costs=costs: costs.edge_deletion,
            edge_ins_cost=lambda _, costs=costs: costs.edge_insertion,
        )
        assert float(graphkin.distance(a, b, costs=costs)) == expected


@pytest.mark.parametrize("directed", [False, True])
def test_the_two_verifiers_agree_on_graphs_too_large_for_brute_force(directed):
    rng, alphabet = random.Random(directed), (2, 2)
    ancestor = with_arcs(rng, random_graph(rng, 16, alphabet, least=16, density=0.18), alphabet, directed)
    doubled = EditCosts(
        **{f"{kind}_{edit}": 2 for kind in ("vertex", "edge") for edit in ("insertion", "deletion", "substitution")}
    )
    with graphkin.open(threads=3) as db:
        db.create("g", directed=directed).upsert(
            near(rng, ancestor, rng.randint(0, 10), alphabet, at) for at in range(200)
        )
        unit = oracles.pairs(db["g"].ged(ancestor, within=6))
        assert len(unit) > 50
        assert oracles.pairs(db["g"].ged(ancestor, within=12, costs=doubled)) == [(id, 2 * d) for id, d in unit]


def test_a_large_directed_graph_at_distances_known_by_construction():
    rng = random.Random(1)
    query = with_arcs(rng, random_graph(rng, 150, (9, 3), least=150, density=0.03), (9, 3), True)
    with graphkin.open() as db:
        edited = (
            query.edited(Edit.relabel_edge(u, v, "new") for u, v, _ in rng.sample(query.edges, n)) for n in range(5)
        )
        db.create("g", directed=True).upsert(shuffled(rng, graph, n) for n, graph in enumerate(edited))
        assert db["g"].ged(query, within=3).distances == [0, 1, 2, 3]
        assert db["g"].ged(query, k=3, costs=EditCosts(edge_substitution=0.1)).distances == [0, 0.1, 0.2]


def test_thirds_add_up_and_an_infinite_substitution_is_forbidden(local):
    local.upsert(Graph(list("bbb"), id="g"))
    assert local.ged(Graph(list("aaa")), within=2, costs=EditCosts(vertex_substitution=2 / 3)).distances == [2]
    assert local.ged(Graph(list("aab")), k=1, costs=EditCosts(vertex_substitution=math.inf)).distances == [4]


def test_bounds_with_costs_when_time_runs_out():
    a, b = hard_pair(random.Random(5))
    found = graphkin.distance(a, b, costs=(costs := EditCosts(edge_deletion=1.5)), timeout=0.2)
    assert 0 < found.lower < found.upper == price_of_edits(a, found.edits, costs)


@pytest.mark.parametrize(
    "given", [{"edge_deletion": -1}, {"vertex_insertion": math.inf}, {"edge_scores": {("a", "b"): 1e9}}]
)
def test_bad_costs_are_refused_by_name(given):
    with pytest.raises(graphkin.InvalidInput, match=next(iter(given))):
        EditCosts(**given)
