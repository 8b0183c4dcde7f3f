"""Holds the index of some slots of every collection, and runs searches on it. A shard is a node behind gRPC."""

import importlib
import logging
import math
import re
import shutil
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path

import numpy as np

from graphkin_engine.chem.queries import with_stereo
from graphkin_engine.compiled.aside import compile_aside
from graphkin_engine.index.build import segment_of
from graphkin_engine.index.bundles import bundled
from graphkin_engine.index.checkpoint import Snapshot
from graphkin_engine.index.segment import METADATA, View
from graphkin_engine.model.attributes import check_attributes
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.costs import are_uniform
from graphkin_engine.model.errors import Unavailable
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import suited
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import SEARCH_NAMES, Ged, Search, Subgraph
from graphkin_engine.model.slots import ALL_SLOTS, SLOTS
from graphkin_engine.model.system import forking
from graphkin_engine.model.system.cores import usable_cores
from graphkin_engine.running.hit_lists import HitLists, can_be_kept
from graphkin_engine.running.list_cache import ListCache
from graphkin_engine.running.naming import add_names
from graphkin_engine.running.pacing import paced
from graphkin_engine.running.run import HeadStart, Method, Resources, Run
from graphkin_engine.store.store import Head, Store
from graphkin_engine.upkeep.follower import Follower
from graphkin_engine.upkeep.indexer import Indexer, Kinds
from graphkin_engine.upkeep.memory import release_free_memory
from graphkin_engine.upkeep.tasks import Tasks, is_in_task

_log = logging.getLogger("graphkin")
# By name, the module of each.
METHODS = {name: f"{name}.search" for name in SEARCH_NAMES}
METHODS |= {"far": "ged.far.unit", "priced": "ged.far.priced", "group": "ged.group"}
_FAR_EDITS = 8  # fewer are quickest for the depth-first verifier alone
_FEW_QUERIES = 8  # in a group; fewer are not worth compiling for
_UID = re.compile("[0-9a-f]{32}")
_RELEASE_SECONDS = 20
_MANY_ROWS = 10_000
_REST_SECONDS = 0.05  # before upkeep, so that a run of small writes shares one merge and one save
_UPKEEP_LANES = 2  # so that one collection's long merge leaves a thread for the others


@cache
def _imported(name: str) -> Method:
    with forking.importing:
        return importlib.import_module(f"graphkin_engine.{METHODS[name]}").METHOD


@cache
def _lazy_method(name: str) -> Method:
    """Each of its kernels is compiled when it is first called, so none that no search needs."""
    compile_aside(_imported(name).verifiers)
    return _imported(name)


@cache
def compiled_method(name: str) -> Method:
    """One search, with all of its kernels compiled or loaded from the cache by running it on a tiny collection."""
    if name in ("far", "group"):
        compiled_method("ged")
    found = _imported(name)
    graph = packed(query := Graph(["a", "b", "a"], [(0, 1), (1, 2)], vertex_weights=[1, 2, 3], edge_weights=[1, 2]))
    views = [View.whole(segment_of(["one", "two"], [0, 0], [graph, graph]))]
    found.warm_up(views[0], graph)
    with ThreadPoolExecutor(1) as pool:
        for search in found.examples:
            for _ in found.search(views, graph, search, Run(Resources(1, pool, ListCache()))):
                pass
            if found.head_starts:
                found.head_starts(views, [query], search)
    return found


def method_name(search: Search) -> str:
    if not isinstance(search, Ged):
        return search.name
    if not are_uniform(search.costs):
        return "priced"
    edit = 1 if search.costs is None else search.costs.vertex_insertion
    return "far" if search.best_effort or search.within is None or search.within >= _FAR_EDITS * edit else "ged"


