"""The matcher that holds a graph in the lanes of a vector."""

import random

import networkx as nx
import numpy as np
import pytest

from graphkin import Graph
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from graphkin_engine.subgraph.bounds.constraints import NO_CONSTRAINTS
from graphkin_engine.subgraph.bounds.pattern import prepare
from graphkin_engine.subgraph.verify import small
from graphkin_engine.subgraph.verify.quick import NO, UNDECIDED, YES
from tests.support.graphs import clique, fragment, near, path, ring, sparse, star


def contains(graph, query):
    def same(a, b):
        return a["label"] == b["label"]

    return nx.isomorphism.GraphMatcher(graph.to_networkx(), query.to_networkx(), same, same).subgraph_is_monomorphic()


@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (12, 6)])
def test_its_verdicts_agree_with_networkx(alphabet):
    rng, seen = random.Random(1), []
    stored = [sparse(rng, order, alphabet) for order in (5, 9, 14, 20, 31, 32, 33, 47, 63, 64, 65)]
    stored += [Graph(), star(5), clique(5), path(250)]
    segment = segment_of([f"{at:02}" for at in range(len(stored))], [0] * len(stored), list(map(packed, stored)))
    rows = np.arange(len(stored), dtype=np.int32)
    pieces = [fragment(rng, graph, rng.randrange(2, 7)) for graph in stored[:11] * 2]
    for query in [*pieces, *(near(rng, piece, 1, alphabet) for piece in pieces[:8]), ring(4), star(4)]:
        if query.vertices:
            pattern = prepare(segment.encode(packed(query)), NO_CONSTRAINTS)
            verdicts = small.verdicts(segment.graphs, pattern.graph, pattern.ordering, rows).tolist()
            for id, verdict in zip(segment.ids(rows), verdicts, strict=True):
                assert verdict == UNDECIDED or (verdict == YES) == contains(stored[int(id)], query)
            seen += verdicts
    assert min(seen.count(YES), seen.count(NO)) > 20
    assert seen.count(UNDECIDED) < 0.3 * len(seen)


@pytest.mark.parametrize("alphabet", [(2, 2), (400, 2), (2, 400)])
def test_the_search_gives_what_the_scan_does(local, alphabet):
    rng = random.Random(2)
    stored = [sparse(rng, rng.randrange(4, 70), alphabet) for _ in range(150)]
    local.upsert(Graph(graph.vertices, graph.edges, id) for id, graph in enumerate(stored * 4))
    for query in [fragment(rng, graph, rng.choice([2, 5, 12, 40]), keep=1) for graph in stored[:30]]:
        assert local.subgraph(query).ids == local.subgraph(query, plan="scan").ids != []
