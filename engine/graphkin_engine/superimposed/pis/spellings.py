"""The sequences of labels that the fragments of one skeleton spell, and the graphs that have each."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints, with_room
from graphkin_engine.compiled.intrinsics import raw, shift_down
from graphkin_engine.compiled.jit import Array, builder, routine, step, wide
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.superimposed.bounds.fragments import Fragments
from graphkin_engine.superimposed.bounds.skeletons import Skeleton

_MIX = 0x2545F4914F6CDD1D
_RECENT_BITS = 14


class Spellings(NamedTuple):
    """A growing set of label sequences, and of the graphs that have each. All but `recent` are int32."""

    length: int
    labels: Array  # [length * width], each the least of its automorphic spellings
    last_row: Array  # [length], the last graph that had it
    table: Array  # open addressing, -1 where empty; its size is a power of two
    recent: Array  # int64, by the hash of a `_word`: the last such word, and the number of its sequence
    pairs: int
    pair_spelling: Array  # [pairs]
    pair_row: Array  # [pairs], rising


def no_spellings() -> Spellings:
    empty = np.zeros(0, np.int32)
    return Spellings(0, empty, empty, np.full(2, -1, np.int32), np.full(2 << _RECENT_BITS, -1), 0, empty, empty)


@builder
def add_spellings(known: Spellings, graphs: Graphs, first_row: int, skeleton: Skeleton, found: Fragments) -> Spellings:
    """Add what the fragments spell, leaving out the graphs that were not listed whole."""
    width, most = skeleton.width, len(found.elements) // skeleton.width
    length, pairs, table, recent = known.length, known.pairs, known.table, known.recent
    labels, last_row = with_room(known.labels, (length + most + 1) * width), with_room(known.last_row, length + most)
    pair_spelling, pair_row = with_room(known.pair_spelling, pairs + most), with_room(known.pair_row, pairs + most)
    own, end = ints(width, wide(0)), 0
    for row in range(first_row, first_row + len(found.listed)):
        start, end = end, end + found.listed[row - first_row] * width
        for at in range(start, end if found.is_whole[row - first_row] else start, width):
            word = _word(raw(graphs), raw(found.elements), at, width, raw(own))
            entry = 2 * shift_down(word * _MIX, 64 - _RECENT_BITS)
            if word < 0 or recent[entry] != word:
                if 2 * length >= len(table):
                    table = ints(4 * len(table), wide(-1))
                    for each in range(length):
                        table[_slot(table, labels, width, each)] = each
                _least_spelling(raw(skeleton), raw(own), raw(labels), length * width)
                slot = _slot(table, labels, width, length)
                if table[slot] < 0:
                    table[slot], last_row[length] = length, -1
                    length += 1
                recent[entry], recent[entry + 1] = word, table[slot]
            spelling = recent[entry + 1]
            pair_spelling[pairs], pair_row[pairs] = spelling, row
            pairs += last_row[spelling] != row
            last_row[spelling] = row
    return Spellings(length, labels, last_row, table, recent, pairs, pair_spelling, pair_row)


@builder
def rows_by_leaf(spellings: Spellings, leaf: Array, start: Array) -> Array:
    """The rows of all pairs, ordered by the `leaf` of their sequence. `start` delimits those of each leaf."""
    rows, cursor = np.empty(spellings.pairs, np.int32), start.copy()
    for pair in range(spellings.pairs):
        own = leaf[spellings.pair_spelling[pair]]
        rows[cursor[own]] = spellings.pair_row[pair]
        cursor[own] += 1
    return rows


@step
def _word(graphs: Graphs, elements: Array, start: int, width: int, own: Array) -> int:
    """Write a fragment's labels to `own`. Returns them in one word, as the commonest labels fit; or else -1."""
    bits = min(63 // width, 20)
    own[0] = word = seen = wide(graphs.vertex_label[elements[start]])
    for place in range(1, width - 1, 2):
        edge = wide(graphs.edge_label[elements[start + place]])
        vertex = wide(graphs.vertex_label[elements[start + place + 1]])
        own[place], own[place + 1] = edge, vertex
        word, seen = (word << bits | edge) << bits | vertex, seen | edge | vertex
    if width & 1 == 0:
        own[width - 1] = edge = wide(graphs.edge_label[elements[start + width - 1]])
        word, seen = word << bits | edge, seen | edge
    return -1 if seen >> bits else word


@step
def _least_spelling(skeleton: Skeleton, own: Array, out: Array, start: int) -> None:
    best = 0
    for other in range(skeleton.width, skeleton.automorphisms * skeleton.width, skeleton.width):
        for place in range(skeleton.width):
            difference = own[skeleton.respell[other + place]] - own[skeleton.respell[best + place]]
            if difference:
                best = other if difference < 0 else best
                break
    for place in range(skeleton.width):
        out[start + place] = own[skeleton.respell[best + place]]


@routine
def _slot(table: Array, labels: Array, width: int, spelling: int) -> int:
    """Where the table has this sequence, or would."""
    mixed = 0
    for place in range(width):
        mixed = (mixed + labels[spelling * width + place] + 1) * _MIX
    slot = shift_down(mixed, 32) & (len(table) - 1)
    while table[slot] >= 0:
        differences = 0
        for place in range(width):
            differences |= labels[table[slot] * width + place] ^ labels[spelling * width + place]
        if not differences:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot
