"""The index of each kernel. A kernel's parameters change its answers, so each setting has an index of its own."""

from functools import cache, partial
from typing import Any

import numpy as np

from graphkin_engine.index.jit import Array, builder, steady, wide
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.kernel.cells import Cells, ghash_cells, wl_cells
from graphkin_engine.kernel.keys import Coded, coded_query, keyed_query, keyed_segment
from graphkin_engine.kernel.matching import Bags, build_bags
from graphkin_engine.kernel.table import Table, build_table
from graphkin_engine.kernel.wavelets import coefficients, measure, measure_rows
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Kernel


def kernel_index(ask: Kernel) -> IndexKind[Any]:
    return _kind(ask.kernel, ask.depth, ask.wavelet, bool(ask.probe))


@cache
def _kind(kernel: str, hops: int, wavelet: str, probes: bool) -> IndexKind[Any]:
    if kernel == "wl":
        return IndexKind(f"kernel-wl{hops}-1", Table, partial(_build_wl, hops))
    if kernel == "wavelet":
        return IndexKind(f"kernel-{wavelet}{hops}-1", Bags, partial(_build_wavelet, hops, wavelet))
    name = f"kernel-ghash-{wavelet}{hops}{'-probing' * probes}-1"
    return IndexKind(name, Table, partial(_build_ghash, hops, wavelet, probes))


def _build_wl(rounds: int, segment: Segment) -> Table:
    return build_table(wl_cells(keyed_segment(segment), rounds), len(segment), np.zeros(0, np.int32))


def _build_wavelet(hops: int, wavelet: str, segment: Segment) -> Bags:
    keyed = keyed_segment(segment)
    return build_bags(keyed, measure(keyed, wavelet, hops))


def _build_ghash(hops: int, wavelet: str, probes: bool, segment: Segment) -> Table:
    keyed, parts, is_measured = keyed_segment(segment), [], []
    for first, vectors in measure(keyed, wavelet, hops):
        parts.append([column.copy() for column in ghash_cells(keyed, first, vectors, probes)])
        is_measured.append(vectors.is_measured)
    cells = Cells._make(map(np.concatenate, zip(*parts, strict=True)))
    return build_table(cells, len(segment), np.flatnonzero(np.concatenate(is_measured) == 0).astype(np.int32))


def query_cells(query: Packed, ask: Kernel) -> Array:
    """The keys of the query's cells, sorted."""
    psi = coefficients(ask.wavelet, ask.depth)
    keys = _cells(coded_query(query), ask.kernel == "wl", psi, ask.depth, bool(ask.probe))
    keys.sort()
    return keys


@steady
@builder
def _cells(coded: Coded, is_wl: bool, psi: Array, hops: int, probes: bool) -> Array:
    """A query is too small to go unmeasured."""
    query, row = keyed_query(coded), wide(0)
    if is_wl:
        return wl_cells(query, hops).key
    return ghash_cells(query, row, measure_rows(query, row, row + 1, psi, hops), probes).key
