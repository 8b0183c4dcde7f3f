"""Keeps the segments of one collection in step with the store."""

import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from graphkin_engine.index import checkpoint, merge_policy
from graphkin_engine.index.build import merged, segment_of
from graphkin_engine.index.checkpoint import Snapshot
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.collection import Ref
from graphkin_engine.store.store import Change, Store


class Follower:
    """Readers take `snapshot` without a lock. One thread at a time may call `merge` and `save`."""

    def __init__(self, store: Store, ref: Ref, slots: range, folder: Path | None) -> None:
        self._store, self._ref, self._slots, self._folder = store, ref, slots, folder
        self._writing = threading.Lock()
        self._kinds = frozenset[IndexKind[Any]]()  # all that were asked for; a merge builds them before it shows
        self._ready = self._kinds  # those that all published segments are known to have
        self._saved = Snapshot()
        self._has_started = False
        self.snapshot = Snapshot()

    def is_ready(self, version: int, kinds: Iterable[IndexKind[Any]]) -> bool:
        return self._has_started and self.snapshot.position.version >= version and self._ready.issuperset(kinds)

    def catch_up(self, version: int, kinds: Iterable[IndexKind[Any]]) -> None:
        """Bring the snapshot to `version` or later, with these indexes. A write appears whole or not at all."""
        with self._writing:
            wanted, before = frozenset(kinds), self.snapshot
            self._kinds |= wanted
            if not self._has_started and self._folder is not None:
                self.snapshot = self._saved = checkpoint.load(self._folder)
            if not self._has_started or self.snapshot.position.version < version:
                self._apply_changes(wanted)
                self._has_started = True
            for view in self.snapshot.views:
                view.segment.prepare(wanted)
            self._ready = wanted | self._ready if self.snapshot is before else wanted

    def _apply_changes(self, kinds: Iterable[IndexKind[Any]]) -> None:
        with self._store.changes(self._ref, self.snapshot.position, self._slots) as changes:
            if changes.position == self.snapshot.position:
                return
            old = [] if changes.from_scratch else list(self.snapshot.views)
            new = []
            for chunk in _chunks(changes.graphs):
                old = [view.without(view.segment.find(change.id for change in chunk)) for view in old]
                if present := [change for change in chunk if change.structure is not None]:
                    ids, slots, graphs, metadata = zip(*present, strict=True)
                    new.append(View.whole(segment_of(list(ids), slots, graphs, metadata)))
                    del ids, graphs, metadata, present, chunk[:]  # or two chunks would be in memory at once
                    new[-1].segment.prepare(kinds)
        self.snapshot = Snapshot(changes.position, _not_empty(old + new))

    def merge(self) -> bool:
        """Do one merge, if one is due. Writes and searches go on meanwhile."""
        chosen = merge_policy.choose_merge(self.snapshot.views)
        if not chosen:
            return False
        result = View.whole(merged(chosen))
        result.segment.prepare(self._kinds)
        with self._writing:
            current = {view.segment: view for view in self.snapshot.views}
            for segment, was_live in chosen:
                now = current.pop(segment, None)
                died = was_live if now is None else was_live > now.live
                result = result.without(result.segment.find(segment.ids(np.flatnonzero(died))))
            self.snapshot = Snapshot(self.snapshot.position, _not_empty([result, *current.values()]))
        return True

    def save(self) -> None:
        snapshot = self.snapshot
        is_saved = snapshot is self._saved and all(view.segment.is_saved for view in snapshot.views)
        if self._folder is not None and self._has_started and not is_saved:
            checkpoint.save(self._folder, snapshot)
            self._saved = snapshot


def _not_empty(views: Iterable[View]) -> tuple[View, ...]:
    return tuple(view for view in views if view.live.any())


def _chunks(changes: Iterable[Change]) -> Iterator[list[Change]]:
    """As many changes at a time as fit one segment."""
    chunk: list[Change] = []
    room = merge_policy.MAX_WEIGHT
    for change in changes:
        graph = change.structure
        weight = 1 if graph is None else 1 + graph.order + 2 * graph.size + len(change.metadata) // 16
        if chunk and weight > room:
            yield chunk
            chunk, room = [], merge_policy.MAX_WEIGHT
        chunk.append(change)
        room -= weight
    if chunk:
        yield chunk
