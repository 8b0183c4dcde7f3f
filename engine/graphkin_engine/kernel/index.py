"""The index of each kernel. A kernel's parameters change its answers, so each setting has an index of its own."""

import math
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.kernel.features.batches import (
    LIGHT_STEPS,
    MOST_STEPS,
    Allowance,
    TooLarge,
    heavy_batches,
    light_batches,
)
from graphkin_engine.kernel.features.heavy import NONE_LEFT_OUT, admit
from graphkin_engine.kernel.features.keys import keyed_segment, label_keys
from graphkin_engine.kernel.features.wavelets import Meter, Vectors, coefficients, new_meter
from graphkin_engine.kernel.ghash.cells import Cells, ghash_cells, own_kernel, wl_cells
from graphkin_engine.kernel.ghash.table import Table, build_table
from graphkin_engine.kernel.query import cells_of
from graphkin_engine.kernel.wavelet.matching import Bags, build_bags
from graphkin_engine.kernel.wavelet.points import Piece, piece_of, pieces_of_graph
from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Kernel
from graphkin_engine.running.pacing import finish

MOST_CELLS = 16_000_000  # of one graph that probes; they are sorted to find its norm
_COORDINATES = Allowance(each=32, spare=8_000_000, least=0.0)
_PROBES = Allowance(each=8, spare=2_000_000, least=0.5)
_ONE_CELL = Allowance(each=1, spare=0, least=math.inf)


def kernel_index(request: Kernel) -> IndexKind[Any]:
    return _kind(request.kernel, request.depth, request.wavelet, bool(request.probe))


def too_large(what: str, request: Kernel) -> LimitExceeded:
    cells, remedy = (f" or {MOST_CELLS:,} cells", "no probe, ") if request.probe else ("", "")
    return LimitExceeded(
        f"{what} takes more than the limit of {MOST_STEPS:,} steps{cells} under the {request.kernel} kernel: "
        f"use {remedy}fewer hops, or the kernel wl"
    )


@cache
def _kind(kernel: str, hops: int, wavelet: str, probes: bool) -> IndexKind[Any]:
    if kernel == "wl":
        return IndexKind(f"kernel-wl{hops}-3", Table, partial(_build_wl, hops))
    if kernel == "wavelet":
        return IndexKind(f"kernel-{wavelet}{hops}-2", Bags, partial(_build_wavelet, hops, wavelet))
    name = f"kernel-ghash-{wavelet}{hops}{'-probing' * probes}-3"
    return IndexKind(name, Table, partial(_build_ghash, hops, wavelet, probes))


def _build_wl(rounds: int, segment: Segment) -> Table:
    keyed = keyed_segment(segment, label_keys(segment.vertex_names), label_keys(list(segment.members)))
    return build_table(wl_cells(keyed, rounds), len(segment), NONE_LEFT_OUT)


def _meter(segment: Segment, wavelet: str, hops: int) -> Meter:
    keyed = keyed_segment(segment, label_keys(segment.vertex_names))
    return new_meter(keyed, coefficients(wavelet, hops), hops, len(segment) - 1, 2 * LIGHT_STEPS)


def _build_wavelet(hops: int, wavelet: str, segment: Segment) -> Bags:
    meter, is_heavy = _meter(segment, wavelet, hops), np.zeros(len(segment), bool)

    def measure(row: int) -> tuple[list[Piece], int]:
        pieces = finish(pieces_of_graph(heavy_batches(meter, row), hops))
        return pieces, sum(len(piece.points.value) for piece in pieces)

    def norm_of(pieces: list[Piece]) -> float:
        alone = [piece._replace(vertex_row=np.zeros_like(piece.vertex_row)) for piece in pieces]
        return build_bags(alone, hops, 1, NONE_LEFT_OUT).norm[0]

    light = [piece_of(vectors, hops) for vectors in light_batches(meter, _COORDINATES, is_heavy)]
    heavy, left_out = admit(meter.keyed, is_heavy, _COORDINATES, measure, norm_of)
    return build_bags(list(chain(light, *heavy)), hops, len(segment), left_out)


def _build_ghash(hops: int, wavelet: str, probes: bool, segment: Segment) -> Table:
    """Only the cells are kept, so without probing every graph's take little room."""
    meter, is_heavy = _meter(segment, wavelet, hops), np.zeros(len(segment), bool)
    allowance = _PROBES if probes else _ONE_CELL

    def cells_in(vectors: Vectors) -> Cells:
        return Cells._make(map(np.copy, ghash_cells(meter.keyed, vectors, probes)))

    def measure(row: int) -> tuple[list[Cells], int]:
        parts, size = [], 0
        for vectors in heavy_batches(meter, row):
            keys = cells_in(vectors).key
            parts.append(Cells(keys, np.broadcast_to(np.int32(row), len(keys))))
            if (size := size + len(keys)) > MOST_CELLS:
                raise TooLarge
        return parts, size

    def norm_of(parts: list[Cells]) -> float:
        keys = np.concatenate([part.key for part in parts])
        keys.sort()
        return own_kernel(keys)

    light = list(map(cells_in, light_batches(meter, allowance, is_heavy)))
    heavy, left_out = admit(meter.keyed, is_heavy, allowance, measure, norm_of)
    cells = Cells._make(map(np.concatenate, zip(*chain(light, *heavy), strict=True)))
    del light[:], heavy[:]
    return build_table(cells, len(segment), left_out)


def query_cells(query: Packed, request: Kernel) -> Array:
    """The keys of the query's cells, sorted, for a caller that has no deadline."""
    return finish(cells_of(query, request))
