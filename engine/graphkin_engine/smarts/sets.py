"""The types that an expression accepts. A set is a Python integer with a bit for each type: quick to combine."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial, reduce
from operator import and_, or_

import numpy as np

from graphkin_engine.chem.facts import BOND_FACTS
from graphkin_engine.chem.logic import AND, NOT, Expression, Logic, Recursion, Test
from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.smarts.index import Chemistry
from graphkin_engine.smarts.stars import (
    ANY_BOND,
    ATOM_CLASSES,
    BOND_CLASSES,
    CLASS_OF_BOND,
    atom_classes,
    ray_counts,
)

BOND_TYPES = len(CLASS_OF_BOND)
_KEPT = 1024  # sets of each kind, for each segment

Bounds = tuple[int, int]  # the types at which an expression surely holds, and those at which it may


def as_set(is_member: Array) -> int:
    return int.from_bytes(np.packbits(is_member, bitorder="little").tobytes(), "little")


def as_bitsets(sets: Sequence[int], types: int) -> Array:
    """uint8 [sets, bytes], with a whole number of words for each."""
    width = (types + 63) // 64 * 8
    return np.frombuffer(bytearray().join([each.to_bytes(width, "little") for each in sets]), np.uint8).reshape(
        len(sets), width
    )


def as_flags(bitsets: Array, types: int) -> Array:
    return np.unpackbits(bitsets, axis=-1, count=types, bitorder="little").view(bool)


def bounds(expression: Expression, every: int, leaf: Callable[[Test | Recursion], Bounds]) -> Bounds:
    if not isinstance(expression, Logic):
        return leaf(expression)
    parts = [bounds(part, every, leaf) for part in expression.parts]
    if expression.operator == NOT:
        return every ^ parts[0][1], every ^ parts[0][0]
    join, start = (and_, every) if expression.operator == AND else (or_, 0)
    return reduce(join, [each[0] for each in parts], start), reduce(join, [each[1] for each in parts], start)


@lru_cache(maxsize=_KEPT)
def _bonds_passing(test: Test) -> Bounds:
    found = as_set(np.array([test.low <= value <= test.high for value in BOND_FACTS[test.fact]]))
    return found, found


@lru_cache(maxsize=64)
def bond_set(expression: Expression) -> int:
    return bounds(expression, (1 << BOND_TYPES) - 1, _bonds_passing)[0]


RING_BONDS = bond_set(Test("ring", 1, 1))
_BONDS_BY_CLASS = [as_set(np.equal(CLASS_OF_BOND, each)) for each in range(ANY_BOND)]


@lru_cache(maxsize=_KEPT)
def bond_classes(bonds: int, is_on_cycle: bool) -> tuple[int, ...]:
    """Those of the stars that a query's bond can lie in."""
    classes = set(CLASS_OF_BOND[as_flags(as_bitsets([bonds], BOND_TYPES)[0], BOND_TYPES)].tolist())
    return tuple(
        each for each in range(BOND_CLASSES) if each == ANY_BOND or (each in classes and each % 2 >= is_on_cycle)
    )


class AtomSets:
    """Of one segment. What it keeps does not refer back to it, so that it is freed along with its segment."""

    def __init__(self, index: Chemistry) -> None:
        self.index, self.facts, self.count = index, index.facts(), len(index.atom)
        self.types, self.every = np.arange(self.count), (1 << self.count) - 1
        self.lacking = np.flatnonzero(index.lacks)
        classes = atom_classes(self.facts["element"], self.facts["aromatic"])
        self._classes = [as_set(classes == each) for each in range(ATOM_CLASSES)]
        self._with_star = as_set(index.star >= 0)
        self.passing = lru_cache(_KEPT)(partial(_passing, index, self.facts))
        self.having = lru_cache(_KEPT)(partial(_having, index.star < 0, ray_counts(index.star)))
        self.placed = lru_cache(_KEPT)(partial(_placed, self.facts))

    def classes(self, atoms: int) -> tuple[int, ...]:
        """Those that some of these types are in."""
        return tuple([at for at, each in enumerate(self._classes) if each & atoms])

    def joined_to(self, bonds: int, atoms: int) -> int:
        """Types whose stars prove that they have one of these bonds to one of these atoms."""
        of_bonds = tuple([at for at, each in enumerate(_BONDS_BY_CLASS) if each & bonds == each])
        of_atoms = tuple([at for at, each in enumerate(self._classes) if each & atoms == each])
        return self.having(of_bonds, of_atoms, 1) & self._with_star


def _passing(index: Chemistry, facts: dict[str, Array], test: Test) -> int:
    if test.fact != "ring_size":
        return as_set((facts[test.fact] >= test.low) & (facts[test.fact] <= test.high))
    has_ring = np.zeros(len(index.size_start), bool)
    has_ring[owners(index.size_start)[(index.ring_size >= test.low) & (index.ring_size <= test.high)]] = True
    return as_set(has_ring[index.atom])


def _having(is_crowded: Array, rays: Array, bonds: tuple[int, ...], atoms: tuple[int, ...], least: int) -> int:
    """The types with at least so many rays of these classes."""
    counts = rays[np.ix_(bonds, atoms)].sum(axis=(0, 1), dtype=np.uint8)
    return as_set((counts >= min(least, 255)) | is_crowded)


def _placed(facts: dict[str, Array], degree: int, lengths: int, system: int) -> int:
    """The types with so many neighbours, cycles of these lengths, and so large a ring system."""
    has_cycles = facts["cycle_lengths"] & lengths == lengths
    return as_set((facts["degree"] >= degree) & has_cycles & (facts["ring_system"] >= system))
