"""An immutable set of graphs, with the indexes that searches build over it."""

import json
import logging
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index import files
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import NO_BUNDLES, Bundles, numbered
from graphkin_engine.index.graphs import Encoded, Graphs, encode, orders
from graphkin_engine.index.metadata import Metadata, objects_in
from graphkin_engine.model.filters import Filter
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.system.forking import in_each_child

T = TypeVar("T")
LEAST_RELEASED = 1 << 20  # bytes; a smaller index is not worth a search's wait for its file
_PROBES = 16  # about the comparisons of a binary search among the ids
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
    is_multigraph: Array  # uint8 [1]
    metadata: Array  # uint8, the packed texts of each row's JSON object, or "" for none
    # Each of the rest is empty if no graph has any.
    smiles: Array  # uint8, the packed texts of each row, compressed
    names: Array  # uint8, the packed texts of each vertex
    vertex_attributes: Array  # uint8, the packed texts of the distinct JSON objects, or "" for none
    edge_attributes: Array
    vertex_object: Array  # int32 [V], a position among those
    edge_object: Array  # int32 [H]
    arc_object: Array  # int32, parallel to `arc_label`


class Inherited(NamedTuple):
    """An index of a segment that was merged into another."""

    old_index: Any
    old_segment: "Segment"
    old_rows: Array
    rows: Array  # where those are now


