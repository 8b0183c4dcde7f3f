"""Range and nearest-few search over candidates that each have a lower bound."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.result import Part


class Searcher(Protocol):
    """One query on one segment."""

    lower: Array  # a bound for each candidate; beyond any threshold once it is reported

    def round(self, within: Any, frontier: float) -> Iterator[Part]:
        """Report the graphs within the threshold that have not been reported, and raise the others' bounds past it."""


def in_rounds(
    searchers: Sequence[Searcher], within: Any, wanted: int | None, growth: float, units: float
) -> Iterator[Part]:
    """For the nearest few the threshold grows by rounds, and each graph waits until it reaches the graph's bound.

    Thresholds and bounds count in `units` to a distance of 1, as integers or as floats.
    """
    level, frontier, missing = within if wanted is None else type(within)(0), 0, wanted or math.inf
    while searchers:
        for searcher in searchers:
            for part in searcher.round(level, frontier / units):
                missing -= len(part.hits.ids)
                yield part
        if wanted is None or missing <= 0:
            return
        bounds = np.concatenate([searcher.lower[searcher.lower <= within] for searcher in searchers])
        if not len(bounds):
            return
        # The threshold has to reach as many bounds as there are hits to find.
        last = int(min(missing, len(bounds))) - 1
        frontier, reach = bounds.min().item(), np.partition(bounds, last)[last].item()
        level = min(max(reach, type(within)(growth * level)), within)
