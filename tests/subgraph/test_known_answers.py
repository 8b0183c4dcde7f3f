"""Real graphs against the answers of RDKit, igraph and the publishers of HPRD."""

import pytest

import graphkin
from benchmarks.common import read_tsv
from tests.support import oracles


@pytest.mark.parametrize(
    ("name", "queries", "answers"),
    [
        ("aids", "aids/subgraph-queries.txt", "aids/subgraph-answers.tsv.gz"),
        ("hiv", "molecules/hiv-queries.smi", "molecules/hiv-answers.tsv.gz"),
    ],
    ids=["aids", "hiv"],
)
def test_molecules(data, real, name, queries, answers):
    queries = list(graphkin.read(data / queries))
    truth = {query.id: [] for query in queries}
    for row in read_tsv(data / answers):
        truth[row["query"]].append(row.get("graph") or f"hiv:{row['row']}")
    for plan in ("auto", "scan", "sing"):
        results = real[name].batch.subgraph(queries, plan=plan)
        assert [(r.ids, r.complete) for r in results] == [(sorted(truth[query.id]), True) for query in queries]


def test_hprd_counts(data, real):
    queries = list(graphkin.read(data / "networks/hprd-queries.graph"))
    expected = [[int(list(row.values())[1])] for row in read_tsv(data / "networks/hprd-answers.tsv")]
    assert len(expected) == 200
    for options in ({"plan": "scan"}, {"plan": "sing"}, {"matches": "all"}):
        assert [r.counts for r in real["hprd"].batch.subgraph(queries, **{"matches": "count", **options})] == expected


@pytest.mark.parametrize("name", ["yeast", "human"])
def test_hard_queries_reach_the_cap_and_their_mappings_are_matches(data, local, name):
    local.upsert(network := next(graphkin.read(data / f"networks/{name}.gfu.gz")))
    labels, edges = network.vertices, oracles.edge_labels(network).keys()
    for query in graphkin.read(data / f"networks/{name}-queries.gfu"):
        assert local.subgraph(query, max_matches=100_000).counts == [100_000]
        mappings = local.subgraph(query, matches="all", max_matches=200)[0].mappings
        assert len(set(mappings)) == 200
        for mapping in mappings:
            vertices, matched = oracles.footprint(query, mapping)
            assert [labels[v] for v in mapping] == query.vertices
            assert len(vertices) == len(mapping)
            assert matched <= edges
