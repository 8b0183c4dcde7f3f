"""The typed edge list, the helper processes, and the room for answers."""

import asyncio
import os
import time
from functools import partial

import pytest

import graphkin
from graphkin import Graph, aio
from graphkin.ui import answers
from graphkin.ui.edge_text import parse_edges, sample_edges
from graphkin.ui.workers import Workers


def test_an_edge_list_has_names_labels_and_conditions():
    text = "# a comment\na b:GO:1 'is a'\n\na:'x where y' c where w > 1\nd\nd where name == 'where'\nc c"
    graph = parse_edges(text, directed=True, multigraph=False)
    assert (graph.names, graph.vertices) == (["a", "b", "c", "d"], ["x where y", "GO:1", "", ""])
    assert (graph.edges, graph.directed) == ([(0, 1, "is a"), (0, 2, ""), (2, 2, "")], True)
    assert graph.vertex_attributes == {"where": [None, None, None, "name == 'where'"]}
    assert graph.edge_attributes == {"where": [None, "w > 1", None]}
    assert [len(parse_edges("a b\nb a", False, multigraph).edges) for multigraph in (False, True)] == [1, 2]


def test_an_example_reads_back_as_its_edges():
    graph = Graph(["it's", "", "a b", "c", "c"], [(0, 1, "where x"), (3, 4), (1, 2, '"')])
    again = parse_edges(sample_edges(graph), False, False)
    assert (again.vertices, again.edges) == (["it's", "", "a b"], [(0, 1, "where x"), (1, 2, '"')])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# nothing", "the edge list is empty"),
        ("a b\na b c d", "line 2: 4 words"),
        ("a 'b", "line 1: a quote is not closed"),
        (":C b", "needs a name"),
        ("a,b", "only spaces stand between"),
        ("a -> b", "only spaces stand between"),
        ("a:C b\na:N c", "line 2: the vertex 'a' has the label 'C', and here 'N'"),
        ("a where", "needs a condition"),
        ("a where x <", "line 1: .*x <"),
        ("a where x < 1\na where x > 2", "has a condition already"),
        ("\n".join(map(str, range(1025))), "the limit is 1,024"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_edge_list_is_refused_with_its_line(text, cause):
    with pytest.raises(graphkin.InvalidInput, match=cause):
        parse_edges(text, False, False)


def test_work_that_hangs_crashes_or_fails_harms_no_other():
    async def check():
        with pytest.raises(graphkin.LimitExceeded, match="sleeping takes more than the limit"):
            await workers.run("sleeping", partial(time.sleep, 200), seconds=0.01)
        with pytest.raises(graphkin.Unavailable, match="the process for crashing died"):
            await workers.run("crashing", partial(os._exit, 1))
        with pytest.raises(graphkin.Error, match="failed with a ValueError"):
            await workers.run("failing", partial(int, "x"))
        assert await workers.run("counting", partial(len, "abc")) == (3, [])

    workers = Workers()
    try:
        asyncio.run(check())
    finally:
        workers.close()


def test_a_full_answer_says_so_and_old_ones_make_room(monkeypatch):
    async def check():
        async with aio.open() as database:
            graphs, kept, found = await database.create("graphs"), answers.Answers(), []
            await graphs.upsert(Graph(["a"], id=n) for n in range(3))
            for _ in range(5):
                found.append(kept.start(graphs, 1, Graph(["a"]), "subgraph", {}))
                await found[-1].wait(200)
            last = kept[found[-1].token].summary()
            assert (last["state"], last["count"]) == ("incomplete", 2)
            assert "keeps 2 hits" in last["cause"]
            with pytest.raises(graphkin.NotFound, match="search again"):
                kept[found[0].token]

    monkeypatch.setattr(answers, "_MOST_FINDINGS", 2)
    asyncio.run(check())
