"""Seeded graphs with names, attributes and parallel edges, and brute force that shares no code with the engine."""

import itertools
import math
from collections import Counter, defaultdict
from functools import cache

from graphkin import ANY, EditCosts, Graph, Wildcard

# Each condition, and what it means on a dictionary that may lack any field.
CONDITIONS = {
    "x > 1": lambda f: f.get("x", 0) > 1,
    "x <= 1.5 and y != 2": lambda f: f["x"] <= 1.5 and f["y"] != 2,
    "kind == 'p'": lambda f: f.get("kind") == "p",
    "not kind == 'q' or y >= 2": lambda f: f.get("kind") != "q" or f["y"] >= 2,
    "kind != 'p'": lambda f: f.get("kind") not in (None, "p"),
    "weight < 2": lambda f: f["weight"] < 2,
}
OF_VERTICES = CONDITIONS | {"name in ('n0', 'n2')": lambda f: f.get("name") in ("n0", "n2")}


def rich_graph(rng, most, alphabet, directed, multigraph, id=None, least=0):
    order, density = rng.randint(least, most), rng.choice([0.2, 0.5, 0.9])
    pairs = [(u, v) for u in range(order) for v in range(order) if directed or u <= v]
    pairs = [(u, v) for u, v in pairs if rng.random() < density * (0.3 if u == v else 0.7 if directed else 1)]
    pairs = [pair for pair in pairs for _ in range(rng.choice([1, 1, 2, 3]) if multigraph else 1)]
    rng.shuffle(pairs)
    edges = [(*(pair if directed else rng.sample(pair, 2)), f"e{rng.randrange(alphabet[1])}") for pair in pairs]

    def columns(count):
        choices = {"x": [0, 1, 1.5, rng.random() * 3], "y": [0, 2, 3], "kind": ["p", "q", None]}
        return {name: rng.choices(values, k=count) for name, values in choices.items()}

    return Graph(
        [f"v{rng.randrange(alphabet[0])}" for _ in range(order)],
        edges,
        id,
        directed=directed,
        multigraph=multigraph,
        names=[rng.choice([f"n{v}", f"n{v}", None]) for v in rng.sample(range(order), order)],
        vertex_attributes=columns(order),
        edge_attributes=columns(len(edges)),
        vertex_weights=rng.choices([1, 2, 2.5], k=order),
        edge_weights=rng.choices([1, 2, 2.5], k=len(edges)),
    )


def part_of(rng, graph, most, keep=0.7, loosen=None):
    """Some vertices with most of their edges, renumbered. `loosen` may turn a label into a wildcard."""
    chosen = rng.sample(range(len(graph.vertices)), min(most, len(graph.vertices)))
    kept = [at for at, (u, v, _) in enumerate(graph.edges) if u in chosen and v in chosen and rng.random() < keep]
    loosen = loosen or (lambda label, _: label)

    def at(column, places):
        return None if column is None else [column[place] for place in places]

    return Graph(
        [loosen(label, OF_VERTICES) for label in at(graph.vertices, chosen)],
        [(chosen.index(u), chosen.index(v), loosen(label, CONDITIONS)) for u, v, label in at(graph.edges, kept)],
        directed=graph.directed,
        multigraph=graph.multigraph,
        names=[f"q{u}" if u else None for u in range(len(chosen))],
        vertex_attributes={name: at(column, chosen) for name, column in graph.vertex_attributes.items()},
        edge_attributes={name: at(column, kept) for name, column in graph.edge_attributes.items()},
        vertex_weights=at(graph.vertex_weights, chosen),
        edge_weights=at(graph.edge_weights, kept),
    )


def loosening(rng):
    def loosen(label, conditions):
        where, other = rng.choice(list(conditions)), f"{label[0]}1"
        return rng.choice([label, label, ANY, {label, other}, Wildcard(where=where), Wildcard([label], where=where)])

    return loosen


def elements(graph):
    """A dictionary for each vertex, and a list of them for each joined pair."""

    def fields(at, label, columns):
        return {name: each[at] for name, each in columns.items() if each and each[at] is not None} | {"label": label}

    of_vertices = graph.vertex_attributes | {"name": graph.names, "weight": graph.vertex_weights}
    of_edges, edges = graph.edge_attributes | {"weight": graph.edge_weights}, defaultdict(list)
    for at, (u, v, label) in enumerate(graph.edges):
        edges[ends(graph, u, v)].append(fields(at, label, of_edges))
    return [fields(at, label, of_vertices) for at, label in enumerate(graph.vertices)], dict(edges)


def ends(graph, u, v):
    return (u, v) if graph.directed else (min(u, v), max(u, v))


