"""Measures a query, in steps. It is too small to take too many of them."""

import numpy as np

from graphkin_engine.compiled.jit import Array, builder, monomorphic, wide
from graphkin_engine.kernel.features.batches import HEAVY_STEPS, batch_of, heavy_batches
from graphkin_engine.kernel.features.keys import Coded, coded_query, keyed_query
from graphkin_engine.kernel.features.wavelets import Meter, coefficients, measure_vertices, new_meter
from graphkin_engine.kernel.ghash.cells import ghash_cells, sorted_keys, wl_cells
from graphkin_engine.kernel.wavelet.matching import Bag, bag_of
from graphkin_engine.kernel.wavelet.points import piece_of, pieces_of_graph
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.search import Kernel
from graphkin_engine.running.pacing import Steps


def cells_of(query: Packed, request: Kernel) -> Steps[Array]:
    """The keys of the query's cells, sorted."""
    coded, psi, probes = (
        (yield from coded_query(query)),
        coefficients(request.wavelet, request.depth),
        bool(request.probe),
    )
    keys = _cells_at_once(coded, request.kernel == "wl", psi, request.depth, probes)
    if len(keys) >= query.order:
        keys.sort()
        return keys
    yield
    meter = _meter(coded, psi, request.depth)
    return (yield from sorted_keys(ghash_cells(meter.keyed, each, probes).key for each in heavy_batches(meter, 0)))


def query_bag(query: Packed, request: Kernel) -> Steps[Bag]:
    """Raises TooLarge if the query has too many points."""
    coded = yield from coded_query(query)
    meter = _meter(coded, coefficients(request.wavelet, request.depth), request.depth)
    pieces = yield from pieces_of_graph(heavy_batches(meter, 0), request.depth)
    return (yield from bag_of(pieces or [piece_of(batch_of(meter, 0), request.depth)], request.depth))


@builder
def _meter(coded: Coded, psi: Array, hops: int) -> Meter:
    return new_meter(keyed_query(coded), psi, hops, wide(0), wide(HEAVY_STEPS))


@monomorphic
@builder
def _cells_at_once(coded: Coded, is_wl: bool, psi: Array, hops: int, probes: bool) -> Array:
    """In one call, as most queries can be. Gives none if that would take more than one batch."""
    if is_wl:
        return wl_cells(keyed_query(coded), hops).key
    meter, zero = _meter(coded, psi, hops), wide(0)
    count, _ = measure_vertices(meter, zero, zero, zero, wide(HEAVY_STEPS))
    if count < coded.encoded.order:
        return np.zeros(0, np.int64)
    return ghash_cells(meter.keyed, batch_of(meter, count), probes).key
