"""A seeded, label-rich collection: families of similar graphs over very many labels."""

import random
from collections.abc import Iterator

from graphkin import Graph

_FAMILY = 5


def label_rich(count: int, labels: int, queries: int) -> tuple[Iterator[Graph], list[Graph]]:
    """The graphs, in families of five that are a few edits apart; and queries that are further members."""
    families = range(count // _FAMILY)
    graphs = (graph for family in families for graph in _family(family, labels, _FAMILY))
    return graphs, [_family(family, labels, _FAMILY + 1)[-1] for family in random.Random(0).sample(families, queries)]


def _family(number: int, labels: int, members: int) -> list[Graph]:
    rng = random.Random(number)
    order = rng.randint(8, 12)
    pairs = {(rng.randrange(max(0, v - 4), v), v) for v in range(1, order)}
    pairs |= {(min(ends), max(ends)) for ends in (rng.sample(range(order), 2) for _ in range(2 * order))}
    edges = [(u, v, rng.choice("abcd")) for u, v in sorted(pairs)]
    vertices = [str(rng.randrange(labels)) for _ in range(order)]
    family = []
    for member in range(members):
        own = list(vertices)
        for u in rng.sample(range(order), rng.randint(0, 2)):
            own[u] = str(rng.randrange(labels))
        family.append(Graph(own, rng.sample(edges, len(edges) - rng.randint(0, 1)), id=f"{number}.{member}"))
    return family


def one_shape(count: int, labels: int, queries: int) -> tuple[list[Graph], list[Graph]]:
    """Complete graphs of six vertices that differ only in their labels, so size and counts tell little."""
    rng, edges = random.Random(0), [(u, v) for u in range(6) for v in range(u)]
    graphs = [Graph([str(rng.randrange(labels)) for _ in range(6)], edges, id=at) for at in range(count)]
    return graphs, rng.sample(graphs, queries)
