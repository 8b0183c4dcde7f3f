"""Molecules as graphs, through RDKit."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from random import Random
from typing import Any

from graphkin_engine.chem.conversion import pack_query
from graphkin_engine.chem.elements import SYMBOLS
from graphkin_engine.chem.limits import check_counts, check_molblock, check_rings, check_smiles, most_bonds
from graphkin_engine.chem.organic import pack_matrix
from graphkin_engine.chem.recent import remember
from graphkin_engine.model.errors import InvalidInput, LimitExceeded, Unsupported
from graphkin_engine.model.limits import MAX_SMILES_BYTES, MAX_WRITTEN_ATOMS, brief, check_limit, check_text
from graphkin_engine.model.packing import Packed, encode_labels

_ELEMENT = re.compile("Cl|Br|[BCNOFPSIbcnops]")
_ORGANIC = re.compile(
    rf"(?:{_ELEMENT.pattern}|\[\d{{0,3}}(?:{_ELEMENT.pattern})@{{0,2}}(?:H\d?)?(?:[-+]\d?)?\]|[-=#:/\\().%0-9]){{1,300}}",
    re.ASCII,
)
_SMILES_LETTERS = re.compile(r"(?:Cl|Br|\[[^\[\]]*\]|[-BCNOFPSIbcnops*=#$:/\\().%0-9<>~])++")
_LARGEST_KEPT = 1000  # atoms of a molecule that is given a SMILES unasked
_HARMLESS_TEXT, _HARMLESS_BONDS = 300, 200  # so few are quick for RDKit, whatever their shape
_STEP = 10  # molecules; with many more alive at once, freeing them takes as long as a third of reading them
_FAILURES = (RuntimeError, ValueError, OverflowError, MemoryError)  # what RDKit raises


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
    rdkit()
    check_text(smiles, "a SMILES string", MAX_SMILES_BYTES)
    if quick := pack_organic([smiles])[0]:
        return quick
    if (molecule := from_smiles(smiles)) is None:
        raise InvalidInput(f"RDKit rejects the SMILES {brief(smiles)}: {_why_rejected(smiles)}")
    remember(smiles, molecule)
    return _pack_sanitised(molecule, smiles)


def from_smiles(smiles: str) -> Any:
    """None if RDKit rejects it. A long one gets no stereochemistry, which takes minutes for a polymer."""
    chem, base = rdkit()
    try:
        with base.BlockLogs():
            if len(smiles) <= _HARMLESS_TEXT:
                # RDKit drops non-ASCII characters at the end of a SMILES without a word.
                return chem.MolFromSmiles(smiles) if smiles.isascii() else None
            if (molecule := _unsanitised(smiles)) is None:
                return None
            _check_limits(molecule)
            return chem.RemoveHs(molecule, updateExplicitCount=True)
    except LimitExceeded:
        raise
    except _FAILURES:
        return None


def _unsanitised(smiles: str) -> Any:
    chem, base = rdkit()
    check_smiles(smiles)
    with base.BlockLogs():
        return chem.MolFromSmiles(smiles, sanitize=False) if smiles.isascii() else None


def _check_limits(molecule: Any) -> None:
    check_counts(molecule.GetNumAtoms(), molecule.GetNumBonds())
    if molecule.GetNumBonds() > _HARMLESS_BONDS and not _has_few_rings(molecule):
        ends = ((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in bonds_of(molecule))
        check_rings(molecule.GetNumAtoms(), ends)


def _has_few_rings(molecule: Any) -> bool:
    """So few that no shape passes the limit, which spares a peptide the walk over its bonds."""
    atoms = molecule.GetNumAtoms()
    return atoms <= 2000 and molecule.GetNumBonds() - atoms + len(rdkit()[0].GetMolFrags(molecule)) <= 30


def bonds_of(molecule: Any) -> Iterable[Any]:
    """Fetching by index is about twice as fast as RDKit's iterators, but both walk past all earlier bonds."""
    if (size := molecule.GetNumBonds()) < 1000:
        return map(molecule.GetBondWithIdx, range(size))
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    return (bond for u, atom in enumerate(atoms) for bond in atom.GetBonds() if bond.GetBeginAtomIdx() == u)


def pack_organic(texts: Sequence[str]) -> list[Packed | None]:
    """What `pack_smiles` gives, in half of the time; None where it has to be asked.

    This is for molecules of the usual elements and bonds. Their SMILES names the atoms in order, and one call gives
    all bonds.
    """
    return [each for start in range(0, len(texts), _STEP) for each in _pack_in_step(texts[start : start + _STEP])]


