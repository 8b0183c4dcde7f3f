"""The distance that is 0 for the same molecule, and else 1."""

from functools import cache
from typing import NamedTuple

import numpy as np

from graphkin_engine.chem.fingerprints import IDENTITY_BYTES, identity_hash
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import IndexKind, Segment, View
from graphkin_engine.kernel.molecules.rows import Found, derived_rows, index_name
from graphkin_engine.model.result import Hits


class Identities(NamedTuple):
    """The two halves of each molecule's hash."""

    high: Array  # int64, rising
    low: Array  # int64
    row: Array  # int32
    unmeasured: Array  # int32, the rows of the graphs that are no molecules


@cache
def index_kind() -> IndexKind[Identities]:
    return IndexKind(index_name("identity"), Identities, _build)


def _build(segment: Segment) -> Identities:
    hashes, is_molecule = derived_rows(segment, index_kind(), identity_hash, IDENTITY_BYTES, _hashes_in)
    (high, low), rows = hashes.view(np.int64).T, np.flatnonzero(is_molecule).astype(np.int32)
    rows = rows[np.argsort(high[rows], kind="stable")]
    return Identities(high[rows], low[rows], rows, np.flatnonzero(~is_molecule).astype(np.int32))


def _hashes_in(index: Identities) -> Array:
    return np.column_stack([index.high, index.low]).view(np.uint8)


def nearest_identities(view: View, index: Identities, query: bytes, _: int, room: int, within: float) -> Found:
    """In one step."""
    (segment, live), (high, low) = view, np.frombuffer(query, np.int64)
    span = slice(index.high.searchsorted(high), index.high.searchsorted(high, "right"))
    rows = index.row[span][index.low[span] == low]
    same = segment.by_id(rows[live[rows] > 0])[:room]
    if within < 1 or len(same) == room:
        return Found(Hits(segment.ids(same), [0.0] * len(same)), len(rows))
    others = segment.by_id(np.flatnonzero(view.without(rows).live))[: room - len(same)]
    return Found(Hits(segment.ids(np.append(same, others)), [0.0] * len(same) + [1.0] * len(others)), len(live))
