"""Answers that outgrow the cap or the deadline on their way through a cluster."""

import pytest

from tests.support.effort import in_time
from tests.support.graphs import clique, path


@pytest.fixture
def remote(cluster):
    with cluster.connect() as db:
        yield db.create("large answers", indexes=["subgraph"])
        db.drop("large answers")


@pytest.mark.slow
def test_a_batch_goes_on_after_an_answer_that_the_cap_ends(remote):
    remote.upsert(clique(110, "k"))
    results = remote.batch.subgraph([path(1), path(100), path(2)], matches="all", timeout=None)
    assert [(each.counts, each.reason) for each in results] == [([110], None), ([10**6], "limit"), ([11_990], None)]


@pytest.mark.parametrize("limit", [None, 1])
def test_the_coordinator_leaves_time_to_sort_and_send(remote, limit):
    remote.upsert(clique(36, "k"))
    remote.subgraph(path(2))
    result = in_time(lambda: remote.subgraph(path(12), matches="all", limit=limit, timeout=1.5), 3)
    assert (result.ids, result.reason) == (["k"], "deadline")
