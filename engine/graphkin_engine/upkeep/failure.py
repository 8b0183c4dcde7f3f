"""Why an index could not be built, and which graph is to blame."""

import time
from typing import Any

import numpy as np

from graphkin_engine.index.build import merged
from graphkin_engine.index.segment import Failure, IndexKind, Segment, View
from graphkin_engine.model.limits import brief

_LEAST_REST_SECONDS = 10
_REST = 20  # times as long as the attempt took


def try_to_build(segment: Segment, kind: IndexKind[Any]) -> Failure | None:
    started = time.monotonic()
    if (cause := _cause_of_failure(segment, kind)) is None:
        return None
    culprit = _culprit(segment, kind)
    row = len(segment) - 1 if culprit is None else culprit
    graph = brief(segment.ids(np.array([row]))[0])
    what = f"{len(segment):,} graphs, of which {graph} is the largest" if culprit is None else f"the graph {graph}"
    rest = max(_LEAST_REST_SECONDS, _REST * (time.monotonic() - started))
    return Failure(f"the index {kind.name} cannot be built for {what}: {cause}", row, time.monotonic() + rest)


def _cause_of_failure(segment: Segment, kind: IndexKind[Any], rows: range | None = None) -> str | None:
    try:
        if rows is not None:
            live = np.zeros(len(segment), np.uint8)
            live[rows.start : rows.stop] = 1
            segment = merged([View(segment, live)])
        segment.index(kind)
    except Exception as error:
        return cause_of(error)
    return None


def cause_of(error: BaseException) -> str:
    return "out of memory" if isinstance(error, MemoryError) else f"{type(error).__name__}: {error}"


def _culprit(segment: Segment, kind: IndexKind[Any]) -> int | None:
    """A row on which the build fails even alone, found by halving. The larger graphs are tried first."""
    rows: range | None = range(len(segment))
    while rows is not None and len(rows) > 1:
        halves = rows[len(rows) // 2 :], rows[: len(rows) // 2]
        rows = next((half for half in halves if _cause_of_failure(segment, kind, half)), None)
    return None if rows is None else rows.start
