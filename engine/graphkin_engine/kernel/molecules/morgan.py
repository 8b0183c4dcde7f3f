"""Tanimoto search on Morgan fingerprints.

The index has a column of bits for each bit of the fingerprint, so a search reads only the 40 or so that the query has.
It adds them up for 64 molecules to a word, in bit-sliced counters: plane p holds bit p of each molecule's count.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.chem.apart import Derive
from graphkin_engine.chem.fingerprints import MORGAN_BITS, morgan_bits
from graphkin_engine.compiled.arrays import first_at_least
from graphkin_engine.compiled.intrinsics import lowest_bit, now, raw
from graphkin_engine.compiled.jit import Array, builder, monomorphic, routine, step, wide
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.kernel.molecules.rows import Found, derived_rows, index_name
from graphkin_engine.kernel.nearest import Nearest, farthest, offer, take_farthest
from graphkin_engine.model.result import Hits
from graphkin_engine.running.run import SLICE, clock

_BYTES = MORGAN_BITS // 8
_TILE = 256  # words, whose counters stay in the processor's first cache
_PLANES = 12  # enough to count all bits
_AT_ONCE = 8192  # fingerprints that are unpacked to a byte for each bit


class Fingerprints(NamedTuple):
    """Of P molecules, in the order of how many bits they have set. W words hold a bit for each."""

    columns: Array  # int64 [(MORGAN_BITS + 1) * W]; the last column is empty
    size: Array  # int16 [P], the bits that each has set
    least: Array  # int16 [W], the size of each word's first molecule
    row: Array  # int32 [P]
    unmeasured: Array  # int32, the rows of the graphs that are no molecules


@cache
def derivation(radius: int) -> Derive[bytes]:
    return partial(morgan_bits, radius)


@cache
def index_kind(radius: int) -> IndexKind[Fingerprints]:
    return IndexKind(index_name(f"morgan{radius}"), Fingerprints, partial(_build, radius))


@cache
def compile_search() -> None:
    """Only those who ask for this kernel wait for it."""
    index = _index_of(np.zeros((1, _BYTES), np.uint8), np.zeros(1, np.int32), np.zeros(0, np.int32))
    _scan(index, np.frombuffer(bytes(_BYTES), np.int64), np.ones(1, np.uint8), index.row, 1, 1.0, 0, 0)


def _build(radius: int, segment: Segment) -> Fingerprints:
    prints, is_molecule = derived_rows(segment, index_kind(radius), derivation(radius), _BYTES, _fingerprints_in)
    return _index_of(prints, *(np.flatnonzero(each).astype(np.int32) for each in (is_molecule, ~is_molecule)))


def _index_of(prints: Array, rows: Array, unmeasured: Array) -> Fingerprints:
    sizes = np.bitwise_count(prints.view(np.uint64)).sum(axis=1, dtype=np.int16)
    rows = rows[np.argsort(sizes[rows], kind="stable")]
    columns = np.zeros((MORGAN_BITS + 1, (len(rows) + 63) // 64 * 8), np.uint8)
    for first in range(0, len(rows), _AT_ONCE):
        some = _transposed(prints[rows[first : first + _AT_ONCE]])
        columns[:MORGAN_BITS, first // 8 : first // 8 + some.shape[1]] = some
    return Fingerprints(columns.ravel().view(np.int64), sizes[rows], sizes[rows[::64]], rows, unmeasured)


def _fingerprints_in(index: Fingerprints) -> Array:
    columns, span = index.columns.view(np.uint8).reshape(MORGAN_BITS + 1, -1)[:MORGAN_BITS], _AT_ONCE // 8
    parts = [_transposed(columns[:, first : first + span]) for first in range(0, columns.shape[1] or 1, span)]
    return np.concatenate(parts)[: len(index.row)]


def _transposed(bits: Array) -> Array:
    """Of a matrix of bits, eight to a byte."""
    return np.packbits(np.unpackbits(bits, axis=1, bitorder="little").T, axis=1, bitorder="little")


def nearest_fingerprints(view: View, index: Fingerprints, query: bytes, done: int, room: int, within: float) -> Found:
    """Go on after `done` words, for one time slice."""
    (segment, live), words = view, np.frombuffer(query, np.int64)
    rows, distances, done, scored = _scan(index, words, live, segment.rows.id_rank, room, within, done, clock() + SLICE)
    return Found(Hits(segment.ids(rows), distances.tolist()), scored, done if done < len(index.least) else None)


class _Tile(NamedTuple):
    """How many of the query's bits some molecules have."""

    counters: Array  # int64 [planes * _TILE]
    planes: int
    first: int  # word
    words: int


