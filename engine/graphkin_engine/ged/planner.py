"""Estimates whether the scan or SEGOS will find a segment's candidates sooner.

The costs are nanoseconds, taken from the stage times of benchmarks/ged_plans.py. Only their ratios matter.
"""

import numpy as np

from graphkin_engine.ged import counts
from graphkin_engine.ged.query import Query
from graphkin_engine.ged.screen import SCREEN
from graphkin_engine.ged.stars import STARS, stars_per_edit
from graphkin_engine.index.jit import Array
from graphkin_engine.index.segment import Segment

_ROW = 3  # the scan compares one row of counts
_BRANCH_BOUND = 25  # for each query vertex and each graph that passes the counts
_LISTS = 150_000  # setting up the lists, whatever their length
_STAR = 10_000  # starting TA for one star
_ENTRY = 15  # TA reads one entry of the lower level
_POSTING = 10  # CA reads one posting
_SAMPLE = 256  # rows


def scan_cost(segment: Segment, live: Array, query: Query, window: range, within: int) -> float:
    """The scan, and the branch bound on the share of a sample that passes it. Zero where no estimate could matter."""
    most = len(window) * (_ROW + _BRANCH_BOUND * query.order)
    if most < _LISTS + _STAR * query.order:
        return 0
    stride = len(window) // _SAMPLE + 1
    rows = (window.start, window.stop, stride)
    passed, _ = counts.scan(segment.index(SCREEN).counts, live, query.counts, rows, within, np.empty(_SAMPLE, np.int32))
    return len(window) * _ROW + passed * stride * _BRANCH_BOUND * query.order


def lists_may_pay(segment: Segment, query: Query, within: int, scan: float) -> bool:
    """Whether TA is worth running, by the lengths of the lower-level lists that it would read."""
    fixed = _LISTS + _STAR * query.order
    if scan < fixed:
        return False
    # Most stars are nearer to a query star than its leaf count plus one, so ω cannot get beyond the sum of those.
    degree = np.diff(query.graph.edge_start)
    if 2 * query.size + query.order <= within * stars_per_edit(int(degree.max(initial=0))):
        return False
    entry_start, labels = segment.index(STARS).entry_start, query.graph.vertex_label
    entries = int((entry_start[labels + 1] - entry_start[labels]).astype(np.int64) @ degree)
    return fixed + entries * _ENTRY < scan


def reading_pays(postings: int, share: float, scan: float) -> bool:
    """Whether CA is worth running, now that its postings are known. `share` of the segment is in the window."""
    return postings * share * _POSTING < scan
