"""The entry point of kernel search."""

import math
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.kernel.features.batches import HEAVY_STEPS, TooLarge, heavy_batches
from graphkin_engine.kernel.features.keys import keyed_segment
from graphkin_engine.kernel.features.wavelets import Meter, coefficients, new_meter
from graphkin_engine.kernel.ghash.cells import ghash_cells, own_kernel
from graphkin_engine.kernel.ghash.table import Table, search_table
from graphkin_engine.kernel.index import kernel_index, too_large
from graphkin_engine.kernel.molecules.search import molecule_index, search_molecules
from graphkin_engine.kernel.nearest import Nearest, may_be_near, new_nearest, offer_all, sort_heap
from graphkin_engine.kernel.query import cells_of, query_bag
from graphkin_engine.kernel.wavelet.matching import Bag, Bags, match_graph, search_bags
from graphkin_engine.model.collection import IndexOptions
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import MOLECULE_KERNELS, Kernel
from graphkin_engine.running.pacing import Steps, paced
from graphkin_engine.running.run import Method, Run, clock

_KEPT_HOPS = 2  # of the indexes of molecules that a collection keeps


def search(views: Sequence[View], query: Packed, request: Kernel, run: Run) -> Iterator[Part]:
    if request.kernel in MOLECULE_KERNELS:
        return search_molecules(views, query, request, run)
    return paced(_search(views, query, request, run))


def _search(views: Sequence[View], query: Packed, request: Kernel, run: Run) -> Generator[Part | None, None, None]:
    kind = kernel_index(request)
    indexes = [_index_of(view, kind, request) for view in views]  # each may refuse the search, so all come first
    started, is_normalised, within = (
        clock(),
        bool(request.normalize),
        math.inf if request.within is None else request.within,
    )
    run.plans.add("scan")
    try:
        own: Any = yield from (query_bag if request.kernel == "wavelet" else cells_of)(query, request)
    except TooLarge:
        raise too_large("the query", request) from None
    run.count("features", query.order, clock() - started)
    for (segment, live), index in zip(views, indexes, strict=True):
        started, scored = clock(), len(live)
        nearest = of_index = new_nearest(
            min(request.wanted or len(live), len(live)), within, live, segment.rows.id_rank
        )
        if len(index.deferred):
            of_index = nearest._replace(live=View(segment, live).without(index.deferred).live)
        if request.kernel == "wavelet":
            yield from search_bags(index, own, is_normalised, of_index)
        else:
            scored = yield from search_table(index, own, segment.first_row(query.order), is_normalised, of_index)
        if len(index.deferred):
            yield from _search_deferred(segment, index, own, request, nearest)
        found = yield from sort_heap(nearest)
        if found == request.wanted:  # a later segment has nothing to add beyond this
            within = float(nearest.distance[found - 1])
        hits = Hits(segment.ids(nearest.row[:found]), nearest.distance[:found].tolist())
        run.count("score", scored, clock() - started)
        yield Part(hits, math.inf if segment is views[-1].segment else 0, is_ordered=True)


def _index_of(view: View, kind: IndexKind[Any], request: Kernel) -> Any:
    index = view.segment.index(kind)
    if len(index.unmeasured) and len(rows := index.unmeasured[view.live[index.unmeasured] > 0]):
        raise too_large(f"the graph {brief(view.segment.ids(rows)[0])}", request)
    return index


def _search_deferred(
    segment: Segment, index: Table | Bags, query: Any, request: Kernel, nearest: Nearest
) -> Steps[None]:
    """Measure the live graphs that the index has no room for, unless their norms put them out of reach."""
    rows = index.deferred[nearest.live[index.deferred] > 0].tolist()
    if not rows:
        return
    keyed, own = keyed_segment(segment, index.vertex_key), query.norm if isinstance(query, Bag) else own_kernel(query)
    meter = new_meter(keyed, coefficients(request.wavelet, request.depth), request.depth, rows[-1], HEAVY_STEPS)
    for row in rows:
        yield
        if request.normalize or may_be_near(nearest, own, index.norm[row]):
            is_bag = isinstance(query, Bag)
            value = yield from match_graph(query, heavy_batches(meter, row)) if is_bag else _shared(query, meter, row)
            yield from offer_all(nearest, row, np.array([value], float), index.norm, own, bool(request.normalize))


def _shared(keys: Array, meter: Meter, row: int) -> Steps[float]:
    """The kernel of a graph that probes with the query that has these cells."""
    total = 0
    for vectors in heavy_batches(meter, row):
        theirs = np.sort(ghash_cells(meter.keyed, vectors, True).key)
        total += int((keys.searchsorted(theirs, "right") - keys.searchsorted(theirs)).sum())
        yield
    return float(total)


def _needs(request: Kernel, options: IndexOptions | None) -> tuple[IndexKind[Any], ...]:
    if request.kernel not in MOLECULE_KERNELS:
        return (kernel_index(request),)
    return () if request.depth == _KEPT_HOPS else (molecule_index(request),)


def _reads(query: Packed, request: Kernel) -> tuple[IndexKind[Any], ...]:
    """Reading all molecules again is too slow to be left to a search after each merge."""
    return (molecule_index(request),) if request.kernel in MOLECULE_KERNELS and request.depth == _KEPT_HOPS else ()


METHOD = Method(
    stages=("features", "score"),
    usual=Kernel(k=1),
    needs=_needs,
    search=search,
    examples=tuple(Kernel(k=2, kernel=name) for name in ("ghash", "wavelet", "wl")),
    reads=_reads,
)
