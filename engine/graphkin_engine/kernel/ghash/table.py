"""The inverted table from cells to graphs, and the search on it. G-Hash and Weisfeiler-Lehman share both."""

import math
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import first_at_least, ints, starts
from graphkin_engine.compiled.intrinsics import as_element, now, raw
from graphkin_engine.compiled.jit import Array, builder, building_step, monomorphic, routine, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields, narrowed
from graphkin_engine.kernel.features.heavy import LeftOut
from graphkin_engine.kernel.ghash.cells import Cells, own_kernel
from graphkin_engine.kernel.nearest import Nearest, offer_all, offer_rows, reach
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.run import SLICE, clock

_BLOCK = 2048  # rows whose sums stay in the processor's first cache
_COMMON = 64  # a cell that one graph in so many has gets a column, which is added with vector instructions
_MOST_KEYS = 1 << 14  # of a query, in one pass over the table
_NO_SUMS = np.zeros(0)


@has_narrow_fields
class Table(NamedTuple):
    """For G graphs with C distinct cells.

    A column has four bits for each graph: a digit of its count. Within a block of rows, the first half has the low bits
    of the bytes and the second half the high ones.
    """

    cell: Array  # int64 [C], rising
    column_start: Array  # int32 [C + 1]; a common cell has a column, and a second if counts above 15 are common too
    columns: Array  # uint8 [columns * ceil(G / 2)]
    posting_start: Array  # int32 [C + 1]; a common cell has postings only for what its columns cannot hold
    posting_row: Array  # int32, rising
    posting_count: Narrow
    norm: Array  # float64 [G], the kernel of each graph with itself
    block_least: Array  # float64, the least of those in each block of rows
    block_most: Array
    unmeasured: Array  # these three are as in `LeftOut`
    deferred: Array
    vertex_key: Array


def build_table(cells: Cells, graphs: int, left_out: LeftOut) -> Table:
    cell, pairs = np.unique(cells.key, return_inverse=True)
    pairs, count = np.unique(pairs << 32 | cells.row, return_counts=True)
    number, row, count = (pairs >> 32).astype(np.int32), pairs.astype(np.int32), count.astype(np.int32)
    del pairs
    norm = np.bincount(row, count.astype(float) ** 2, graphs).astype(float)
    norm[left_out.deferred] = left_out.norm

    digits = sum(np.bincount(number[count > least], minlength=len(cell)) * _COMMON > graphs for least in (0, 15))
    column_start = starts(np.asarray(digits))
    held = np.minimum(count, np.array([0, 15, 255], np.uint8)[digits][number])
    columns = _as_columns(column_start, number, row, held, graphs)
    is_left = (count := count - held) > 0
    postings = starts(np.bincount(number[is_left], minlength=len(cell))), row[is_left], narrowed(count[is_left])
    blocks = np.arange(0, graphs, _BLOCK)
    extremes = np.minimum.reduceat(norm, blocks), np.maximum.reduceat(norm, blocks)
    return Table(cell, column_start, columns, *postings, norm, *extremes, *left_out[:3])


def _as_columns(column_start: Array, cell: Array, row: Array, count: Array, graphs: int) -> Array:
    digits = np.zeros((column_start[-1], graphs + graphs % 2), np.uint8)
    for place, digit in enumerate((count & 15, count >> 4)):
        at = np.flatnonzero(digit)
        digits[column_start[cell[at]] + place, row[at]] = digit[at]
    halves = (np.hsplit(digits[:, first : first + _BLOCK], 2) for first in range(0, graphs, _BLOCK))
    return np.hstack([digits[:, :0], *(low | high << 4 for low, high in halves)]).ravel()


class _Terms(NamedTuple):
    """The query's cells that the table has. A weight is the query's count, times 16 for a second column."""

    columns: int
    column_at: Array  # int64, into `Table.columns`
    column_weight: Array  # int32
    lists: int
    list_cell: Array  # int32
    list_weight: Array  # int32
    list_at: Array  # int32, the first posting that has not been read


def search_table(table: Table, keys: Array, start_row: int, is_normalised: bool, nearest: Nearest) -> Steps[int]:
    """Offer the rows that are near the query that has the cells `keys`, sorted. Returns how many were scored.

    The kernel is a sum over the query's cells, so a query with very many takes several passes.
    """
    sums, scored = np.zeros(len(table.norm)) if len(keys) > _MOST_KEYS else _NO_SUMS, 0
    for first in range(0, len(keys) or 1, _MOST_KEYS):
        some, turn, scored = keys[first : first + _MOST_KEYS], 0, 0
        while turn < len(table.block_least):
            turn, count = _scan(table, some, start_row, turn, is_normalised, nearest, sums, clock() + SLICE)
            scored += count
            yield
    if len(sums):
        yield from offer_all(nearest, 0, sums, table.norm, own_kernel(keys), is_normalised)
    return scored


