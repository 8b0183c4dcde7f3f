"""Lists of rising rows in about a byte a row, for kernels that read a list from its start.

A list is a run of codes, and reading starts before row 0. A low code goes on by 1 to 192 rows, to a row of the list. A
high one only passes over rows, a multiple of 192. So a reader needs no branch, and never leaves the segment's rows.
"""

import numpy as np

from graphkin_engine.compiled.arrays import owners, runs, starts
from graphkin_engine.compiled.jit import Array, step, wide

_NEAR = 192
_FAR = (256 - _NEAR) * _NEAR  # rows that the highest code passes over


def as_gaps(start: Array, rows: Array) -> tuple[Array, Array]:
    """The starts and the uint8 codes of the lists that `start` delimits. No list may be empty."""
    gaps = np.diff(rows, prepend=np.int32(-1)) - 1
    gaps[start[:-1]] = rows[start[:-1]]
    is_far = gaps % _FAR >= _NEAR
    ends = starts(gaps // _FAR + is_far + 1)
    codes = np.full(ends[-1], 255, np.uint8)
    codes[ends[1:][is_far] - 2] = _NEAR - 1 + gaps[is_far] % _FAR // _NEAR
    codes[ends[1:] - 1] = gaps % _NEAR
    return ends[start], codes


def as_gaps_or_bitmaps(start: Array, rows: Array, count: int) -> tuple[Array, Array]:
    """As `as_gaps`, but a list that would be no shorter than a bitmap of `count` rows is that bitmap."""
    gap_start, gaps = as_gaps(start, rows)
    size = (count + 63) // 64 * 8
    lengths = np.minimum(np.diff(gap_start), size)
    first, is_sparse = starts(lengths), lengths < size
    codes = np.zeros(first[-1], np.uint8)
    codes[np.repeat(is_sparse, lengths)] = gaps[runs(gap_start[:-1][is_sparse], lengths[is_sparse])]
    of_list = owners(start)
    dense = np.flatnonzero(~is_sparse[of_list])
    np.add.at(codes, first[of_list[dense]] + (rows[dense] >> 3), (1 << (rows[dense] & 7)).astype(np.uint8))
    return first, codes


@step
def is_bitmap(length: int, count: int) -> bool:
    """Of a list from `as_gaps_or_bitmaps` that has so many bytes. A bitmap has whole words."""
    return length == (count + 63) >> 6 << 3


@step
def follow(row: int, code: int) -> tuple[int, bool]:
    """The row that a code leads to, and whether the list has it."""
    is_listed = code < _NEAR
    return row + (wide(code) + 1 if is_listed else (wide(code) - _NEAR + 1) * _NEAR), is_listed
