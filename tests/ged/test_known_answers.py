"""Real compounds against the answers of two independent C++ programs."""

import pytest

import graphkin
from benchmarks.common import read_tsv
from tests.support import oracles


@pytest.mark.parametrize("name", ["aids", "pubchem"])
def test_range_and_nearest_searches_give_the_known_answers(data, real, name):
    graphs, queries = real[name], list(graphkin.read(data / name / "ged-queries.txt"))
    assert len(graphs) == {"aids": 42_689, "pubchem": 22_794}[name]
    truth = {query.id: {} for query in queries}
    for row in read_tsv(data / name / "ged-answers.tsv"):
        truth[row["query"]][row["graph"]] = int(row["distance"])
    asks = [(within, None, plan) for within in range(5) for plan in ("auto", "scan", "segos")]
    for within, k, plan in [*asks, (5, 3, "auto"), (4, 1, "segos"), ({"aids": 7, "pubchem": 6}[name], None, "auto")]:
        results = graphs.batch.ged(queries, within, k, plan=plan)
        assert list(map(oracles.pairs, results)) == [oracles.ranked(truth[query.id], within, k) for query in queries]
