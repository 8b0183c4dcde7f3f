"""Names, conditions, costs from attributes and parallel edges, against brute force."""

import math
import random
from collections import Counter

import pytest

import graphkin
from graphkin import EditCosts, ScoreMatrix
from tests.support import rich
from tests.support.rich import COSTS, by_name, functions_of, loosening, part_of, rich_graph

ALPHABETS = [(1, 1), (2, 3), (3, 20)]
UNIT = (lambda a, b: a["label"] != b["label"], lambda _: 1, lambda _: 1)
each_kind = pytest.mark.parametrize("kind", [(False, False), (False, True), (True, False), (True, True)], ids=str)


@pytest.fixture(params=["embedded", pytest.param("remote", marks=pytest.mark.slow)])
def db(request):
    with request.getfixturevalue("cluster").connect() if request.param == "remote" else graphkin.open() as database:
        yield database
        for name in database:
            database.drop(name)


def filled(db, rng, kind, alphabet, most, count=10):
    """In two writes, one of which replaces a graph."""
    graphs = [rich_graph(rng, most, alphabet, *kind, f"g{at}") for at in range(count)]
    graphs.append(rich_graph(rng, most, alphabet, *kind, "whole", least=most))
    collection = db.create(f"rich {rng.random()}", directed=kind[0], multigraph=kind[1])
    collection.upsert([*graphs[:4], rich_graph(rng, most, alphabet, *kind, "whole")])
    collection.subgraph(graphkin.Graph())
    collection.upsert(graphs[4:])
    return collection, {graph.id: graph for graph in graphs}


def assert_distances(result, truth, within=math.inf, k=None):
    """Ties between sums of square roots may fall either way."""
    expected = sorted(distance for distance in truth.values() if distance <= within + 1e-9 and distance < math.inf)
    assert result.complete
    assert result.distances == pytest.approx(expected[:k])
    assert result.distances == pytest.approx([truth[id] for id in result.ids])


@each_kind
def test_subgraph(db, kind):
    rng, found = random.Random(f"subgraph {kind}"), 0
    for alphabet in ALPHABETS:
        collection, graphs = filled(db, rng, kind, alphabet, 5)
        for at in range(6):
            query = part_of(rng, rng.choice(list(graphs.values())), 3, loosen=loosening(rng) if at % 2 else None)
            for induced in (False, True):
                truth = {id: each for id, graph in graphs.items() if (each := rich.matches(query, graph, induced))}
                found += len(truth)
                for plan in ("auto", "scan", "sing"):
                    assert collection.subgraph(query, induced=induced, plan=plan).ids == sorted(truth)
                    counted = collection.subgraph(query, induced=induced, plan=plan, matches="count")
                    assert dict(zip(counted.ids, counted.counts, strict=True)) == {i: len(m) for i, m in truth.items()}
                for hit in collection.subgraph(query, induced=induced, matches="all"):
                    assert list(hit.mappings) == truth[hit.id]
                    assert hit.named_mappings == [by_name(query, graphs[hit.id], each) for each in truth[hit.id]]
            if all(isinstance(label, str) for *_, label in query.edges):
                for hit in collection.subgraph(query, matches="count", unique=True):
                    places = {footprint(query, each) for each in rich.matches(query, graphs[hit.id])}
                    assert hit.count == len(places)
    assert found > 20


def footprint(query, mapping):
    edges = Counter((rich.ends(query, mapping[u], mapping[v]), label) for u, v, label in query.edges)
    return frozenset(mapping), frozenset(edges.items())


def superimposed_costs(options):
    def of(kind):
        def cost(own, other):
            if options.get("linear"):
                return abs(own["weight"] - other["weight"]) * options.get(f"{kind}_cost", 1)
            mismatch = 0.25 if kind == "edge" and "edge_scores" in options else 1
            labels = (not rich.accepts(own, other)) * mismatch * options.get(f"{kind}_cost", 1)
            return labels + rich.euclid(own, other, options.get(f"{kind}_attributes"))

        return cost

    return of("vertex"), of("edge")


