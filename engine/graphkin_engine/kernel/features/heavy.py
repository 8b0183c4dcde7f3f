"""Decides what becomes of the graphs of a segment whose measurements are out of proportion to their size.

An index keeps those of some, while it has room to spare. Of the others it keeps only the norm, and a search measures
them again if they may be near. Both ways give the same distance, so the choice can depend on the segment.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.kernel.features.batches import Allowance, TooLarge, allowed
from graphkin_engine.kernel.features.keys import Keyed

T = TypeVar("T")


class LeftOut(NamedTuple):
    unmeasured: Array  # int32, the rows of the graphs that are too large for this kernel
    deferred: Array  # int32, the rows that a search has to measure
    vertex_key: Array  # as in `Keyed`, if there are such rows
    norm: Array  # float64, for each of them


NONE_LEFT_OUT = LeftOut(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0))


def admit(
    keyed: Keyed,
    is_heavy: Array,
    allowance: Allowance,
    measure: Callable[[int], tuple[T, int]],
    norm_of: Callable[[T], float],
) -> tuple[list[T], LeftOut]:
    """`measure` gives what an index would keep of a row, and how many numbers that is."""
    kept, unmeasured, norms, spare = [], [], {}, allowance.spare
    for row in np.flatnonzero(is_heavy).tolist():
        try:
            measured, size = measure(row)
        except TooLarge:
            unmeasured.append(row)
            continue
        if (excess := max(size - allowed(keyed.graphs, row, allowance), 0)) <= spare:
            kept.append(measured)
            spare -= excess
        else:
            norms[row] = norm_of(measured)
        del measured
    rows = np.array(unmeasured, np.int32), np.array(list(norms), np.int32)
    return kept, LeftOut(*rows, keyed.vertex_key if norms else NONE_LEFT_OUT.vertex_key, np.array(list(norms.values())))
