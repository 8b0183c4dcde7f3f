"""TA, CA and DC, each against its definition and against the true distance."""

from collections import Counter

import pytest

from graphkin import Graph
from graphkin_engine.ged.segos import ca, ta
from graphkin_engine.ged.segos.stars import STARS, stars_per_edit, vertex_stars
from tests.ged.cases import Case, cases, each_alphabet
from tests.support import oracles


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
