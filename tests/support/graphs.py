"""Seeded graphs of many kinds."""

import itertools

from graphkin import ANY, Edit, Graph

# (vertex labels, edge labels): from unlabelled to more labels than any filter has columns
ALPHABETS = [(1, 1), (2, 1), (3, 2), (2, 12), (40, 3), (60, 30)]


def random_graph(rng, most, alphabet, id=None, least=0, density=None):
    """From empty and disconnected to complete."""
    order = rng.randint(least, most)
    density = rng.choice([0.1, 0.3, 0.5, 0.8, 1.0]) if density is None else density
    pairs = [pair for pair in itertools.combinations(range(order), 2) if rng.random() < density]
    edges = [(u, v, f"e{rng.randrange(alphabet[1])}") for u, v in pairs]
    return Graph([f"v{rng.randrange(alphabet[0])}" for _ in range(order)], edges, id=id)


def with_arcs(rng, graph, alphabet, directed, loops=0.25):
    """The graph with some loops and, if directed, with each edge running one way, the other, or both."""
    edges = [(v, v, f"e{rng.randrange(alphabet[1])}") for v in range(len(graph.vertices)) if rng.random() < loops]
    for u, v, label in graph.edges:
        both = [(u, v, label), (v, u, f"e{rng.randrange(alphabet[1])}")]
        edges += rng.choice([both[:1], both[:1], both[1:], both]) if directed else both[:1]
    return Graph(graph.vertices, edges, graph.id, directed=directed)


def with_wildcards(rng, graph, alphabet):
    def loosened(label, prefix, labels):
        other = {f"{prefix}{rng.randrange(labels + 1)}" for _ in range(2)}
        return rng.choice([label, label, label, ANY, {label, *other}, other])

    edges = [(u, v, loosened(label, "e", alphabet[1])) for u, v, label in graph.edges]
    return Graph([loosened(label, "v", alphabet[0]) for label in graph.vertices], edges, directed=graph.directed)


def shuffled(rng, graph, id=None):
    number = rng.sample(range(len(graph.vertices)), len(graph.vertices))
    labels = [label for _, label in sorted(zip(number, graph.vertices, strict=True))]
    return Graph(labels, [(number[u], number[v], label) for u, v, label in graph.edges], id=id, directed=graph.directed)


def random_edit(rng, graph, alphabet):
    """One edit of cost 1."""
    order, edges = len(graph.vertices), graph.edges
    vertex_label, edge_label = f"v{rng.randrange(alphabet[0] + 1)}", f"e{rng.randrange(alphabet[1] + 1)}"
    choices = [Edit.insert_vertex(vertex_label)]
    if order:
        choices.append(Edit.relabel_vertex(rng.randrange(order), vertex_label))
    if isolated := sorted(set(range(order)) - {end for edge in edges for end in edge[:2]}):
        choices.append(Edit.delete_vertex(rng.choice(isolated)))
    if edges:
        u, v, _ = rng.choice(edges)
        choices += [Edit.delete_edge(u, v), Edit.relabel_edge(*((u, v) if graph.directed else (v, u)), edge_label)]
    if (
        order
        and graph.directed
        and (ends := (rng.randrange(order), rng.randrange(order))) not in [e[:2] for e in edges]
    ) or (order > 1 and set(ends := rng.sample(range(order), 2)) not in [set(edge[:2]) for edge in edges]):
        choices += [Edit.insert_edge(*ends, edge_label)] * 2
    return rng.choice(choices)


def near(rng, graph, edits, alphabet, id=None):
    """A renumbered graph that is at most `edits` away."""
    for _ in range(edits):
        graph = graph.edited([random_edit(rng, graph, alphabet)])
    return shuffled(rng, graph, id)


def small_collection(rng, count, alphabet, most=6):
    """Half unrelated graphs and half their relatives, none with more than `most` vertices."""
    graphs = [Graph(id="empty")]
    while len(graphs) < count:
        id = f"g{rng.randrange(10**6)}.{len(graphs)}"
        if rng.random() < 0.5:
            graph = random_graph(rng, most, alphabet, id)
        else:
            graph = near(rng, rng.choice(graphs), rng.randint(0, 3), alphabet, id)
        graphs += [graph] * (len(graph.vertices) <= most)
    return graphs


def path(order, id=None, label=""):
    return Graph([label] * order, [(v - 1, v) for v in range(1, order)], id=id)


def ring(order, id=None):
    return Graph([""] * order, [(v, (v + 1) % order) for v in range(order)], id=id)


def clique(order, id=None):
    return Graph([""] * order, itertools.combinations(range(order), 2), id=id)


def hard_pair(rng):
    """Two unlabelled graphs whose distance no deadline is long enough for."""
    return [random_graph(rng, 40, (1, 1), id, least=40, density=0.3) for id in ("hard a", "hard b")]


def fragment(rng, graph, most, keep=0.8):
    """Some of the graph's vertices with most of the edges among them, so that the graph contains it."""
    chosen = rng.sample(range(len(graph.vertices)), min(most, len(graph.vertices)))
    edges = [(chosen.index(u), chosen.index(v), label) for u, v, label in graph.edges if u in chosen and v in chosen]
    return Graph(
        [graph.vertices[u] for u in chosen], [edge for edge in edges if rng.random() < keep], directed=graph.directed
    )


def star(leaves, id=None):
    return Graph([""] * (leaves + 1), [(0, v) for v in range(1, leaves + 1)], id=id)


def sparse(rng, order, alphabet):
    """With degrees of up to 4, as a molecule has."""
    edges, degrees = {}, [0] * order
    for u, v in [(rng.randrange(max(v - 3, 0), v), v) for v in range(1, order)] + [
        sorted(rng.sample(range(order), 2)) for _ in range(rng.randrange(order))
    ]:
        if (u, v) not in edges and max(degrees[u], degrees[v]) < 4:
            edges[u, v], degrees[u], degrees[v] = f"e{rng.randrange(alphabet[1])}", degrees[u] + 1, degrees[v] + 1
    return Graph([f"v{rng.randrange(alphabet[0])}" for _ in range(order)], [(*ends, e) for ends, e in edges.items()])
