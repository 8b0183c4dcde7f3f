"""Small tools for flat arrays."""

import numpy as np

from graphkin_engine.compiled.jit import Array, building_step, step, wide


def starts(counts: Array) -> Array:
    """Where each run begins, and the last one ends, when runs of these lengths follow each other."""
    offsets = np.zeros(len(counts) + 1, np.int32)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def runs(first: Array, counts: Array) -> Array:
    """The ranges from each `first` with each of `counts` elements, one after the other."""
    offsets = starts(counts)
    return np.repeat(first - offsets[:-1], counts) + np.arange(offsets[-1], dtype=np.int32)


def owners(offsets: Array) -> Array:
    """For each element of the runs that `offsets` delimits, the number of its run."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


@building_step
def ints(count: int, value: int) -> Array:
    """One allocator for all builders, since each variant of `np.full` is slow to compile."""
    values = np.empty(count, np.int32)
    for at in range(count):
        values[at] = value
    return values


@step
def first_at_least(values: Array, start: int, end: int, wanted: int) -> int:
    """Binary search from `start` to `end`, where all values below `wanted` come first."""
    low, high = wide(start), wide(end)
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@building_step
def with_room(values: Array, needed: int) -> Array:
    """The array, or a longer copy with zeros at its end."""
    if needed <= len(values):
        return values
    larger = np.zeros(needed + needed // 2, values.dtype)
    for at, value in enumerate(values):
        larger[at] = value
    return larger


def distinct_keys(keys: Array, bound: int) -> tuple[Array, Array]:
    """The distinct keys in order, and each key's place among them. Dense ones, all below `bound`, need no sorting."""
    if bound > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_present = np.zeros(bound, bool)
    is_present[keys] = True
    return np.flatnonzero(is_present), np.cumsum(is_present)[keys] - 1


def number_distinct(columns: list[Array] | Array) -> tuple[Array, Array]:
    """Number the distinct rows of a table in sorted order. Returns each row's number, and a row for each number."""
    by_content = np.lexsort(columns[::-1])
    is_new = np.zeros(len(by_content), bool)
    is_new[:1] = True
    for column in columns if len(by_content) > 1 else ():
        values = column[by_content]
        is_new[1:] |= values[1:] != values[:-1]
    numbers = np.empty(len(by_content), np.int32)
    numbers[by_content] = np.cumsum(is_new) - 1
    return numbers, by_content[is_new]


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """Of uint8 [G, a multiple of 8]: each row's number among the distinct ones, and those one after the other."""
    numbers, examples = number_distinct(np.ascontiguousarray(table).view(np.int64).T)
    return numbers, table[examples].ravel()
