"""A seeded, label-rich collection: families of similar sparse graphs over thousands of labels."""

import random

from graphkin import Edit, Graph


def label_rich(count: int, labels: int, queries: int, seed: int = 1) -> tuple[list[Graph], list[Graph]]:
    """The graphs, in families of five that are a few edits apart; and queries that are two edits from a member."""
    rng = random.Random(seed)
    graphs: list[Graph] = []
    while len(graphs) < count:
        order = rng.randint(12, 28)
        pairs = {(rng.randrange(max(0, v - 4), v), v) for v in range(1, order)}
        pairs |= {tuple(sorted(rng.sample(range(order), 2))) for _ in range(order // 5)}
        edges = [(u, v, rng.randrange(4)) for u, v in sorted(pairs)]
        ancestor = Graph([rng.randrange(labels) for _ in range(order)], edges)
        for _ in range(5):
            member = _mutated(ancestor, rng.randint(0, 4), labels, rng)
            graphs.append(Graph(member.vertices, member.edges, id=len(graphs)))
    return graphs, [_mutated(graph, 2, labels, rng) for graph in rng.sample(graphs, queries)]


def _mutated(graph: Graph, edits: int, labels: int, rng: random.Random) -> Graph:
    choices = [Edit.relabel_vertex(u, str(rng.randrange(labels))) for u in range(len(graph.vertices))]
    choices += [Edit.delete_edge(u, v) for u, v, _ in graph.edges]
    return graph.edited(rng.sample(choices, edits))
