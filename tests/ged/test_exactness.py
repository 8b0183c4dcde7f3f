"""Whole searches against brute force, networkx and distances known by construction."""

import random

import networkx as nx
import pytest

import graphkin
from graphkin import Edit, Graph
from tests.support import oracles
from tests.support.graphs import (
    ALPHABETS,
    clique,
    hard_pair,
    near,
    path,
    random_graph,
    ring,
    shuffled,
    small_collection,
)

PLANS = ["auto", "scan", "segos"]


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
def test_every_plan_agrees_with_brute_force(local, alphabet):
    rng = random.Random(str(alphabet))
    stored = small_collection(rng, 70, alphabet, most=7)
    local.upsert(stored)
    by_id = {graph.id: graph for graph in stored}
    queries = [Graph(), *(random_graph(rng, 7, alphabet) for _ in range(4))]
    queries += [q for graph in rng.sample(stored, 8) if len((q := near(rng, graph, 2, alphabet)).vertices) <= 7]
    for query in queries:
        truth = {graph.id: oracles.ged(query, graph) for graph in stored}
        for plan in PLANS:
            for within, k in [(0, None), (1, None), (2.5, None), (4, None), (9, None), (None, 1), (None, 9), (3, 4)]:
                assert oracles.pairs(local.ged(query, within, k, plan=plan)) == oracles.ranked(truth, within, k)
            everything = local.ged(query, k=100, plan=plan, edits=True)
            assert oracles.pairs(everything) == oracles.ranked(truth)
            for hit in [*everything, *local.ged(query, within=5, plan=plan, edits=True)]:
                assert len(hit.edits) == hit.distance == truth[hit.id]
                oracles.check_edits(query, by_id[hit.id], hit.mapping, hit.edits)


@pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)
def test_distance_of_a_pair_agrees_with_networkx(alphabet):
    rng = random.Random(str(alphabet))

    def same(a, b):
        return a["label"] == b["label"]

    for _ in range(25):
        a, b = random_graph(rng, 5, alphabet), random_graph(rng, 6, alphabet)
        found = graphkin.distance(a, b)
        assert found.distance == nx.graph_edit_distance(a.to_networkx(), b.to_networkx(), same, same)
        assert found == graphkin.distance(b, a) == int(found) == len(found.edits)
        oracles.check_edits(a, b, found.mapping, found.edits)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (clique(3), clique(4), 4),
        (ring(6), Graph([""] * 6, [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)]), 4),
        (Graph(), Graph(), 0),
        (Graph(), clique(4), 10),
        (Graph(["never seen", "C"], [(0, 1, "nor this")]), Graph(["C", "C"], [(0, 1, "single")]), 2),
    ],
)
@pytest.mark.parametrize("plan", PLANS)
def test_small_cases_in_both_directions(local, plan, a, b, expected):
    for query, stored in ((a, b), (b, a)):
        local.upsert(Graph(stored.vertices, stored.edges, id="g"))
        assert local.ged(query, k=1, plan=plan).distances == [expected]
        assert local.ged(query, within=expected, plan=plan).distances == [expected]
        assert graphkin.distance(query, stored) == expected


def wheel(spokes, labels):
    edges = [(0, v, v % labels) for v in range(1, spokes + 1)] + [(v, v % spokes + 1) for v in range(1, spokes + 1)]
    return Graph(["hub", *(f"v{v % 50}" for v in range(spokes))], edges)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: random_graph(rng, 65, (3, 2), least=65, density=0.05),
        lambda rng: random_graph(rng, 300, (500, 400), least=300, density=0.02),
        lambda rng: random_graph(rng, 150, (9, 9), least=150, density=0.95),
        lambda rng: wheel(400, 1),
        lambda rng: wheel(1023, 700),
    ],
    ids=["65 vertices", "many labels", "dense", "hub", "largest query"],
)
def test_large_graphs_at_distances_known_by_construction(local, plan, make):
    """Each edit brings in a label that the query lacks, so none can be saved."""
    rng = random.Random(3)
    query, stored = make(rng), {}
    for distance in range(5):
        edits = [Edit.relabel_vertex(u, "new") for u in rng.sample(range(len(query.vertices)), distance // 2)]
        edits += [Edit.relabel_edge(u, v, "new") for u, v, _ in rng.sample(query.edges, distance - len(edits))]
        stored[str(distance)] = shuffled(rng, query.edited(edits), id=distance)
    local.upsert(stored.values())
    result = local.ged(query, within=3, plan=plan, edits=True)
    assert oracles.pairs(result) == [("0", 0), ("1", 1), ("2", 2), ("3", 3)]
    for hit in result:
        oracles.check_edits(query, stored[hit.id], hit.mapping, hit.edits)


@pytest.mark.parametrize("plan", PLANS)
def test_nearest_graphs_may_be_very_far(local, plan):
    star = Graph([""] * 5001, [(0, v) for v in range(1, 5001)], id="star")
    local.upsert([path(200_000, id="long"), star, path(3, id="short")])
    assert oracles.pairs(local.ged(path(3), k=5, plan=plan)) == [("short", 0), ("star", 9996), ("long", 399_994)]


def test_plans_and_thread_counts_agree_on_graphs_too_large_for_brute_force():
    rng, alphabet = random.Random(4), (2, 2)
    ancestor = random_graph(rng, 16, alphabet, least=16, density=0.18)
    stored = [near(rng, ancestor, rng.randint(0, 12), alphabet, id=at) for at in range(400)]
    answers = []
    for threads, plan in [(1, "scan"), (4, "scan"), (4, "segos")]:
        with graphkin.open(threads=threads) as db:
            db.create("g").upsert(stored)
            answers.append(oracles.pairs(db["g"].ged(ancestor, within=8, plan=plan)))
    assert answers[0] == answers[1] == answers[2]
    assert len(answers[0]) > 100
    for id, distance in answers[0][::10]:  # the other direction has another order, other twins and other duals
        assert graphkin.distance(stored[int(id)], ancestor) == distance


def test_distance_gives_bounds_when_time_runs_out():
    a, b = hard_pair(random.Random(5))
    for timeout in (0, 0.1):
        found = graphkin.distance(a, b, timeout=timeout)
        assert (found.complete, found.distance) == (False, None)
        assert abs(len(a.edges) - len(b.edges)) <= found.lower < found.upper == len(found.edits)
        oracles.check_edits(a, b, found.mapping, found.edits)
        with pytest.raises(ValueError, match="only known to lie"):
            int(found)


def test_bounds_of_an_interrupted_distance_enclose_the_true_one():
    rng, interrupted = random.Random(6), 0
    for _ in range(12):
        a, b = (random_graph(rng, 11, (1, 1), least=11, density=0.4) for _ in range(2))
        found, truth = graphkin.distance(a, b, timeout=0), int(graphkin.distance(a, b))
        assert found.lower <= truth <= found.upper
        interrupted += not found.complete
    assert interrupted


def test_planner_takes_the_lists_only_where_they_are_short(local):
    rng = random.Random(7)
    edges = [(u, v) for u in range(6) for v in range(u)]
    local.upsert(Graph([rng.randrange(10**6) for _ in range(6)], edges, id=at) for at in range(20_000))
    query = local.get("7")
    rich = local.ged(query, within=4)
    assert (rich.ids, rich.stats.plan) == (["7"], "segos")
    assert list(rich.stats.stages) == ["window", "ta", "ca", "counts", "dc", "branch", "verify"]
    assert rich.stats.stages["ca"].candidates < 100
    assert local.ged(query, within=0).stats.plan == "scan"
