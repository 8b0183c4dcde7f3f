"""Saves a snapshot in a folder and loads it again. All of it is derived: what cannot be loaded is rebuilt."""

import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graphkin_engine.index import files
from graphkin_engine.index.segment import Segment, View
from graphkin_engine.model.system.platform import require_fcntl
from graphkin_engine.store.store import Position

fcntl = require_fcntl()
_log = logging.getLogger("graphkin")
_MANIFEST, _LOCK = "manifest", "lock"
_LOCK_SECONDS = 5


class Snapshot(NamedTuple):
    """Some slots of a collection, exactly as they were at one position in its history."""

    position: Position = Position()
    views: tuple[View, ...] = ()


def save(folder: Path, snapshot: Snapshot) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder):
        for view in snapshot.views:
            view.segment.save(folder)
        digests = [view.segment.digest for view in snapshot.views]
        manifest = {"position": np.array(snapshot.position, np.int64), "segments": files.pack_texts(digests)}
        manifest |= {f"live {at}": np.packbits(view.live) for at, view in enumerate(snapshot.views)}
        files.write_arrays(folder / _MANIFEST, manifest)
        for path in folder.iterdir():
            if path.name not in (_MANIFEST, _LOCK) and path.name.partition(".")[0] not in digests:
                path.unlink()


def load(folder: Path) -> Snapshot:
    """What was last saved, or an empty snapshot."""
    if not (folder / _MANIFEST).exists():
        return Snapshot()
    try:
        with ExitStack() as stack:
            with suppress(OSError):  # the lock only spares a rebuild, and a folder that is read-only has none
                stack.enter_context(_locked(folder))
            manifest = files.read_arrays(folder / _MANIFEST)
            segments = [Segment.load(folder, digest) for digest in files.unpack_texts(manifest["segments"])]
    except (files.BadFile, OSError) as error:
        _log.warning("Rebuilding the index from the store: %s", error)
        return Snapshot()
    lives = [np.unpackbits(manifest[f"live {at}"], count=len(segment)) for at, segment in enumerate(segments)]
    return Snapshot(Position(*manifest["position"].tolist()), tuple(map(View, segments, lives)))


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Several processes may have one database open, and one of them may be frozen."""
    with (folder / _LOCK).open("a") as lock:
        deadline = time.monotonic() + _LOCK_SECONDS
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise TimeoutError(f"another process keeps {folder} locked") from None
                time.sleep(0.01)
        try:
            yield
        finally:
            fcntl.flock(lock, fcntl.LOCK_UN)  # closing would not do, if a child has been forked meanwhile
