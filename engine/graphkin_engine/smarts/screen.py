"""The type screen: a molecule needs, for each atom of the query, an atom of a type that this accepts."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import lowest_bit, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step, wide
from graphkin_engine.index.postings import follow
from graphkin_engine.smarts.index import Chemistry

_MOST_SETS = 12  # the rarest
_POSTINGS_FOR_A_ROW = 48  # about what verifying one costs


class _Lists(NamedTuple):
    """The rows that have each type, as in `Chemistry`."""

    frequency: Array
    start: Array
    codes: Array


def screened(index: Chemistry, bitsets: Array) -> tuple[Array, Array]:
    """bool [G], whether each row passes; and about how many postings each set has, up to some for each row."""
    passed, postings = np.zeros(len(index.lacks), np.uint8), np.empty(len(bitsets), np.int64)
    words, is_used = bitsets.view(np.int64), np.zeros(len(bitsets), np.uint8)
    lists = _Lists(index.frequency, index.posting_start, index.postings)
    rounds = _screen(lists, words.ravel(), words.shape[1], postings, is_used, passed)
    return passed == rounds, postings


@monomorphic
@kernel
def _screen(lists: _Lists, words: Array, width: int, postings: Array, is_used: Array, passed: Array) -> int:
    """Counts in `passed` the rounds that each row has come through, and returns the number of rounds."""
    sets, rows = len(postings), len(passed)
    (frequency, start, codes), words, passed = raw(lists), raw(words), raw(passed)
    for at in range(sets):
        postings[at] = _count(frequency, words, at * width, width, 4 * rows)
    left, last, rounds = rows, -1, 0
    while left and rounds < _MOST_SETS:
        best = -1
        for at in range(sets):
            # Equal counts mostly mean equal sets.
            if not is_used[at] and postings[at] != last and (best < 0 or postings[at] < postings[best]):
                best = at
        if best < 0 or postings[best] > min(2 * rows, _POSTINGS_FOR_A_ROW * left):
            break
        is_used[best], last, left = 1, postings[best], 0
        for word in range(width):
            rest = words[best * width + word]
            while rest:
                kind, row = 64 * word + lowest_bit(rest), wide(-1)
                for at in range(wide(start[kind]), wide(start[kind + 1])):
                    row, is_listed = follow(row, codes[at])
                    goes_on = is_listed & (passed[row] == rounds)
                    passed[row] += goes_on
                    left += goes_on
                rest &= rest - 1
        rounds += 1
    return rounds


@step
def _count(frequency: Array, words: Array, first: int, width: int, enough: int) -> int:
    total = 0
    for word in range(width):
        rest = words[first + word]
        while rest:
            total += frequency[64 * word + lowest_bit(rest)]
            rest &= rest - 1
        if total > enough:
            break
    return total


def rarities(postings: Array, rows: int) -> Array:
    """int32, for the order of matching: 0 for a set that is everywhere, and 32 more for each halving."""
    return (32 * np.log2((4 * rows + 1) / (np.minimum(postings, 4 * rows) + 1))).astype(np.int32)
