"""The files of a SQLite store, and how to read them where they cannot be written.

Nothing here opens the database: to close any descriptor of a file drops all of the process's locks on it.
"""

import os
import time
from pathlib import Path

from graphkin_engine.model.errors import StoreError
from graphkin_engine.store.sqlite import FILE_NAME

_SETTLED_SECONDS = 0.02  # two changes within one tick of the file system's clock have the same time


class Files:
    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.path = folder.absolute() / FILE_NAME  # connections are opened later, too, perhaps after a chdir
            exists = self.path.exists()
        except OSError as error:
            raise StoreError(f"{folder} cannot be a database folder: {error.strerror}") from None
        self._uri, self._name = self.path.as_uri(), os.path.realpath(self.path)
        self.refusal = ""  # why it cannot be written
        can_log = _may(os.W_OK, os.path.dirname(self._name)) or _may(os.W_OK, self._name + "-wal")
        if not can_log or (exists and not _may(os.W_OK, self._name)):
            is_mount = os.statvfs(self.path if exists else folder).f_flag & os.ST_RDONLY
            cause = "it is on a read-only mount" if is_mount else f"this user may not write to it, or to {FILE_NAME}"
            self.refusal = f"the database folder {folder} is read-only: {cause}"
        if self.refusal and not exists:
            raise StoreError(f"{self.refusal}. It holds no database")
        if exists and not _may(os.R_OK, self._name):
            raise StoreError(f"this user may not read {self.path}")

    def log_bytes(self) -> int:
        return self._stat("-wal")[0]

    def access(self) -> tuple[str, object]:
        """The URI to open, and a stamp. What was read counts only if the stamp is the same afterwards.

        SQLite's locks are in the -shm file, which a reader without the right to write cannot make. If it is missing,
        nobody has the store open. The reader then does without locks, and the stamp shows whether a writer came.
        """
        if not self.refusal:
            return self._uri, None
        has = {ending: os.path.exists(self._name + ending) for ending in ("-wal", "-shm", "-journal")}
        if (has["-wal"] and has["-shm"]) or has["-journal"]:
            return self._uri + "?mode=ro", self._stat("")[1]
        stamp = self._stat(""), self._stat("-wal")
        if any(0 <= time.time() - changed / 1e9 < _SETTLED_SECONDS for _, _, changed in stamp):
            time.sleep(_SETTLED_SECONDS)
        # An immutable database is read without its log.
        return self._uri + ("?mode=ro&vfs=unix-none" if self.log_bytes() else "?immutable=1"), stamp

    def _stat(self, ending: str) -> tuple[int, int, int]:
        try:
            found = os.stat(self._name + ending)
        except OSError:
            return 0, 0, 0
        return found.st_size, found.st_ino, found.st_mtime_ns


def _may(access: int, path: str) -> bool:
    return os.access(path, access, effective_ids=os.access in os.supports_effective_ids)
