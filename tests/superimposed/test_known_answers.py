"""Real compounds against the least distances among all embeddings that RDKit lists."""

import pytest

import graphkin
from benchmarks.common import read_tsv
from tests.support import oracles


@pytest.mark.parametrize(("column", "vertex_cost"), [("edges_only", 0), ("vertices_and_edges", 1)])
def test_range_and_nearest_searches_give_the_known_answers(data, real, column, vertex_cost):
    queries = list(graphkin.read(data / "aids/superimposed-queries.txt"))
    truth = {query.id: {} for query in queries}
    for row in read_tsv(data / "aids/superimposed-answers.tsv.gz"):
        truth[row["query"]][row["graph"]] = int(row[column])
    asks = [(within, None, plan) for within in (0, 1, 2, 4) for plan in ("auto", "scan", "pis")]
    for within, k, plan in [*asks, (None, 10, "auto"), (1000, None, "auto")]:
        results = real["first 10,000"].batch.superimposed(queries, within, k, vertex_cost=vertex_cost, plan=plan)
        assert list(map(oracles.pairs, results)) == [oracles.ranked(truth[query.id], within, k) for query in queries]
