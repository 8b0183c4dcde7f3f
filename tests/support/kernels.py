"""Each kernel, stated plainly in numpy."""

from collections import Counter

import numpy as np
from scipy import integrate
from scipy.sparse.csgraph import shortest_path

from graphkin import Graph
from tests.support.graphs import near, random_graph

WAVELETS = {"haar": lambda x: 1 if x < 0.5 else -1, "mexican-hat": lambda x: (1 - 9 * x * x) * np.exp(-4.5 * x * x)}


def measurements(graph, names, hops=2, wavelet="haar"):
    """A row for each vertex: its measurements at the scales 1 to `hops`."""
    order = len(graph.vertices)
    adjacency = np.zeros((order, order))
    own = np.array(graph.vertices)[:, None] == np.array(names) if order else np.zeros((0, len(names)))
    for u, v, _ in graph.edges:
        adjacency[u, v] += 1
        adjacency[v, u] += not graph.directed and u != v
    features = np.column_stack(
        [
            own,
            adjacency @ own,
            adjacency.T @ own * graph.directed,
            [w or 0 for w in graph.vertex_weights or [0] * order],
        ]
    )
    apart, scales = shortest_path(adjacency, directed=False, unweighted=True) if order else adjacency, []
    for h in range(1, hops + 1):
        psi = [integrate.quad(WAVELETS[wavelet], j / (h + 1), (j + 1) / (h + 1), points=[0.5])[0] for j in range(h + 1)]
        rings = [(apart == j) / np.maximum((apart == j).sum(axis=1, keepdims=True), 1) for j in range(h + 1)]
        energy = sum(psi[j] ** 2 * rings[j].max(axis=1, initial=0) for j in range(h + 1))
        scales.append(sum(psi[j] * rings[j] @ features for j in range(h + 1)) / np.sqrt(energy)[:, None])
    return np.hstack(scales)


def ghash_cells(graph, names, probe=False, **options):
    vectors, cells = measurements(graph, names, **options), Counter()
    for label, whole in zip(graph.vertices, np.sign(vectors) * np.floor(abs(vectors) + 0.5 + 1e-9), strict=True):
        nearer = [whole - np.sign(whole) * (np.arange(len(whole)) == at) for at in whole.nonzero()[0]]
        cells.update((label, *cell.tolist()) for cell in [whole, *(nearer if probe else ())])
    return cells


def wl_cells(graph, hops=3):
    colours, cells = graph.vertices, Counter(graph.vertices)
    for _ in range(hops):
        around = [[] for _ in colours]
        for u, v, label in graph.edges:
            around[u].append((label, False, colours[v]))
            around[v] += [(label, graph.directed, colours[u])] * (graph.directed or u != v)
        colours = [(colour, frozenset(Counter(others).items())) for colour, others in zip(colours, around, strict=True)]
        cells.update(colours)
    return cells


def gram_matrix(graphs, kernel="ghash", **options):
    names = sorted({label for graph in graphs for label in graph.vertices})
    if kernel == "wavelet":
        vectors = [measurements(graph, names, **options) for graph in graphs]
        return np.array([[np.exp(-((a[:, None] - b) ** 2).sum(axis=2) / 2).sum() for b in vectors] for a in vectors])
    cells = [wl_cells(g, **options) if kernel == "wl" else ghash_cells(g, names, **options) for g in graphs]
    return np.array([[sum(count * b[cell] for cell, count in a.items()) for b in cells] for a in cells], float)


def distances(gram, normalize):
    if normalize:
        lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
        gram = gram / lengths / lengths[:, None]
    return np.sqrt(np.maximum(gram.diagonal() + gram.diagonal()[:, None] - 2 * gram, 0))


def sample(rng, alphabet):
    graphs = [Graph(), *(random_graph(rng, 10, alphabet) for _ in range(12))]
    graphs += [near(rng, rng.choice(graphs), 1, alphabet) for _ in range(12)]
    weights = [
        [rng.choice([None, 1, rng.uniform(-3, 3)]) if at % 4 == 3 else None for _ in g.vertices]
        for at, g in enumerate(graphs)
    ]
    return [Graph(g.vertices, g.edges, f"{at:02}", vertex_weights=weights[at]) for at, g in enumerate(graphs)]
