"""Kept hits give the answers that the search itself gives, whatever was written meanwhile."""

import random
from dataclasses import replace
from itertools import islice

import pytest

from graphkin import EditCosts, Graph
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.merge import Merge, gather
from graphkin_engine.model.search import Ged, Kernel, Subgraph, Superimposed
from graphkin_engine.node import Node
from graphkin_engine.running import hit_lists
from graphkin_engine.store.store import Store
from tests.support.graphs import fragment, random_graph

ALPHABET = (3, 2)
SEARCHES = [
    Ged(within=4),
    Ged(k=5),
    Ged(within=4, limit=3),
    Ged(within=4, where="odd == 1"),
    Ged(within=2, costs=EditCosts(vertex_substitution=0.5)),
    Subgraph(),
    Subgraph(matches="count"),
    Superimposed(within=1),
    Superimposed(k=4),
]


class Collection:
    def __init__(self, rng):
        self.rng, self.store = rng, Store(None)
        self.ref = Ref(self.store.create("g", None, None, False, False).name)
        self.node = Node(self.store, None, threads=1, is_lazy=True)

    def write(self, ids):
        graphs = [random_graph(self.rng, 6, ALPHABET, id, least=3) for id in ids]
        self.store.upsert(self.ref, [Graph(g.vertices, g.edges, g.id, metadata={"odd": int(g.id) % 2}) for g in graphs])

    def parts(self, query, search, keeps=True, **options):
        name = (lambda: repr((query.vertices, query.edges, search)).encode()) if keeps else None
        return self.node.search(self.store.head(self.ref), query, search, name=name, **options)

    def answer(self, query, search, **options):
        merge = Merge(search, 1)
        whole = gather(merge.add(0, part) for part in self.parts(query, search, **options))
        return (
            whole.hits.ids,
            list(map(repr, whole.hits.distances)),
            list(whole.hits.counts),
            whole.reason,
        ), whole.stats


@pytest.fixture
def graphs(monkeypatch):
    for name in ("_MEMORY_AFTER", "_SHARED_AFTER", "_PER_HIT"):  # every search counts as dear
        monkeypatch.setattr(hit_lists, name, 0)
    collection = Collection(random.Random(1))
    collection.write(range(120))
    yield collection
    collection.node.close()


@pytest.mark.parametrize("search", SEARCHES, ids=range(len(SEARCHES)))
def test_answers_stay_exact_through_writes_deletions_and_slots(graphs, search):
    whole = [random_graph(graphs.rng, 6, ALPHABET, least=4) for _ in range(4)]
    queries, from_lists = whole if isinstance(search, Ged) else [fragment(graphs.rng, g, 2) for g in whole], 0
    steps = [bool, lambda: graphs.write([200, 201]), lambda: graphs.store.delete(graphs.ref, map(str, range(0, 60, 3)))]
    for step in [*steps, lambda: graphs.write(range(50, 70))]:
        step()
        for query in queries:
            for slots in (None, None, [range(1000, 3000)]):
                found, stats = graphs.answer(query, search, slots=slots)
                assert found == graphs.answer(query, search, keeps=False, slots=slots)[0]
                from_lists += "cache" in stats.plan
    assert from_lists >= 8


def test_a_write_leaves_the_lists_of_the_other_segments(graphs):
    query = random_graph(graphs.rng, 6, ALPHABET, least=4)
    (before, *_), _ = graphs.answer(query, Ged(within=5))
    graphs.store.upsert(graphs.ref, [Graph(query.vertices, query.edges, "new")])
    (after, *_), stats = graphs.answer(query, Ged(within=5))
    assert after == ["new", *before]
    assert stats.stages["cache"].candidates == len(before) > 0


@pytest.mark.parametrize("ceiling", [0, 1, 2, 3, 4])
def test_a_list_that_was_made_under_a_ceiling_proves_nothing_beyond_it(graphs, ceiling):
    query, search = random_graph(graphs.rng, 6, ALPHABET, least=5), Ged(k=40)
    low, _ = graphs.answer(query, search, steer=lambda run: setattr(run, "ceiling", ceiling))
    found, stats = graphs.answer(query, search)
    assert "cache" in stats.plan
    assert found == graphs.answer(query, search, keeps=False)[0] != low


def test_a_search_that_was_stopped_leaves_only_what_it_proved(graphs):
    query = random_graph(graphs.rng, 6, ALPHABET, least=5)
    for search in (Ged(k=30), Ged(within=5)):
        for count in range(1, 12):
            parts = graphs.parts(query, search := replace(search, timeout=100 + count))
            list(islice(parts, count))
            parts.close()
            assert graphs.answer(query, search)[0] == graphs.answer(query, search, keeps=False)[0]


def test_hits_with_mappings_or_without_proof_are_not_kept():
    listing = Ged(k=1, edits=True), Ged(k=1, best_effort=True), Subgraph(matches="all"), Superimposed(k=1, mapping=True)
    assert not any(map(hit_lists.can_be_kept, listing))
    assert all(map(hit_lists.can_be_kept, [*SEARCHES, Kernel(k=1)]))
