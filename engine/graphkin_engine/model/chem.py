"""Molecules as graphs, through RDKit."""

import re
from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

from graphkin_engine.model.elements import SYMBOLS
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import MAX_SMILES_BYTES, MAX_VERTICES, brief, check_limit, check_text
from graphkin_engine.model.packing import Packed, encode_labels

_ELEMENT = re.compile("Cl|Br|[BCNOFPSIbcnops]")
_ORGANIC = re.compile(
    rf"(?:{_ELEMENT.pattern}|\[\d*(?:{_ELEMENT.pattern})@{{0,2}}(?:H\d?)?(?:[-+]\d?)?\]|[-=#:/\\().%0-9]){{1,300}}",
    re.ASCII,
)
_BY_ORDER = {1: "single", 1.5: "aromatic", 2: "double", 3: "triple"}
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
def _organic_steps() -> int:
    """The steps of sanitising that can change or reject the graph of a molecule without metals."""
    flags = rdkit()[0].SanitizeFlags
    idle = ("SETCONJUGATION", "SETHYBRIDIZATION", "CLEANUPCHIRALITY", "CLEANUPATROPISOMERS", "CLEANUP_ORGANOMETALLICS")
    return int(flags.SANITIZE_ALL) & ~sum(int(getattr(flags, f"SANITIZE_{step}", 0)) for step in idle)


def pack_smiles(smiles: str) -> Packed:
    chem, base = rdkit()
    check_text(smiles, "a SMILES string", MAX_SMILES_BYTES)
    with base.BlockLogs():
        # RDKit drops non-ASCII characters at the end of a SMILES without a word.
        molecule = chem.MolFromSmiles(smiles) if smiles.isascii() else None
        if molecule is None:
            raise InvalidInput(f"RDKit rejects the SMILES {brief(smiles)}: {_why_rejected(smiles)}")
    return _pack_sanitised(molecule, smiles)


def pack_organic(texts: Sequence[str]) -> list[Packed | None]:
    """What `pack_smiles` gives, in half of the time; None where it has to be asked.

    This is for molecules of the usual elements and bonds. Their SMILES names the atoms in order, and one call gives
    all bonds. Each step is taken for all molecules in turn, which keeps RDKit's code in the processor's cache.
    """
    (chem, base), steps = rdkit(), _organic_steps()
    with base.BlockLogs():
        parsed = [chem.MolFromSmiles(text, False) if _ORGANIC.fullmatch(text) else None for text in texts]
        failures = [molecule is None or chem.SanitizeMol(molecule, steps, True) for molecule in parsed]
    orders = [
        None if failed else chem.GetAdjacencyMatrix(each, True) for each, failed in zip(parsed, failures, strict=True)
    ]
    return [None if matrix is None else _pack_organic(text, matrix) for text, matrix in zip(texts, orders, strict=True)]


def _pack_organic(smiles: str, bond_orders: Any) -> Packed:
    symbols = list(map(str.capitalize, _ELEMENT.findall(smiles)))
    order, cells = len(symbols), bond_orders.ravel()
    places = [at for at in cells.nonzero()[0].tolist() if at // order < at % order]
    vertex_names, codes = encode_labels(symbols, "a vertex label")
    edge_names, labels = encode_labels([_BY_ORDER[each] for each in cells.take(places).tolist()], "an edge label")
    codes += array("i", [at // order for at in places] + [at % order for at in places]) + labels
    return Packed(order, len(labels), vertex_names, edge_names, codes, None, None, smiles=smiles)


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
    bonds = []
    for bond in map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())):
        u, v = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        bonds.append((min(u, v), max(u, v), names[bond.GetBondType()]))
    sources, targets, kinds = zip(*sorted(bonds), strict=True) if bonds else ((), (), ())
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
