"""The fragment index: for each chosen skeleton, a class that answers range queries over labels or over weights.

A class keeps one superposition of each fragment. A range query runs once for each automorphism of the skeleton, which
finds the same as keeping them all.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.superimposed.bounds.fragments import Fragments, in_chunks
from graphkin_engine.superimposed.bounds.shape import Census, shape_index
from graphkin_engine.superimposed.bounds.skeletons import Skeleton, skeletons, smaller_forms
from graphkin_engine.superimposed.pis.boxes import Boxes, build_boxes
from graphkin_engine.superimposed.pis.spellings import add_spellings, no_spellings
from graphkin_engine.superimposed.pis.trie import Trie, build_trie

_FREQUENT = 0.001  # of the graphs
_DISCRIMINATIVE = 1.5  # times the power of the best chosen skeleton within it
_WEIGHED_TREE = 4  # vertices; boxes prune little in more dimensions
# The numbers that all classes may hold: so many, and so many more for each vertex and half-edge. A class that would
# take over half of what is left is not kept, which only weakens the filter.
_ROOM, _ROOM_FOR_EACH = 8_000_000, 16


class Classes(NamedTuple):
    """The arrays of all classes, one after the other, as bytes."""

    skeleton: Array  # int32, each class's position among the skeletons
    part_start: Array  # int64, for each array of each class
    part_length: Array  # int64, in bytes
    content: Array  # uint8


class FragmentClass(NamedTuple):
    unlisted: Array  # int32, the rows with too many such fragments; they may be at any distance
    tree: Trie | Boxes


_TYPES = {Trie: ("i4", "i4", "u1", "i4", "i4", "u1"), Boxes: ("i4", "f8", "f8", "i4", "i4", "i4", "i4")}


def classes_in(index: Classes, kind: type[Trie] | type[Boxes]) -> dict[int, FragmentClass]:
    """By the skeleton's position."""
    spans = zip(index.part_start.tolist(), index.part_length.tolist(), strict=True)
    parts = (index.content[start : start + length] for start, length in spans)
    found = {}
    for skeleton in index.skeleton.tolist():
        unlisted, *arrays = (next(parts).view(type) for type in _TYPES[kind])
        found[skeleton] = FragmentClass(unlisted, kind._make(arrays))
    return found


def _packed(segment: Segment, classes: dict[int, FragmentClass]) -> Classes:
    _ = segment.digest  # range lists are cached under it, and a search should not wait for the hashing
    parts = [array.view(np.uint8) for each in classes.values() for array in (each.unlisted, *each.tree)]
    lengths = np.array(list(map(len, parts)), np.int64)
    offsets = np.concatenate([[0], np.cumsum(lengths + -lengths % 8)])
    content = np.zeros(offsets[-1], np.uint8)
    for part, offset in zip(parts, offsets, strict=False):
        content[offset : offset + len(part)] = part
    return Classes(np.array(list(classes), np.int32), offsets[:-1], lengths, content)


def _build_tries(size: int, segment: Segment) -> Classes:
    """Keep the skeletons that are frequent, and more discriminative than the kept ones within them.

    A skeleton's power is the number of graphs for each one that shares a typical labelled fragment of it.
    """
    classes, power, census = {}, dict[str, float](), Census(segment, size)
    room = _room(segment)
    for position, (form, skeleton) in enumerate(skeletons(size).items()):
        spellings, unlisted, holders, held = no_spellings(), [], 0, 0
        for first, found in census.fragments(position):
            if held <= room // 2:
                spellings = add_spellings(spellings, segment.graphs, first, skeleton, found)
                held = spellings.length * skeleton.width + spellings.pairs
            unlisted.append(first + np.flatnonzero(found.is_whole == 0))
            holders += int(np.count_nonzero(found.listed * found.is_whole))
        lengths = np.bincount(spellings.pair_spelling[: spellings.pairs]).astype(float)
        own = len(segment) * lengths.sum() / max(lengths @ lengths, 1)
        power[form] = max(power.get(smaller, 0) for smaller in smaller_forms(skeleton))
        is_wanted = holders > _FREQUENT * len(segment) and (skeleton.is_ring or own >= _DISCRIMINATIVE * power[form])
        if is_wanted and held <= room // 2:
            power[form], room = own, room - held
            classes[position] = FragmentClass(_rows(unlisted), build_trie(spellings, skeleton.width, len(segment)))
    segment.indexes.setdefault(shape_index(size), census.shapes())
    return _packed(segment, classes)


def _build_boxes(size: int, segment: Segment) -> Classes:
    """Weights seldom repeat, so every frequent skeleton discriminates."""
    classes, room = {}, _room(segment)
    for position, skeleton in enumerate(skeletons(size).values()):
        is_wanted = skeleton.is_ring or skeleton.order <= _WEIGHED_TREE
        found = _whole_fragments(segment, skeleton, room // 2) if is_wanted else None
        if found and np.count_nonzero(found.listed) > _FREQUENT * len(segment):
            rows = np.repeat(np.arange(len(segment), dtype=np.int32), found.listed)
            weights = segment.rows.vertex_weight, segment.rows.edge_weight
            boxes = build_boxes(found.elements.reshape(-1, skeleton.width), rows, *weights)
            classes[position] = FragmentClass(_rows([np.flatnonzero(found.is_whole == 0)]), boxes)
            room -= len(found.elements)
    return _packed(segment, classes)


def _whole_fragments(segment: Segment, skeleton: Skeleton, room: int) -> Fragments | None:
    """Those of the graphs that were listed whole, unless they have more elements than there is room for."""
    chunks = []
    for _, (listed, is_whole, elements) in in_chunks(segment.graphs, skeleton):
        chunks.append((listed * is_whole, is_whole, elements[np.repeat(is_whole > 0, listed * skeleton.width)]))
        if (room := room - len(chunks[-1][2])) < 0:
            return None
    return Fragments._make(map(np.concatenate, zip(*chunks, strict=True)))


def _room(segment: Segment) -> int:
    return _ROOM + _ROOM_FOR_EACH * (len(segment.graphs.vertex_label) + len(segment.graphs.neighbour))


def _rows(parts: Sequence[Any]) -> Array:
    return np.concatenate(parts).astype(np.int32)


@cache
def fragment_index(size: int, is_linear: bool) -> IndexKind[Classes]:
    name, build = ("boxes", _build_boxes) if is_linear else ("tries", _build_tries)
    return IndexKind(f"superimposed-{name}{size}-3", Classes, partial(build, size), pays_from=256)
