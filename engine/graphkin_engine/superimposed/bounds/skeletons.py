"""The unlabelled shapes that a fragment can have: trees, paths among them, and rings."""

from functools import cache
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.arrays import starts
from graphkin_engine.compiled.jit import Array

MOST_VERTICES = 8
_MOST_NEIGHBOURS = 4  # in a tree; more would bring too many automorphisms
Parents = tuple[int, ...]


class Skeleton(NamedTuple):
    """A shape of n vertices, each but the first hanging from an earlier one. A ring closes from its last to its first.

    A fragment of this shape is spelled as a sequence of `width` elements: vertex 0, then each further vertex after
    the edge that it hangs by, and last a ring's closing edge. So even places are vertices, and odd ones edges.
    """

    order: int
    width: int
    parent: Array  # int32 [n]
    above: Array  # int32 [n], a bitset of earlier vertices whose images must be lower, so that no repeat is listed
    degree: Array  # int32 [n]
    automorphisms: int
    respell: Array  # int32 [automorphisms * width], each as a permutation of the places

    @property
    def is_ring(self) -> bool:
        return self.width == 2 * self.order


class Catalogue(NamedTuple):
    """Several skeletons, without their automorphisms, as one argument of a kernel. All int32."""

    width: Array
    start: Array  # into the three columns below
    parent: Array
    above: Array
    degree: Array


@cache
def catalogue(most_vertices: int) -> Catalogue:
    order, width, *columns, _, _ = zip(*skeletons(most_vertices).values(), strict=True)
    return Catalogue(np.array(width, np.int32), starts(np.array(order)), *map(np.concatenate, columns))


@cache
def skeletons(most_vertices: int) -> dict[str, Skeleton]:
    """By canonical form, smaller ones first. The single edge is always there."""
    found: dict[str, Skeleton] = {}
    level: list[Parents] = [(0, 0)]
    for order in range(2, max(most_vertices, 2) + 1):
        trees = {canonical_form(parents): parents for parents in reversed(level)}
        found |= {form: _skeleton(trees[form], False) for form in sorted(trees)}
        if order > 2:
            found[f"ring{order}"] = _skeleton((0, *range(order - 1)), True)
        level = [
            (*tree, at)
            for tree in trees.values()
            for at in range(order)
            if len(_neighbours(tree)[at]) < _MOST_NEIGHBOURS
        ]
    return found


def canonical_form(parents: Parents) -> str:
    """Nested brackets, the least over all roots; equal exactly for isomorphic trees."""
    neighbours = _neighbours(parents)

    def brackets(vertex: int, above: int) -> str:
        return f"({''.join(sorted(brackets(other, vertex) for other in neighbours[vertex] if other != above))})"

    return min(brackets(root, -1) for root in range(len(parents)))


def smaller_forms(skeleton: Skeleton) -> set[str]:
    """The shapes that are left when a tree loses a leaf, or a ring an edge."""
    parents = tuple(skeleton.parent.tolist())
    if skeleton.is_ring:
        return {canonical_form(parents)}
    leaves = [v for v in range(1, skeleton.order) if v not in parents]
    return {canonical_form(tuple(p - (p > leaf) for v, p in enumerate(parents) if v != leaf)) for leaf in leaves}


def _neighbours(parents: Parents) -> list[list[int]]:
    neighbours: list[list[int]] = [[] for _ in parents]
    for v in range(1, len(parents)):
        neighbours[v].append(parents[v])
        neighbours[parents[v]].append(v)
    return neighbours


def _skeleton(parents: Parents, is_ring: bool) -> Skeleton:
    order = len(parents)
    elements = [frozenset(part) for v in range(order) for part in ((parents[v], v), (v,))][1:]
    elements += [frozenset((0, order - 1))] * is_ring
    place = {element: at for at, element in enumerate(elements)}
    automorphisms: list[tuple[int, ...]] = [()]
    for v in range(order):
        extended = ((*images, w) for images in automorphisms for w in range(order) if w not in images)
        automorphisms = [images for images in extended if frozenset((images[parents[v]], images[v])) in place]
    respell = [place[frozenset(images[v] for v in element)] for images in automorphisms for element in elements]

    above = np.zeros(order, np.int32)
    for v in range(order):  # v must have the lowest image of its orbit, with the vertices before it fixed
        for w in {images[v] for images in automorphisms if images[:v] == tuple(range(v))} - {v}:
            above[w] |= 1 << v
    degree = np.array([sum(v in edge for edge in elements[1::2]) for v in range(order)], np.int32)
    columns = np.array(parents, np.int32), above, degree
    return Skeleton(order, len(elements), *columns, len(automorphisms), np.array(respell, np.int32))
