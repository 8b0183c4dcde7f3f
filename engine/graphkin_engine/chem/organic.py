"""Packs a molecule of the usual elements and bonds from its SMILES and its matrix of bond orders.

Each atom and each bond is one byte, so no step in Python is taken for any of them.
"""

from array import array
from functools import lru_cache
from struct import pack
from typing import Any

from graphkin_engine.model.packing import Packed

_ELEMENTS = {ord(letter): letter for letter in "BCNOFPSI"} | {ord("L"): "Cl", ord("R"): "Br"}
_CAPITALS = bytes.maketrans(b"bcnops", b"BCNOPS")
_NO_ELEMENT = bytes(set(range(256)) - {*_ELEMENTS, *b"bcnops"})
_TELLING = 6  # the byte of a double in which the four bond orders differ
_BY_ORDER = {1: "single", 1.5: "aromatic", 2: "double", 3: "triple"}
_BONDS = {pack("<d", order)[_TELLING]: name for order, name in _BY_ORDER.items()}


def pack_matrix(smiles: str, bond_orders: Any) -> Packed:
    atoms = smiles.replace("Cl", "L").replace("Br", "R").encode().translate(_CAPITALS, _NO_ELEMENT)
    places, ends = _pairs(len(atoms))
    upper = bond_orders.take(places)
    bonded = upper.nonzero()[0]
    bonds = upper.take(bonded).tobytes()[_TELLING::8]
    vertex_names, vertex_code = _label_table(frozenset(atoms), True)
    edge_names, edge_code = _label_table(frozenset(bonds), False)
    codes = array("i", _widened(atoms, vertex_code) + ends.take(bonded, 1).tobytes() + _widened(bonds, edge_code))
    return Packed(len(atoms), len(bonds), vertex_names, edge_names, codes, None, None, False, False, smiles)


def _widened(letters: bytes, code: bytes) -> bytes:
    """Their codes, in 32 bits each."""
    return letters.translate(code).decode().encode("utf-32-le")


@lru_cache(maxsize=128)
def _pairs(order: int) -> tuple[Any, Any]:
    """For each pair of atoms, its place in the matrix; and the two atoms, as int32 [2, pairs]."""
    import numpy as np

    ends = np.array(np.triu_indices(order, 1))
    return ends[0] * order + ends[1], ends.astype(np.int32)


@lru_cache(maxsize=1024)
def _label_table(letters: frozenset[int], is_atom: bool) -> tuple[tuple[str, ...], bytes]:
    """The labels in order, and a table that translates each letter to its label's code."""
    name_of = _ELEMENTS if is_atom else _BONDS
    ordered = sorted(letters, key=name_of.__getitem__)
    return tuple(map(name_of.__getitem__, ordered)), bytes.maketrans(bytes(ordered), bytes(range(len(ordered))))
