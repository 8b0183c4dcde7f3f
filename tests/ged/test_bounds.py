"""Each stage and bound on its own, against its definition and against the true distance."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from graphkin import Graph
from graphkin_engine.ged.bounds import counts, hungarian
from graphkin_engine.ged.bounds.branch import branch_bound, empty_branch, new_branch_space, potential
from graphkin_engine.ged.bounds.multiset import edits_in, one_edge
from graphkin_engine.ged.bounds.query import prepare_query, query_branch
from graphkin_engine.ged.bounds.screen import SCREEN, branch_at
from graphkin_engine.ged.segos import ca, dc, ta
from graphkin_engine.ged.segos.pipeline import Segos
from graphkin_engine.ged.segos.stars import STARS, stars_per_edit, vertex_stars
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.running.run import Resources, Run
from tests.support import oracles
from tests.support.graphs import ALPHABETS, near, random_graph, small_collection

NEVER = 1 << 62


class Case:
    """One query and a segment; `graphs` is in the order of the rows."""

    def __init__(self, query, graphs):
        self.segment = segment_of([g.id for g in graphs], [0] * len(graphs), [packed(g) for g in graphs])
        by_id = {graph.id: graph for graph in graphs}
        self.rows = np.arange(len(graphs), dtype=np.int32)
        self.graphs = [by_id[id] for id in self.segment.ids(self.rows)]
        self.query, self.prepared = query, prepare_query(self.segment, packed(query))
        self.live = np.ones(len(graphs), np.uint8)

    def segos(self):
        segos = Segos(self.segment, self.prepared, Run(Resources(1, ThreadPoolExecutor(1), ListCache())))
        list(segos.prepare())
        return segos

    def mapping_bounds(self, threshold):
        batch = dc.Batch(self.rows.copy(), np.empty_like(self.rows), np.empty_like(self.rows))
        index, query, space = self.segment.index(STARS), self.segos()._prepared[1], dc.new_star_space(64)
        _, passed = dc.mapping_bounds(self.segment.graphs, index, query, space, batch, threshold, NEVER)
        return [tuple(entry) for entry in np.transpose(batch)[:passed].tolist()]

    def mapping_distances(self):
        own = oracles.stars(self.query)
        return [oracles.assignment(own, oracles.stars(graph), oracles.star_distance) for graph in self.graphs]


def cases(alphabet, most=6, count=40):
    rng = random.Random(str(alphabet))
    graphs = small_collection(rng, count, alphabet, most)
    queries = [Graph(), *(near(rng, rng.choice(graphs), 1, alphabet) for _ in range(4))]
    return [Case(query, graphs) for query in [*queries, random_graph(rng, most, alphabet, least=most)]]


each_alphabet = pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)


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
    halves, side = branch_bound(screen, first, order, query, space, 1000)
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
@pytest.mark.parametrize("k", [1, 3, 20, 500])
def test_ta_finds_the_k_nearest_stars(alphabet, k):
    for case in cases(alphabet, most=12, count=60):
        index, names = case.segment.index(STARS), case.segment.vertex_names
        known = [
            (names[root], Counter(names[leaf] for leaf in index.leaves[start:end]))
            for root, start, end in zip(index.root, index.leaf_start, index.leaf_start[1:], strict=False)
        ]
        assert [known[star] for star in index.star] == [star for g in case.graphs for star in oracles.stars(g)]
        for u, star in enumerate(oracles.stars(case.query)):
            found, distances = ta.nearest_stars(index, vertex_stars(case.prepared.graph), u, k).reshape(2, -1).tolist()
            truth = [oracles.star_distance(star, other) for other in known]
            assert distances == sorted(truth)[:k] == [truth[each] for each in found]
            assert len(set(found)) == len(found)


@each_alphabet
def test_ca_keeps_each_graph_within_the_threshold_once_and_releases_early_only_such_graphs(alphabet):
    halted = pruned = 0
    for case in cases(alphabet, most=12, count=60):
        segos, index, truth = case.segos(), case.segment.index(STARS), case.mapping_distances()
        lists, order = segos._prepared[0], len(case.query.vertices)
        farthest = 1 + 2 * max(star[1].total() for graph in [case.query, *case.graphs] for star in oracles.stars(graph))
        for threshold in (0, 2, 5, 10, 25):
            excess = ca.find_halt(index, lists, threshold) - threshold
            if excess > 0:
                tally = ca.new_tally(3, len(case.rows) - 3)
                found = ca.sure_candidates(
                    index, case.segment.graphs, case.live, lists, tally, order, threshold // farthest
                )
                sure = tally.found[:found].tolist()
                kept = sure + tally.found[: ca.other_candidates(index, case.live, lists, tally, excess)].tolist()
                window = range(tally.first, tally.last)
                assert all(truth[row] <= threshold for row in sure)
                assert {row for row in window if truth[row] <= threshold} <= set(kept) <= set(window)
                assert len(kept) == len(set(kept))
                halted, pruned = halted + 1, pruned + len(window) - len(kept)
    assert halted
    assert pruned


@each_alphabet
def test_mapping_distance_equals_its_definition_and_its_bounds_enclose_the_distance(alphabet):
    for case in cases(alphabet):
        truth = case.mapping_distances()
        for threshold in (0, 4, 12):
            kept = [(row, distance) for row, distance, _ in case.mapping_bounds(threshold)]
            assert kept == [(row, truth[row]) for row in case.rows if truth[row] <= threshold]
        per_edit = stars_per_edit(max((star[1].total() for star in oracles.stars(case.query)), default=0))
        for row, distance, upper in case.mapping_bounds(1000):
            assert distance / per_edit <= oracles.ged(case.query, case.graphs[row]) <= upper


def test_mapping_distance_of_the_papers_example():
    edges = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (2, 3), (2, 4)]
    first, second = Graph(list("abbcc"), edges), Graph(list("abbccd"), [*edges, (0, 5), (2, 5)], id="g2")
    spelled = [root + "".join(sorted(leaves.elements())) for root, leaves in oracles.stars(second)]
    assert spelled == ["abbccd", "bab", "babccd", "cab", "cab", "dab"]
    assert Case(first, [second]).mapping_bounds(100) == [(0, 9, 3)]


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
