"""Legal inputs at the edges: hubs, large queries and very many matches."""

import math

from graphkin import ANY, Graph
from graphkin_engine.subgraph import matching
from tests.support.effort import in_time
from tests.support.graphs import clique, path, star


def test_a_large_star_on_a_hub(local):
    local.upsert(star(60_000, "hub"))
    assert local.subgraph(star(2), matches="count").counts == [math.perm(60_000, 2)]
    counted = local.subgraph(star(1000), matches="count")
    assert (counted.counts, counted.reason) == ([2**63 - 1], "limit")
    (hit,) = local.subgraph(star(1000), matches="all", max_matches=3)
    assert [(mapping[0], len(set(mapping))) for mapping in hit.mappings] == [(0, 1001)] * 3


def test_leaves_with_plenty_of_room_hide_no_leaf_that_has_none(local):
    def hub(plain, rare, id=None):
        return Graph(["hub", *[""] * plain, *rare], [(0, v + 1) for v in range(plain + len(rare))], id=id)

    local.upsert([hub(2000, "abb", "fits"), hub(2000, "aab", "lacks one")])
    result = local.subgraph(hub(12, [{"b", "c"}, {"b", "d"}]), matches="count", plan="scan")
    assert (result.ids, result.counts) == (["fits"], [2**63 - 1])


def test_footprints_are_told_apart_as_their_table_grows(local):
    local.upsert(clique(22, "k"))
    (hit,) = local.subgraph(Graph([ANY, "", "", ""], path(4).edges), matches="all", unique=True)
    assert hit.count == math.perm(22, 4) // 2 == len(set(hit.mappings))
    assert all(mapping[0] < mapping[3] for mapping in hit.mappings)


def test_footprints_stop_at_the_cap(local, monkeypatch):
    monkeypatch.setattr(matching, "MAX_NUMBERS", 4000)
    local.upsert(clique(30, "k"))
    result = local.subgraph(Graph([ANY, "", "", ""], path(4).edges), matches="count", unique=True, timeout=None)
    assert (result.counts, result.reason) == ([1000], "limit")


def test_footprints_of_a_dense_query_keep_the_deadline(local):
    local.upsert(clique(210, "k"))
    local.subgraph(path(2))
    query = Graph([ANY, *[""] * 199], clique(200).edges)
    result = in_time(lambda: local.subgraph(query, matches="all", unique=True, timeout=1), 2)
    assert result.reason == "deadline"
