"""Follows the store between searches, so that a search seldom has to catch up first."""

import logging
import threading
import time
from concurrent.futures import Future, wait
from functools import partial

from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.errors import NotFound, StoreError
from graphkin_engine.node import Node
from graphkin_engine.store.store import Store
from graphkin_engine.upkeep.tasks import Tasks
from graphkin_shard import metrics

_log = logging.getLogger("graphkin")
_PERIOD_SECONDS = 0.1
_RETRY_SECONDS = 10  # for a collection that cannot be followed
_LANES = 2  # so that one collection's long build leaves a thread for the others


class Poller:
    """Catches up once before the constructor returns. A collection that it cannot follow holds up no other."""

    def __init__(self, store: Store, node: Node) -> None:
        self._store, self._node = store, node
        self._known: set[str] | None = None
        self._tasks = Tasks(_LANES)
        self._pending: dict[str, Future[None]] = {}
        self._behind_since: dict[str, float] = {}
        self._retry_at: dict[str, float] = {}
        self._stopping = threading.Event()
        self._polled_at = time.monotonic()
        metrics.LAG.set_function(lambda: time.monotonic() - min([self._polled_at, *self._behind_since.copy().values()]))
        self._poll()
        for task in wait(self._pending.values()).done:
            task.result()
        threading.Thread(target=self._run, name="graphkin-poller", daemon=True).start()

    def _poll(self) -> None:
        started, collections = time.monotonic(), self._store.collections()
        uids = {collection.uid for collection in collections}
        if self._known is None or (self._known | self._node.snapshots().keys()) - uids:
            self._node.forget_dropped()
        self._known = uids
        self._pending = {uid: task for uid, task in self._pending.items() if not task.done()}
        for uid in self._behind_since.copy().keys() - uids:
            self._behind_since.pop(uid, None)
        for collection in collections:
            if (uid := collection.uid) in self._pending or started < self._retry_at.get(uid, 0):
                continue
            if self._node.is_indexed(collection, collection.indexes):
                self._behind_since.pop(uid, None)
            else:
                self._behind_since.setdefault(uid, self._polled_at)
                self._pending[uid] = self._tasks.start(uid, partial(self._follow, collection, started))
        self._polled_at = started

    def _follow(self, collection: CollectionInfo, listed_at: float) -> None:
        try:
            self._node.index(collection, collection.indexes)
            self._behind_since[collection.uid] = listed_at
            self._retry_at.pop(collection.uid, None)
        except NotFound:
            pass  # dropped since it was listed
        except StoreError:
            raise  # it stops a start; later, the next poll meets it too
        except Exception:
            if collection.uid not in self._retry_at and not self._stopping.is_set():
                _log.exception("The shard cannot follow the collection %s, and keeps trying", collection.uid)
            self._retry_at[collection.uid] = time.monotonic() + _RETRY_SECONDS

    def _run(self) -> None:
        is_failing = False
        while not self._stopping.wait(_PERIOD_SECONDS):
            try:
                self._poll()
                is_failing = False
            except Exception:
                if not (is_failing or self._stopping.is_set()):
                    _log.exception("The shard cannot follow the store, and keeps trying")
                is_failing = True

    def close(self) -> None:
        """It does not wait for a build, or for a store that is frozen."""
        self._stopping.set()
