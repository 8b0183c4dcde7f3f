"""An immutable set of graphs, with the indexes that searches build over it."""

import logging
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Generator, Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index import files
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.graphs import Encoded, Graphs, encode, orders
from graphkin_engine.index.metadata import Metadata
from graphkin_engine.model.filters import Filter
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.system.forking import in_each_child
from graphkin_engine.model.wildcards import AROMATIC_BOND

T = TypeVar("T")
_log = logging.getLogger("graphkin")


@dataclass(frozen=True, eq=False)
class IndexKind(Generic[T]):
    """How to derive an index from a segment. One that leaves graphs out lists their rows in a field `unmeasured`."""

    name: str  # ends in a number, which must rise when the layout or its meaning changes
    layout: type[T] | None  # a named tuple of flat arrays; None for an index that is not saved
    build: "Callable[[Segment], T]"
    pays_from: int = 0  # rows; a smaller segment gets it only once a search reads it


class Failure(NamedTuple):
    """Why an index of a segment could not be built."""

    message: str
    row: int  # of the graph that it names
    retry_at: float


class _Lazy(Generic[T]):
    """A cached property without a lock. That of functools has one, in Python 3.11, which all instances share."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: object, _: object) -> T:
        return vars(instance).setdefault(self._compute.__name__, self._compute(instance))


class Rows(NamedTuple):
    """What a segment knows of its graphs beside their structure."""

    id_rank: Array  # int32 [G], the position of each row's id among the sorted ids
    slot: Array  # uint16 [G]
    vertex_weight: Array  # float64 [V], NaN where absent; empty if no graph has any
    edge_weight: Array  # float64 [H], likewise
    arc_label: Array  # as in `Arcs`
    arc_weight: Array  # float64, parallel to it, or empty
    is_directed: Array  # uint8 [1]
    metadata: Array  # uint8, the packed texts of each row's JSON object, or "" for none


class Segment:
    """Graphs in the order of (vertices, edges, id). Labels are numbered by falling frequency in this segment."""

    def __init__(self, ids: list[str], vertex_names: list[str], edge_names: list[str], graphs: Graphs, rows: Rows):
        self.sorted_ids = ids
        self.vertex_names, self.edge_names = vertex_names, edge_names
        self.graphs, self.rows = graphs, rows
        self.arcs = Arcs(rows.arc_label, len(rows.arc_label) and len(graphs.vertex_label), bool(rows.is_directed[0]))
        self.folder: Path | None = None  # where it has been saved
        self.indexes: dict[IndexKind[Any], Any] = {}
        self.failures: dict[IndexKind[Any], Failure] = {}
        self._saved: set[IndexKind[Any]] = set()
        self._building: dict[IndexKind[Any], threading.Lock] = {}
        in_each_child(self, lambda segment: segment._building.clear())
        self.vertex_codes = {name: code for code, name in enumerate(vertex_names)}
        self.edge_codes = {name: code for code, name in enumerate(edge_names)}
        self._ids = np.array(ids, object)[rows.id_rank]
        self._row_of_rank = np.argsort(rows.id_rank).astype(np.int32)
        distinct, first_rows = np.unique(orders(graphs), return_index=True)
        self.orders: list[int] = distinct.tolist()  # each vertex count that occurs, rising
        self._first_rows: list[int] = [*first_rows.tolist(), len(ids)]

    def __len__(self) -> int:
        return len(self.sorted_ids)

    @_Lazy
    def digest(self) -> str:
        """Equal for segments of equal content, wherever they were built."""
        return files.checksum(self._arrays())[:32]

    @_Lazy
    def labels_with_aromaticity(self) -> Array:
        """int32 [V]: twice each vertex's label, plus 1 if it has an aromatic edge."""
        labels = 2 * self.graphs.vertex_label
        labels[owners(self.graphs.edge_start)[self.graphs.edge_label == self.edge_codes.get(AROMATIC_BOND, -1)]] |= 1
        return labels

    def ids(self, rows: Array) -> list[str]:
        return self._ids[rows].tolist()

    def by_id(self, rows: Array) -> Array:
        """The same rows, in the order of their ids."""
        return self._row_of_rank[np.sort(self.rows.id_rank[rows])]

    def find(self, ids: Iterable[str]) -> Array:
        """The rows of those of `ids` that the segment holds."""
        known = self.sorted_ids
        ranks = [rank for id in ids if (rank := bisect_left(known, id)) < len(known) and known[rank] == id]
        return self._row_of_rank[ranks]

    def first_row(self, order: int) -> int:
        """The first row with at least `order` vertices."""
        return self._first_rows[bisect_left(self.orders, order)]

    def encode(self, query: Packed) -> Encoded:
        """Every label that the segment lacks gets the number after its last."""
        vertex_codes, edge_codes = self.vertex_codes, self.edge_codes
        return encode(
            query,
            np.array([vertex_codes.get(name, len(vertex_codes)) for name in query.vertex_names], np.int32),
            np.array([edge_codes.get(name, len(edge_codes)) for name in query.edge_names], np.int32),
        )

    def index(self, kind: IndexKind[T]) -> T:
        """The index of this kind: from memory, else from its file, else built now."""
        if (found := self.indexes.get(kind)) is None:
            with self._building.setdefault(kind, threading.Lock()):
                if (found := self.indexes.get(kind)) is None:
                    found = self.indexes[kind] = self._load_index(kind) or kind.build(self)
        return found

    def keep_only(self, kinds: Set[IndexKind[Any]]) -> None:
        """Drop every other index, and its file."""
        for kind in {*self.indexes.copy(), *self.failures.copy()} - kinds:
            self.indexes.pop(kind, None)
            self.failures.pop(kind, None)
            self._saved.discard(kind)
            if self.folder is not None:
                with suppress(OSError):
                    self._file(self.folder, kind.name).unlink()

    def _load_index(self, kind: IndexKind[T]) -> T | None:
        if kind.layout is None or self.folder is None or not (path := self._file(self.folder, kind.name)).exists():
            return None
        try:
            index = _fill(kind.layout, files.read_arrays(path))
        except files.BadFile as error:
            _log.warning("Rebuilding an index: %s", error)
            return None
        self._saved.add(kind)
        return index

    @property
    def is_saved(self) -> bool:
        return self.folder is not None and not self._unsaved()

    def _unsaved(self) -> dict[IndexKind[Any], Any]:
        return {kind: index for kind, index in self.indexes.copy().items() if kind.layout and kind not in self._saved}

    def _file(self, folder: Path, suffix: str) -> Path:
        return folder / f"{self.digest}.{suffix}"

    def save(self, folder: Path) -> None:
        """Write whatever is not yet in `folder`. Each file's name starts with the digest."""
        if self.folder is None or not self._file(folder, "segment").exists():
            files.write_arrays(self._file(folder, "segment"), self._arrays())
            self.folder, self._saved = folder, set()
        for kind, index in self._unsaved().items():
            files.write_arrays(self._file(folder, kind.name), index._asdict())
            self._saved.add(kind)

    @staticmethod
    def load(folder: Path, digest: str) -> "Segment":
        arrays = files.read_arrays(folder / f"{digest}.segment")
        ids, vertex_names, edge_names = (files.unpack_texts(arrays[name]) for name in _TEXTS)
        segment = Segment(ids, vertex_names, edge_names, _fill(Graphs, arrays), _fill(Rows, arrays))
        segment.folder, segment.digest = folder, digest
        return segment

    def _arrays(self) -> dict[str, Array]:
        texts = map(files.pack_texts, (self.sorted_ids, self.vertex_names, self.edge_names))
        return {**dict(zip(_TEXTS, texts, strict=True)), **self.graphs._asdict(), **self.rows._asdict()}


