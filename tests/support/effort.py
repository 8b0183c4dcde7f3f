"""What an index or a search takes, in measures that other processes do not disturb."""

import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from graphkin_engine.index.build import segment_of
from graphkin_engine.index.segment import View
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.graph import packed
from graphkin_engine.node import compiled_method
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.running.run import Resources, Run


def indexed(graphs, ask, options=None):
    """A segment with the indexes that the search reads, and the most megabytes that building them held."""
    segment = segment_of(list(map(str, range(len(graphs)))), [0] * len(graphs), list(map(packed, graphs)))
    kinds = compiled_method(ask.name).needs(ask, options or IndexOptions())
    tracemalloc.start()
    try:
        for kind in kinds:
            segment.index(kind)
        return segment, tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def longest_pause(graphs, query, ask, seconds=0.6):
    """The most processor time between two parts of a search's first `seconds`. A deadline can be late by as much."""
    views = [View.whole(indexed(graphs, ask)[0])]
    with ThreadPoolExecutor(1) as pool:
        times = [time.thread_time()]
        for _ in compiled_method(ask.name).search(views, packed(query), ask, Run(Resources(1, pool, ListCache()))):
            times.append(time.thread_time())
            if times[-1] > times[0] + seconds:
                break
    return max(after - before for before, after in pairwise(times))


def in_time(call, seconds, attempts=4):
    """The call's result. Other processes can make any one attempt late, but a missed deadline makes them all late."""
    took = []
    for _ in range(attempts):
        started = time.monotonic()
        result = call()
        took.append(time.monotonic() - started)
        if took[-1] < seconds:
            return result
        time.sleep(1)
    raise AssertionError(f"each attempt took over {seconds} s: {took}")
