"""The matcher that holds a graph in the lanes of a vector."""

import random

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


def stretch(rng, graph, most):
    """The graph on some vertices in a row, which are mostly connected."""
    first = rng.randrange(max(len(graph.vertices) - most, 0) + 1)
    edges = [(u - first, v - first, e) for u, v, e in graph.edges if first <= min(u, v) and max(u, v) < first + most]
    return Graph(graph.vertices[first : first + most], edges)


def contains(graph, query):
    """By plain backtracking. The vertices with the most edges go first, or lone ones would multiply each failure."""
    labels, edges = graph.vertices, {(*ends, e) for u, v, e in graph.edges for ends in ((u, v), (v, u))}
    own, order = [(*ends, e) for u, v, e in query.edges for ends in ((u, v), (v, u))], []
    for _ in query.vertices:
        rest = [u for u in range(len(query.vertices)) if u not in order]
        order.append(max(rest, key=lambda u: sum(1 + 9 * (w in order) for x, w, _ in own if x == u)))

    def extend(image):
        if len(image) == len(order):
            return True
        u = order[len(image)]
        back = [(image[w], e) for x, w, e in own if x == u and w in image]
        free = (v for v, label in enumerate(labels) if label == query.vertices[u] and v not in image.values())
        return any(extend(image | {u: v}) for v in free if all((v, *each) in edges for each in back))

    return extend({})


@pytest.mark.parametrize("alphabet", [(1, 1), (3, 2), (12, 6)])
def test_its_verdicts_agree_with_brute_force(alphabet):
    rng, seen = random.Random(1), []
    stored = [sparse(rng, order, alphabet) for order in (5, 9, 14, 20, 31, 32, 33, 47, 63, 64, 65)]
    stored += [Graph(), star(5), clique(5), path(250)]
    segment = segment_of([f"{at:02}" for at in range(len(stored))], [0] * len(stored), list(map(packed, stored)))
    rows = np.arange(len(stored), dtype=np.int32)
    pieces = [cut(rng, graph, rng.randrange(2, 7)) for graph in stored[:11] for cut in (fragment, stretch)]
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
    for query in [stretch(rng, graph, rng.choice([2, 5, 12, 40])) for graph in stored[:30]]:
        assert local.subgraph(query).ids == local.subgraph(query, plan="scan").ids != []
