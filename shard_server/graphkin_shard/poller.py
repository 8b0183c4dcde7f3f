"""Follows the store between searches, so that a search seldom has to catch up first."""

import logging
import threading
import time

from graphkin_engine.model.errors import NotFound
from graphkin_engine.node import Node
from graphkin_engine.store.store import Store
from graphkin_shard import metrics

_log = logging.getLogger("graphkin")
_PERIOD_SECONDS = 0.1


class Poller:
    """Catches up once before the constructor returns."""

    def __init__(self, store: Store, node: Node) -> None:
        self._store, self._node = store, node
        self._known: set[str] | None = None
        self._stopping = threading.Event()
        self._current_at = time.monotonic()
        metrics.LAG.set_function(lambda: time.monotonic() - self._current_at)
        self._poll()
        self._thread = threading.Thread(target=self._run, name="graphkin-poller", daemon=True)
        self._thread.start()

    def _poll(self) -> None:
        started, collections = time.monotonic(), self._store.collections()
        uids = {collection.uid for collection in collections}
        if self._known is None or (self._known | self._node.snapshots().keys()) - uids:
            self._node.forget_dropped()
        self._known = uids
        for collection in collections:
            try:
                self._node.index(collection, collection.indexes)
            except NotFound:
                continue  # dropped since it was listed
        self._current_at = started

    def _run(self) -> None:
        is_failing = False
        while not self._stopping.wait(_PERIOD_SECONDS):
            try:
                self._poll()
                is_failing = False
            except Exception:
                if not is_failing:
                    _log.exception("The shard cannot follow the store, and keeps trying")
                is_failing = True

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
