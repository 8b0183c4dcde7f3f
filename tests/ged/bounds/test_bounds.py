"""Each bound on its own, against its definition and against the true distance."""

from collections import Counter

import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from graphkin_engine.ged.bounds import counts, hungarian
from graphkin_engine.ged.bounds.branch import branch_bound, empty_branch, new_branch_space, potential
from graphkin_engine.ged.bounds.multiset import edits_in, one_edge
from graphkin_engine.ged.bounds.query import query_branch
from graphkin_engine.ged.bounds.screen import SCREEN, branch_at, half_edits
from tests.ged.cases import cases, each_alphabet
from tests.support import oracles


@each_alphabet
def test_label_counts_keep_every_answer_and_prune_as_their_definition_does_where_labels_are_few(alphabet):
    for case in cases(alphabet):
        table, out = case.segment.index(SCREEN).counts, np.empty_like(case.rows)
        truth = [oracles.ged(case.query, graph) for graph in case.graphs]
        defined = [
            oracles.multiset_distance(Counter(case.query.vertices), Counter(graph.vertices))
            + oracles.multiset_distance(*(Counter(edge[2] for edge in g.edges) for g in (case.query, graph)))
            for graph in case.graphs
        ]
        for within in range(8):
            passed, _ = counts.scan(table, case.live, case.prepared.counts, (0, len(out), 1), within, out)
            kept = out[:passed].tolist()
            assert {row for row in case.rows if truth[row] <= within} <= set(kept)
            assert max(alphabet) > 3 or set(kept) <= {row for row in case.rows if defined[row] <= within}
            rows = case.rows.copy()
            assert rows[: counts.sift(table, case.prepared.counts, rows, within)].tolist() == kept


@numba.njit
def solve_by_rows(problem, side, from_minima):
    totals = np.zeros(side + 1, np.int64)
    if from_minima:
        totals[0] = hungarian.start_from_minima(problem, side)
    else:
        hungarian.start(problem, side)
    for row in range(side):
        totals[row + 1] = totals[row] + hungarian.add_row(problem, side, row)
    return totals


@pytest.mark.parametrize("from_minima", [False, True])
def test_dynamic_hungarian_method_agrees_with_scipy_after_every_row(from_minima):
    rng, problem = np.random.default_rng(1), hungarian.new_assignment()
    for _ in range(300):
        side = int(rng.integers(1, 14))
        costs = rng.integers(0, rng.choice([2, 6, 1000]), (side, side))
        problem.cost[: side * side] = costs.ravel()
        totals = solve_by_rows(problem, side, from_minima)
        partial = [costs[:rows][linear_sum_assignment(costs[:rows])].sum() for rows in range(side + 1)]
        assert totals[-1] == partial[-1] == costs[problem.row_of[:side], range(side)].sum()
        assert (np.diff(totals) >= 0).all() if from_minima else totals.tolist() == partial
        assert (problem.row_dual[:side, None] + problem.column_dual[:side] <= costs).all()


@numba.njit
def branch_results(screen, first, order, query, space):
    halves, side = branch_bound(screen, first, order, query, space, half_edits(), 1000)
    padded = max(order, query.order)
    these = [query_branch(query, u) if u < query.order else empty_branch() for u in range(padded)]
    those = [branch_at(screen, screen.branch[first + v]) if v < order else empty_branch() for v in range(padded)]
    return halves, [potential(space, side, b) for b in these], [potential(space, side, b) for b in those]


@each_alphabet
def test_branch_bound_is_a_bound_and_its_potentials_are_feasible_and_tight(alphabet):
    for case in cases(alphabet):
        own, screen = oracles.branches(case.query), case.segment.index(SCREEN)
        for row, graph in enumerate(case.graphs):
            first, other = int(case.segment.graphs.vertex_start[row]), oracles.branches(graph)
            halves, these, those = branch_results(screen, first, len(other), case.prepared, new_branch_space(16))
            defined = oracles.assignment(own, other, oracles.branch_distance)
            assert halves / 2 <= defined <= oracles.ged(case.query, graph)
            assert alphabet[1] > 3 or halves / 2 == defined
            assert sum(these) - sum(those) == 2 * halves
            for a, high in zip(own, these, strict=False):
                assert all(
                    high - low <= 4 * oracles.branch_distance(a, b) for b, low in zip(other, those, strict=False)
                )


@numba.njit
def packed_distance(these, those):
    difference = 0
    for label_class in range(7):
        difference += (these[label_class] - those[label_class]) * one_edge(label_class)
    return edits_in(difference)


def test_packed_multisets_are_exact_up_to_127_and_a_bound_beyond():
    rng = np.random.default_rng(2)
    for _ in range(5000):
        common = rng.integers(0, 3000, 7)
        these, those = common + rng.integers(0, rng.choice([3, 40, 200, 5000]), (2, 7))
        truth = max(these.sum(), those.sum()) - np.minimum(these, those).sum()
        assert packed_distance(these, those) == truth if truth <= 127 else packed_distance(these, those) <= truth


@each_alphabet
def test_twins_can_swap_places_and_none_is_missed(alphabet):
    case = cases(alphabet, most=8)[0]
    back = iter(case.segment.index(SCREEN).twin.tolist())
    for graph in case.graphs:
        edges = oracles.edge_labels(graph)
        for v, label in enumerate(graph.vertices):
            twins = [
                u
                for u in range(v)
                if graph.vertices[u] == label
                and edges == {frozenset({u: v, v: u}.get(w, w) for w in pair): name for pair, name in edges.items()}
            ]
            assert next(back) == (v - twins[-1] if twins else 0)
