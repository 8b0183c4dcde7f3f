"""Builds the indexes of one collection, each in a task of its own, so that a search waits only for what it reads."""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import Any

from graphkin_engine.index.segment import Failure, IndexKind, Segment, View
from graphkin_engine.model.errors import Error, Unavailable
from graphkin_engine.model.limits import brief
from graphkin_engine.model.result import NOTHING_YET, Part
from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.store.store import Head
from graphkin_engine.upkeep.failure import cause_of, try_to_build
from graphkin_engine.upkeep.follower import Follower
from graphkin_engine.upkeep.tasks import Tasks

Kinds = Sequence[IndexKind[Any]]

MOST_SETTINGS = 8  # indexes beside the usual ones; those that were read longest ago go first
UNUSED_SECONDS = 600  # after which such an index is dropped
_SETTINGS_AT_ONCE = 3  # that are being built
_MOST_BUILDERS = 4  # segments that get one index at once; each takes some hundred MB meanwhile
_WAIT_SECONDS = 0.03
_log = logging.getLogger("graphkin")


class Indexer:
    """A merge builds the `usual` indexes before it shows. Any other is built only for a search that asks for it.

    An index that no search has read is only in its file, once it has one.
    """

    def __init__(self, follower: Follower, threads: int, on_change: Callable[[], object]) -> None:
        self.follower = follower
        self.usual: tuple[IndexKind[Any], ...] = ()
        self._on_change = on_change
        self._read_at: dict[IndexKind[Any], float] = {}
        self._tasks, self._setting_tasks = Tasks(), Tasks(_SETTINGS_AT_ONCE)
        self._threads = min(threads, _MOST_BUILDERS)
        self._trouble: str | None = None  # with following the store
        self._new_lock()
        in_each_child(self, Indexer._new_lock)

    def _new_lock(self) -> None:
        self._tidying = threading.Lock()

    def keep(self, kinds: Kinds) -> None:
        self.usual = tuple(dict.fromkeys((*self.usual, *kinds)))

    def ready(self, head: Head, kinds: Kinds, even_if_small: bool = False) -> Sequence[View] | None:
        """The segments at `head` or later, if they have these indexes."""
        if self.follower.is_behind(head):
            return None
        views, now = self.follower.snapshot.views, time.monotonic()
        for kind in kinds:
            self._read_at[kind] = now
            for segment, live in views:  # `_lacking`, without making a list for every search
                if kind not in segment.indexes and (even_if_small or len(live) >= kind.pays_from):
                    return None
        return views

    def has_built(self, head: Head, kinds: Kinds) -> bool:
        """As `ready`, but an index may be in its file alone."""
        views = self.follower.snapshot.views
        return not (self.follower.is_behind(head) or any(_lacking(views, kind, False, False) for kind in kinds))

    def prepare(
        self, head: Head, kinds: Kinds, even_if_small: bool = False, is_read: bool = True
    ) -> Generator[Part, None, Sequence[View]]:
        """Wait for what `ready` needs or, unless the indexes are to be read, for what `has_built` does.

        It yields now and then. The work goes on if the caller gives up.
        """
        while self.follower.is_behind(head):
            yield from _waiting(self._tasks.start("catch up", partial(self._catch_up, head)))
        views = self.follower.snapshot.views
        for kind in kinds:
            while lacking := _lacking(views, kind, even_if_small, is_read):
                for view in lacking:
                    if (failure := _standing_failure(view.segment, kind)) is None:
                        continue
                    if view.live[failure.row]:
                        raise Unavailable(failure.message)
                    yield from _waiting(self._tasks.start("rewrite", partial(self._rewrite, view)))
                    return (yield from self.prepare(head, kinds, even_if_small, is_read))
                if is_read:
                    self._read_at[kind] = time.monotonic()
                tasks = self._tasks if kind in self.usual else self._setting_tasks
                yield from _waiting(tasks.start(kind, partial(self._build_all, lacking, kind)))
        return views

    def _catch_up(self, head: Head) -> None:
        try:
            self.follower.catch_up(head)
        except Error:
            raise
        except Exception as error:
            self._trouble = f"the graphs cannot be read into memory: {cause_of(error)}"
            raise Unavailable(self._trouble) from error
        self._trouble = None
        self._on_change()

    def _rewrite(self, view: View) -> None:
        self.follower.rewrite([view], bool)
        self._on_change()

    def _build_all(self, views: Sequence[View], kind: IndexKind[Any]) -> None:
        def build(segment: Segment) -> None:
            if self.follower.is_closing:
                raise Unavailable("the collection is being closed")
            _build(segment, kind)
            self._release_unread(segment)

        builders, segments = Tasks(self._threads), [view.segment for view in views]
        for task in wait([builders.start(each, partial(build, each)) for each in segments]).done:
            task.result()
        if kind in self._read_at:
            self._read_at[kind] = time.monotonic()
        self._on_change()

    def _build_usual(self, segment: Segment) -> None:
        for kind in self.usual:
            if len(segment) >= kind.pays_from:
                _build(segment, kind)

    def tidy(self) -> None:
        """Drop what is unused, do the merges that are due, and save."""
        with self._tidying:
            self.drop_unused()
            while self.follower.merge(self._build_usual):
                pass
            self.follower.save()
            for view in self.follower.snapshot.views:
                self._release_unread(view.segment)

    def _release_unread(self, segment: Segment) -> None:
        for kind in self.usual:
            if kind not in self._read_at:
                segment.release(kind)

    def drop_unused(self) -> None:
        read_at, since = self._read_at.copy(), time.monotonic() - UNUSED_SECONDS
        settings = [kind for kind in read_at if kind not in self.usual and read_at[kind] > since]
        kept = {*self.usual, *sorted(settings, key=read_at.__getitem__)[-MOST_SETTINGS:]}
        for view in self.follower.snapshot.views:
            view.segment.keep_only(kept)

    def problems(self) -> list[str]:
        """What makes searches of this collection fail."""
        found = [self._trouble] if self._trouble else []
        for segment, live in self.follower.snapshot.views:
            found += [failure.message for failure in segment.failures.copy().values() if live[failure.row]]
            for kind, index in segment.indexes.copy().items():
                rows = getattr(index, "unmeasured", None)
                if rows is not None and (ids := segment.ids(rows[live[rows] > 0])):
                    found.append(f"the index {kind.name} leaves out the graph {brief(ids[0])}, which it cannot measure")
        return found


def _lacking(views: Sequence[View], kind: IndexKind[Any], even_if_small: bool, is_read: bool) -> list[View]:
    due = (view for view in views if even_if_small or len(view.live) >= kind.pays_from)
    return [view for view in due if not (kind in view.segment.indexes if is_read else view.segment.has(kind))]


def _standing_failure(segment: Segment, kind: IndexKind[Any]) -> Failure | None:
    failure = segment.failures.get(kind)
    return failure if failure is not None and time.monotonic() < failure.retry_at else None


def _build(segment: Segment, kind: IndexKind[Any]) -> None:
    if _standing_failure(segment, kind):
        return
    if (failure := try_to_build(segment, kind)) is None:
        segment.failures.pop(kind, None)
    else:
        segment.failures[kind] = failure
        _log.error("Searches that need it will fail: %s", failure.message)


def _waiting(task: Future[None]) -> Iterator[Part]:
    while not wait([task], _WAIT_SECONDS).done:
        yield NOTHING_YET
    task.result()
