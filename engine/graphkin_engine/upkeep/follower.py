"""Keeps the segments of one collection in step with the store."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from graphkin_engine.index import checkpoint
from graphkin_engine.index.build import merged, segment_of
from graphkin_engine.index.checkpoint import Snapshot
from graphkin_engine.index.segment import Segment, View
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.errors import Unavailable
from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.store.store import Change, Head, Store
from graphkin_engine.upkeep import merge_policy


class Follower:
    """Readers take `snapshot` without a lock."""

    def __init__(self, store: Store, ref: Ref, slots: range, folder: Path | None, saves: bool = True) -> None:
        self._store, self._ref, self._slots, self._folder = store, ref, slots, folder
        self._saves, self._saved = saves, Snapshot()
        self._passed = deque[int](maxlen=64)  # the tokens of some writes that the snapshot includes
        self._has_started = False
        self.snapshot = Snapshot()
        self.is_closing = False  # long work ends at its next step
        self._new_locks()
        in_each_child(self, Follower._new_locks)

    def _new_locks(self) -> None:
        self._writing, self._saving = threading.Lock(), threading.Lock()

    def is_behind(self, head: Head) -> bool:
        """A higher version is not enough: after a failover or a restore, the store may have gone another way."""
        version, token = self.snapshot.position
        if not self._has_started or version < head.collection.version:
            return True
        return not (head.token is None or head.token == token or head.token in self._passed)

    def catch_up(self, head: Head) -> None:
        """Bring the snapshot to `head` or later. A write appears whole or not at all."""
        with self._writing:
            if not self._has_started and self._folder is not None:
                self.snapshot = self._saved = checkpoint.load(self._folder)
            if not self.is_behind(head):
                return
            self._apply_changes()
            self._has_started = True
            if (found := self.snapshot.position.version) < (wanted := head.collection.version):
                raise Unavailable(f"the store has version {found} of the collection, and {wanted} was asked for")
            if head.token is not None:
                self._passed.append(head.token)

    def _apply_changes(self) -> None:
        with self._store.changes(self._ref, self.snapshot.position, self._slots) as changes:
            if changes.position == self.snapshot.position:
                return
            if changes.from_scratch:
                self._passed.clear()
            old = [] if changes.from_scratch else list(self.snapshot.views)
            new = []
            for chunk in _chunks(changes.graphs):
                if self.is_closing:
                    raise Unavailable("the collection is being closed")
                old = _without({change.id for change in chunk}, old)
                if present := [change for change in chunk if change.structure is not None]:
                    ids, slots, graphs, metadata = zip(*present, strict=True)
                    new.append(View.whole(segment_of(list(ids), slots, graphs, metadata)))
                    del ids, graphs, metadata, present, chunk[:]  # or two chunks would be in memory at once
        self.snapshot = Snapshot(changes.position, _not_empty(old + new))

    def merge(self, prepare: Callable[[Segment], object]) -> bool:
        """Do one merge, if one is due."""
        if chosen := merge_policy.choose_merge(self.snapshot.views):
            self.rewrite(chosen, prepare)
        return bool(chosen)

    def rewrite(self, chosen: Sequence[View], prepare: Callable[[Segment], object]) -> None:
        """Replace segments by one of their live graphs, which shows once it is prepared. Writes and searches go on."""
        result = View.whole(merged(chosen))
        result.segment.parents = chosen
        prepare(result.segment)
        result.segment.parents = ()
        with self._writing:
            current = {view.segment: view for view in self.snapshot.views}
            for segment, was_live in chosen:
                now = current.pop(segment, None)  # if it is gone, its graphs are dead or in another segment
                died = was_live if now is None else was_live > now.live
                result = result.without(result.segment.find(segment.ids(np.flatnonzero(died))))
            self.snapshot = Snapshot(self.snapshot.position, _not_empty([result, *current.values()]))

    def save(self) -> None:
        with self._saving:
            snapshot = self.snapshot
            is_saved = snapshot is self._saved and all(view.segment.is_saved for view in snapshot.views)
            if self._folder is not None and self._saves and self._has_started and not is_saved:
                checkpoint.save(self._folder, snapshot)
                self._saved = snapshot

    def abandon(self) -> None:
        """The collection is gone, so nothing more may be written to its folder."""
        with self._saving:
            self.is_closing, self._saves = True, False


def _without(ids: set[str], views: Iterable[View]) -> list[View]:
    return [view.without(view.segment.find(ids)) for view in views]


def _not_empty(views: Iterable[View]) -> tuple[View, ...]:
    return tuple(view for view in views if view.live.any())


def _chunks(changes: Iterable[Change]) -> Iterator[list[Change]]:
    """As many changes at a time as fit one segment."""
    chunk: list[Change] = []
    room = merge_policy.MAX_WEIGHT
    for change in changes:
        graph = change.structure
        weight = 1 if graph is None else 1 + graph.order + 2 * graph.size + len(change.metadata) // 16
        if graph is not None and graph.details:
            weight += graph.order * len(graph.details.vertex) + graph.size * len(graph.details.edge)
        if chunk and weight > room:
            yield chunk
            chunk, room = [], merge_policy.MAX_WEIGHT
        chunk.append(change)
        room -= weight
    if chunk:
        yield chunk
