"""Kernel search and classification through the API, embedded and remote alike."""

import random

import pytest

import graphkin
from graphkin import Graph
from tests.support import oracles
from tests.support.graphs import path, random_graph

KERNELS = ["ghash", "wavelet", "wl"]


@pytest.mark.parametrize("kernel", KERNELS)
def test_distances_do_not_depend_on_shards_or_segments_to_the_last_bit(graphs, local, kernel):
    rng = random.Random(1)
    stored = [random_graph(rng, 12, (2 + id // 10, 2), id) for id in range(80)]
    local.upsert(stored)
    for batch in (stored[60:], stored[5:60], stored[:5]):
        graphs.upsert(batch)
        graphs.kernel(Graph(), k=1)
    for options in ({"k": 80}, {"k": 7, "normalize": True}, {"within": 6, "hops": 1}):
        here, there = (each.batch.kernel(stored[::9], kernel=kernel, **options) for each in (local, graphs))
        assert list(map(oracles.pairs, there)) == list(map(oracles.pairs, here))


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_graph_is_at_distance_0_from_itself_and_writes_take_effect_at_once(graphs, kernel):
    loose = Graph(["a", "b", "c"], [(0, 1)], id="loose")
    graphs.upsert(Graph(["z"], id="unrelated"))
    assert graphs.kernel(loose, k=1, kernel=kernel).ids == ["unrelated"]
    graphs.upsert(loose)
    for normalize in (False, True):
        assert oracles.pairs(graphs.kernel(loose, k=1, kernel=kernel, normalize=normalize)) == [("loose", 0)]
    graphs.delete("loose")
    assert graphs.kernel(loose, k=2, kernel=kernel).ids == ["unrelated"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": None}, "kernel needs within"),
        ({"kernel": "rbf"}, "choose from ghash, wavelet, wl"),
        ({"wavelet": "morlet"}, "choose from haar, mexican-hat"),
        ({"hops": 7}, "the limit is 6"),
        ({"kernel": "wl", "probe": True}, "only ghash probes"),
    ],
)
def test_bad_options_are_named(graphs, options, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        graphs.kernel(path(2), **{"k": 1, **options})


def labelled(id, order, kind):
    return Graph(["a"] * order, id=id, metadata={"kind": kind})


def test_classify_shows_the_votes_and_a_tie_goes_to_the_nearest(graphs):
    graphs.upsert(
        [labelled("x", 5, "big"), labelled("y", 3, "small"), labelled("z", 1, "small"), labelled("w", 12, "big")]
    )
    query = Graph(["a"] * 5)
    assert graphs.classify(query, "kind", k=3) == graphkin.Prediction(
        "small", {"small": 2, "big": 1}, ["x", "y", "z"], True
    )
    assert [each.value for each in graphs.classify([query, Graph()], "kind", k=4, kernel="wl")] == ["big", "small"]
    for act in (lambda: graphs.classify(query, "colour"), lambda: graphs.cross_validate("colour", 2)):
        with pytest.raises(graphkin.InvalidInput, match="has no field 'colour': it has 'kind'"):
            act()


def test_cross_validation_equals_holding_each_fold_out(graphs, local):
    rng = random.Random(2)
    # The graphs of the first fold are all alike, so their nearest neighbours may not vote.
    stored = [labelled(f"g:{at}", rng.randint(1, 9) if at % 3 else 30, rng.choice([0, 1, "other"])) for at in range(60)]
    graphs.upsert(stored)
    guesses = {}
    for fold in range(3):
        local.upsert(stored)
        local.delete(graph.id for graph in stored[fold::3])
        guesses |= {graph: local.classify(graph, "kind", k=3).value for graph in stored[fold::3]}
    pairs = [(graph.metadata["kind"], guess) for graph, guess in guesses.items()]
    found = graphs.cross_validate("kind", folds=3, k=3)
    assert found.accuracy == sum(a == b for a, b in pairs) / 60
    for value in (0, 1, "other"):
        assert found.recall[value] == pairs.count((value, value)) / sum(a == value for a, _ in pairs)
        assert found.precision[value] == pairs.count((value, value)) / max(sum(b == value for _, b in pairs), 1)
    with pytest.raises(graphkin.InvalidInput, match="folds must be from 2"):
        graphs.cross_validate("kind", folds=1)
