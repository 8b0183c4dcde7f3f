"""Subgraph search through the API, embedded and remote alike."""

import itertools
import math
import random

import pytest

import graphkin
from graphkin import Graph, IndexOptions
from tests.support import oracles
from tests.support.effort import in_time
from tests.support.graphs import clique, path, random_graph


def test_a_path_in_a_triangle(graphs):
    graphs.upsert(clique(3, "triangle"))
    (hit,) = graphs.subgraph(path(3), matches="all")
    assert (hit.count, list(hit.mappings), hit.mapping) == (6, list(itertools.permutations(range(3))), (0, 1, 2))
    assert graphs.subgraph(path(3), matches="count", unique=True).counts == [3]
    assert oracles.pairs(graphs.subgraph(path(3), induced=True)) == []
    assert list(graphs.subgraph(path(3))) == [graphkin.Hit("triangle", 0)]


def test_the_empty_query_has_one_empty_mapping_in_every_graph(graphs):
    graphs.upsert([Graph(id="empty"), path(2, "edge")])
    for plan in ("auto", "scan", "sing"):
        found = graphs.subgraph(Graph(), matches="all", unique=True, plan=plan)
        assert [(hit.id, hit.count, list(hit.mappings)) for hit in found] == [("edge", 1, [()]), ("empty", 1, [()])]


def test_the_cap_applies_after_repeats_are_dropped(graphs):
    graphs.upsert(path(8, "p"))
    for matches in ("count", "all"):
        result = graphs.subgraph(path(2), matches=matches, unique=True, max_matches=5)
        assert (result.counts, result.complete) == ([5], True)


def test_there_is_no_default_limit_and_a_limit_keeps_the_first_ids(graphs):
    ids = sorted(map(str, range(1001)))
    graphs.upsert(path(2 + int(id) % 5, id) for id in ids)
    assert (
        oracles.pairs(graphs.subgraph(path(2)))
        == oracles.pairs(graphs.subgraph(path(2), limit=1001))
        == [(id, 0) for id in ids]
    )
    cut = graphs.subgraph(path(2), matches="all", limit=3)
    assert (cut.ids, cut.counts, cut.reason) == (ids[:3], [2, 4, 2], "limit")


def test_benzene_however_it_is_written(graphs):
    graphs.upsert([Graph.from_smiles("Cc1ccccc1", "toluene"), Graph.from_smiles("C1CCCCC1", "cyclohexane")])
    assert graphs.subgraph(Graph.from_smiles("C1=CC=CC=C1")).ids == ["toluene"]
    graphs.delete("toluene")
    assert graphs.subgraph(Graph.from_smiles("C1=CC=CC=C1")).ids == []


def test_out_of_time_before_any_match_is_never_a_plain_no(graphs):
    dense = random_graph(random.Random(1), 200, (1, 1), least=200, density=0.5)
    graphs.upsert(Graph([""] * 200, [edge[:2] for edge in dense.edges], id="dense"))
    result = graphs.subgraph(clique(18), timeout=0.3)
    assert (result.ids, result.complete, result.reason) == ([], False, "deadline")


def test_out_of_time_while_counting_gives_a_count_that_is_reached(graphs):
    graphs.upsert(clique(40, "k"))
    result = graphs.subgraph(clique(12), matches="count", timeout=0.3)
    assert (result.ids, result.reason) == (["k"], "deadline")
    assert 0 < result.counts[0] < math.perm(40, 12)


def test_mappings_stream_at_the_readers_pace(graphs):
    graphs.upsert(clique(40, "k"))
    with graphs.stream.subgraph(path(12), matches="all", timeout=None) as stream:  # 2.7e18 of them
        pieces = list(itertools.islice(stream, 12))
    assert all(hit.id == "k" and 0 < hit.count == len(hit.mappings) < 100_000 for hit in pieces)
    assert len({hit.mapping for hit in pieces}) == 12


def test_the_pieces_of_a_large_answer_are_joined(graphs):
    graphs.upsert([clique(10, "k10"), clique(9, "k9")])
    for result in (graphs.subgraph(path(7), matches="all"), *graphs.batch.subgraph([path(7)], matches="all", limit=2)):
        assert (result.ids, result.counts) == (["k10", "k9"], [math.perm(10, 7), math.perm(9, 7)])
        assert result[0].mappings[::997] == list(itertools.permutations(range(10), 7))[::997]


def test_index_options_are_kept_and_no_index_is_needed(db):
    options = IndexOptions(path_length=2, fragment_size=3)
    assert db.create("small", options=options).describe().options == options
    bare = db.create("bare", indexes=["ged"])
    bare.upsert(path(4, "p"))
    result = bare.subgraph(path(3), plan="sing")
    assert (result.ids, result.stats.plan) == (["p"], "scan")
    with pytest.raises(graphkin.LimitExceeded, match="the limit is 8"):
        IndexOptions(path_length=9)


@pytest.mark.parametrize("options", [{"matches": "some"}, {"max_matches": 0}, {"plan": "segos"}])
def test_bad_options_are_named(graphs, options):
    with pytest.raises(graphkin.InvalidInput, match=next(iter(options))):
        graphs.subgraph(path(2), **options)


@pytest.mark.parametrize("limit", [None, 1])
def test_more_mappings_than_time_allows_keep_the_deadline(graphs, limit):
    graphs.upsert(clique(36, "k"))
    graphs.subgraph(path(2))
    search = graphs.stream.subgraph if limit else graphs.subgraph
    result, hits = in_time(
        lambda: (found := search(path(9), matches="all", limit=limit, timeout=0.7), list(found)), 1.7
    )
    assert result.reason in ("deadline", "limit")
    assert all(hit.id == "k" and hit.count == len(hit.mappings) > 0 for hit in hits)
    first = hits[0].mappings[:1000]
    assert first == sorted(set(first))


@pytest.mark.parametrize("limit", [None, 1])
def test_without_a_deadline_the_cap_ends_an_answer(local, limit):
    local.upsert(clique(110, "k"))
    result = local.subgraph(path(100), matches="all", limit=limit, timeout=None)
    assert (result.counts, result.reason) == ([1_000_000], "limit")
