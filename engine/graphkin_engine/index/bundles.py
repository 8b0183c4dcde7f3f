"""Parallel edges. To the index, a multigraph is a simple graph whose edge labels are *bundles*: multisets of labels.

So whatever only stores labels or tests them for equality serves multigraphs as it is.
"""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import runs, starts
from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.index.arcs import NONE, Arcs
from graphkin_engine.index.graphs import Graphs
from graphkin_engine.model.details import NO_DETAILS
from graphkin_engine.model.packing import Packed, pairs_of
from graphkin_engine.model.wildcards import Wildcard

WEIGHTS = ""  # the column that has a bundle's weights; no attribute has this name


class Bundles(NamedTuple):
    """The members of each bundle. Without bundles, each label is its own only member."""

    length: int
    start: Array  # int32 [length + 1]
    member: Array  # int32


NO_BUNDLES = Bundles(0, np.zeros(1, np.int32), np.zeros(0, np.int32))


def bundles_of(members: Sequence[Sequence[int]]) -> Bundles:
    sizes = np.array(list(map(len, members)), np.int32)
    return Bundles(len(members), starts(sizes), np.fromiter(chain.from_iterable(members), np.int32))


def numbered(bundles: Iterable[Sequence[Any]], codes: Mapping[Any, int]) -> Bundles:
    """With their members' numbers rising. Every label that `codes` lacks gets the number after its last."""
    return bundles_of([sorted(codes.get(name, len(codes)) for name in bundle) for bundle in bundles])


def bundled(graph: Packed) -> Packed:
    """A multigraph with one edge for each bundle. Its label is a tuple, and so is its value of each attribute."""
    if not graph.is_multigraph:
        return graph
    labels, pairs, edges = graph.codes[graph.order + 2 * graph.size :], pairs_of(graph), dict[Any, list[int]]()
    for at in sorted(range(graph.size), key=labels.__getitem__):
        edges.setdefault(pairs[at], []).append(at)
    members = [tuple(map(labels.__getitem__, each)) for each in edges.values()]
    code = {each: at for at, each in enumerate(sorted(set(members)))}
    details = graph.details or NO_DETAILS
    columns = dict(details.edge)
    if graph.edge_weights:
        columns[WEIGHTS] = tuple(None if math.isnan(weight) else weight for weight in graph.edge_weights)
    grouped = {name: tuple(tuple(each[at] for at in ats) for ats in edges.values()) for name, each in columns.items()}
    ends = array("i", chain.from_iterable(zip(*edges, strict=True)))
    return graph._replace(
        size=len(edges),
        edge_names=tuple(tuple(map(graph.edge_names.__getitem__, each)) for each in code),
        codes=graph.codes[: graph.order] + ends + array("i", map(code.__getitem__, members)),
        edge_weights=None,
        details=details._replace(edge=grouped) if grouped else graph.details,
    )


def edge_labels_of(graph: Packed) -> tuple[Any, ...]:
    """The distinct labels of a bundled graph's edges, and then its wildcards."""
    if not graph.is_multigraph:
        return graph.edge_names
    labels = dict.fromkeys(chain.from_iterable(graph.edge_names))
    return tuple(sorted(labels, key=lambda label: isinstance(label, Wildcard)))


def sizes_of(bundles: Bundles, labels: Array) -> Array:
    """How many edges each label stands for; none for NONE."""
    if not bundles.length:
        return (labels != NONE).astype(np.int32)
    return np.append(np.diff(bundles.start), np.int32(0))[labels]


def members_in(bundles: Bundles, labels: Array) -> tuple[Array, Array]:
    """The members of all of these labels, and for each the position of its label."""
    if not bundles.length:
        return labels[places := np.flatnonzero(labels != NONE)], places
    sizes = sizes_of(bundles, labels)
    return bundles.member[runs(bundles.start[labels], sizes)], np.repeat(np.arange(len(labels)), sizes)


def is_plain(graph: Packed) -> bool:
    """Whether its skeleton shows all of its edges but the loops."""
    return not (graph.is_directed or graph.is_multigraph)


def unbundled(graphs: Graphs, arcs: Arcs, bundles: Bundles) -> Graphs:
    """With a pair of half-edges for each arc and each parallel edge, so that neighbours repeat. It has no loops.

    If directed, a half-edge has twice its arc's label, plus 1 if the arc enters. A label of NONE stays.
    """
    if not (arcs.is_directed or bundles.length):
        return graphs
    ways = 1 + arcs.is_directed
    labels, places = members_in(bundles, arcs.label[arcs.loops :] if arcs.is_directed else graphs.edge_label)
    if arcs.is_directed:
        labels = np.where(labels == NONE, NONE, 2 * labels + (places & 1))
    edge_start = places.searchsorted(ways * graphs.edge_start).astype(np.int32)
    return Graphs(*graphs[:2], edge_start, graphs.neighbour[places // ways], labels.astype(np.int32))


@step
def members_of(bundles: Bundles, label: int) -> range:
    """Places for `member_at`; none for NONE."""
    if bundles.length and label != NONE:
        return range(wide(bundles.start[label]), wide(bundles.start[label + 1]))
    return range(wide(label), wide(label + (label != NONE)))


@step
def member_at(bundles: Bundles, place: int) -> int:
    return wide(bundles.member[place] if bundles.length else place)


@step
def bundle_size(bundles: Bundles, label: int) -> int:
    return len(members_of(bundles, label))


@step
def bundle_distance(bundles: Bundles, a: int, b: int) -> int:
    """The edits between two bundles, of which either may be NONE."""
    return _multiset_distance(bundles, wide(a), wide(b)) if bundles.length and a != b else wide(a != b)


@routine
def _multiset_distance(bundles: Bundles, a: int, b: int) -> int:
    these, those = members_of(bundles, a), members_of(bundles, b)
    i, j, shared = these.start, those.start, 0
    while i < these.stop and j < those.stop:
        first, second = bundles.member[i], bundles.member[j]
        shared += first == second
        i += first <= second
        j += second <= first
    return max(len(these), len(those)) - shared
