"""Estimates whether the scan or SEGOS will find a segment's candidates sooner.

The costs are nanoseconds, taken from the stage times of benchmarks/ged_plans.py. Only their ratios matter.
"""

import numpy as np

from graphkin_engine.ged.bounds import counts
from graphkin_engine.ged.bounds.query import Query
from graphkin_engine.ged.bounds.screen import SCREEN
from graphkin_engine.ged.segos.stars import STARS, stars_per_edit
from graphkin_engine.ged.segos.ta import TOP_K
from graphkin_engine.index.segment import View

_ROW = 1.5  # the scan compares one row of counts
_BRANCH_BOUND = 30  # for each query vertex and each graph that passes the counts
_MAPPING_DISTANCE = 150  # likewise
_LISTS = 250_000  # setting up the lists, whatever their length
_STAR = 20_000  # TA for one star, beside its entries
_ENTRY = 40  # TA reads one entry of the lower level
_POSTING = 10  # CA reads one posting
_SAMPLE = 256  # rows


def prefers_lists(view: View, query: Query, window: range, within: int) -> bool:
    """The cheap tests come first, because on a small segment the whole scan costs little more than planning."""
    if len(window) < STARS.pays_from:
        return False
    index, order = view.segment.index(STARS), query.order
    postings = order * TOP_K * len(index.posting_row) / max(len(index.root), 1) * len(window) / len(view.live)
    lists = _LISTS + _STAR * order + _POSTING * postings
    if postings > len(window) or lists > len(window) * (_ROW + _BRANCH_BOUND * order):
        return False

    # The share of a sample that passes the counts is taken to hold among the graphs in the lists too.
    stride = len(window) // _SAMPLE + 1
    sample, out = (window.start, window.stop, stride), np.empty(_SAMPLE, np.int32)
    passed, _ = counts.scan(view.segment.index(SCREEN).counts, view.live, query.counts, sample, within, out)
    share = max(passed - 1, 0) * stride / len(window)  # one row may well be an answer, which both plans pay for
    scan = len(window) * (_ROW + share * _BRANCH_BOUND * order)
    lists += postings * share * _MAPPING_DISTANCE * order
    if lists > scan:
        return False

    # A list's frontier seldom gets beyond its star's leaf count, so CA will not halt if those sum to too little.
    degree = np.diff(query.graph.edge_start).astype(np.int64)
    if 2 * query.size <= within * stars_per_edit(int(degree.max(initial=0))):
        return False
    labels = query.graph.vertex_label
    return lists + _ENTRY * int((index.entry_start[labels + 1] - index.entry_start[labels]) @ degree) < scan
