"""`unique` for a query whose wildcards overlap.

There, two matches can cover the same vertices and edges without differing by an automorphism of the query: C-* lies on
C-C both ways. So each match's footprint is compared with those before it.
"""

from array import array
from collections import Counter
from typing import Any

import numpy as np

from graphkin_engine.index.arcs import edge_columns
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.result import Mappings, flat_images
from graphkin_engine.model.wildcards import ANY, Wildcard, named_by


def _overlap(names: tuple[Any, ...]) -> bool:
    accepted = Counter(each for name in names for each in (named_by(name) if isinstance(name, Wildcard) else [name]))
    return (ANY in names and len(names) > 1) or max(accepted.values(), default=0) > 1


def needs_footprints(query: Packed) -> bool:
    return query.has_wildcards and (_overlap(query.vertex_names) or _overlap(query.edge_names))


class Footprints:
    """The distinct footprints in one graph, up to `most`, each with its least mapping so far."""

    def __init__(self, query: Packed, most: int) -> None:
        self._query, self._most = query, most
        self._least: dict[bytes, list[int]] = {}

    def __len__(self) -> int:
        return len(self._least)

    def add(self, mappings: Mappings) -> None:
        images = np.frombuffer(flat_images(mappings), np.int32).reshape(len(mappings), -1).astype(np.int64)
        near, far = images[:, edge_columns(self._query)[:2]].transpose(1, 0, 2)
        edges = near << 32 | far if self._query.is_directed else np.minimum(near, far) << 32 | np.maximum(near, far)
        footprints = np.sort(np.hstack([images, ~edges]), axis=1)
        for footprint, mapping in zip(map(bytes, footprints), images.tolist(), strict=True):
            if footprint in self._least or len(self._least) < self._most:
                self._least[footprint] = min(mapping, self._least.get(footprint, mapping))

    def mappings(self) -> Mappings:
        return Mappings(array("i", [v for mapping in self._least.values() for v in mapping]), len(self))
