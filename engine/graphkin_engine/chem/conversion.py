"""An RDKit molecule as a query."""

import re
from collections import Counter
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from graphkin_engine.chem.facts import ORDERS, bond_mark, centre_mark
from graphkin_engine.chem.smarts import label_of
from graphkin_engine.model.errors import InvalidInput, LimitExceeded, Unsupported
from graphkin_engine.model.packing import Packed, pack, split_edges
from graphkin_engine.model.wildcards import ANY, Wildcard

# The kinds of RDKit's queries that it writes as SMARTS of the same meaning.
_WRITTEN = """
AtomAnd AtomOr AtomNull AtomType AtomAtomicNum AtomIsAromatic AtomIsAliphatic AtomFormalCharge AtomNegativeFormalCharge
AtomIsotope AtomHCount AtomImplicitHCount AtomHasImplicitH AtomExplicitDegree AtomTotalDegree AtomNonHydrogenDegree
AtomTotalValence AtomInRing AtomInNRings AtomMinRingSize AtomRingSize AtomHasRingBond AtomRingBondCount AtomUnsaturated
AtomHybridization AtomHasHeteroatomNeighbors AtomNumHeteroatomNeighbors AtomHasAliphaticHeteroatomNeighbors
AtomNumAliphaticHeteroatomNeighbors RecursiveStructure BondAnd BondOr BondNull BondOrder BondInRing SingleOrAromaticBond
SingleOrDoubleBond DoubleOrAromaticBond SingleOrDoubleOrAromaticBond
"""
_KIND = re.compile(r"^\s*(?:not )?(?:(?:less|greater|range)_)?(\w+)", re.MULTILINE)


def pack_query(molecule: Any, bonds: Iterable[Any]) -> Packed:
    """An atom without a query asks for its element, and for its charge and its isotope if it has any.

    A dummy atom takes any atom. A hydrogen that is drawn on another atom becomes a count of that atom.
    """
    atoms = list(map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms())))
    drawn = {u: atom.GetNeighbors()[0] for u, atom in enumerate(atoms) if _is_drawn_hydrogen(atom)}
    absent = {u for u, holder in drawn.items() if holder.GetIdx() not in drawn}
    counts = Counter(drawn[u].GetIdx() for u in absent)
    labels = {
        u: _label(atom, False, centre_mark(atom, absent), counts[u]) for u, atom in enumerate(atoms) if u not in absent
    }
    return _packed(labels, [(bond, _label(bond, True, bond_mark(bond, absent))) for bond in bonds])


def pack_stereo(molecule: Any, bonds: Iterable[Any]) -> Packed:
    """A query of the elements, the bond types and the stereochemistry alone."""
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    labels = {u: label_of(f"[#{atom.GetAtomicNum()}]", False, centre_mark(atom)) for u, atom in enumerate(atoms)}
    marked = ((bond, bond_mark(bond)) for bond in bonds)
    return _packed(labels, [(b, label_of("=", True, mark) if mark else ORDERS[b.GetBondType()]) for b, mark in marked])


def _packed(labels: dict[int, Any], bonds: list[tuple[Any, Any]]) -> Packed:
    number, edges = dict(zip(labels, range(len(labels)), strict=True)), []
    for bond, label in bonds:
        if (u := bond.GetBeginAtomIdx()) in number and (v := bond.GetEndAtomIdx()) in number:
            ends = number[u], number[v]
            edges.append((*(ends if str(label) == "->" else sorted(ends)), label))
    return pack(list(labels.values()), split_edges(sorted(edges, key=itemgetter(0, 1))))


def _is_drawn_hydrogen(atom: Any) -> bool:
    if atom.GetAtomicNum() != 1 or atom.GetDegree() != 1 or atom.GetIsotope():
        return False
    return not atom.HasQuery() or atom.DescribeQuery().startswith("AtomAtomicNum 1 =")


def _label(part: Any, is_bond: bool, stereo: str, hydrogens: int = 0) -> str | Wildcard:
    order = ORDERS[part.GetBondType()] if is_bond else ""
    if order == "dative":
        return label_of("->", True)
    if part.HasQuery():
        return _converted(part, is_bond, stereo, hydrogens)
    if is_bond:
        return label_of("=", True, stereo) if stereo else ANY if order == "unspecified" else order
    if not part.GetAtomicNum():
        return label_of("*", False, stereo, hydrogens)
    isotope, charge = part.GetIsotope() or "", f"{part.GetFormalCharge():+}" if part.GetFormalCharge() else ""
    return label_of(f"[{isotope}#{part.GetAtomicNum()}{charge}]", False, stereo, hydrogens)


def _converted(part: Any, is_bond: bool, stereo: str, hydrogens: int) -> Wildcard:
    what = f"{'bond' if is_bond else 'atom'} {part.GetIdx()} of the molecule"
    if unknown := sorted(set(_KIND.findall(part.DescribeQuery())) - set(_WRITTEN.split())):
        raise Unsupported(f"{what} has the query {unknown[0]}, which SMARTS cannot say: remove it, or write a SMARTS")
    try:
        return label_of(part.GetSmarts(), is_bond, stereo, hydrogens)
    except LimitExceeded:
        raise
    except (InvalidInput, RuntimeError, ValueError) as error:
        raise Unsupported(f"{what} has a query that cannot be put as SMARTS: {error}") from None
