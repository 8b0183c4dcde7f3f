"""`multiprocessing` with fork, through handles that the children inherit."""

import asyncio
import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import graphkin.aio
from graphkin import Graph
from tests.support.graphs import path

FORK = multiprocessing.get_context("fork")
inherited = {}


def write_and_find(number):
    graphs, own = inherited["graphs"], Graph([f"label {number}"], id=f"child {number}")
    graphs.upsert(own)
    return graphs.ged(own, within=0).ids, graphs.subgraph(own).ids, graphs.kernel(own, k=1).ids, graphs.get(own.id).id


def test_children_write_and_search_while_a_thread_of_the_parent_does(graphs):
    inherited["graphs"], stopping = graphs, threading.Event()
    write_and_find(0)

    def work():
        for rounds in range(1, 100_000):
            graphs.upsert(path(3, id := f"parent {rounds}"))
            assert id in graphs.ged(path(3), within=0).ids
            if stopping.is_set():
                return rounds
        raise AssertionError("the children never ended")

    with ThreadPoolExecutor(1) as thread:
        busy = thread.submit(work)
        try:
            with FORK.Pool(3, maxtasksperchild=2) as pool:
                found = pool.map_async(write_and_find, range(24), 1).get(120)
        finally:
            stopping.set()
    assert found == [([id], [id], [id], id) for id in (f"child {number}" for number in range(24))]
    assert len(graphs) == 24 + busy.result()


def test_a_pool_can_be_used_in_the_middle_of_a_stream_and_of_an_upsert(graphs):
    inherited["graphs"] = graphs

    def made_by_children():
        with FORK.Pool(1) as pool:
            yield from pool.starmap_async(path, [(2, id) for id in "abc"]).get(60)

    assert graphs.upsert(made_by_children()).graphs == 3
    with graphs.stream.ged(path(2), k=3) as hits:
        first = next(hits)
        with FORK.Pool(1) as pool:
            assert pool.apply_async(write_and_find, [1]).get(60)[0] == ["child 1"]
        assert [hit.id for hit in (first, *hits)] == ["a", "b", "c"]


def count_with_asyncio():
    return asyncio.run(inherited["graphs"].describe()).count


def test_asyncio_and_a_database_in_memory_work_in_a_child():
    inherited["graphs"] = graphs = asyncio.run(graphkin.aio.open().create("g"))
    asyncio.run(graphs.upsert(path(2, "a")))
    with FORK.Pool(1) as pool:
        assert pool.apply_async(count_with_asyncio).get(60) == 1
