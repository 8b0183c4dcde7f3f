import random
import signal
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine.ged import matrix
from tests.support import oracles
from tests.support.cluster import Process
from tests.support.graphs import hard_pair, path, random_graph
from tests.support.rich import rich_graph

COSTS = {
    "unit": None,
    "symmetric": EditCosts(vertex_substitution=0.25, edge_insertion=1.5, edge_deletion=1.5),
    "dear deletions": EditCosts(edge_deletion=2.5),
    "one-way scores": EditCosts(vertex_scores={("v0", "v1"): 0.25, ("v1", "v0"): 1.75}),
    "a label that costs to keep": EditCosts(vertex_scores={("v0", "v0"): 0.5}),
    "attributes": EditCosts(vertex_attributes={"x": 0.5}, edge_attributes={"y": 0.25}),
}


@pytest.fixture(params=["searches", "pairs"])
def stage(request, monkeypatch):
    if request.param == "pairs":
        monkeypatch.setattr(matrix, "_SEARCH_SECONDS", 0)


def test_unit_distances_are_those_of_a_brute_force(stage, local):
    rng = random.Random(1)
    local.upsert([Graph(id="empty"), *(random_graph(rng, 5, (2, 2), str(at)) for at in range(11))])
    expected = [[oracles.ged(a, b) for b in local] for a in local]
    found = graphkin.distances(local, timeout=None, threads=3)
    assert (found.lower.tolist(), found.upper.tolist(), found.complete) == (expected, expected, True)
    assert graphkin.distances(iter(list(local)[:3]), local, timeout=None).upper.tolist() == expected[:3]


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("is_rich", [False, True], ids=["simple", "directed multigraphs"])
def test_each_entry_is_the_distance_of_its_pair(costs, is_rich):
    rng, costs = random.Random(costs), COSTS[costs]
    graphs = [Graph(), *(rich_graph(rng, 4, (2, 2), is_rich, is_rich) for _ in range(6))]
    expected = [graphkin.distance(a, b, costs=costs).distance for a, b in product(graphs, graphs)]
    found = graphkin.distances(graphs, None, costs, None)
    assert found.lower.ravel().tolist() == found.upper.ravel().tolist() == expected


@pytest.mark.parametrize("timeout", [0, 0.02])
def test_a_hard_pair_gets_bounds(timeout):
    found = graphkin.distances(hard_pair(random.Random(1)), timeout=timeout)
    assert not found.complete
    assert 0 <= found.lower[0, 1] == found.lower[1, 0] < found.upper[0, 1] == found.upper[1, 0] < np.inf
    assert found.upper.diagonal().tolist() == [0, 0]


def test_one_graph_of_a_pair_may_be_larger_than_a_query():
    assert graphkin.distances([path(1100), path(1)], timeout=None).upper.tolist() == [[0, 2198], [2198, 0]]


def test_no_graphs():
    found = graphkin.distances([], [path(1)])
    assert (found.lower.shape, found.upper.shape, found.complete) == ((0, 1), (0, 1), True)


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        ([path(2, "p")], {"costs": COSTS["attributes"]}, r"no vertex of graphs\[0\] \('p'\) has the attribute 'x'"),
        ([path(1100, "a"), path(1100, "b")], {}, r"from graphs\[0\] \('a'\) to graphs\[1\] \('b'\): .*1,024"),
        ([], {"timeout": -1}, "timeout"),
        ([], {"costs": 2}, "EditCosts"),
    ],
)
def test_an_error_names_its_cause(graphs, options, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        graphkin.distances(graphs, **options)


def test_ctrl_c_ends_every_thread_of_pairs_that_have_no_deadline():
    script = """
import random, signal, sys, time, graphkin
from graphkin_engine.ged import pair
from tests.support.graphs import hard_pair
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it as ignored
distance = pair.distance
pair.distance = lambda *arguments: print("settling", flush=True) or distance(*arguments)
try:
    graphkin.distances(hard_pair(random.Random(1)), hard_pair(random.Random(2)), timeout=None, threads=2)
except KeyboardInterrupt:
    while len(sys._current_frames()) > 1:
        time.sleep(0.01)
    raise SystemExit(7)
"""
    with Process([sys.executable, "-c", script], "settling", cwd=Path(__file__).parents[2]) as process:
        assert process.stop(signal.SIGINT) == 7
