"""SING's index. The global part lists the graphs that have each feature; the local part is `Paths` itself.

The local part is four fifths of the whole, and spares a small graph no work: the quick matcher settles most, and in the
rest a domain is one word, which is quickly refined along edges. So only the plan `sing` has it for every graph.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import owners, starts
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.bundles import unbundled
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.subgraph.sing.paths import MOST_PATHS, Paths, list_paths

_COMMON = 8  # a feature that one graph in so many has gets a column of counts, which is no larger than its list
_SMALL = 64  # vertices


class Local(NamedTuple):
    """As in `Paths`, for the graphs from row `first` on."""

    first: int
    depth: Array
    start: Array
    key: Array
    bits_start: Array
    bits: Array


class PathIndex(NamedTuple):
    """For G graphs with K distinct counted features."""

    depth: Array  # uint8 [G]
    start: Array  # these four are as in `Local`
    key: Array
    bits_start: Array
    bits: Array
    depths: Array  # int32, those that occur, rising
    feature: Array  # int32 [K], rising keys
    frequency: Array  # int32 [K], how many graphs have each
    column: Array  # int32 [K], its place among the common features, or -1
    columns: Array  # uint8 [common features * G], the occurrences in each graph
    posting_start: Array  # int32 [K + 1]; a common feature has no postings
    posting_row: Array  # int32, rising
    posting_times: Array  # uint8


def local_part(paths: PathIndex | Paths) -> Local:
    first = len(paths.depth) + 1 - len(paths.start)
    return Local(first, paths.depth[first:], paths.start, paths.key, paths.bits_start, paths.bits)


def _build(length: int, is_whole: bool, segment: Segment) -> PathIndex:
    graphs = unbundled(segment.graphs, segment.arcs, segment.bundles)
    paths = list_paths(graphs, length, MOST_PATHS, segment.arcs.is_directed)
    counted = np.flatnonzero(paths.times)
    entries = paths.key[counted].astype(np.int64) << 32 | counted
    entries.sort()
    keys, counted = (entries >> 32).astype(np.int32), entries.astype(np.int32)
    rows, times = owners(paths.start)[counted], paths.times[counted]
    feature, frequency = np.unique(keys, return_counts=True)

    is_common = frequency * _COMMON > len(segment)
    column = np.where(is_common, np.cumsum(is_common) - 1, -1).astype(np.int32)
    in_column = np.repeat(is_common, frequency)
    columns = np.zeros((np.count_nonzero(is_common), len(segment)), np.uint8)
    columns[np.repeat(column, frequency)[in_column], rows[in_column]] = times[in_column]
    first = 0 if is_whole else segment.first_row(_SMALL + 1)
    return PathIndex(
        paths.depth,
        paths.start[first:] - paths.start[first],
        paths.key[paths.start[first] :].copy(),  # frees the rest, and the room that was kept for growth
        paths.bits_start[first:] - paths.bits_start[first],
        paths.bits[paths.bits_start[first] :].copy(),
        np.unique(paths.depth).astype(np.int32),
        feature,
        frequency.astype(np.int32),
        column,
        columns.ravel(),
        starts(np.where(is_common, 0, frequency)),
        rows[~in_column],
        times[~in_column],
    )


@cache
def path_index(length: int, is_whole: bool) -> IndexKind[PathIndex]:
    return IndexKind(f"subgraph-paths{length}{'-whole' * is_whole}-3", PathIndex, partial(_build, length, is_whole))
