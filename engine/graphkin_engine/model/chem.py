"""Molecules as graphs, through RDKit."""

import re
from array import array
from functools import cache
from typing import Any

from graphkin_engine.model.elements import SYMBOLS
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import MAX_SMILES_BYTES, MAX_VERTICES, brief, check_limit, check_text
from graphkin_engine.model.packing import Packed, encode_labels

_NOT_PLAIN = re.compile(r"\[\d*(H[^a-z]|#)|\s")  # a hydrogen as an atom of its own, or more text after the SMILES
_LARGEST_WRITTEN = 1000  # atoms; RDKit writes SMILES by recursion


@cache
def rdkit() -> tuple[Any, Any]:
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        raise Unsupported("molecules need RDKit: pip install rdkit, or install Graphkin's extra `chem`") from None
    return Chem, rdBase


@cache
def _bond_names() -> dict[Any, str]:
    return {kind: name.lower() for name, kind in rdkit()[0].BondType.names.items()}


@cache
def _steps_that_matter() -> int:
    """The steps of sanitising, without those that change neither elements nor bond types and cannot fail."""
    flags = rdkit()[0].SanitizeFlags
    return flags.SANITIZE_ALL ^ flags.SANITIZE_SETCONJUGATION ^ flags.SANITIZE_SETHYBRIDIZATION


def pack_smiles(smiles: str) -> Packed:
    chem, base = rdkit()
    check_text(smiles, "a SMILES string", MAX_SMILES_BYTES)
    with base.BlockLogs():
        if not smiles.isascii():  # RDKit would drop such characters at the end without a word
            molecule = None
        elif _NOT_PLAIN.search(smiles):
            molecule = chem.MolFromSmiles(smiles)
        else:  # the same graph, without the time for stereochemistry
            molecule = chem.MolFromSmiles(smiles, False)
            if molecule is not None and chem.SanitizeMol(molecule, _steps_that_matter(), True):
                molecule = None
        if molecule is None:
            raise InvalidInput(f"RDKit rejects the SMILES {brief(smiles)}: {_why_rejected(smiles)}")
    return _pack_sanitised(molecule, smiles)


def is_smiles(text: str) -> bool:
    """Whether the text has the syntax of a SMILES, be the molecule valid or not."""
    chem, base = rdkit()
    with base.BlockLogs():
        return text.isascii() and chem.MolFromSmiles(text, sanitize=False) is not None


def _why_rejected(smiles: str) -> str:
    chem, _ = rdkit()
    if not is_smiles(smiles):
        return "it is not valid SMILES syntax"
    return _problem(chem.MolFromSmiles(smiles, sanitize=False))


def _problem(molecule: Any) -> str:
    problems = rdkit()[0].DetectChemistryProblems(molecule)
    return problems[0].Message() if problems else "it cannot be sanitised"


def pack_molblock(block: str) -> Packed:
    chem, base = rdkit()
    with base.BlockLogs():
        try:
            molecule = chem.MolFromMolBlock(block)
            unchecked = molecule or chem.MolFromMolBlock(block, sanitize=False)
        except (RuntimeError, ValueError, OverflowError):
            molecule = unchecked = None
        if molecule is None:
            raise InvalidInput(f"RDKit rejects the molecule: {_problem(unchecked) if unchecked else 'it is malformed'}")
    is_open = any(atom.HasQuery() and re.search("[,!]", atom.GetSmarts()) for atom in molecule.GetAtoms())
    if is_open or any(bond.HasQuery() for bond in molecule.GetBonds()):
        raise InvalidInput("the molecule has query atoms or bonds: give such a query as SMARTS")
    return _pack_sanitised(molecule, _written(molecule))


def pack_molecule(molecule: Any) -> Packed:
    chem, base = rdkit()
    if not isinstance(molecule, chem.Mol):
        raise InvalidInput(f"expected an RDKit molecule, not {brief(molecule)}")
    try:
        with base.BlockLogs():
            molecule = chem.RemoveHs(molecule)
    except ValueError as error:
        raise InvalidInput(f"RDKit cannot sanitise the molecule: {error}") from None
    return _pack_sanitised(molecule, _written(molecule))


def _written(molecule: Any) -> str:
    try:
        return rdkit()[0].MolToSmiles(molecule) if molecule.GetNumAtoms() <= _LARGEST_WRITTEN else ""
    except (RuntimeError, ValueError):  # too many open rings, for one
        return ""


def _pack_sanitised(molecule: Any, smiles: str) -> Packed:
    """RDKit has no loops and no repeated bonds, so the checks of `pack` are spared."""
    order, names = molecule.GetNumAtoms(), _bond_names()
    check_limit(order, MAX_VERTICES, "vertices in a graph")
    # Fetching by index is about twice as fast as RDKit's iterators.
    symbols = [SYMBOLS[atom.GetAtomicNum()] for atom in map(molecule.GetAtomWithIdx, range(order))]
    sources, targets, kinds = [], [], []
    for bond in map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())):
        sources.append(bond.GetBeginAtomIdx())
        targets.append(bond.GetEndAtomIdx())
        kinds.append(names[bond.GetBondType()])
    vertex_names, codes = encode_labels(symbols, "a vertex label")
    edge_names, labels = encode_labels(kinds, "an edge label")
    codes += array("i", sources + targets) + labels
    return Packed(order, len(labels), vertex_names, edge_names, codes, None, None, smiles=smiles)


def is_molecule(graph: Packed) -> bool:
    """Whether every label is an element or a bond type, as `to_molecule` needs."""
    return not (graph.is_directed or graph.has_loops or _foreign_labels(graph))


def _foreign_labels(graph: Packed) -> list[object]:
    unknown = [name for name in graph.vertex_names if name not in SYMBOLS]
    return unknown or [name for name in graph.edge_names if name not in _bond_names().values()]


def to_molecule(graph: Packed) -> Any:
    chem, _ = rdkit()
    if unknown := _foreign_labels(graph):
        raise InvalidInput(f"the graph is no molecule: the label {brief(unknown[0])} is no element or bond type")
    if not is_molecule(graph):
        raise InvalidInput(f"the graph is no molecule: it {'is directed' if graph.is_directed else 'has a self-loop'}")
    kinds = {name: kind for kind, name in _bond_names().items()}
    molecule = chem.RWMol()
    for symbol in graph.vertex_labels():
        molecule.AddAtom(chem.Atom(SYMBOLS.index(symbol)))
    for u, v, label in zip(*graph.edge_columns(), strict=True):
        molecule.AddBond(u, v, kinds[label])
    molecule.UpdatePropertyCache(strict=False)
    return (graph.smiles and _in_full(graph, molecule)) or molecule.GetMol()


def _in_full(graph: Packed, bare: Any) -> Any:
    """The molecule of the graph's SMILES, with its atoms in the order of the vertices; None if the two differ."""
    chem, base = rdkit()
    with base.BlockLogs():
        full = chem.MolFromSmiles(graph.smiles)
    if full is None or (full.GetNumAtoms(), full.GetNumBonds()) != (graph.order, graph.size):
        return None
    if _pack_sanitised(full, graph.smiles)[:5] == graph[:5]:
        return full
    atoms = full.GetSubstructMatch(bare)
    return chem.RenumberAtoms(full, atoms) if atoms else None


def to_smiles(graph: Packed) -> str:
    return rdkit()[0].MolToSmiles(to_molecule(graph))
