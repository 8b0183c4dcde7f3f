"""The facts of a stored molecule, from its SMILES."""

from array import array
from functools import lru_cache
from typing import Any, NamedTuple

from graphkin_engine.chem import molecules
from graphkin_engine.chem.facts import DATIVE, OF_BONDS, OF_CENTRES, Atom, bond_mark, bond_type, centre_mark
from graphkin_engine.model.packing import Packed


class Description(NamedTuple):
    """Each bond is listed at both of its ends, by atom and then by neighbour, as in a segment."""

    atoms: list[Atom]
    near: "array[int]"
    far: "array[int]"
    bond_types: "array[int]"
    has_stereo: bool  # False if it is too large for that


class InOrderOf(str):
    """A SMILES whose atoms are wanted in the order of a graph's vertices."""

    graph: Packed


def describe(smiles: str) -> Description | None:
    """None if the text is no molecule, or not that of its graph."""
    molecule, has_stereo = molecules.of_record(smiles)
    if molecule is not None and isinstance(smiles, InOrderOf):
        molecule = molecules.renumbered(molecule, smiles.graph)
    if molecule is None or not (order := molecule.GetNumAtoms()):
        return None
    ring_sizes = [tuple[int, ...]()] * order
    for ring in sorted(molecule.GetRingInfo().AtomRings(), key=len):
        size = (len(ring),)
        for atom in ring:
            ring_sizes[atom] += size
    halves, donates, has_sides = [], [0] * order, "/" in smiles or "\\" in smiles
    for bond in molecules.bonds_of(molecule):
        u, v, kind = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx(), int(bond.GetBondType())
        stereo = OF_BONDS.index(bond_mark(bond)) if has_sides and kind == 2 else 0
        code = bond_type(kind, bool(ring_sizes[u] and ring_sizes[v]) and bond.IsInRing(), stereo)
        halves += [(u, v, code), (v, u, code)]
        donates[u] += kind == DATIVE
    columns = list(zip(*sorted(halves), strict=True)) or [(), (), ()]
    near, far, types = (array("i", column) for column in columns)
    return Description(_atoms(molecule, smiles, donates, ring_sizes), near, far, types, has_stereo)


def _atoms(molecule: Any, smiles: str, donates: list[int], ring_sizes: list[tuple[int, ...]]) -> list[Atom]:
    """Each call of RDKit counts, so it is not asked for what the SMILES shows to be absent."""
    atoms, zeros = list(map(molecule.GetAtomWithIdx, range(len(donates)))), [0] * len(donates)
    of_atom = type(atoms[0])
    return list(
        map(
            _shared,
            map(of_atom.GetAtomicNum, atoms),
            map(of_atom.GetIsAromatic, atoms),
            map(of_atom.GetTotalNumHs, atoms),
            map(of_atom.GetFormalCharge, atoms),
            map(of_atom.GetIsotope, atoms) if "[" in smiles else zeros,
            map(of_atom.GetTotalValence, atoms),
            map(int, map(of_atom.GetHybridization, atoms)),
            map(OF_CENTRES.index, map(centre_mark, atoms)) if "@" in smiles else zeros,
            donates,
            ring_sizes,
        )
    )


_shared = lru_cache(maxsize=4096)(Atom)  # a few values make up a library, and each is then held and sent only once