_TEXTS = ("ids", "vertex_names", "edge_names")
METADATA = IndexKind("metadata", None, lambda segment: Metadata(files.unpack_texts(segment.rows.metadata)))


def _fill(layout: Any, arrays: Mapping[str, Array]) -> Any:
    if missing := set(layout._fields) - set(arrays):
        raise files.BadFile(f"a saved {layout.__name__} lacks the arrays {sorted(missing)}")
    return layout._make(arrays[name] for name in layout._fields)


class View(NamedTuple):
    """A segment with the rows that still count. A change makes a new view, so a search can keep an old one."""

    segment: Segment
    live: Array  # uint8 [G], 1 or 0

    @staticmethod
    def whole(segment: Segment) -> "View":
        return View(segment, np.ones(len(segment), np.uint8))

    def without(self, rows: Array) -> "View":
        if not len(rows):
            return self
        live = self.live.copy()
        live[rows] = 0
        return View(self.segment, live)

    def passing(self, filter: Filter) -> Generator[None, None, "View"]:
        """It yields after each short step."""
        return View(self.segment, self.live & (yield from self.segment.index(METADATA).passing(filter)))

    def after(self, id: str) -> "View":
        return View(self.segment, self.live & (self.segment.rows.id_rank >= bisect_right(self.segment.sorted_ids, id)))

    def in_slots(self, wanted: Array) -> "View":
        """`wanted` is uint8 [SLOTS], 1 for each slot to keep."""
        return View(self.segment, self.live & wanted[self.segment.rows.slot])
