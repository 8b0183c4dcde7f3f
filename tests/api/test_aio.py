import asyncio
import random

import pytest

import graphkin
from graphkin import Edit, Graph, aio
from tests.support.cluster import eventually
from tests.support.graphs import hard_pair, path


@pytest.fixture(params=["embedded", "remote"])
def run(request):
    """Runs a coroutine function on a new collection."""
    url = request.getfixturevalue("cluster").url if request.param == "remote" else None

    async def main(body):
        async with aio.connect(url) if url else aio.open() as db:
            await db.create("aio")
            try:
                await body(await db.collection("aio"))
            finally:
                await db.drop("aio")

    return lambda body: asyncio.run(main(body))


def test_every_call(run):
    async def body(graphs):
        assert (await graphs.upsert(path(order, f"p{order}") for order in range(1, 6))).graphs == 5
        await graphs.edit("p1", Edit.relabel_vertex(0, "x"))
        await graphs.delete("p5")
        assert [graph.id async for graph in graphs] == ["p1", "p2", "p3", "p4"]
        assert ((await graphs.get("p1")).vertices, (await graphs.describe()).count) == (["x"], 4)
        results = await asyncio.gather(*(graphs.ged(path(order), k=1) for order in (2, 3, 4) * 20))
        assert [result.ids for result in results] == [["p2"], ["p3"], ["p4"]] * 20
        assert [len(result) for result in await graphs.batch.subgraph([path(3), path(9)])] == [2, 0]
        async with graphs.stream.subgraph(path(3)) as hits:
            assert ({hit.id async for hit in hits}, hits.complete) == ({"p3", "p4"}, True)
        assert [pair async for pair in graphs.join(2)] == [("p2", "p3", 2), ("p3", "p4", 2)]
        with pytest.raises(graphkin.NotFound):
            await graphs.get("p5")

    run(body)


def test_cancelling_a_task_stops_its_search_and_the_loop_stays_free(run, monkeypatch):
    ended, search = [], graphkin.Collection._run

    def watched(*arguments):
        try:
            return search(*arguments)
        finally:
            ended.append(True)

    async def body(graphs):
        query, hard = hard_pair(random.Random(1))
        await graphs.upsert([query, hard])
        await graphs.ged(Graph(), within=0)
        monkeypatch.setattr(graphkin.Collection, "_run", watched)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(graphs.ged(query, k=2, timeout=None), 0.2)
        eventually(lambda: ended)
        async with graphs.stream.ged(query, k=2, timeout=None) as hits:
            assert (await anext(hits)).id == query.id
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(hits), 0.1)
        assert not hits.complete

    run(body)