@monomorphic
@builder
def _scan(
    table: Table, keys: Array, start_row: int, done: int, is_normalised: bool, nearest: Nearest, sums: Array, until: int
) -> tuple[int, int]:
    """Go on after `done` blocks. Returns how many are done by `until`, and how many rows it scored.

    Every graph is scored, those that share no cell too, unless its norm alone puts it out of reach. The blocks are
    taken from `start_row` on and then from the start, so that graphs of the query's size tighten the reach early.
    If there are `sums`, the scores are added to them, and no row is offered.
    """
    terms, own = _find_terms(table, keys)
    rows, blocks, scored, follows = len(table.norm), len(table.block_least), 0, False
    narrow, broad = np.empty(_BLOCK, np.uint16), np.empty(_BLOCK)
    for turn in range(done, blocks):
        block = (start_row // _BLOCK + turn) % blocks
        # By the triangle inequality, a distance is at least the difference of the two lengths.
        gap = math.sqrt(own) - math.sqrt(min(max(own, table.block_least[block]), table.block_most[block]))
        if not (is_normalised or len(sums)) and gap * gap * (1 - 1e-6) > reach(nearest):
            follows = False
            continue
        first, count = block * _BLOCK, min(_BLOCK, rows - block * _BLOCK)
        for term in range(0 if follows and block else terms.lists):
            start, end = table.posting_start[terms.list_cell[term]], table.posting_start[terms.list_cell[term] + 1]
            terms.list_at[term] = first_at_least(table.posting_row, start, end, first)
        if len(sums):
            _add_up(raw(table), raw(terms), first, count, raw(broad))
            for at in range(count):
                sums[first + at] += broad[at]
        elif own * table.block_most[block] < 1 << 32:  # by Cauchy and Schwarz, no sum then passes 16 bits
            _add_up(raw(table), raw(terms), first, count, raw(narrow))
            offer_rows(raw(nearest), first, count, raw(narrow), raw(table.norm), own, is_normalised)
        else:
            _add_up(raw(table), raw(terms), first, count, raw(broad))
            offer_rows(raw(nearest), first, count, raw(broad), raw(table.norm), own, is_normalised)
        scored, follows = scored + count, True
        if now() >= until:
            return turn + 1, scored
    return blocks, scored


@building_step
def _find_terms(table: Table, keys: Array) -> tuple[_Terms, float]:
    """Also returns the kernel of the query with itself."""
    room = 2 * len(keys) + 4
    column_at, column_weight = np.zeros(room, np.int64), ints(room, wide(0))
    list_cell, list_weight = ints(room, wide(0)), ints(room, wide(0))
    columns = lists = at = 0
    own = 0.0
    while at < len(keys):
        key, count = keys[at], 0
        while at < len(keys) and keys[at] == key:
            at, count = at + 1, count + 1
        own += float(count) ** 2
        cell = first_at_least(table.cell, 0, len(table.cell), key)
        if cell == len(table.cell) or table.cell[cell] != key:
            continue
        for digit in range(table.column_start[cell + 1] - table.column_start[cell]):
            column_at[columns] = (table.column_start[cell] + digit) * ((len(table.norm) + 1) >> 1)
            column_weight[columns] = count << 4 * digit
            columns += 1
        if table.posting_start[cell] < table.posting_start[cell + 1]:
            list_cell[lists], list_weight[lists] = cell, count
            lists += 1
    return _Terms(columns, column_at, column_weight, lists, list_cell, list_weight, ints(lists, wide(0))), own


@routine
def _add_up(table: Table, terms: _Terms, first: int, count: int, values: Array) -> None:
    """The kernel of the query with each row of a block. All terms are whole numbers, so the sums are exact."""
    half = (count + 1) >> 1
    for at in range(2 * half):
        values[at] = 0
    for term in range(0, terms.columns, 4):  # four at a time; beyond the last the weights are zero
        a = _column(terms, term, first)
        b = _column(terms, term + 1, first)
        c = _column(terms, term + 2, first)
        d = _column(terms, term + 3, first)
        for at in range(half):
            p, q = _digits(table, a, at, values), _digits(table, b, at, values)
            r, s = _digits(table, c, at, values), _digits(table, d, at, values)
            values[at] += p[0] + q[0] + (r[0] + s[0])
            values[half + at] += p[1] + q[1] + (r[1] + s[1])
    for term in range(terms.lists):
        end = table.posting_start[terms.list_cell[term] + 1]
        posting = wide(terms.list_at[term])
        while posting < end and table.posting_row[posting] < first + count:
            values[table.posting_row[posting] - first] += terms.list_weight[term] * table.posting_count[posting]
            posting += 1
        terms.list_at[term] = posting


@step
def _column(terms: _Terms, term: int, first: int) -> tuple[int, int]:
    return terms.column_at[term] + (first >> 1), terms.column_weight[term]


@step
def _digits(table: Table, column: tuple[int, int], at: int, values: Array) -> tuple[float, float]:
    """The two of one byte, each times the column's weight."""
    both, weight = table.columns[column[0] + at], column[1]
    return as_element(values, weight * np.uint8(both & 15)), as_element(values, weight * np.uint8(both >> 4))
