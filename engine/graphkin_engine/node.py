"""Holds the index of some slots of every collection, and runs searches on it. A shard is a node behind gRPC."""

import importlib
import logging
import math
import re
import shutil
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from graphkin_engine.index.build import segment_of
from graphkin_engine.index.checkpoint import Snapshot
from graphkin_engine.index.follower import Follower
from graphkin_engine.index.list_cache import ListCache
from graphkin_engine.index.memory import release_free_memory
from graphkin_engine.index.run import Method, Resources, Run
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.cores import usable_cores
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import oriented
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import SEARCH_NAMES, Ged, Search
from graphkin_engine.model.slots import ALL_SLOTS, SLOTS
from graphkin_engine.store.store import Store

_log = logging.getLogger("graphkin")
METHODS = {name: f"{name}.search" for name in SEARCH_NAMES} | {"priced": "ged.priced"}  # and their modules
_UID = re.compile("[0-9a-f]{32}")
_RELEASE_SECONDS = 20
_MANY_ROWS = 10_000
_REST_SECONDS = 0.05  # between rounds of upkeep, so that a run of small writes shares one merge and one save


def _imported(name: str) -> Method:
    return importlib.import_module(f"graphkin_engine.{METHODS[name]}").METHOD


@cache
def method(name: str) -> Method:
    """One search, compiled or loaded from the cache by running it on a tiny collection."""
    found = _imported(name)
    graph = packed(Graph(["a", "b", "a"], [(0, 1), (1, 2)], vertex_weights=[1, 2, 3], edge_weights=[1, 2]))
    views = [View.whole(segment_of(["example"], [0], [graph]))]
    with ThreadPoolExecutor(1) as pool:
        for search in found.examples:
            for _ in found.search(views, graph, search, Run(Resources(1, pool, ListCache()))):
                pass
    return found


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
        self._folder = folder
        threads = threads or usable_cores()
        self._resources = Resources(threads, ThreadPoolExecutor(threads, "graphkin-search"), lists or ListCache())
        self._followers: dict[str, Follower] = {}
        self._large_builds: set[tuple[int, int]] = set()
        self._next_release = time.monotonic() + _RELEASE_SECONDS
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
        is_priced = isinstance(search, Ged) and search.costs is not None
        structure = oriented(packed(query), collection.directed, "the query")
        how = method("priced" if is_priced else search.name)
        run = Run(self._resources, collection.options if search.name in collection.indexes else None)
        views = self._views(collection, how.needs(search, run.options), slots)
        if search.where is not None:
            views = [view.passing(search.where) for view in views]
        if isinstance(search, Ged) and search.after_query:
            views = [view.after(query.id or "") for view in views]
        deadline, is_ranked = time.monotonic() + search.seconds, search.wanted is not None
        for part in how.search(views, structure, search, run):
            if part.frontier == math.inf:
                yield Part(part.hits, math.inf, True, run.reason, run.stats(how.stages), part.is_ordered)
                return
            # A merge can settle the nearest few before this stream ends, so its stats cannot wait for the last part.
            yield part._replace(stats=run.stats(how.stages)) if is_ranked else part
            if time.monotonic() >= deadline or is_cancelled():
                hits = run.salvage() if run.salvage else Hits([], [])
                yield Part(hits, part.frontier, True, DEADLINE, run.stats(how.stages))
                return
        yield Part(Hits([], []), math.inf, True, run.reason, run.stats(how.stages))

    def _views(
        self, collection: CollectionInfo, kinds: Sequence[IndexKind[Any]], slots: Sequence[range] | None
    ) -> Sequence[View]:
        views = self.follow(collection, kinds).views
        if slots is None:
            return views
        wanted = np.zeros(SLOTS, np.uint8)
        for span in slots:
            wanted[span.start : span.stop] = 1
        return [view.in_slots(wanted) for view in views]

    def follow(self, collection: CollectionInfo, kinds: Sequence[IndexKind[Any]] = ()) -> Snapshot:
        """Catch up with the collection's version, and have these indexes from now on."""
        follower = self._followers.get(collection.uid)
        if follower is None:
            folder = self._folder and self._folder / collection.uid / f"slots-{self.slots.start}-{self.slots.stop}"
            fresh = Follower(self._store, Ref(collection.name, collection.uid), self.slots, folder)
            follower = self._followers.setdefault(collection.uid, fresh)
        if not follower.is_ready(collection.version, kinds):
            follower.catch_up(collection.version, kinds)
            self._has_changed.set()
        return follower.snapshot

    def index(self, collection: CollectionInfo, searches: Iterable[str]) -> None:
        """Catch up, and build these searches' indexes. Other searches and writes do not wait for that."""
        views = self.follow(collection).views
        for how in map(_imported, searches):
            for view in views:
                if view.segment.prepare(how.needs(how.usual, collection.options)):
                    self._has_changed.set()

    def snapshots(self) -> dict[str, Snapshot]:
        """By the collection's uid."""
        return {uid: follower.snapshot for uid, follower in list(self._followers.items())}

    def forget_dropped(self) -> None:
        """Free the memory and the files of collections that no longer exist."""
        with self._upkeep:
            saved = list(self._folder.iterdir()) if self._folder and self._folder.is_dir() else []
            known = set(self._followers)  # read before the store is, or a new collection could look dropped
            existing = {collection.uid for collection in self._store.collections()}
            for uid in known - existing:
                del self._followers[uid]
            for folder in saved:
                if _UID.fullmatch(folder.name) and folder.name not in existing:
                    shutil.rmtree(folder, ignore_errors=True)

    def tidy(self) -> None:
        """Do the merges that are due, and save."""
        with self._upkeep:
            for follower in list(self._followers.values()):
                while follower.merge():
                    pass
                try:
                    follower.save()
                except OSError as error:
                    _log.warning("The index could not be saved, so the next start will rebuild it: %s", error)
            self._release_memory()

    def _release_memory(self) -> None:
        """After a large build, and now and then: the holes that searches leave in the heap add up, too."""
        views = [view for snapshot in self.snapshots().values() for view in snapshot.views]
        built = {(id(segment), len(segment.indexes)) for segment, _ in views if len(segment) > _MANY_ROWS}
        if built != self._large_builds or time.monotonic() >= self._next_release:
            self._large_builds, self._next_release = built, time.monotonic() + _RELEASE_SECONDS
            release_free_memory()

    def _keep_up(self) -> None:
        is_last = False
        while not is_last:
            self._has_changed.wait()
            self._is_closing.wait(_REST_SECONDS)
            self._has_changed.clear()
            is_last = self._is_closing.is_set()
            try:
                self.tidy()
            except Exception:
                _log.exception("A background merge failed; searches go on with the segments as they are")
        self._followers.clear()

    def close(self) -> None:
        """Save, and stop the threads."""
        self._is_closing.set()
        self._has_changed.set()
        if threading.current_thread() is not self._keeper:  # the garbage collector can call this from any thread
            self._keeper.join()
        self._resources.pool.shutdown(wait=False)