def _pack_in_step(texts: Sequence[str]) -> list[Packed | None]:
    """Each step is taken for all molecules in turn, which keeps RDKit's code in the processor's cache."""
    (chem, base), steps = rdkit(), _organic_steps()
    with base.BlockLogs():
        parsed = [chem.MolFromSmiles(text, False) if _ORGANIC.fullmatch(text) else None for text in texts]
        try:
            failures = [molecule is None or chem.SanitizeMol(molecule, steps, True) for molecule in parsed]
        except _FAILURES:  # a valence above 127, for one
            return [None] * len(texts)
    orders = [
        None if failed else chem.GetAdjacencyMatrix(each, True) for each, failed in zip(parsed, failures, strict=True)
    ]
    if len(texts) == 1 and orders[0] is not None:
        remember(texts[0], parsed[0])
    return [None if matrix is None else pack_matrix(text, matrix) for text, matrix in zip(texts, orders, strict=True)]


def is_smiles(text: str) -> bool:
    """Whether the text has the syntax of a SMILES, be the molecule valid or not. Past the limits, its letters tell."""
    try:
        return _unsanitised(text) is not None
    except LimitExceeded:
        return _SMILES_LETTERS.fullmatch(text) is not None


def _why_rejected(smiles: str) -> str:
    molecule = _unsanitised(smiles)
    return "it is not valid SMILES syntax" if molecule is None else _problem(molecule)


def _problem(molecule: Any) -> str:
    chem, base = rdkit()
    with suppress(*_FAILURES), base.BlockLogs():
        for problem in chem.DetectChemistryProblems(molecule):
            return problem.Message()
    return "it cannot be sanitised"


def pack_molblock(block: str) -> Packed:
    molecule = from_molblock(block)
    atoms = map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms()))
    is_open = any(atom.HasQuery() and re.search("[,!]", atom.GetSmarts()) for atom in atoms)
    if is_open or any(bond.HasQuery() for bond in bonds_of(molecule)):
        raise InvalidInput("the molecule has query atoms or bonds: read it with as_query=True, or --as-query")
    return _pack_sanitised(molecule, _written(molecule))


def from_molblock(block: str, keeps_hydrogens: bool = False) -> Any:
    chem, base = rdkit()
    check_molblock(block)
    unchecked = None
    with base.BlockLogs():
        if most_bonds(block) > _HARMLESS_BONDS:
            if (unchecked := _tried(chem.MolFromMolBlock, block, sanitize=False)) is None:
                raise InvalidInput("RDKit rejects the molecule: it is malformed")
            _check_limits(unchecked)
        if unchecked is not None and unchecked.GetNumHeavyAtoms() > _LARGEST_KEPT:
            molecule = _tried(_without_stereochemistry, chem.Mol(unchecked))
        else:
            molecule = _tried(chem.MolFromMolBlock, block, removeHs=not keeps_hydrogens)
        if molecule is None:
            unchecked = unchecked or _tried(chem.MolFromMolBlock, block, sanitize=False)
            raise InvalidInput(f"RDKit rejects the molecule: {_problem(unchecked) if unchecked else 'it is malformed'}")
    return molecule


def _without_stereochemistry(molecule: Any) -> Any:
    """The steps of reading a molblock, short of the slow last one, which only its SMILES would show."""
    chem, _ = rdkit()
    chem.SanitizeMol(molecule)
    chem.DetectBondStereochemistry(molecule)  # a hydrogen that fixes a double bond stays an atom
    return chem.RemoveHs(molecule)


def _tried(step: Callable[..., Any], given: Any, **options: Any) -> Any:
    try:
        return step(given, **options)
    except _FAILURES:
        return None


def pack_molecule(molecule: Any) -> Packed:
    chem, base = rdkit()
    if not isinstance(molecule, chem.Mol):
        raise InvalidInput(f"expected an RDKit molecule, not {brief(molecule)}")
    _check_limits(molecule)
    if _is_query(molecule):
        return pack_query(molecule, bonds_of(molecule))
    try:
        with base.BlockLogs():
            molecule = chem.RemoveHs(molecule)
    except _FAILURES as error:
        raise InvalidInput(f"RDKit cannot sanitise the molecule: {error}") from None
    return _pack_sanitised(molecule, _written(molecule))


def _is_query(molecule: Any) -> bool:
    """RDKit gives a query to each * and R of a molfile, but there they mostly mark where a fragment is attached."""
    if not molecule.HasQuery() or not molecule.HasProp("_MolFileInfo"):
        return molecule.HasQuery()
    atoms = [atom for atom in map(molecule.GetAtomWithIdx, range(molecule.GetNumAtoms())) if atom.HasQuery()]
    asks = any(atom.GetQueryType() or atom.DescribeQuery().strip() != "AtomNull" for atom in atoms)
    return asks or any(bond.HasQuery() for bond in bonds_of(molecule))


def _written(molecule: Any) -> str:
    """Nothing if RDKit cannot write it, as with too many open rings."""
    return (molecule.GetNumAtoms() <= _LARGEST_KEPT and _tried(rdkit()[0].MolToSmiles, molecule)) or ""