class Node:
    """Catching up, indexing, merging and saving are done in the background. Without a folder nothing is saved.

    A shard prepares before it serves. A node that `is_lazy` does so at a search, outside that search's deadline.
    """

    def __init__(
        self,
        store: Store,
        folder: Path | None,
        slots: range = ALL_SLOTS,
        threads: int | None = None,
        lists: ListCache | None = None,
        is_lazy: bool = False,
    ) -> None:
        self.slots = slots
        self._store, self._folder, self._is_lazy = store, folder, is_lazy
        self._method = _lazy_method if is_lazy else compiled_method
        self._threads, self._lists = threads or usable_cores(), lists or ListCache()
        self._indexers: dict[str, Indexer] = {}
        self._upkeep = Tasks(_UPKEEP_LANES)
        self._large_builds: set[tuple[int, int]] = set()
        self._next_release = time.monotonic() + _RELEASE_SECONDS
        self._complaints: dict[str, str] = {}  # the last about each collection's upkeep
        self._new_threads()
        forking.in_each_child(self, Node._new_threads)

    def _new_threads(self) -> None:
        self.resources = Resources(self._threads, ThreadPoolExecutor(self._threads, "graphkin-search"), self._lists)
        self._is_closing = threading.Event()

    def search(
        self,
        head: Head,
        query: Graph,
        search: Search,
        slots: Sequence[range] | None = None,
        is_cancelled: Callable[[], bool] = bool,
        steer: Callable[[Run], None] | None = None,
        name: Callable[[], bytes] | None = None,
        start: tuple[Sequence[View], HeadStart] | None = None,
    ) -> Generator[Part, None, None]:
        """Search the collection as of `head` or later. Close the iterator, or cancel, to stop.

        Parts come at least every few slices, be they empty. Before each, `steer` may read and change the run.
        With a `name`, as `HitLists` takes it, dear answers are kept. A `start` is from `head_starts`, with its views.
        """
        collection = head.collection
        structure = suited(packed(query), collection.directed, collection.multigraph, "the query")
        if structure.has_wildcards or any(search.factors):
            check_attributes(collection, structure, search)
        structure = bundled(with_stereo(structure) if isinstance(search, Subgraph) and search.stereo else structure)
        method = self._method(method_name(search))
        run = Run(self.resources, collection.options if search.name in collection.indexes else None)
        indexer, is_named = self._indexer(collection), search.plan != "auto"
        for_filter = () if search.where is None else (METADATA,)
        further = method.reads(structure, search) + for_filter
        kinds = method.needs(search, run.options) + further
        if (ready := indexer.ready(head, kinds, is_named)) is None:
            indexer.keep(method.needs(method.usual, run.options) + further)
            if self._is_lazy:
                yield from indexer.prepare(head, [kind for kind in kinds if kind in indexer.usual], is_named)

        def search_in(views: Sequence[View]) -> Iterator[Part]:
            return method.search(views, structure, search, run)

        def in_time() -> Iterator[Part]:
            views = (yield from indexer.prepare(head, kinds, is_named)) if ready is None else ready
            run.views = yield from _narrowed(views if start is None else start[0], query, search, slots)
            if start is None:
                parts = search_in(run.views)
            else:
                left = yield from _narrowed(start[1].left, query, search, None)
                parts = chain([run.going_on_from(start[1])], search_in(left))
            is_kept = can_be_kept(search)
            yield from HitLists(run.views, name, search, run).around(parts, search_in) if name and is_kept else parts

        run.views, is_after = ready or (), isinstance(search, Ged) and search.after_query
        is_plain = ready is not None and not (slots is not None or for_filter or is_after or name or start)
        parts = search_in(run.views) if is_plain else in_time()
        self._sweep_if_due()
        run.allow(search.seconds)
        for part in map(_with_bounds, parts) if isinstance(search, Ged) and search.best_effort else parts:
            if steer is not None:
                steer(run)
            if part.hits.mappings:
                add_names(part.hits, run.views)
            if part.frontier == math.inf:
                yield Part(part.hits, math.inf, True, run.reason, run.stats(method.stages), part.is_ordered)
                return
            # A merge can settle the nearest few before this stream ends, so its stats cannot wait for the last part.
            yield part if search.wanted is None else part._replace(stats=run.stats(method.stages))
            if run.seconds_left() <= 0 or is_cancelled():
                hits = run.unreported() if run.unreported else Hits([], [])
                if hits.mappings:
                    add_names(hits, run.views)
                yield Part(hits, part.frontier, True, DEADLINE, run.stats(method.stages))
                return
        yield Part(Hits([], []), math.inf, True, run.reason, run.stats(method.stages))

    def has_head_starts(self, search: Search, queries: int) -> bool:
        if method_name(search) != "ged" or (self._is_lazy and queries < _FEW_QUERIES):
            return False
        return _imported("group").has_head_starts(search)

    def head_starts(
        self, head: Head, queries: Sequence[Graph], search: Search, slots: Sequence[range] | None
    ) -> tuple[Sequence[View], Sequence[HeadStart | None]] | None:
        """What one call of compiled code does for each query, if the search `has_head_starts`; and on which views."""
        collection, method = head.collection, self._method("group")
        kinds = method.needs(replace(search, plan="scan"), None)
        if collection.directed or collection.multigraph or not (views := self._indexer(collection).ready(head, kinds)):
            return None
        assert method.head_starts is not None
        self._sweep_if_due()
        return (views := _in_slots(views, slots)), method.head_starts(views, queries, search)

    def _indexer(self, collection: CollectionInfo) -> Indexer:
        if (indexer := self._indexers.get(uid := collection.uid)) is None:
            folder = self._folder and self._folder / uid / f"slots-{self.slots.start}-{self.slots.stop}"
            saves = not (self._store.is_read_only and self._folder == self._store.index_folder)
            follower = Follower(self._store, Ref(collection.name, uid), self.slots, folder, saves)
            fresh = Indexer(follower, self._threads, partial(self._upkeep.start, uid, partial(self._tidy_soon, uid)))
            indexer = self._indexers.setdefault(uid, fresh)
        return indexer

    def is_indexed(self, collection: CollectionInfo, searches: Iterable[str]) -> bool:
        self._sweep_if_due()
        return self._indexer(collection).has_built(Head(collection), _usual(collection, searches))

    def index(self, collection: CollectionInfo, searches: Iterable[str] = ()) -> Snapshot:
        """Catch up, and build these searches' indexes. One that cannot be built shows in `problems`."""
        indexer, kinds = self._indexer(collection), _usual(collection, searches)
        indexer.keep(kinds)
        for _ in indexer.prepare(Head(collection), ()):
            pass
        for kind in kinds:
            with suppress(Unavailable):
                for _ in indexer.prepare(Head(collection), [kind], is_read=False):
                    pass
        return indexer.follower.snapshot

    def snapshots(self) -> dict[str, Snapshot]:
        """By the collection's uid."""
        return {uid: indexer.follower.snapshot for uid, indexer in self._indexers.copy().items()}

    def problems(self) -> dict[str, list[str]]:
        """By the collection's uid, what makes some of its searches fail."""
        return {uid: indexer.problems() for uid, indexer in self._indexers.copy().items()}

    def forget_dropped(self) -> None:
        """Free the memory and the files of collections that no longer exist."""
        saved = list(self._folder.iterdir()) if self._folder and self._folder.is_dir() else []
        known = set(self._indexers.copy())  # read before the store is, or a new collection could look dropped
        existing = {collection.uid for collection in self._store.collections()}
        for uid in known - existing:
            if (indexer := self._indexers.pop(uid, None)) is not None:
                indexer.follower.abandon()
        for folder in saved:
            if _UID.fullmatch(folder.name) and folder.name not in existing:
                shutil.rmtree(folder, ignore_errors=True)

    def tidy(self) -> None:
        """Do the merges that are due, and save."""
        for uid in self._indexers.copy():
            self._tidy(uid)

    def _tidy_soon(self, uid: str) -> None:
        if not self._is_closing.wait(_REST_SECONDS):
            self._tidy(uid)
            self._release_memory()

    def _tidy(self, uid: str) -> None:
        try:
            if (indexer := self._indexers.get(uid)) is not None:
                indexer.tidy()
            self._complaints.pop(uid, None)
        except Exception as error:
            if self._complaints.get(uid) != type(error).__name__:
                self._complaints[uid] = type(error).__name__
                if isinstance(error, OSError):
                    _log.warning("The index could not be saved, so the next start will rebuild it: %s", error)
                else:
                    _log.exception("A background merge failed; searches go on with the segments as they are")

    def _sweep_if_due(self) -> None:
        if (now := time.monotonic()) >= self._next_release:
            self._next_release = now + _RELEASE_SECONDS
            self._upkeep.start("sweep", self._sweep)

    def _sweep(self) -> None:
        """The holes that searches leave in the heap add up, too."""
        for indexer in self._indexers.copy().values():
            indexer.drop_unused()
        release_free_memory()

    def _release_memory(self) -> None:
        """After a large build."""
        views = [view for snapshot in self.snapshots().values() for view in snapshot.views]
        built = {(id(segment), len(segment.indexes)) for segment, _ in views if len(segment) > _MANY_ROWS}
        if built != self._large_builds:
            self._large_builds = built
            release_free_memory()

    def close(self) -> None:
        """Stop the work in the background, merge and save."""
        self._is_closing.set()
        for indexer in self._indexers.copy().values():
            indexer.follower.is_closing = True
        if not is_in_task():  # the garbage collector can call this from any thread
            self.tidy()
        self._indexers.clear()
        self.resources.pool.shutdown(wait=False)


def _with_bounds(part: Part) -> Part:
    """Its hits are exact."""
    return part._replace(hits=part.hits._replace(lower=part.hits.distances))


def _usual(collection: CollectionInfo, searches: Iterable[str]) -> Kinds:
    return [kind for method in map(_imported, searches) for kind in method.needs(method.usual, collection.options)]


def _in_slots(views: Sequence[View], slots: Sequence[range] | None) -> Sequence[View]:
    if slots is None:
        return views
    wanted = np.zeros(SLOTS, np.uint8)
    for span in slots:
        wanted[span.start : span.stop] = 1
    return [view.in_slots(wanted) for view in views]


def _narrowed(
    views: Sequence[View], query: Graph, search: Search, slots: Sequence[range] | None
) -> Generator[Part, None, Sequence[View]]:
    """With only the rows that the search is about."""
    views = _in_slots(views, slots)
    if isinstance(search, Ged) and search.after_query:
        views = [view.after(query.id or "") for view in views]
    if search.where is None:
        return views
    passing = []
    for view in views:
        passing.append((yield from paced(view.passing(search.where))))
    return passing