class Segment:
    """Graphs in the order of (vertices, edges, id). Labels are numbered by falling frequency in this segment.

    The edge labels of a multigraph are bundles. `members` numbers the labels of single edges.
    """

    def __init__(self, ids: list[str], vertex_names: list[str], edge_names: list[Any], graphs: Graphs, rows: Rows):
        self._sorted_ids = np.array(ids, object)
        self.vertex_names, self.edge_names = vertex_names, edge_names
        self.graphs, self.rows = graphs, rows
        self.arcs = Arcs(rows.arc_label, len(rows.arc_label) and len(graphs.vertex_label), bool(rows.is_directed[0]))
        self.is_multigraph = bool(rows.is_multigraph[0])
        self.parents: Sequence[View] = ()  # while it is being prepared after a merge
        self.folder: Path | None = None  # where it has been saved
        self.indexes: dict[IndexKind[Any], Any] = {}
        self.failures: dict[IndexKind[Any], Failure] = {}
        self._saved: set[IndexKind[Any]] = set()
        self._building: dict[IndexKind[Any], threading.Lock] = {}
        in_each_child(self, lambda segment: segment._building.clear())
        self.vertex_codes = {name: code for code, name in enumerate(vertex_names)}
        self.edge_codes = {name: code for code, name in enumerate(edge_names)}
        self.members, self.bundles = self.edge_codes, NO_BUNDLES
        if self.is_multigraph:
            self.members = {name: code for code, name in enumerate(dict.fromkeys(chain.from_iterable(edge_names)))}
            self.bundles = numbered(edge_names, self.members)
        self._row_of_rank = np.argsort(rows.id_rank).astype(np.int32)
        distinct, first_rows = np.unique(orders(graphs), return_index=True)
        self.orders: list[int] = distinct.tolist()  # each vertex count that occurs, rising
        self._first_rows: list[int] = [*first_rows.tolist(), len(ids)]

    def __len__(self) -> int:
        return len(self._sorted_ids)

    @_Lazy
    def digest(self) -> str:
        """Equal for segments of equal content, wherever they were built."""
        return files.checksum(self._arrays())[:32]

    @property
    def smiles(self) -> list[str]:
        """Of each row, or "". Each reading unpacks them all."""
        return files.unpack_texts(files.expanded(self.rows.smiles)) or [""] * len(self)

    @_Lazy
    def _name_starts(self) -> Array:
        return np.append(0, np.flatnonzero(self.rows.names == 0) + 1)

    def names_of(self, row: int, vertices: Array) -> dict[int, str]:
        """By vertex, the names of those that have one."""
        if not len(self.rows.names):
            return {}
        at, text = self.graphs.vertex_start[row] + vertices, self.rows.names.data
        spans = zip(vertices.tolist(), self._name_starts[at].tolist(), self._name_starts[at + 1].tolist(), strict=True)
        return {v: str(text[start : end - 1], "utf-8") for v, start, end in spans if start < end - 1}

    def ids(self, rows: Array) -> list[str]:
        return self._sorted_ids[self.rows.id_rank[rows]].tolist()

    def by_id(self, rows: Array) -> Array:
        """The same rows, in the order of their ids."""
        return self._row_of_rank[np.sort(self.rows.id_rank[rows])]

    def find(self, ids: Collection[str]) -> Array:
        """The rows of those of `ids` that the segment holds. A large set is quickest, and gives them in any order."""
        known = self._sorted_ids
        if isinstance(ids, set) and _PROBES * len(ids) > len(known):
            ids = ids.intersection(known)
        wanted = np.array(list(ids), object)
        ranks = known.searchsorted(wanted).clip(max=len(known) - 1)
        return self._row_of_rank[ranks[known[ranks] == wanted] if len(known) else []]

    def rank_after(self, id: str) -> int:
        """The least `id_rank` of an id that follows this one."""
        return bisect_right(self._sorted_ids, id)

    def first_row(self, order: int) -> int:
        """The first row with at least `order` vertices."""
        return self._first_rows[bisect_left(self.orders, order)]

    def encode(self, query: Packed) -> Encoded:
        """Every label that the segment lacks gets the number after its last. Such bundles go on from there."""
        vertex_codes, edge_codes = self.vertex_codes, self.edge_codes
        vertices = np.array([vertex_codes.get(name, len(vertex_codes)) for name in query.vertex_names], np.int32)
        edges = np.array([edge_codes.get(name, len(edge_codes)) for name in query.edge_names], np.int32)
        if self.is_multigraph:
            edges += np.where(edges == len(edge_codes), np.arange(len(edges)), 0)
        return encode(query, vertices, edges)

    def bundles_with(self, query: Packed) -> Bundles:
        """Its own, and then all of the query's, as `encode` numbers them."""
        if not self.is_multigraph:
            return NO_BUNDLES
        own, more = self.bundles, numbered(query.edge_names, self.members)
        start = np.append(own.start, own.start[-1] + more.start[1:])
        return Bundles(own.length + more.length, start, np.append(own.member, more.member))

    def index(self, kind: IndexKind[T]) -> T:
        """The index of this kind: from memory, else from its file, else built now."""
        if (found := self.indexes.get(kind)) is None:
            with self._building.setdefault(kind, threading.Lock()):
                if (found := self.indexes.get(kind)) is None:
                    found = self.indexes[kind] = self._load_index(kind) or kind.build(self)
        return found

    def inherited(self, kind: IndexKind[Any]) -> Iterator[Inherited]:
        """For the build of an index whose rows are dearer to derive than to copy."""
        for parent, live in self.parents:
            if (index := parent.indexes.get(kind) or parent._load_index(kind)) is not None:
                rows = np.flatnonzero(live)
                yield Inherited(index, parent, rows, self.find(parent.ids(rows)))

    def has(self, kind: IndexKind[Any]) -> bool:
        """Whether the index is in memory, or in a file that was sound when it was last written or read."""
        return kind in self.indexes or kind in self._saved

    def release(self, kind: IndexKind[Any]) -> None:
        """Leave a large index to its file, if it has one. One that leaves graphs out stays, to say which."""
        if kind in self._saved and (index := self.indexes.get(kind)) is not None:
            is_large = sum(each.nbytes for each in index) >= LEAST_RELEASED
            if is_large and not len(getattr(index, "unmeasured", ())):
                self.indexes.pop(kind, None)

    def keep_only(self, kinds: Set[IndexKind[Any]]) -> None:
        """Drop every other index, and its file."""
        for kind in {*self.indexes.copy(), *self.failures.copy(), *self._saved.copy()} - kinds:
            self.indexes.pop(kind, None)
            self.failures.pop(kind, None)
            self._saved.discard(kind)
            if self.folder is not None:
                with suppress(OSError):
                    self._file(self.folder, kind.name).unlink()

    def _load_index(self, kind: IndexKind[T]) -> T | None:
        if kind.layout is None or self.folder is None or not (path := self._file(self.folder, kind.name)).exists():
            self._saved.discard(kind)
            return None
        try:
            index = _fill(kind.layout, files.read_arrays(path))
        except files.BadFile as error:
            _log.warning("Rebuilding an index: %s", error)
            self._saved.discard(kind)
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
        if arrays["is_multigraph"][0]:
            edge_names = [tuple(json.loads(name)) for name in edge_names]  # type: ignore[misc]
        segment = Segment(ids, vertex_names, edge_names, _fill(Graphs, arrays), _fill(Rows, arrays))
        segment.folder, segment.digest = folder, digest
        return segment

    def _arrays(self) -> dict[str, Array]:
        edge_names = map(json.dumps, self.edge_names) if self.is_multigraph else self.edge_names
        texts = map(files.pack_texts, (self._sorted_ids, self.vertex_names, edge_names))
        return {**dict(zip(_TEXTS, texts, strict=True)), **self.graphs._asdict(), **self.rows._asdict()}


_TEXTS = ("ids", "vertex_names", "edge_names")
METADATA = IndexKind("metadata", None, lambda segment: Metadata(objects_in(files.unpack_texts(segment.rows.metadata))))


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
        return View(self.segment, self.live & (self.segment.rows.id_rank >= self.segment.rank_after(id)))

    def from_row(self, row: int) -> "View":
        live = self.live.copy()
        live[:row] = 0
        return View(self.segment, live)

    def in_slots(self, wanted: Array) -> "View":
        """`wanted` is uint8 [SLOTS], 1 for each slot to keep."""
        return View(self.segment, self.live & wanted[self.segment.rows.slot])