@each_kind
def test_superimposed(db, kind):
    rng = random.Random(f"superimposed {kind}")
    settings = [
        {},
        {"edge_cost": 0, "vertex_cost": 2},
        {"edge_scores": ScoreMatrix({}, default=0.25), "edge_cost": 3},
        {"vertex_attributes": {"x": 0.75, "y": 0.5}, "vertex_cost": 0},
        {"edge_attributes": {"x": 1, "weight": 0.5}, "vertex_attributes": {"y": 1}},
        {"linear": True, "edge_cost": 2},
    ]
    for alphabet in ALPHABETS:
        collection, graphs = filled(db, rng, kind, alphabet, 5)
        for options in settings:
            loosen = None if "linear" in options or rng.random() < 0.3 else loosening(rng)
            query = part_of(rng, graphs["whole"], 3, loosen=loosen)
            costs = {id: rich.superpositions(query, each, *superimposed_costs(options)) for id, each in graphs.items()}
            truth = {id: min(each.values(), default=math.inf) for id, each in costs.items()}
            for plan in ("auto", "scan", "pis"):
                assert_distances(collection.superimposed(query, within=2.01, plan=plan, **options), truth, 2.01)
            assert_distances(result := collection.superimposed(query, k=4, mapping=True, **options), truth, k=4)
            for hit in result:
                assert costs[hit.id][hit.mapping] == pytest.approx(hit.distance)
                assert hit.named_mapping == by_name(query, graphs[hit.id], hit.mapping)


@each_kind
def test_ged_and_join(db, kind):
    rng = random.Random(f"ged {kind}")
    for alphabet in ALPHABETS:
        collection, graphs = filled(db, rng, kind, alphabet, 4, 7)
        for costs in [None, *COSTS]:
            query = part_of(rng, rng.choice(list(graphs.values())), rng.choice([0, 3, 4, 4]), keep=0.85)
            functions = functions_of(costs or EditCosts())
            truth = {id: rich.ged(query, graph, *functions) for id, graph in graphs.items()}
            within = sorted(truth.values())[3] + 1e-6
            for plan in ("auto", "segos"):
                assert_distances(collection.ged(query, within=within, costs=costs, plan=plan), truth, within)
            assert_distances(result := collection.ged(query, k=8, costs=costs, edits=True), truth)
            for hit in result:
                stored = graphs[hit.id]
                assert rich.mapping_costs(query, stored, *functions)(hit.mapping) == pytest.approx(hit.distance)
                rich.check_edits(query, stored, hit.mapping, hit.edits)
                assert costs or len(hit.edits) == hit.distance
                assert hit.named_mapping == by_name(query, stored, hit.mapping)
        pairs = [(a, b, rich.ged(graphs[a], graphs[b], UNIT, UNIT)) for a in graphs for b in graphs if a < b]
        assert sorted(collection.join(within=6)) == sorted(pair for pair in pairs if pair[2] <= 6)


@each_kind
def test_distance_with_costs_and_with_functions(kind):
    rng = random.Random(f"distance {kind}")
    own = (lambda a, b: abs(a["x"] - b["y"]) * 1.5, lambda a: 0.5 + a["y"] / 4, lambda b: b["weight"] / 2)
    for at in range(30):
        a, b = (rich_graph(rng, 4, ALPHABETS[at % 3], *kind) for _ in range(2))
        costs, given = COSTS[at % 5], {}
        functions = [list(each) for each in functions_of(costs or EditCosts())]
        for prefix, each in zip(("node", "edge"), functions, strict=True):
            for place, name in enumerate(("subst", "del", "ins")):
                if at % 2 and rng.random() < 0.6:
                    each[place] = given[f"{prefix}_{name}_cost"] = own[place]
        found = graphkin.distance(a, b, costs=costs, **given)
        assert found.distance == pytest.approx(rich.ged(a, b, *functions))
        assert rich.mapping_costs(a, b, *functions)(found.mapping) == pytest.approx(found.distance)
        assert found.named_mapping == by_name(a, b, found.mapping)
        rich.check_edits(a, b, found.mapping, found.edits)
