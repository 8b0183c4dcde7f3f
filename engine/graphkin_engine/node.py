"""Holds the index of some slots of every collection, and runs searches on it. A shard is a node behind gRPC."""

import importlib
import logging
import math
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

from graphkin_engine.index.build import segment_of
from graphkin_engine.index.checkpoint import Snapshot
from graphkin_engine.index.follower import Follower
from graphkin_engine.index.list_cache import ListCache
from graphkin_engine.index.run import Method, Resources, Run
from graphkin_engine.index.segment import View
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.errors import Error, NotFound
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import Search
from graphkin_engine.model.slots import ALL_SLOTS, SLOTS
from graphkin_engine.store.store import Store

_log = logging.getLogger("graphkin")
_REST_SECONDS = 0.05  # between rounds of upkeep, so that a run of small writes shares one merge and one save


@cache
def method(name: str) -> Method:
    """Import one search and compile it, or load it from the cache, by running it on a tiny collection."""
    found: Method = importlib.import_module(f"graphkin_engine.{name}.search").METHOD
    graph = packed(Graph("a b a".split(), [(0, 1), (1, 2)], vertex_weights=[1, 2, 3], edge_weights=[1, 2]))
    views = [View.whole(segment_of(["example"], [0], [graph]))]
    with ThreadPoolExecutor(1) as pool:
        for search in found.examples:
            for _ in found.search(views, graph, search, Run(Resources(1, pool, ListCache()))):
                pass
    return found


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Node:
    """A background thread merges and saves segments. Without a folder nothing is saved."""

    def __init__(
        self,
        store: Store,
        folder: Path | None,
        slots: range = ALL_SLOTS,
        threads: int | None = None,
        lists: ListCache | None = None,
    ) -> None:
        self.slots = slots
        self._store = store
        self._folder = None if folder is None else folder / f"slots-{slots.start}-{slots.stop}"
        threads = threads or usable_cores()
        self._resources = Resources(threads, ThreadPoolExecutor(threads, "graphkin-search"), lists or ListCache())
        self._followers: dict[str, Follower] = {}
        self._upkeep = threading.Lock()
        self._has_changed, self._is_closing = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep_up, name="graphkin-upkeep", daemon=True)
        self._keeper.start()

    def search(
        self,
        collection: CollectionInfo,
        query: Graph,
        search: Search,
        slots: Sequence[range] | None = None,
        is_cancelled: Callable[[], bool] = bool,
    ) -> Iterator[Part]:
        """Search the collection at its version or a later one. Close the iterator, or cancel, to stop.

        Parts come at least every few slices, be they empty. The deadline starts once code and index are ready.
        """
        how = method(search.name)
        run = Run(self._resources, search.name in collection.indexes)
        views = self._views(collection, how.needs(search, run.is_indexed), slots)
        deadline = time.monotonic() + search.seconds
        frontier, reason = math.inf, None
        for part in how.search(views, packed(query), search, run):
            if part.frontier < math.inf and (time.monotonic() >= deadline or is_cancelled()):
                yield part
                frontier, reason = part.frontier, DEADLINE
                break
            yield part
        yield Part(Hits([], []), frontier, True, reason, run.stats(how.stages))

    def _views(self, collection: CollectionInfo, kinds: Sequence[object], slots: Sequence[range] | None) -> Sequence[View]:
        raise NotImplementedError
