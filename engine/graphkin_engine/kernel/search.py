"""The entry point of kernel search."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from graphkin_engine.index.run import Method, Run, clock
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.kernel.index import kernel_index, query_cells
from graphkin_engine.kernel.keys import coded_query, keyed_query
from graphkin_engine.kernel.matching import Bags, build_bags, search_bags
from graphkin_engine.kernel.nearest import new_nearest
from graphkin_engine.kernel.table import search_table
from graphkin_engine.kernel.wavelets import MOST_STEPS, measure
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import NOTHING_YET, Hits, Part
from graphkin_engine.model.search import Kernel


def search(views: Sequence[View], query: Packed, ask: Kernel, run: Run) -> Iterator[Part]:
    started, kind = clock(), kernel_index(ask)
    is_normalised, within = bool(ask.normalize), math.inf if ask.within is None else ask.within
    own: Any = _query_bags(query, ask) if ask.kernel == "wavelet" else query_cells(query, ask)
    run.plans.add("scan")
    run.count("features", query.order, clock() - started)
    for segment, live in views:
        started, index = clock(), segment.index(kind)
        if len(index.unmeasured) and len(rows := index.unmeasured[live[index.unmeasured] > 0]):
            raise _too_large(f"the graph {brief(segment.ids(rows)[0])}", ask)
        nearest = new_nearest(min(ask.wanted or len(live), len(live)), within, live, segment.rows.id_rank)
        if ask.kernel == "wavelet":
            for outcome in search_bags(index, own, is_normalised, nearest):
                if outcome is None:
                    yield NOTHING_YET
                found, scored = outcome or 0, len(live)
        else:
            found, scored = search_table(index, own, segment.first_row(query.order), is_normalised, nearest)
        if found == ask.wanted:  # a later segment has nothing to add beyond this
            within = float(nearest.distance[found - 1])
        hits = Hits(segment.ids(nearest.row[:found]), nearest.distance[:found].tolist())
        run.count("score", scored, clock() - started)
        yield Part(hits, math.inf if segment is views[-1].segment else 0, is_ordered=True)


def _query_bags(query: Packed, ask: Kernel) -> Bags:
    keyed = keyed_query(coded_query(query))
    bags = build_bags(keyed, measure(keyed, ask.wavelet, ask.depth))
    if len(bags.unmeasured):
        raise _too_large("the query", ask)
    return bags


def _too_large(what: str, ask: Kernel) -> LimitExceeded:
    return LimitExceeded(
        f"{what} takes more than the limit of {MOST_STEPS:,} steps under the {ask.kernel} kernel: "
        "use fewer hops, or the kernel wl"
    )


def _needs(ask: Kernel, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    return (kernel_index(ask),)


METHOD = Method(
    stages=("features", "score"),
    usual=Kernel(k=1),
    needs=_needs,
    search=search,
    examples=tuple(Kernel(k=1, kernel=name) for name in ("ghash", "wavelet", "wl")),
)
