"""Vertex mappings in bulk."""

import threading
from array import array
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, overload

VertexMapping = tuple[int | None, ...]
NamedMapping = dict[str | int, str | int | None]
Names = Sequence[str | None]

_ROWS_AT_A_TIME = 1 << 16


def named(mapping: VertexMapping, own_names: Names, names: Mapping[int, str]) -> NamedMapping:
    """A vertex without a name is its number."""
    own = [name or u for u, name in enumerate(own_names)] or range(len(mapping))
    return {name: None if v is None else names.get(v, v) for name, v in zip(own, mapping, strict=True)}


class Mappings(Sequence[VertexMapping]):
    """A sequence of vertex mappings, held flat so that a million of them cost no million objects."""

    __slots__ = ("_count", "_images", "names", "own_names")

    def __init__(
        self, images: "array[int]", count: int, names: Mapping[int, str] | None = None, own_names: Names = ()
    ) -> None:
        self._images, self._count = images, count  # -1 for None
        self.names = names  # by vertex, those of the images that have one
        self.own_names = own_names  # of the query's vertices, or empty

    def named(self, at: int) -> NamedMapping:
        return named(self[at], self.own_names, self.names or {})

    def _flat(self) -> "array[int]":
        return self._images

    def _pieces(self) -> "list[array[int]]":
        """The images, in no certain order of the mappings."""
        return [self._images]

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, at: int) -> VertexMapping: ...
    @overload
    def __getitem__(self, at: slice) -> list[VertexMapping]: ...
    def __getitem__(self, at: int | slice) -> VertexMapping | list[VertexMapping]:
        if isinstance(at, slice):
            return [self[position] for position in range(self._count)[at]]
        position, flat = range(self._count)[at], self._flat()
        width = len(flat) // self._count
        images = flat[position * width : (position + 1) * width]
        return tuple(None if v < 0 else v for v in images) if -1 in images else tuple(images)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mappings):
            return NotImplemented
        return self._count == other._count and self._flat() == other._flat()

    def __hash__(self) -> int:
        return hash((self._flat().tobytes(), self._count))

    def __reduce__(self) -> tuple[Any, ...]:
        return Mappings, (self._flat(), self._count, self.names, self.own_names)

    def __setstate__(self, state: list[Any]) -> None:
        """Reads the pickles of versions in which this was a dataclass."""
        (self._images, self._count), self.names, self.own_names = state, None, ()

    def __repr__(self) -> str:
        return repr(self[:]) if self._count <= 3 else f"<{self._count:,} mappings, from {self[0]}>"


class _Joined(Mappings):
    """Sorting takes longer than finding, so it waits until a mapping is read, when no deadline is running."""

    __slots__ = ("_lock", "_unsorted")

    def __init__(self, pieces: "list[array[int]]", count: int, names: Mapping[int, str] | None) -> None:
        self._unsorted, self._count, self._lock = pieces, count, threading.Lock()
        self.names, self.own_names = names, ()

    def _flat(self) -> "array[int]":
        if self._unsorted:
            with self._lock:
                if self._unsorted:
                    self._images, self._unsorted = _sorted(self._unsorted, self._count), []
        return self._images

    def _pieces(self) -> "list[array[int]]":
        return self._unsorted or [self._images]


def _sorted(pieces: "list[array[int]]", count: int) -> "array[int]":
    import numpy as np  # slow to import, and a remote client has no other use for it

    images = array("i")
    for piece in pieces:
        images += piece
    rows = np.frombuffer(images, np.int32).reshape(count, -1)
    width = rows.shape[1]
    if count < _ROWS_AT_A_TIME or width * (bits := int(rows.max()).bit_length()) > 63:
        rows.byteswap(inplace=True)  # big-endian rows of numbers that are not negative sort as bytes
        rows.view(f"S{4 * width}").ravel().sort()
        rows.byteswap(inplace=True)
        return images
    # Rows that each fit in a word sort ten times as fast.
    shifts, keys = bits * np.arange(width)[::-1], np.empty(count, np.int64)
    spans = [slice(first, first + _ROWS_AT_A_TIME) for first in range(0, count, _ROWS_AT_A_TIME)]
    for span in spans:
        keys[span] = rows[span] @ (1 << shifts)
    keys.sort()
    for span in spans:
        rows[span] = keys[span, None] >> shifts & (1 << bits) - 1
    return images


def one_mapping(mapping: Iterable[int | None]) -> Mappings:
    return Mappings(array("i", [-1 if v is None else v for v in mapping]), 1)


def joined(pieces: Sequence[Mappings]) -> Mappings:
    """The mappings of all the pieces, in order."""
    if (count := sum(map(len, pieces))) < 2:
        return pieces[0] if len(pieces) == 1 else max(pieces, key=len)
    names: dict[int, str] = {}
    for piece in pieces:
        names.update(piece.names or {})
    return _Joined([images for piece in pieces for images in piece._pieces()], count, names or None)


def some_mappings(mappings: Mappings, start: int, stop: int) -> Mappings:
    images, stop = mappings._flat(), min(stop, len(mappings))
    width = len(images) // max(len(mappings), 1)
    some, names = images[start * width : stop * width], mappings.names
    return Mappings(some, stop - start, names and {v: names[v] for v in names.keys() & set(some)})


def fewer(mappings: Mappings, count: int) -> Mappings:
    """Any `count` of them, which takes no sorting."""
    missing, kept = count * (count_images(mappings) // len(mappings)), []
    for images in mappings._pieces():
        if missing > 0:
            kept.append(images if len(images) <= missing else images[:missing])
            missing -= len(images)
    return _Joined(kept, count, mappings.names) if kept else Mappings(array("i"), count)


def flat_images(mappings: Mappings) -> "array[int]":
    return mappings._flat()


def count_images(mappings: Mappings) -> int:
    return len(mappings._images) if type(mappings) is Mappings else sum(map(len, mappings._pieces()))
