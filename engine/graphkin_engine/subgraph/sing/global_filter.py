"""SING's first step. A match carries distinct paths to distinct paths, so a graph needs each of the query's features at
least as often as the query has it."""

import numpy as np

from graphkin_engine.compiled.arrays import first_at_least
from graphkin_engine.compiled.byte_lanes import MOST_LANES, as_bits, at_most, both, equal, lanes_at, most_lanes
from graphkin_engine.compiled.intrinsics import lowest_bit, raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, step, wide
from graphkin_engine.subgraph.sing.index import PathIndex
from graphkin_engine.subgraph.sing.paths import Paths, length_of

_MOST_FEATURES = 64  # the rarest; more would rule out next to nothing
_IN_LANES = 6  # of the rarest features, which are compared for all rows if the first is common


def graphs_with_features(index: PathIndex, live: Array, first_row: int, query: Paths) -> Array:
    """The live rows from `first_row` on that have the query's features, as far as their paths are indexed."""
    out, scratch = np.empty(len(live) + 1, np.int32), np.empty((3, _MOST_FEATURES + 1), np.int32)
    return out[: _filter(index, live, first_row, query.key, query.times, (scratch[0], scratch[1], scratch[2]), out)]


@monomorphic
@kernel
def _filter(
    index: PathIndex,
    live: Array,
    first_row: int,
    keys: Array,
    times: Array,
    chosen: tuple[Array, Array, Array],
    out: Array,
) -> int:
    rows, depths, known = len(live), len(index.depths), len(index.feature)
    index, live, out, (feature, needed, rarity) = raw(index), raw(live), raw(out), chosen
    passed = 0
    for at in range(depths):
        depth, count, is_possible = index.depths[at], 0, True
        for q, key in enumerate(keys):
            if times[q] and length_of(key) <= depth:
                found = first_at_least(index.feature, 0, known, key)
                if found == known or index.feature[found] != key:
                    is_possible = False
                    break
                # To need a feature several times is rarer than to need it once.
                place, estimate = count, index.frequency[found] // (times[q] if index.column[found] >= 0 else 1 << 8)
                while place and rarity[place - 1] > estimate:
                    feature[place] = feature[place - 1]
                    needed[place] = needed[place - 1]
                    rarity[place] = rarity[place - 1]
                    place -= 1
                feature[place], needed[place], rarity[place] = found, times[q], estimate
                count = min(count + 1, _MOST_FEATURES)
        if not is_possible:
            continue
        span, common = range(first_row, rows), wide(0)
        while common < min(count, _IN_LANES) and index.column[feature[common]] >= 0:
            common += 1
        if count and not common:
            end = _seed_from_list(index, live, span, depth, feature[0], needed[0], out, passed)
        else:
            end = _seed_from_columns(index, live, span, depth, (feature, needed, common), out, passed)
        for place in range(max(common, 1), count):
            end = _narrow(index, rows, feature[place], needed[place], out, passed, end)
        passed = end
    return passed


@step
def _seed_from_list(
    index: PathIndex, live: Array, rows: range, depth: int, feature: int, needed: int, out: Array, end: int
) -> int:
    """Append the live rows of this depth that have a rare feature."""
    for posting in range(index.posting_start[feature], index.posting_start[feature + 1]):
        row = index.posting_row[posting]
        if index.posting_times[posting] >= needed and row >= rows.start and live[row] and index.depth[row] == depth:
            out[end] = row
            end += 1
    return end


@step
def _seed_from_columns(
    index: PathIndex, live: Array, rows: range, depth: int, wanted: tuple[Array, Array, int], out: Array, end: int
) -> int:
    """Append those that have some common features: their numbers, how often each is needed, and how many they are."""
    (feature, needed, count), like, zero = wanted, most_lanes(), wide(0)
    rest = rows.stop - (rows.stop - rows.start) % MOST_LANES
    for first in range(rows.start, rest, MOST_LANES):
        fits = both(
            at_most(1, lanes_at(like, live, first, zero)), equal(lanes_at(like, index.depth, first, zero), depth)
        )
        for at in range(count):
            times = lanes_at(like, index.columns, wide(index.column[feature[at]]) * rows.stop + first, zero)
            fits = both(fits, at_most(needed[at], times))
        bits = as_bits(fits)
        while bits:
            out[end], end, bits = first + lowest_bit(bits), end + 1, bits & (bits - 1)
    for row in range(rest, rows.stop):
        out[end], has_all = row, live[row] > 0 and index.depth[row] == depth
        for at in range(count):
            has_all &= index.columns[wide(index.column[feature[at]]) * rows.stop + row] >= needed[at]
        end += has_all
    return end


@step
def _narrow(index: PathIndex, rows: int, feature: int, needed: int, out: Array, start: int, end: int) -> int:
    """Keep those of `out[start:end]` that have the feature."""
    kept = start
    if index.column[feature] >= 0:
        column = wide(index.column[feature]) * rows
        for at in range(start, end):
            out[kept] = row = out[at]
            kept += index.columns[column + row] >= needed
        return kept
    posting, last = wide(index.posting_start[feature]), index.posting_start[feature + 1]
    for at in range(start, end):
        leap = 1
        while posting + leap < last and index.posting_row[posting + leap] < out[at]:
            leap *= 2
        posting = first_at_least(index.posting_row, posting + leap // 2, min(posting + leap, last), out[at])
        if posting < last and index.posting_row[posting] == out[at] and index.posting_times[posting] >= needed:
            out[kept] = out[at]
            kept += 1
    return kept