def accepts(own, other):
    label = own["label"]
    if isinstance(label, str):
        return label == other["label"]
    return (label.labels is None or other["label"] in label.labels) and (
        not label.where or OF_VERTICES[label.where](other)
    )


def euclid(own, other, factors):
    return math.sqrt(sum((factor * (own[name] - other[name])) ** 2 for name, factor in (factors or {}).items()))


def superpositions(query, graph, of_vertex, of_edge, induced=False):
    """The least cost of each mapping under which every edge of the query has an edge of its own to lie on."""
    (own_vertices, own_edges), (vertices, edges), found = elements(query), elements(graph), {}
    for images in itertools.permutations(range(len(vertices)), len(own_vertices)):
        cost = sum(of_vertex(own, vertices[v]) for own, v in zip(own_vertices, images, strict=True))
        for (u, w), these in own_edges.items():
            ways = itertools.permutations(edges.get(ends(graph, images[u], images[w]), []), len(these))
            cost += min((sum(map(of_edge, these, those)) for those in ways), default=math.inf)
        among = sum(len(each) for pair, each in edges.items() if set(pair) <= set(images))
        if cost < math.inf and not (induced and among > len(query.edges)):
            found[images] = cost
    return found


def matches(query, graph, induced=False):
    def cost(own, other):
        return 0 if accepts(own, other) else math.inf

    return sorted(superpositions(query, graph, cost, cost, induced))


def injections(count, room):
    """Each way to give some of `count` things different places, or None."""
    ways = itertools.product([None, *range(room)], repeat=count)
    return [way for way in ways if len(set(way) - {None}) == count - way.count(None)]


def assignment_cost(these, those, way, costs):
    substitution, deletion, insertion = costs
    total = sum(
        deletion(own) if at is None else substitution(own, those[at]) for own, at in zip(these, way, strict=True)
    )
    return total + sum(insertion(other) for at, other in enumerate(those) if at not in way)


def mapping_costs(a, b, of_vertices, of_edges):
    """Gives the cost of a mapping. Each kind has its substitution, deletion and insertion as functions."""
    (own_vertices, own_edges), (vertices, edges) = elements(a), elements(b)

    @cache
    def between(own, other):
        these, those = own_edges.get(own, []), edges.get(other, [])
        return min(assignment_cost(these, those, way, of_edges) for way in injections(len(these), len(those)))

    def cost(way):
        images = {(u, w): None if None in (way[u], way[w]) else ends(b, way[u], way[w]) for u, w in own_edges}
        total = sum(itertools.starmap(between, images.items()))
        total += sum(between(None, pair) for pair in edges.keys() - images.values())
        return total + assignment_cost(own_vertices, vertices, way, of_vertices)

    return cost


def ged(a, b, of_vertices, of_edges):
    return min(map(mapping_costs(a, b, of_vertices, of_edges), injections(len(a.vertices), len(b.vertices))))


def check_edits(query, stored, mapping, edits):
    """Applying the edits to the query gives the stored graph, renumbered as the mapping says."""
    kept = [v for v in mapping if v is not None]
    images, edited = kept + [v for v in range(len(stored.vertices)) if v not in kept], query.edited(edits)
    assert edited.vertices == [stored.vertices[v] for v in images]
    moved = Counter((ends(stored, images[u], images[v]), label) for u, v, label in edited.edges)
    assert moved == Counter((ends(stored, u, v), label) for u, v, label in stored.edges)


def by_name(query, stored, mapping):
    own, other = (graph.names or [None] * len(graph.vertices) for graph in (query, stored))
    return {own[u] or u: None if v is None else other[v] or v for u, v in enumerate(mapping)}


def functions_of(costs):
    def of(kind):
        def get(name):
            return getattr(costs, f"{kind}_{name}")

        def substitution(own, other):
            labels, scores = (own["label"], other["label"]), get("scores").costs if get("scores") else {}
            flat = get("substitution") if labels[0] != labels[1] else 0
            return scores.get(labels, scores.get(labels[::-1], flat)) + euclid(own, other, get("attributes"))

        return substitution, lambda _: get("deletion"), lambda _: get("insertion")

    return of("vertex"), of("edge")


COSTS = [
    None,
    EditCosts(edge_deletion=0.5, edge_substitution=math.inf, vertex_insertion=2),
    EditCosts(edge_scores={("e0", "e1"): 0.25, ("e2", "e2"): 0.5, ("e0", "e2"): 3}, vertex_substitution=0.5),
    EditCosts(vertex_attributes={"x": 0.75, "y": 0.75}, vertex_substitution=0, edge_insertion=0.3),
    EditCosts(edge_attributes={"x": 1, "weight": 0.5}, vertex_attributes={"y": 0.25}, edge_substitution=0.5),
]
