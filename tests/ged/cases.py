"""Small collections with their true distances, for the tests of single stages."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from graphkin import Graph
from graphkin_engine.ged.bounds.query import prepare_query
from graphkin_engine.ged.segos import dc
from graphkin_engine.ged.segos.pipeline import Segos
from graphkin_engine.ged.segos.stars import STARS
from graphkin_engine.index.build import segment_of
from graphkin_engine.model.graph import packed
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.running.run import Resources, Run
from tests.support import oracles
from tests.support.graphs import ALPHABETS, near, random_graph, small_collection

NEVER = 1 << 62
each_alphabet = pytest.mark.parametrize("alphabet", ALPHABETS, ids=str)


class Case:
    """One query and a segment; `graphs` is in the order of the rows."""

    def __init__(self, query, graphs):
        self.segment = segment_of([g.id for g in graphs], [0] * len(graphs), [packed(g) for g in graphs])
        by_id = {graph.id: graph for graph in graphs}
        self.rows = np.arange(len(graphs), dtype=np.int32)
        self.graphs = [by_id[id] for id in self.segment.ids(self.rows)]
        self.query, self.prepared = query, prepare_query(self.segment, packed(query))
        self.live = np.ones(len(graphs), np.uint8)

    def segos(self):
        segos = Segos(self.segment, self.prepared, Run(Resources(1, ThreadPoolExecutor(1), ListCache())))
        list(segos.prepare())
        return segos

    def mapping_bounds(self, threshold):
        batch = dc.Batch(self.rows.copy(), np.empty_like(self.rows), np.empty_like(self.rows))
        index, query, space = self.segment.index(STARS), self.segos()._prepared[1], dc.new_star_space(64)
        _, passed = dc.mapping_bounds(self.segment.graphs, index, query, space, batch, threshold, NEVER)
        return [tuple(entry) for entry in np.transpose(batch)[:passed].tolist()]

    def mapping_distances(self):
        own = oracles.stars(self.query)
        return [oracles.assignment(own, oracles.stars(graph), oracles.star_distance) for graph in self.graphs]


def cases(alphabet, most=6, count=40):
    rng = random.Random(str(alphabet))
    graphs = small_collection(rng, count, alphabet, most)
    queries = [Graph(), *(near(rng, rng.choice(graphs), 1, alphabet) for _ in range(4))]
    return [Case(query, graphs) for query in [*queries, random_graph(rng, most, alphabet, least=most)]]