@monomorphic
@builder
def _scan(
    index: Fingerprints, query: Array, live: Array, id_rank: Array, room: int, within: float, done: int, until: int
) -> tuple[Array, Array, int, int]:
    """The nearest rows that it meets by `until`, with their distances; the words done by then; and how many it scored.

    The words are taken from those of the query's size on and then from the start, so that the reach tightens early.
    """
    nearest = Nearest(np.empty(room), np.empty(room, np.int32), np.zeros(1, np.int64), room, within, live, id_rank)
    words, own, planes, scored = len(index.least), 0, 2, 0
    starts, counters = np.empty(MORGAN_BITS + 4, np.int64), np.empty((_PLANES + 1) * _TILE, np.int64)
    for at in range(len(query)):
        word = query[at]
        while word:
            starts[own], own, word = (64 * at + lowest_bit(word)) * words, own + 1, word & (word - 1)
    for at in range(own, own + 4):
        starts[at] = MORGAN_BITS * words
    while own >> planes:
        planes += 1
    middle = first_at_least(index.least, 0, words, own) - 1
    while done < words:
        first = (middle + done) % words
        tile = _Tile(counters, planes, first, min(_TILE, words - first, words - done))
        end, done = min(64 * (first + tile.words), len(index.row)), done + tile.words
        closest = min(max(own, index.least[first]), index.size[end - 1])
        if _distance(min(own, closest), own, closest) <= farthest(nearest):  # two sets share at most the smaller
            _count(raw(tile), raw(index.columns), raw(starts), own)
            _offer_tile(raw(tile), raw(index), end, own, raw(nearest))
            scored += end - 64 * first
        if now() >= until:
            break
    found = nearest.size[0]
    take_farthest(raw(nearest), found, wide(1))
    return nearest.row[:found], nearest.distance[:found], done, scored


@step
def _distance(shared: int, own: int, size: int) -> float:
    """In the steps that RDKit takes, so that it is equal to the last bit."""
    return 1 - shared / max(own + size - shared, 1)


@step
def _add_bits(a: int, b: int, c: int) -> tuple[int, int]:
    """A full adder for each of 64 places: the carry and the sum."""
    return a & b | (a ^ b) & c, a ^ b ^ c


@routine
def _count(tile: _Tile, columns: Array, starts: Array, own: int) -> None:
    """Four columns at a time go into the two lowest planes, and what those carry ripples through the others."""
    counters, carries = tile.counters, _PLANES * _TILE
    for at in range(tile.planes * _TILE):
        counters[at] = 0
    for term in range(0, own, 4):
        a, b = starts[term] + tile.first, starts[term + 1] + tile.first
        c, d = starts[term + 2] + tile.first, starts[term + 3] + tile.first
        for at in range(tile.words):
            twos, ones = _add_bits(counters[at], columns[a + at], columns[b + at])
            more, counters[at] = _add_bits(ones, columns[c + at], columns[d + at])
            counters[carries + at], counters[_TILE + at] = _add_bits(counters[_TILE + at], twos, more)
        for plane in range(2 * _TILE, tile.planes * _TILE, _TILE):
            for at in range(tile.words):
                carry, held = counters[carries + at], counters[plane + at]
                counters[carries + at], counters[plane + at] = held & carry, held ^ carry


@routine
def _offer_tile(tile: _Tile, index: Fingerprints, end: int, own: int, nearest: Nearest) -> None:
    """A word's first molecule is its smallest, so what that one needs in shared bits, all of them do."""
    size, row, share = index.size, index.row, _share(nearest)
    for at in range(tile.words):
        first = 64 * (tile.first + at)
        needed, passing = wide(math.ceil(share * (own + index.least[tile.first + at]))), -1
        if needed > own:
            return
        for plane in range(tile.planes):  # which counts are at least that, from the lowest bit up
            bits = tile.counters[plane * _TILE + at]
            passing = passing & bits if needed >> plane & 1 else passing | bits
        while passing and first + lowest_bit(passing) < end:
            place, passing, shared = lowest_bit(passing), passing & (passing - 1), 0
            for plane in range(tile.planes):
                shared |= (tile.counters[plane * _TILE + at] >> place & 1) << plane
            if shared >= share * (own + size[first + place]) and nearest.live[row[first + place]]:
                offer(nearest, _distance(shared, own, wide(size[first + place])), wide(row[first + place]))
                share = _share(nearest)


@step
def _share(nearest: Nearest) -> float:
    """A similarity of s takes s / (1 + s) of the sum of two sizes in shared bits. This errs only towards less."""
    similarity = max(1 - farthest(nearest) - 1e-9, 0.0)
    return similarity / (1 + similarity)