def _pack_sanitised(molecule: Any, smiles: str) -> Packed:
    """RDKit has no loops and no repeated bonds, so the checks of `pack` are spared."""
    order, names = molecule.GetNumAtoms(), _bond_names()
    symbols = [SYMBOLS[atom.GetAtomicNum()] for atom in map(molecule.GetAtomWithIdx, range(order))]
    bonds = []
    for bond in bonds_of(molecule):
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
    rdkit()
    if unknown := _foreign_labels(graph):
        raise InvalidInput(f"the graph is no molecule: the label {brief(unknown[0])} is no element or bond type")
    if not is_molecule(graph):
        raise InvalidInput(f"the graph is no molecule: it {'is directed' if graph.is_directed else 'has a self-loop'}")
    check_counts(graph.order, graph.size)
    if graph.smiles:
        check_shape(graph)
    return (graph.smiles and _in_full(graph)) or _bare(graph)


def has_stereo(smiles: str) -> bool:
    return "@" in smiles or "/" in smiles or "\\" in smiles


def of_record(smiles: str) -> tuple[Any, bool]:
    """The molecule of a stored SMILES, which may be any text, or None; and whether it has its stereochemistry."""
    molecule = _tried(from_smiles, smiles)
    if molecule is None or len(smiles) <= _HARMLESS_TEXT or not has_stereo(smiles):
        return molecule, True
    if molecule.GetNumAtoms() > _LARGEST_KEPT:
        return molecule, False
    chem, base = rdkit()
    with base.BlockLogs():
        return _tried(chem.MolFromSmiles, smiles), True


def renumbered(molecule: Any, graph: Packed) -> Any:
    """The molecule with its atoms in the order of the graph's vertices; None if the two differ."""
    if not is_molecule(graph) or (molecule.GetNumAtoms(), molecule.GetNumBonds()) != (graph.order, graph.size):
        return None
    chem, base = rdkit()
    with suppress(InvalidInput), base.BlockLogs():
        if (own := _pack_sanitised(molecule, ""))[:5] == graph[:5]:
            return molecule
        check_shape(graph)
        for atoms in _pairings(_bare(own), _bare(graph)):
            if _parts(_pack_sanitised(guess := chem.RenumberAtoms(molecule, atoms), "")) == _parts(graph):
                return guess
    return None


def check_shape(graph: Packed) -> None:
    """Whether RDKit may be asked for the rings of a graph, as it is to write or to draw it."""
    if graph.size > _HARMLESS_BONDS:
        check_counts(graph.order, graph.size)
        check_rings(graph.order, zip(*graph.edge_columns()[:2], strict=True))


def _bare(graph: Packed) -> Any:
    chem, base = rdkit()
    kinds = {name: kind for kind, name in _bond_names().items()}
    molecule = chem.RWMol()
    for symbol in graph.vertex_labels():
        molecule.AddAtom(chem.Atom(SYMBOLS.index(symbol)))
    try:
        with base.BlockLogs():
            for u, v, label in zip(*graph.edge_columns(), strict=True):
                molecule.AddBond(u, v, kinds[label])
            molecule.UpdatePropertyCache(strict=False)
    except _FAILURES:
        raise InvalidInput("the graph is no molecule: RDKit cannot tell the valence of its atoms") from None
    return molecule.GetMol()


def _in_full(graph: Packed) -> Any:
    """The molecule of the graph's SMILES, with its atoms in the order of the vertices; None if the two differ."""
    chem, base = rdkit()
    full, is_whole = of_record(graph.smiles)
    if not is_whole and full.GetNumAtoms() == graph.order:
        with base.BlockLogs():
            full = _tried(chem.MolFromSmiles, graph.smiles)
    return full and renumbered(full, graph)


def _pairings(first: Any, second: Any) -> Iterator[list[int]]:
    """Guesses at the atom of `first` for each of `second`, by canonical rank. A search could take exponential time.

    RDKit breaks ties between atoms that only look alike by their numbers, so those are shuffled for each guess.
    """
    chem, _ = rdkit()
    wanted, order, rng = list(chem.CanonicalRankAtoms(second)), list(range(first.GetNumAtoms())), Random(0)
    for _ in range(min(max(20_000 // len(order), 1), 200)):
        by_rank = dict(zip(chem.CanonicalRankAtoms(chem.RenumberAtoms(first, order)), order, strict=True))
        yield [by_rank[rank] for rank in wanted]
        rng.shuffle(order)


def _parts(graph: Packed) -> tuple[list[str], set[tuple[int, int, str]]]:
    bonds = zip(*graph.edge_columns(), strict=True)
    return graph.vertex_labels(), {(min(u, v), max(u, v), label) for u, v, label in bonds}


def to_smiles(graph: Packed) -> str:
    check_limit(graph.order, MAX_WRITTEN_ATOMS, "atoms in a molecule that is written as SMILES")
    molecule = to_molecule(graph)
    check_shape(graph)
    try:
        return rdkit()[0].MolToSmiles(molecule)
    except _FAILURES as error:
        raise InvalidInput(f"RDKit cannot write the molecule: {error}") from None
