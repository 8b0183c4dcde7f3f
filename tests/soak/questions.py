"""The graphs and searches of a campaign. Each search comes with its answer for each graph, by brute force."""

import math
from typing import NamedTuple

from graphkin import EditCosts, Graph
from graphkin_engine.model.costs import FLAT_COSTS
from tests.support import oracles
from tests.support.graphs import fragment, near, random_edit, small_collection
from tests.support.kernels import distances, gram_matrix

ALPHABET = (3, 2)
COLOURS = 3


class Pool:
    """A graph is known by its number here. Each of the first half has an edit, which gives one of the second half."""

    def __init__(self, rng, count=60):
        firsts = small_collection(rng, count, ALPHABET, most=5)
        self.edits = [random_edit(rng, graph, ALPHABET) for graph in firsts]
        self.graphs = firsts + [graph.edited([edit]) for graph, edit in zip(firsts, self.edits, strict=True)]

    def edited(self, number):
        return number + len(self.edits)

    def colour(self, number):
        return number % len(self.edits) % COLOURS

    def stored(self, number, id):
        graph = self.graphs[number]
        return Graph(graph.vertices, graph.edges, id, metadata={"colour": self.colour(number)})


class Question(NamedTuple):
    search: str
    query: Graph
    options: dict
    truth: list  # for each graph of the pool, its (distance, count); None if it is no hit at any distance


def questions(rng, pool, queries=6):
    graphs = pool.graphs
    for _ in range(queries):
        whole = near(rng, rng.choice(graphs[: len(pool.edits)]), 1, ALPHABET)
        part = fragment(rng, rng.choice([graph for graph in graphs if len(graph.edges) > 2]), 3, keep=1)
        bounds = [{"within": rng.randint(0, 3)}, {"k": rng.randint(1, 30)}]

        truth = [(oracles.ged(whole, graph), None) for graph in graphs]
        for plan in ("auto", "scan", "segos"):
            yield from (Question("ged", whole, {"plan": plan, **bound}, truth) for bound in bounds)
        doubled = EditCosts(**dict.fromkeys(FLAT_COSTS, 2))
        yield Question("ged", whole, {"costs": doubled, "within": 4}, [(2 * each, None) for each, _ in truth])

        counts = [len(oracles.embeddings(part, graph)) for graph in graphs]
        for plan in ("auto", "sing"):
            yield Question("subgraph", part, {"plan": plan}, [(0, None) if count else None for count in counts])
            for matches in ("count", "all"):
                truth = [(0, count) if count else None for count in counts]
                yield Question("subgraph", part, {"plan": plan, "matches": matches}, truth)

        truth = [None if (cost := _superimposed(part, graph)) == math.inf else (cost, None) for graph in graphs]
        for plan in ("auto", "pis"):
            yield from (Question("superimposed", part, {"plan": plan, **bound}, truth) for bound in bounds)

        for kernel in ("ghash", "wl", "wavelet"):
            truth = [(each, None) for each in distances(gram_matrix([whole, *graphs], kernel), False)[0, 1:]]
            yield Question("kernel", whole, {"kernel": kernel, **bounds[1]}, truth)


def _superimposed(query, graph):
    labels = oracles.edge_labels(graph)

    def cost(images):
        vertices = sum(label != graph.vertices[v] for label, v in zip(query.vertices, images, strict=True))
        return vertices + sum(label != labels[oracles.pair(graph, images[u], images[v])] for u, v, label in query.edges)

    return min(map(cost, oracles.embeddings(query, graph, lambda *_: True)), default=math.inf)
