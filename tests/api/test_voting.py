"""Votes of the nearest graphs by edit distance."""

import random
from collections import Counter

import pytest

from graphkin import EditCosts, Graph, InvalidInput


@pytest.mark.parametrize(("k", "folds"), [(1, 2), (3, 5)])
def test_cross_validation_agrees_with_sorting_the_points(local, k, folds):
    rng = random.Random(k)
    points = [(rng.randrange(400) / 256, rng.choice("ab")) for _ in range(30)]
    local.upsert(
        Graph([""], id=f"{at:02}", metadata={"kind": kind}, vertex_attributes={"x": [x]})
        for at, (x, kind) in enumerate(points)
    )

    def vote(at):
        others = sorted((abs(x - points[at][0]), n, kind) for n, (x, kind) in enumerate(points) if (n - at) % folds)
        return Counter(kind for *_, kind in others[:k]).most_common(1)[0][0]

    found = local.cross_validate("kind", folds, k, by="ged", costs=EditCosts(vertex_attributes={"x": 1}))
    assert (found.accuracy, found.complete) == (sum(vote(at) == points[at][1] for at in range(30)) / 30, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"by": "gde"}, "'kernel' or 'ged'"), ({"costs": None}, "by='ged'"), ({"by": "ged", "hops": 1}, "by='kernel'")],
)
def test_an_option_of_the_other_search_is_refused_by_name(local, options, message):
    with pytest.raises(InvalidInput, match=message):
        local.classify(Graph(), "kind", **options)
