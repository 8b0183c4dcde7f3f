"""Hubs, cliques and large queries keep the deadline, take bounded memory, and change no distance."""

import random

import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.kernel import index, nearest
from graphkin_engine.kernel.features import batches
from graphkin_engine.kernel.ghash import cells, table
from graphkin_engine.model.search import Kernel
from tests.support import oracles
from tests.support.effort import indexed, longest_pause
from tests.support.graphs import clique, path, random_graph, star
from tests.support.kernels import sample


def hub(leaves, id=None, prefix=""):
    return Graph([f"{prefix}{v}" for v in range(leaves + 1)], star(leaves).edges, id, metadata={"leaves": leaves})


def test_ghash_keeps_no_measurements():
    segment, megabytes = indexed([hub(2500), path(3)], ask := Kernel(k=1))
    assert megabytes < 80
    assert not len(segment.index(index.kernel_index(ask)).unmeasured)


@pytest.mark.parametrize(
    ("options", "name", "leaves"), [({"probe": True}, "_PROBES", 400), ({"kernel": "wavelet"}, "_COORDINATES", 150)]
)
def test_many_hubs_do_not_add_up(monkeypatch, options, name, leaves):
    monkeypatch.setattr(index, name, getattr(index, name)._replace(spare=300_000))
    segment, megabytes = indexed([hub(leaves, prefix=f"{at}.") for at in range(16)], ask := Kernel(k=1, **options))
    assert megabytes < 80
    assert not len(segment.index(index.kernel_index(ask)).unmeasured)


@pytest.mark.parametrize("options", [{"probe": True}, {"kernel": "wavelet"}])
def test_a_hub_that_is_refused_counts_only_while_it_is_live_and_passes_the_filter(local, monkeypatch, options):
    monkeypatch.setattr(index, "MOST_CELLS", 1_000_000)
    local.upsert([hub(11_500, "hub"), hub(2, "small"), *(Graph(id=at) for at in range(9))])
    with pytest.raises(graphkin.LimitExceeded, match="the graph 'hub'"):
        local.kernel(hub(2), k=1, **options)
    assert local.kernel(hub(2), k=1, where="leaves < 9", **options).ids == ["small"]
    local.delete("hub")
    assert local.kernel(hub(2), k=1, **options).ids == ["small"]


@pytest.mark.parametrize(
    "options",
    [{}, {"probe": True, "hops": 3}, {"kernel": "wavelet"}, {"kernel": "wavelet", "hops": 4}, {"kernel": "wl"}],
    ids=str,
)
@pytest.mark.parametrize("spare", [0, 400])
def test_small_steps_and_deferred_graphs_give_the_same_distances_to_the_last_bit(monkeypatch, options, spare):
    graphs = [*sample(random.Random(str(options)), (40, 3)), hub(30, "hub"), star(40, "star")]

    def answers():
        with graphkin.open() as db:
            (stored := db.create("g")).upsert(graphs)
            stored.delete(graphs[5].id)
            asks = [{"k": 99}, {"k": 2}, {"within": 0}, {"within": 1.3, "normalize": True}]
            return [oracles.pairs(stored.kernel(each, **ask, **options)) for each in graphs[::2] for ask in asks]

    expected = answers()
    for name in ("_PROBES", "_COORDINATES"):
        monkeypatch.setattr(index, name, getattr(index, name)._replace(each=1, spare=spare))
    monkeypatch.setattr(batches, "HEAVY_STEPS", 200)
    for module, name in ((cells, "_STEP"), (nearest, "_STEP"), (table, "_MOST_KEYS")):
        monkeypatch.setattr(module, name, 5)
    assert answers() == expected


@pytest.mark.parametrize("options", [{}, {"probe": True}, {"kernel": "wavelet"}], ids=str)
def test_a_query_and_a_graph_that_take_many_batches_meet(local, options):
    local.upsert([hub(250, "hub"), hub(249, "other")])
    found = local.kernel(hub(250), k=2, **options)
    assert (found.ids, found.distances[0]) == (["hub", "other"], 0)


@pytest.mark.parametrize("options", [{}, {"probe": True}, {"kernel": "wavelet"}], ids=str)
def test_measuring_a_large_query_does_not_hold_up_a_deadline(options):
    large = random_graph(random.Random(1), 1024, (80, 1), least=1024, density=0.01) if options else clique(600)
    assert longest_pause([path(3)], large, Kernel(k=1, hops=6, **options)) < 0.15
