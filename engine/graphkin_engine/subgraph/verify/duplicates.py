"""`unique` for a query whose wildcards overlap.

There, two matches can cover the same vertices and edges without differing by an automorphism of the query: C-* lies on
C-C both ways. So each match's vertices and edges are compared with those before it.
"""

from array import array
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import shift_down
from graphkin_engine.compiled.jit import Array, kernel, step, wide
from graphkin_engine.index.arcs import edge_columns
from graphkin_engine.index.bundles import edge_labels_of
from graphkin_engine.model.mappings import Mappings, flat_images
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import NOTHING_YET, Part
from graphkin_engine.model.wildcards import Wildcard, named_by

_MULTIPLIER = 0x2545F4914F6CDD1D
_ENTERED_AT_A_TIME = 1 << 18  # mappings
_COMPARED_AT_A_TIME = 1 << 21  # vertices and edges


def _overlap(names: tuple[Any, ...]) -> bool:
    accepted = Counter(each for name in names for each in (named_by(name) if isinstance(name, Wildcard) else [name]))
    has_any = any(isinstance(name, Wildcard) and name.labels is None for name in names)
    return (has_any and len(names) > 1) or max(accepted.values(), default=0) > 1


def _edges_overlap(query: Packed) -> bool:
    labels = edge_labels_of(query)
    return any(isinstance(label, Wildcard) for label in labels[-1:]) and _overlap(labels)


def needs_comparing(query: Packed) -> bool:
    return (query.has_wildcards and _overlap(query.vertex_names)) or _edges_overlap(query)


class _Table(NamedTuple):
    """A hash table of the mappings that are kept, for a query with n vertices and m edges. All int32 unless marked."""

    order: int
    sources: Array  # [m]
    targets: Array  # [m]
    kind: Array  # [n * n]: 0 for no edge, and different for bundles that cannot lie on the same edges
    is_directed: bool
    slots: Array  # a power of two of them: one more than the position of a mapping, or 0
    origin: Array  # for each vertex of the graph, scratch


class MatchedSubgraphs:
    """The distinct subgraphs in one graph of `order` vertices, up to `most`, each with its least mapping so far."""

    def __init__(self, query: Packed, order: int, most: int) -> None:
        sources, targets, labels = np.array(edge_columns(query))
        kind = np.zeros((query.order, query.order), np.int32)
        kind[sources, targets] = 1 + labels * (query.is_multigraph and not _edges_overlap(query))
        if not query.is_directed:
            kind[targets, sources] = kind[sources, targets]
        slots, origin = np.zeros(1, np.int32), np.zeros(order, np.int32)
        self._table = _Table(query.order, sources, targets, kind.ravel(), query.is_directed, slots, origin)
        self._images, self._hashes, self._count, self._most = array("i"), array("i"), 0, most

    def __len__(self) -> int:
        return self._count

    def add(self, mappings: Mappings) -> Iterator[Part]:
        """Yields only so that it can be stopped."""
        needed, order = self._count + len(mappings), self._table.order
        if 3 * needed > 2 * len(self._table.slots):
            self._table = self._table._replace(slots=np.zeros(1 << (2 * needed).bit_length(), np.int32))
            for first in range(0, self._count + 1, _ENTERED_AT_A_TIME):
                last = min(first + _ENTERED_AT_A_TIME, self._count)
                _enter(self._table.slots, _shared(self._hashes), first, last)
                yield NOTHING_YET
        at_a_time = _COMPARED_AT_A_TIME // (order + len(self._table.sources)) + 1
        for first in range(0, len(mappings), at_a_time):
            self._images += flat_images(mappings)[first * order : (first + at_a_time) * order]
            self._hashes.frombytes(bytes(4 * (len(self._images) // order - self._count)))
            self._count = _sift(self._table, _shared(self._images), _shared(self._hashes), self._count, self._most)
            del self._images[self._count * order :], self._hashes[self._count :]
            yield NOTHING_YET

    def keep(self, count: int) -> None:
        """Drop all but the first. Nothing may be added after."""
        self._count = min(self._count, count)
        del self._images[self._count * self._table.order :]

    def mappings(self) -> Mappings:
        """They share this one's memory, so nothing may be added after."""
        return Mappings(self._images, self._count)


def _shared(numbers: "array[int]") -> Array:
    """While this lives, the numbers cannot grow or shrink."""
    return np.frombuffer(numbers, np.int32)


@kernel
def _enter(slots: Array, hashes: Array, first: int, last: int) -> None:
    for kept in range(first, last):
        slot = hashes[kept] & len(slots) - 1
        while slots[slot]:
            slot = slot + 1 & len(slots) - 1
        slots[slot] = kept + 1


@kernel
def _sift(table: _Table, images: Array, hashes: Array, count: int, most: int) -> int:
    """The first `count` mappings are in the table. Move up those of the rest that are kept; returns the new count."""
    order = table.order
    for new in range(count, len(hashes)):
        mapping = images[new * order : (new + 1) * order]
        code = _hash(table, mapping)
        slot = _slot_of(table, images, hashes, mapping, code)
        kept, u = table.slots[slot] - 1, 0
        if kept >= 0:
            while u < order - 1 and mapping[u] == images[kept * order + u]:
                u += 1
            if mapping[u] > images[kept * order + u]:
                continue
        elif count < most:
            kept, count = count, count + 1
            table.slots[slot], hashes[kept] = count, code
        else:
            continue
        for w in range(u, order):
            images[kept * order + w] = mapping[w]
    return count


@step
def _slot_of(table: _Table, images: Array, hashes: Array, mapping: Array, code: int) -> int:
    """The one that has this matched subgraph, or else a free one."""
    order, mask = table.order, len(table.slots) - 1
    slot = code & mask
    while table.slots[slot]:
        kept = table.slots[slot] - 1
        if hashes[kept] == code and _cover_the_same(table, images[kept * order : (kept + 1) * order], mapping):
            break
        slot = slot + 1 & mask
    return slot


@step
def _mixed(word: int) -> int:
    word = (word + 1) * _MULTIPLIER
    return (word ^ shift_down(word, 29)) * _MULTIPLIER


@step
def _hash(table: _Table, mapping: Array) -> int:
    """A sum over the matched vertices and edges, so that their order plays no part."""
    total = 0
    for v in mapping:
        total += _mixed(wide(v))
    for edge in range(len(table.sources)):
        near, far = wide(mapping[table.sources[edge]]), wide(mapping[table.targets[edge]])
        if near > far and not table.is_directed:
            near, far = far, near
        total += _mixed(near + 1 << 32 | far)
    return shift_down(total, 33)


@step
def _cover_the_same(table: _Table, this: Array, other: Array) -> bool:
    """Both have as many vertices and edges, so it is enough that each of the other's is one of this one's."""
    for u, v in enumerate(this):
        table.origin[v] = u
    is_same = True
    for v in other:
        is_same &= this[table.origin[v]] == v
    for edge in range(len(table.sources) if is_same else 0):
        u, w = table.origin[other[table.sources[edge]]], table.origin[other[table.targets[edge]]]
        is_same &= (
            table.kind[u * table.order + w] == table.kind[table.sources[edge] * table.order + table.targets[edge]]
        )
    return is_same
