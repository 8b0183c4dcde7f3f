"""Molecules as graphs, through RDKit."""

from functools import cache
from typing import Any

from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief, check_text
from graphkin_engine.model.packing import EdgeColumns, Packed, pack

_MAX_SMILES_BYTES = 1 << 20


@cache
def _rdkit() -> tuple[Any, Any]:
    try:
        from rdkit import Chem, rdBase
    except ImportError:
        raise Unsupported("molecules need RDKit: pip install rdkit, or install Graphkin's extra `chem`") from None
    return Chem, rdBase


@cache
def _bond_names() -> dict[Any, str]:
    return {kind: name.lower() for name, kind in _rdkit()[0].BondType.names.items()}


def pack_smiles(smiles: str) -> Packed:
    chem, base = _rdkit()
    check_text(smiles, "a SMILES string", _MAX_SMILES_BYTES)
    # RDKit drops non-ASCII characters at the end of a SMILES without a word.
    with base.BlockLogs():
        molecule = chem.MolFromSmiles(smiles) if smiles.isascii() else None
        if molecule is None:
            raise InvalidInput(f"RDKit rejects the SMILES {brief(smiles)}: {_why_rejected(smiles)}")
    return _pack_sanitised(molecule)


def is_smiles(text: str) -> bool:
    """Whether the text has the syntax of a SMILES, be the molecule valid or not."""
    chem, base = _rdkit()
    with base.BlockLogs():
        return text.isascii() and chem.MolFromSmiles(text, sanitize=False) is not None


def _why_rejected(smiles: str) -> str:
    chem, _ = _rdkit()
    if not is_smiles(smiles):
        return "it is not valid SMILES syntax"
    problems = chem.DetectChemistryProblems(chem.MolFromSmiles(smiles, sanitize=False))
    return problems[0].Message() if problems else "it cannot be sanitised"


def pack_molecule(molecule: Any) -> Packed:
    chem, base = _rdkit()
    if not isinstance(molecule, chem.Mol):
        raise InvalidInput(f"expected an RDKit molecule, not {brief(molecule)}")
    try:
        with base.BlockLogs():
            return _pack_sanitised(chem.RemoveHs(molecule))
    except ValueError as error:
        raise InvalidInput(f"RDKit cannot sanitise the molecule: {error}") from None


def _pack_sanitised(molecule: Any) -> Packed:
    # Fetching by index is about twice as fast as RDKit's iterators.
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    bonds = list(map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())))
    names = _bond_names()
    edges = EdgeColumns(
        [bond.GetBeginAtomIdx() for bond in bonds],
        [bond.GetEndAtomIdx() for bond in bonds],
        [names[bond.GetBondType()] for bond in bonds],
    )
    return pack([atom.GetSymbol() for atom in atoms], edges)


def to_molecule(graph: Packed) -> Any:
    chem, _ = _rdkit()
    table = chem.GetPeriodicTable()
    elements = {table.GetElementSymbol(number): number for number in range(119)}
    kinds = {name: kind for kind, name in _bond_names().items()}
    unknown = [name for name in graph.vertex_names if name not in elements]
    unknown += [name for name in graph.edge_names if name not in kinds]
    if unknown:
        raise InvalidInput(f"the graph is no molecule: the label {brief(unknown[0])} is no element or bond type")
    molecule = chem.RWMol()
    for symbol in graph.vertex_labels():
        molecule.AddAtom(chem.Atom(elements[symbol]))
    for u, v, label in zip(*graph.edge_columns(), strict=True):
        molecule.AddBond(u, v, kinds[label])
    molecule.UpdatePropertyCache(strict=False)
    return molecule.GetMol()


def to_smiles(graph: Packed) -> str:
    return _rdkit()[0].MolToSmiles(to_molecule(graph))
