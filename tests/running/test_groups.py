"""Queries that run together have the answers that each has alone."""

import random
import time
from itertools import combinations

import pytest

import graphkin
from graphkin import EditCosts, Graph
from graphkin_engine import groups
from graphkin_engine.ged import group
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.segment import View
from graphkin_engine.model.costs import FLAT_COSTS
from graphkin_engine.model.graph import packed
from graphkin_engine.model.search import Ged
from tests.support import oracles
from tests.support.graphs import fragment, hard_pair, path, random_graph, star, with_arcs


def answers(results):
    return [(each.ids, each.distances, list(each.counts), each.reason) for each in results]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (40, 12)])
def test_a_batch_and_a_join_agree_with_brute_force(alphabet, threads):
    rng, stored = random.Random(threads), {}
    with graphkin.open(threads=threads) as db:
        graphs = db.create("g")
        for ids in (range(28), range(26, 30)):  # two segments, and dead rows
            stored |= {str(id): random_graph(rng, 5, alphabet, id) for id in ids}
            stored[str(ids[3])] = with_arcs(rng, stored[str(ids[3])], alphabet, False)
            graphs.upsert(stored[str(id)] for id in ids)
            graphs.ged(Graph(), within=0)
        queries = [Graph(), Graph(["new"]), stored["3"], *(random_graph(rng, 5, alphabet) for _ in range(14))]
        true = [sorted((oracles.ged(query, graph), id) for id, graph in stored.items()) for query in queries]
        for within in (0, 2, 4, 7):
            found = [list(zip(each.distances, each.ids, strict=True)) for each in graphs.batch.ged(queries, within)]
            assert found == [[hit for hit in hits if hit[0] <= within] for hits in true]
        halves = graphs.batch.ged(queries, 1.2, costs=EditCosts(**dict.fromkeys(FLAT_COSTS, 0.5)))
        assert [each.distances for each in halves] == [[d / 2 for d, _ in hits if d <= 2] for hits in true]
        pairs = [(a, b, oracles.ged(stored[a], stored[b])) for a, b in combinations(sorted(stored), 2)]
        assert sorted(graphs.join(within=3)) == [pair for pair in pairs if pair[2] <= 3]


def test_a_query_that_leaves_the_kernel_goes_on_from_where_it_was(local):
    rng = random.Random(1)
    stored = [random_graph(rng, 4, (2, 1), id) for id in range(700)] + [star(300, "star")]
    local.upsert(stored)
    queries = [*stored[:10], stored[-1]]
    view = View.whole(segment_of([g.id for g in stored], [0] * len(stored), list(map(packed, stored))))
    *starts, of_star = group.head_starts([view], queries, Ged(within=3))
    assert of_star is None
    assert any(start.left and start.hits.ids for start in starts)
    together, alone = local.batch.ged(queries, within=3), [local.ged(each, within=3) for each in queries]
    assert answers(together) == answers(alone)
    for own, other in zip(together, alone, strict=True):
        for name in ("window", "verify"):  # those between depend on where the kernel stopped
            assert own.stats.stages[name].candidates == other.stats.stages[name].candidates


@pytest.mark.parametrize("patience", [0, 0.02])
def test_searches_that_threads_begin_end_as_they_do_alone(monkeypatch, patience):
    monkeypatch.setattr(groups, "_WORTH_A_THREAD_SECONDS", 0)
    monkeypatch.setattr(groups, "_PATIENCE_SECONDS", patience)
    rng = random.Random(2)
    with graphkin.open(threads=3) as db:
        graphs = db.create("g")
        graphs.upsert(stored := [random_graph(rng, 8, (2, 2), id, least=4) for id in range(80)])
        queries = [fragment(rng, graph, 3) for graph in stored[:40]]
        for name, options in (
            ("ged", {"k": 3}),
            ("subgraph", {"matches": "count", "limit": 20}),
            ("superimposed", {"within": 1}),
            ("kernel", {"k": 3}),
        ):
            alone = [getattr(graphs, name)(query, **options) for query in queries]
            assert answers(getattr(graphs.batch, name)(queries, **options)) == answers(alone)


def test_waiting_behind_a_slow_query_takes_nothing_of_a_deadline(monkeypatch):
    monkeypatch.setattr(groups, "_WORTH_A_THREAD_SECONDS", 0)
    monkeypatch.setattr(groups, "_advanced", lambda start, _, real=groups._advanced: one_part(real, start))
    query, hard = hard_pair(random.Random(1))
    with graphkin.open(threads=2) as db:
        graphs = db.create("g")
        graphs.upsert([hard, path(3, "near")])
        results = graphs.batch.ged([path(2), query, path(2), path(4)], k=1, timeout=0.5)
    assert [(each.ids, each.reason) for each in results[1:]] == [([], "deadline"), (["near"], None), (["near"], None)]


def one_part(advanced, start):
    """Set aside after its first part."""

    def pausing(steer):
        parts = start(steer)
        first = next(parts)
        time.sleep(0.02)
        yield first
        yield from parts

    return advanced(pausing, time.monotonic() + 0.01)
