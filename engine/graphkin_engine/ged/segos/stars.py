"""Stars, their edit distance, and SEGOS's two-level inverted index.

A star is a vertex's label (its root) with the multiset of its neighbours' labels (its leaves). The upper level lists
the graphs that have each distinct star. The lower level lists the stars that have each label among their leaves.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import number_distinct, owners, runs, starts
from graphkin_engine.compiled.jit import Array, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields, narrowed
from graphkin_engine.index.graphs import Graphs, far_ends
from graphkin_engine.index.segment import IndexKind, Segment

_MOST_COLUMNS = 32


class Stars(NamedTuple):
    """S stars. All int32."""

    root: Array  # [S]
    leaf_start: Array  # [S + 1]
    leaves: Array  # rising within each star


@has_narrow_fields
class StarIndex(NamedTuple):
    """S distinct stars, sorted by (leaf count, root, leaves), over L labels. All int32 unless marked."""

    root: Array
    leaf_start: Array
    leaves: Array
    star: Narrow  # [V], of each vertex
    group_start: Array  # the stars with one leaf count are a group: [groups + 1]
    posting_start: Array  # [S + 1], the upper level
    posting_row: Array  # rising, and so by graph size
    posting_count: Array  # uint8, how often the graph has the star, up to 255
    entry_start: Array  # [L + 2], the lower level; the last label is the unknown one
    entry_star: Array  # by group, and within a group by falling count
    entry_count: Array  # how often the star has the label


@step
def stars_of(index: StarIndex) -> Stars:
    return Stars(index.root, index.leaf_start, index.leaves)


@step
def leaf_count(stars: Stars, star: int) -> int:
    return stars.leaf_start[star + 1] - stars.leaf_start[star]


@step
def distance_to_empty(stars: Stars, star: int) -> int:
    return 1 + 2 * leaf_count(stars, star)


@step
def star_distance(these: Stars, a: int, those: Stars, b: int) -> int:
    """The star edit distance (SED) of the paper's Lemma 1."""
    i, j, shared = wide(these.leaf_start[a]), wide(those.leaf_start[b]), 0
    while i < these.leaf_start[a + 1] and j < those.leaf_start[b + 1]:
        first, second = these.leaves[i], those.leaves[j]
        shared += first == second
        i += first <= second
        j += second <= first
    fewer, more = min(leaf_count(these, a), leaf_count(those, b)), max(leaf_count(these, a), leaf_count(those, b))
    return (these.root[a] != those.root[b]) + (more - fewer) + (more - shared)


def stars_per_edit(degree: int) -> int:
    """How much one edit can add to the mapping distance, where no vertex of the query has a higher degree.

    An inserted or deleted edge changes two stars by 2. A relabelled vertex changes its own star by 1, and that of each
    neighbour that it keeps; it keeps no more than it has in the query. (The paper takes the higher degree of both
    graphs.) A relabelled edge changes no star.
    """
    return max(4, degree + 1)


def vertex_stars(graphs: Graphs) -> Stars:
    """The star of each vertex."""
    keys = owners(graphs.edge_start).astype(np.int64) << 32 | graphs.vertex_label[far_ends(graphs)]
    keys.sort()
    return Stars(graphs.vertex_label.astype(np.int32, copy=False), graphs.edge_start, keys.astype(np.int32))


def _build(segment: Segment) -> StarIndex:
    every = vertex_stars(segment.graphs)
    star, examples, group_start = _number_stars(every)
    counts = np.diff(every.leaf_start)[examples]
    stars = Stars(every.root[examples], starts(counts), every.leaves[runs(every.leaf_start[examples], counts)])

    posting_star, posting_row, times = _distinct_pairs(star, owners(segment.graphs.vertex_start))
    upper = starts(np.bincount(posting_star, minlength=len(examples))), posting_row, times.clip(0, 255).astype(np.uint8)

    label, entry_star, times = _distinct_pairs(stars.leaves, owners(stars.leaf_start))
    by_count = np.lexsort((-times, counts[entry_star], label))
    lower = starts(np.bincount(label, minlength=len(segment.vertex_names) + 1)), entry_star[by_count], times[by_count]
    return StarIndex(*stars, narrowed(star), group_start, *upper, *lower)


def _number_stars(every: Stars) -> tuple[Array, Array, Array]:
    """Each vertex's star number, a vertex for each number, and where each group of numbers starts."""
    degree = np.diff(every.leaf_start)
    by_degree = np.argsort(degree, kind="stable")
    star, examples, total = np.empty(len(degree), np.int32), [], 0
    for vertices in np.split(by_degree, np.flatnonzero(np.diff(degree[by_degree])) + 1) if len(degree) else ():
        leaves = every.leaves[np.arange(degree[vertices[0]])[:, None] + every.leaf_start[vertices]]
        numbers, firsts = number_distinct(_few_columns(np.vstack([every.root[vertices], leaves])))
        star[vertices] = total + numbers
        examples.append(vertices[firsts])
        total += len(firsts)
    return star, np.concatenate([by_degree[:0], *examples]), starts(np.array(list(map(len, examples)), np.int32))


def _few_columns(columns: Array) -> Array:
    """A table whose rows sort alike. Sorting takes kilobytes for each column, so a hub's become one string of bytes."""
    if len(columns) <= _MOST_COLUMNS:
        return columns
    return np.ascontiguousarray(columns.T, ">i4").view(f"S{4 * len(columns)}").T


def _distinct_pairs(major: Array, minor: Array) -> tuple[Array, Array, Array]:
    """The distinct pairs in sorted order, and how often each occurs."""
    keys, times = np.unique(major.astype(np.int64) << 32 | minor, return_counts=True)
    return (keys >> 32).astype(np.int32), keys.astype(np.int32), times.astype(np.int32)


STARS = IndexKind("ged-stars-2", StarIndex, _build, pays_from=256)
