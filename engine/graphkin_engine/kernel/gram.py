"""The kernel of all pairs. But for the wavelet kernel, that is a product of sparse matrices of counts."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from graphkin_engine.chem.apart import derive_all
from graphkin_engine.chem.fingerprints import identity_hash
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import Segment
from graphkin_engine.kernel.features.batches import (
    HEAVY_STEPS,
    LIGHT_STEPS,
    Allowance,
    TooLarge,
    batch_of,
    heavy_batches,
    light_batches,
)
from graphkin_engine.kernel.features.keys import keyed_segment, label_keys
from graphkin_engine.kernel.features.wavelets import Meter, coefficients, new_meter
from graphkin_engine.kernel.ghash.cells import Cells, ghash_cells, wl_cells
from graphkin_engine.kernel.index import MOST_CELLS, kernel_index, too_large
from graphkin_engine.kernel.molecules.morgan import derivation
from graphkin_engine.kernel.molecules.rows import unreadable
from graphkin_engine.kernel.wavelet.matching import Bags, bag_of, match_bags, match_graph
from graphkin_engine.kernel.wavelet.points import piece_of, pieces_of_graph
from graphkin_engine.model.search import MOLECULE_KERNELS, Kernel
from graphkin_engine.model.system.crew import Crew
from graphkin_engine.running.axes import Axes
from graphkin_engine.running.pacing import finish

_GRAPHS = 500  # that are measured in one task
_MOLECULES = 20_000  # likewise; so many are worth starting processes for
_ENTRIES = 1 << 18  # of the matrix, in one task
_COMMON = 16  # a cell that one graph in so many has gets a dense line, which is added with vector instructions
_ANY_SIZE = Allowance(each=1, spare=0, least=math.inf)


def fill_gram(matrix: Array, axes: Axes, request: Kernel, crew: Crew) -> None:
    """The similarity of molecules is from 0 to 1 already, and is not normalised."""
    if request.kernel == "wavelet":
        _fill_wavelet(matrix, axes, request, crew)
        return
    counts = _counts(axes, request, crew)
    norms, own = counts.power(2).sum(axis=1), counts[: len(axes.rows)]
    theirs = counts[axes.columns.start :].T.tocsr()
    is_common = np.diff(theirs.indptr) * _COMMON > len(axes.columns)
    common, rare = np.flatnonzero(is_common), np.flatnonzero(~is_common)
    factors = (own[:, common], theirs[common].toarray()), (own[:, rare], theirs[rare])

    def multiply(rows: slice) -> int:
        dense, scattered = (left[rows] @ right for left, right in factors)
        matrix[rows] = _scaled(dense + scattered.toarray(), norms[rows, None], norms[axes.columns.start :], request)
        return len(dense)

    spans = _spans(len(matrix), _ENTRIES // len(axes.columns) + 1)
    crew.run("Comparing", len(matrix), (partial(multiply, slice(span.start, span.stop)) for span in spans))


def _spans(count: int, size: int) -> Iterator[range]:
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def _scaled(values: Array, own: Any, theirs: Array, request: Kernel) -> Array:
    """`own` and `theirs` are the kernels of the graphs with themselves. An empty graph stays at the origin."""
    if request.kernel == "morgan":
        return values / np.maximum(own + theirs - values, 1)
    return values / np.sqrt(np.where(own, own, 1) * np.where(theirs, theirs, 1)) if request.normalize else values


def _counts(axes: Axes, request: Kernel, crew: Crew) -> Any:
    """A sparse matrix: how often each graph falls into each cell."""
    is_molecular, parts = request.kernel in MOLECULE_KERNELS, list[Cells]()

    def measure(span: range) -> int:
        parts.extend((_molecule_cells if is_molecular else _graph_cells)(axes, span, request))
        return len(span)

    # RDKit holds the interpreter's lock, so it is `derive_all` that spreads molecules over the cores.
    spans = _spans(len(axes.graphs), _MOLECULES if is_molecular and crew.threads > 1 else _GRAPHS)
    measuring = crew._replace(threads=1) if is_molecular else crew
    measuring.run("Measuring", len(axes.graphs), (partial(measure, span) for span in spans))
    keys, rows = map(np.concatenate, zip(*parts, strict=True))
    cells, columns = np.unique(keys, return_inverse=True, axis=0 if keys.ndim > 1 else None)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns.ravel())), (len(axes.graphs), len(cells)))


def _molecule_cells(axes: Axes, span: range, request: Kernel) -> Iterator[Cells]:
    """A cell for each bit of a fingerprint; or one for the whole molecule, whose key has two halves."""
    is_morgan, graphs = request.kernel == "morgan", axes.graphs[span.start : span.stop]
    derived = derive_all(derivation(request.depth) if is_morgan else identity_hash, [each.smiles for each in graphs])
    for at, graph, value in zip(span, graphs, derived, strict=True):
        if value is None or (graph.order and not graph.smiles):
            raise unreadable(axes.names[at], graph.smiles, request.kernel)
    values = np.frombuffer(b"".join(filter(None, derived)), np.uint8).reshape(len(span), -1)
    rows, bits = np.unpackbits(values, axis=1).nonzero() if is_morgan else (np.arange(len(span)), values.view(np.int64))
    yield Cells(bits, span.start + rows)


def _graph_cells(axes: Axes, span: range, request: Kernel) -> Iterator[Cells]:
    segment = axes.segment(span)
    position = span.start + segment.rows.id_rank
    if request.kernel == "wl":
        keyed = keyed_segment(segment, label_keys(segment.vertex_names), label_keys(list(segment.members)))
        keys, rows = wl_cells(keyed, request.depth)
        yield Cells(keys, position[rows])
        return
    meter, is_heavy = _meter(segment, request, len(span) - 1, 2 * LIGHT_STEPS), np.zeros(len(span), bool)
    for vectors in light_batches(meter, _ANY_SIZE, is_heavy):
        keys, rows = ghash_cells(meter.keyed, vectors, request.probe)
        yield Cells(keys.copy(), position[rows])
    for row in np.flatnonzero(is_heavy).tolist():
        try:
            size = 0
            for vectors in heavy_batches(meter, row):
                keys, rows = ghash_cells(meter.keyed, vectors, request.probe)
                if (size := size + len(keys)) > MOST_CELLS:
                    raise TooLarge
                yield Cells(keys.copy(), position[rows])
        except TooLarge:
            raise too_large(axes.names[position[row]], request) from None


def _meter(segment: Segment, request: Kernel, last_row: int, steps: int) -> Meter:
    keyed = keyed_segment(segment, label_keys(segment.vertex_names))
    return new_meter(keyed, coefficients(request.wavelet, request.depth), request.depth, last_row, steps)


def _fill_wavelet(matrix: Array, axes: Axes, request: Kernel, crew: Crew) -> None:
    """Each graph is matched with the distinct points of all the others; in a square, of those from itself on."""
    theirs = axes.segment(axes.columns)
    own = theirs if axes.is_square else axes.segment(axes.rows)
    bags: Bags = theirs.index(kernel_index(request))
    if len(bags.unmeasured):
        raise too_large(axes.names[axes.columns[theirs.rows.id_rank[bags.unmeasured[0]]]], request)

    def match(row: int) -> int:
        at, first = own.rows.id_rank[row], row * axes.is_square
        meter, live = _meter(own, request, row, HEAVY_STEPS), (np.arange(len(theirs)) >= first).astype(np.uint8)
        try:
            pieces = finish(pieces_of_graph(heavy_batches(meter, row), request.depth))
        except TooLarge:
            raise too_large(axes.names[at], request) from None
        bag = finish(bag_of(pieces or [piece_of(batch_of(meter, 0), request.depth)], request.depth))
        values = finish(match_bags(bags, bag, live))
        for other in bags.deferred[bags.deferred >= first].tolist():
            values[other] = finish(match_graph(bag, heavy_batches(_meter(theirs, request, other, HEAVY_STEPS), other)))
        columns, values = theirs.rows.id_rank[first:], _scaled(values, bag.norm, bags.norm, request)[first:]
        matrix[at, columns] = values
        if axes.is_square:
            matrix[columns, at] = values
        return len(values)

    total = len(own) * (len(own) + 1) // 2 if axes.is_square else matrix.size
    crew.run("Comparing", total, (partial(match, row) for row in range(len(own))))
