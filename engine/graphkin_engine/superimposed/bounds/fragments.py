"""Lists the fragments of graphs: the places where a skeleton occurs, and the labels that they spell."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import ints, with_room
from graphkin_engine.compiled.intrinsics import raw, shift_down
from graphkin_engine.compiled.jit import Array, builder, routine, step, wide
from graphkin_engine.index.graphs import Graphs, degree_of, edges_of, order_of, orders, size_of, sizes
from graphkin_engine.superimposed.bounds.skeletons import Skeleton

# Fragments explode at hubs. For each of a graph's vertices and edges, listing may find only so many, and for each
# of those it may take only so many steps.
_FRAGMENTS, _STEPS = 12, 25
_CHUNK = 1 << 19  # about the most fragments that are held at once
_MOST_WEIGHT = 4096  # a larger graph has nearly every fragment anyway


class Fragments(NamedTuple):
    """The occurrences of one skeleton in some graphs, each once whatever its automorphisms."""

    listed: Array  # int32, how many for each graph
    is_whole: Array  # uint8, for each graph: 0 if it has more than were listed
    elements: Array  # int32 [occurrences * width]: vertices and half-edges, numbered within the whole `Graphs`


@builder
def list_fragments(graphs: Graphs, rows: tuple[int, int], skeleton: Skeleton) -> Fragments:
    zero = wide(0)
    count, is_whole = ints(rows[1] - rows[0], zero), np.zeros(rows[1] - rows[0], np.uint8)
    spelled, cursor, elements, end = ints(skeleton.width, zero), ints(skeleton.order, zero), ints(zero, zero), 0
    for row in range(rows[0], rows[1]):
        elements = with_room(elements, end + most_fragments(graphs, row) * skeleton.width)
        found, is_all = walk(raw(graphs), row, raw(skeleton), raw(spelled), raw(cursor), raw(elements[end:]))
        count[row - rows[0]], is_whole[row - rows[0]] = found, is_all
        end += found * skeleton.width
    return Fragments(count, is_whole, elements[:end])


def in_chunks(graphs: Graphs, skeleton: Skeleton) -> Iterator[tuple[int, Fragments]]:
    """Each with its first row."""
    most = _FRAGMENTS * np.minimum(orders(graphs) + sizes(graphs), _MOST_WEIGHT)
    firsts = np.flatnonzero(np.diff(np.cumsum(most, dtype=np.int64) // _CHUNK, prepend=-1))
    for rows in pairwise([*firsts.tolist(), len(most)]):
        yield rows[0], list_fragments(graphs, rows, skeleton)


@step
def most_fragments(graphs: Graphs, row: int) -> int:
    return _FRAGMENTS * min(order_of(graphs, row) + size_of(graphs, row), _MOST_WEIGHT)


@routine
def walk(graphs: Graphs, row: int, skeleton: Skeleton, spelled: Array, cursor: Array, out: Array) -> tuple[int, bool]:
    """List one graph's fragments in `out`. Returns how many, and whether those are all."""
    most = most_fragments(graphs, row)
    first, found, steps = graphs.vertex_start[row], 0, _STEPS * most
    for root in range(first, graphs.vertex_start[row + 1]):
        spelled[0], cursor[1], at = root, graphs.edge_start[root], 1
        while at:
            edge = cursor[at]
            if edge == graphs.edge_start[spelled[2 * skeleton.parent[at]] + 1]:
                at -= 1
                continue
            cursor[at], steps = edge + 1, steps - 1
            if steps < 0:
                return found, False
            vertex, is_allowed = first + graphs.neighbour[edge], True
            for earlier in range(at):
                other = spelled[2 * earlier]
                is_allowed &= (other < vertex) | ((other > vertex) & (skeleton.above[at] >> earlier & 1 == 0))
            if not is_allowed:
                continue
            spelled[2 * at - 1], spelled[2 * at] = edge, vertex
            if at + 1 < skeleton.order:
                at += 1
                cursor[at] = graphs.edge_start[spelled[2 * skeleton.parent[at]]]
                continue
            if skeleton.width == 2 * skeleton.order:
                steps -= degree_of(graphs, vertex) >> 2
                spelled[skeleton.width - 1] = _edge_to(graphs, vertex, root - first)
                if spelled[skeleton.width - 1] < 0:
                    continue
            if found == most:
                return found, False
            for place in range(skeleton.width):
                out[found * skeleton.width + place] = spelled[place]
            found += 1
    return found, True


@step
def _edge_to(graphs: Graphs, vertex: int, neighbour: int) -> int:
    for edge in edges_of(graphs, vertex):
        if graphs.neighbour[edge] == neighbour:
            return edge
    return -1


class Spellings(NamedTuple):
    """A growing set of label sequences, and of the graphs that have each. All int32."""

    length: int
    labels: Array  # [length * width], each the least of its automorphic spellings
    last_row: Array  # [length], the last graph that had it
    table: Array  # open addressing, -1 where empty; its size is a power of two
    pairs: int
    pair_spelling: Array  # [pairs]
    pair_row: Array  # [pairs], rising


def no_spellings() -> Spellings:
    empty = np.zeros(0, np.int32)
    return Spellings(0, empty, empty, np.full(2, -1, np.int32), 0, empty, empty)


@builder
def add_spellings(known: Spellings, graphs: Graphs, first_row: int, skeleton: Skeleton, found: Fragments) -> Spellings:
    """Add what the fragments spell, leaving out the graphs that were not listed whole."""
    width, most = skeleton.width, len(found.elements) // skeleton.width
    length, pairs, table = known.length, known.pairs, known.table
    labels, last_row = with_room(known.labels, (length + most + 1) * width), with_room(known.last_row, length + most)
    pair_spelling, pair_row = with_room(known.pair_spelling, pairs + most), with_room(known.pair_row, pairs + most)
    own, at = ints(width, wide(0)), 0
    for row in range(first_row, first_row + len(found.listed)):
        for _ in range(found.listed[row - first_row]):
            at += width
            if not found.is_whole[row - first_row]:
                continue
            if 2 * length >= len(table):
                table = ints(4 * len(table), wide(-1))
                for spelling in range(length):
                    table[_slot(table, labels, width, spelling)] = spelling
            for place in range(width):
                element = found.elements[at - width + place]
                own[place] = graphs.edge_label[element] if place & 1 else graphs.vertex_label[element]
            _least_spelling(raw(skeleton), raw(own), raw(labels), length * width)
            slot = _slot(table, labels, width, length)
            if table[slot] < 0:
                table[slot], last_row[length] = length, -1
                length += 1
            if last_row[table[slot]] != row:
                last_row[table[slot]], pair_spelling[pairs], pair_row[pairs] = row, table[slot], row
                pairs += 1
    return Spellings(length, labels, last_row, table, pairs, pair_spelling, pair_row)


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
        mixed = (mixed + labels[spelling * width + place] + 1) * 0x2545F4914F6CDD1D
    slot = shift_down(mixed, 32) & (len(table) - 1)
    while table[slot] >= 0:
        differences = 0
        for place in range(width):
            differences |= labels[table[slot] * width + place] ^ labels[spelling * width + place]
        if not differences:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot
