"""64-bit keys. They come from the text of labels, never from a segment's numbers, so they are the same everywhere."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import shift_down
from graphkin_engine.compiled.jit import Array, builder, step
from graphkin_engine.index.arcs import Arcs
from graphkin_engine.index.bundles import NO_BUNDLES, Bundles, edge_labels_of, numbered
from graphkin_engine.index.graphs import Encoded, Graphs, encode, unpack_query
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed
from graphkin_engine.running.pacing import Steps

_NO_WEIGHTS, _NO_KEYS = np.zeros(0), np.zeros(0, np.int64)
_STEP = 4096  # labels


class Keyed(NamedTuple):
    """Graphs with the key of each label."""

    graphs: Graphs
    arcs: Arcs
    bundles: Bundles
    vertex_key: Array  # int64, by vertex label
    edge_key: Array  # int64, by the label of a single edge
    weight: Array  # float64 [V], NaN where absent; or empty


@lru_cache(maxsize=1 << 14)
def _key(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little", signed=True)


def label_keys(names: Sequence[str]) -> Array:
    return np.array(list(map(_key, names)), np.int64)


_small_keys = lru_cache(maxsize=1024)(label_keys)


def keyed_segment(segment: Segment, vertex_key: Array, edge_key: Array = _NO_KEYS) -> Keyed:
    """Only wl reads the keys of edge labels."""
    return Keyed(segment.graphs, segment.arcs, segment.bundles, vertex_key, edge_key, segment.rows.vertex_weight)


class Coded(NamedTuple):
    """A query as it enters a kernel."""

    encoded: Encoded  # with its own codes as labels
    bundles: Bundles
    vertex_key: Array
    edge_key: Array
    weight: Array


def coded_query(query: Packed) -> Steps[Coded]:
    weights = np.frombuffer(query.vertex_weights) if query.vertex_weights else _NO_WEIGHTS
    labels, bundles = edge_labels_of(query), NO_BUNDLES
    if query.is_multigraph:
        bundles = numbered(query.edge_names, {label: code for code, label in enumerate(labels)})
    if len(query.vertex_names) + len(labels) <= 32:
        keys = _small_keys(query.vertex_names), _small_keys(labels)
    else:
        keys = label_keys(query.vertex_names), np.empty(len(labels), np.int64)
        for first in range(0, len(labels), _STEP):
            keys[1][first : first + _STEP] = label_keys(labels[first : first + _STEP])
            yield
    same = np.arange(max(len(query.vertex_names), len(query.edge_names)), dtype=np.int32)
    coded = Coded(encode(query, same, same), bundles, *keys, weights)
    yield
    return coded


@builder
def keyed_query(query: Coded) -> Keyed:
    graphs = unpack_query(query.encoded)[0]
    return Keyed(graphs, query.encoded.arcs, query.bundles, query.vertex_key, query.edge_key, query.weight)


@step
def combine(a: int, b: int) -> int:
    """A key for the ordered pair. Keys of a multiset's members are added."""
    mixed = a * 0x2545F4914F6CDD1D + b + 0x1B873593CC9E2D51
    mixed = (mixed ^ shift_down(mixed, 30)) * -0x40A7B892E31B1A47
    mixed = (mixed ^ shift_down(mixed, 27)) * -0x6B2FB644ECCEEE15
    return mixed ^ shift_down(mixed, 31)
