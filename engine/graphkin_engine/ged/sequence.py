"""The order in which the verifier maps the query's vertices."""

from graphkin_engine.ged.verify import Pair
from graphkin_engine.index.jit import Array, routine


@routine
def choose_sequence(pair: Pair, order: int, score: Array) -> None:
    """Take next the vertex with the most edges to earlier ones; among those, the one with the highest `score`."""
    query = pair.query
    for depth in range(order):
        best = 0
        for u in range(1, order):
            if score[u] > score[best]:
                best = u
        pair.sequence[depth], score[best] = best, -(1 << 30)
        for edge in range(query.edge_start[best], query.edge_start[best + 1]):
            score[query.neighbour[edge]] += 1 << 16
