"""Each definition, stated as plainly as possible and sharing no code with the engine."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment


def pair(graph, u, v):
    return (u, v) if graph.directed else frozenset((u, v))


def edge_labels(graph):
    return {pair(graph, u, v): label for u, v, label in graph.edges}


@cache
def _permutations(order):
    return np.array(list(itertools.permutations(range(order))), int)


def ged(a, b):
    """Try every mapping. Two spare vertices on tiny graphs let a deletion and an insertion replace a substitution."""
    order = max(len(a.vertices), len(b.vertices))
    order += 2 * (order <= 3)
    codes = {None: 0}

    def table(graph):
        labels, cells = np.zeros(order, int), np.zeros((order, order), int)
        labels[: len(graph.vertices)] = [codes.setdefault(label, len(codes)) for label in graph.vertices]
        for u, v, label in graph.edges:
            cells[u, v] = cells[(u, v) if graph.directed else (v, u)] = codes.setdefault(label, len(codes))
        return labels, cells

    rows, columns = np.indices((order, order)).reshape(2, -1) if a.directed or b.directed else np.triu_indices(order)
    images, (own_labels, own), (labels, other) = _permutations(order), table(a), table(b)
    edits = (other[images[:, rows], images[:, columns]] != own[rows, columns]).sum(axis=1)
    return int((edits + (labels[images] != own_labels).sum(axis=1)).min())


def ranked(distances, within=None, k=None):
    """The answer, as (id, distance), given every graph's distance."""
    hits = sorted((distance, id) for id, distance in distances.items() if within is None or distance <= within)
    return [(id, distance) for distance, id in hits[:k]]


def pairs(result):
    assert result.complete
    return list(zip(result.ids, result.distances, strict=True))


def stars(graph):
    leaves = [Counter() for _ in graph.vertices]
    for u, v, _ in graph.edges:
        leaves[u][graph.vertices[v]] += 1
        leaves[v][graph.vertices[u]] += 1
    return list(zip(graph.vertices, leaves, strict=True))


def branches(graph):
    edges = [Counter() for _ in graph.vertices]
    for u, v, label in graph.edges:
        edges[u][label] += 1
        edges[v][label] += 1
    return list(zip(graph.vertices, edges, strict=True))


def multiset_distance(a, b):
    return max(a.total(), b.total()) - (a & b).total()


def star_distance(a, b):
    return (a[0] != b[0]) + abs(a[1].total() - b[1].total()) + multiset_distance(a[1], b[1])


def branch_distance(a, b):
    return (a[0] != b[0]) + multiset_distance(a[1], b[1]) / 2


def assignment(these, those, distance):
    """The least cost of pairing two lists of units, the shorter padded with empty ones."""
    side = max(len(these), len(those))
    these, those = (units + [(None, Counter())] * (side - len(units)) for units in (these, those))
    costs = np.array([[distance(a, b) for b in those] for a in these]).reshape(side, side)
    return costs[linear_sum_assignment(costs)].sum()


def check_edits(query, stored, mapping, edits):
    """Applying the edits to the query gives the stored graph, renumbered as the mapping says."""
    kept = [v for v in mapping if v is not None]
    images = kept + [v for v in range(len(stored.vertices)) if v not in kept]
    edited = query.edited(edits)
    assert sorted(images) == list(range(len(stored.vertices)))
    assert edited.vertices == [stored.vertices[v] for v in images]
    assert {pair(stored, images[u], images[v]): label for u, v, label in edited.edges} == edge_labels(stored)
    deleted = {pair(query, edit.u, edit.v) for edit in edits if edit.op == "delete_edge"}
    lost = {pair(query, u, v) for u, v, _ in query.edges if None in (mapping[u], mapping[v])}
    assert lost <= deleted, "a deleted vertex must pay for each of its edges"


def accepts(own, other):
    return own == other if isinstance(own, str) else own.labels is None or other in own.labels


def embeddings(query, graph, fits=accepts, induced=False):
    """Every injective mapping that keeps the query's edges, with labels that fit, in order."""
    own, other, labels, theirs = edge_labels(query), edge_labels(graph), query.vertices, graph.vertices

    def extend(images):
        if (u := len(images)) == len(labels):
            yield images
            return
        for v, label in enumerate(theirs):
            ends = [each for w, x in enumerate((*images, v)) for each in (((u, w), (v, x)), ((w, u), (x, v)))]
            pairs = ((own.get(pair(query, *a)), other.get(pair(graph, *b))) for a, b in ends)
            edges_fit = ((b is None or not induced) if a is None else b is not None and fits(a, b) for a, b in pairs)
            if v not in images and fits(labels[u], label) and all(edges_fit):
                yield from extend((*images, v))

    return list(extend(()))


def footprint(query, mapping):
    """The matched vertices and edges."""
    return frozenset(mapping), frozenset(pair(query, mapping[u], mapping[v]) for u, v, _ in query.edges)
