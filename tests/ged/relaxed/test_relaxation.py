"""The relaxation on its own: against brute force, and against HiGHS on the same linear program."""

import math
import random

import numpy as np
import pytest

from benchmarks import ged_far
from benchmarks.common import read_tsv
from benchmarks.fori import relaxation_bound
from graphkin import EditCosts, Graph, read
from graphkin_engine.ged.priced.edit_path import mapping_of
from graphkin_engine.ged.priced.prices import price_lists
from graphkin_engine.ged.priced.problem import new_problem
from graphkin_engine.ged.relaxed.verifier import VERIFIER, Goal
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.segment import View
from graphkin_engine.model.graph import packed
from graphkin_engine.model.price_range import BEYOND, UNITS
from graphkin_engine.running.pacing import finish
from graphkin_engine.running.run import clock
from graphkin_engine.running.verifying import Worker, new_job
from tests.support import rich
from tests.support.graphs import random_graph

COSTS = [
    *(costs or EditCosts() for costs in rich.COSTS),
    EditCosts(vertex_substitution=math.inf, vertex_deletion=0, edge_insertion=5),
    EditCosts(vertex_substitution=7, edge_deletion=3, edge_insertion=2),  # worth it only for the edges
    EditCosts(vertex_insertion=1e5, edge_deletion=2e5, edge_substitution=0.001),
    EditCosts(vertex_insertion=1e-7, vertex_deletion=0, edge_deletion=0, edge_insertion=0),
]


def solve(a, b, costs, within=BEYOND - 1, budget=BEYOND, patience=3.0, lull=2):
    """The bounds, and the mapping that has the upper one. It pauses after every few steps."""
    query, view = bundled(packed(a)), View.whole(segment_of(["b"], [0], [packed(b)]))
    problem = finish(new_problem(view, query, costs, price_lists(costs)))
    goal, mapping = Goal(np.array([within]), np.array([0]), np.array([BEYOND]), budget, patience, lull), None
    sizes = query.order, query.size, len(b.vertices), len(b.edges)
    worker = Worker(VERIFIER, (problem, goal), new_job(np.zeros(1, np.int32), 1, query.order), sizes)
    while worker.has_more:
        if len((found := worker.work(clock())).rows):
            mapping = mapping_of(found.mappings(query.order)[-1], len(b.vertices))
    return goal.lower[0] / UNITS, goal.upper[0] / UNITS, mapping


@pytest.mark.parametrize("kind", [(False, False), (False, True), (True, False), (True, True)], ids=str)
def test_branch_and_bound_agrees_with_brute_force(kind):
    rng = random.Random(str(kind))
    for at in range(54):
        a, b = (rich.rich_graph(rng, most, rng.choice([(1, 1), (2, 3), (9, 20)]), *kind) for most in (4, 5))
        costs = COSTS[at % len(COSTS)]
        truth = pytest.approx(rich.ged(a, b, *rich.functions_of(costs)), rel=1e-9, abs=1e-8)
        lower, upper, mapping = solve(a, b, costs)
        assert lower == upper == truth
        assert rich.mapping_costs(a, b, *rich.functions_of(costs))(mapping) == truth


def molecule(rng, order, directed=False):
    """A tree with a ring or two, and many leaves that are alike."""
    edges = {(rng.randrange(max(v - 3, 0), v), v) for v in range(1, order)} | {(0, order - 1), (1, order // 2 + 1)}
    labels, edges = rng.choices("CCCNO", k=order), [(u, v, rng.choice("--=")) for u, v in edges]
    for v in range(order):
        for _ in range(rng.choice([0, 0, 1, 2, 3])):
            edges.append((*rng.choice([(v, len(labels))] * 3 + [(len(labels), v)]), rng.choice("---=")))
            labels.append(rng.choice("HHHF"))
    return Graph(labels, edges, directed=directed)


@pytest.mark.parametrize("directed", [False, True])
def test_folded_leaves_never_put_a_graph_beyond_its_own_distance(directed):
    rng, ruled_out = random.Random(directed), 0
    for at in range(24):
        a, b, costs = molecule(rng, 6, directed), molecule(rng, 7, directed), COSTS[at % 3]
        exact = round(solve(a, b, costs)[0] * UNITS)
        assert solve(a, b, costs, exact, budget=0)[0] * UNITS <= exact + 1
        ruled_out += solve(a, b, costs, exact * 3 // 4, budget=0)[1] == BEYOND / UNITS
    assert ruled_out > 18


def test_the_first_bound_comes_near_that_of_highs_and_the_distance_equals_its_integer_optimum():
    rng = random.Random(5)
    costs = EditCosts(vertex_insertion=2.75001, vertex_deletion=2.75, vertex_substitution=5.5, edge_insertion=0.825)
    pairs = [[molecule(rng, order) for _ in range(2)] for order in (4, 5, 6)]
    pairs += [[random_graph(rng, 8, (2, 2), least=7, density=0.4) for _ in range(2)] for _ in range(3)]
    for a, b in pairs:
        bound, (lower, upper, _) = relaxation_bound(a, b, costs), solve(a, b, costs, budget=0, patience=1e4)
        assert lower >= 0.98 * bound
        assert upper >= bound - 1e-4
        exact = solve(a, b, costs)[0]
        assert lower <= exact == pytest.approx(relaxation_bound(a, b, costs, is_whole=True), abs=1e-4)


def test_a_bound_that_stalls_in_its_first_rounds_still_comes_near_the_published_optimum(data):
    graphs = {graph.id: graph for graph in read(data / "pairs/aids-graphs.txt.gz")}
    for row in read_tsv(data / "pairs/aids-optima.tsv")[-45:]:
        pair, optimum = (graphs[row["first"]], graphs[row["second"]]), float(row["distance"])
        lower, upper, _ = solve(*pair, ged_far.COSTS, budget=0, patience=300.0, lull=24)
        assert 0.9 * optimum <= lower <= optimum + 1e-6 <= upper + 2e-6
