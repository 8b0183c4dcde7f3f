import random
from itertools import pairwise

import numpy as np
import pytest

from graphkin_engine.compiled.arrays import starts
from graphkin_engine.index.postings import as_gaps, as_gaps_or_bitmaps, follow, is_bitmap


def read_gaps(codes, count):
    row, rows = -1, []
    for code in codes:
        row, is_listed = follow.py_func(row, code)
        assert 0 <= row < count
        rows += [row] * bool(is_listed)
    return rows


@pytest.mark.parametrize("count", [1, 64, 65, 1000, 70_000])
def test_lists_read_back_as_they_were(count):
    rng = random.Random(count)
    lists = [sorted(rng.sample(range(count), min(size, count))) for size in (1, 2, 7, 8, 9, 130, 900, 10_000)]
    edges = [gap + more for gap in (1, 192, 384, 12_288, 12_480, 24_576) for more in (-1, 0, 1)]
    lists += [each for gap in edges if 2 * gap < count for each in ([gap], [gap, 2 * gap + 1][: count - 2 * gap])]
    given = starts(np.array(list(map(len, lists)))), np.concatenate(lists).astype(np.int32)
    start, codes = as_gaps(*given)
    assert [read_gaps(codes[first:last], count) for first, last in pairwise(start)] == lists
    start, codes = as_gaps_or_bitmaps(*given, count)
    for rows, (first, last) in zip(lists, pairwise(start), strict=True):
        if is_bitmap.py_func(last - first, count):
            assert np.flatnonzero(np.unpackbits(codes[first:last], bitorder="little")).tolist() == rows
        else:
            assert read_gaps(codes[first:last], count) == rows
