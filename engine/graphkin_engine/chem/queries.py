"""A SMILES or a molblock as a chemist means it in a query: with charges, isotopes, any-atoms and drawn hydrogens."""

from graphkin_engine.chem import molecules
from graphkin_engine.chem.conversion import pack_query, pack_stereo
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_QUERY_VERTICES, brief, check_limit
from graphkin_engine.model.packing import Packed


def pack_smiles_query(text: str) -> Packed:
    """Where it asks for no more than `pack_smiles` does, it is the same."""
    plain = molecules.pack_smiles(text)
    check_limit(plain.order, MAX_QUERY_VERTICES, "vertices in a query")
    chem, base = molecules.rdkit()
    options = chem.SmilesParserParams()
    options.removeHs = False
    with base.BlockLogs():
        molecule = chem.MolFromSmiles(text, options)
    query = pack_query(molecule, molecules.bonds_of(molecule))
    return query if query.has_wildcards else plain


def pack_molblock_query(text: str) -> Packed:
    """It may have atom lists, and the other query features that SMARTS can say."""
    molecule = molecules.from_molblock(text, keeps_hydrogens=True)
    check_limit(molecule.GetNumHeavyAtoms(), MAX_QUERY_VERTICES, "vertices in a query")
    query = pack_query(molecule, molecules.bonds_of(molecule))
    return query if query.has_wildcards or molecule.HasQuery() else molecules.pack_molblock(text)


def with_stereo(query: Packed) -> Packed:
    """A query of plain labels has its stereochemistry in its SMILES. This one has it in its labels."""
    if not molecules.has_stereo(query.smiles):
        return query
    molecule, is_whole = molecules.of_record(query.smiles)
    if not is_whole or (molecule := molecule and molecules.renumbered(molecule, query)) is None:
        cause = "is not that of its graph" if is_whole else "is too large for that"
        raise InvalidInput(f"stereo reads the query's SMILES, but {brief(query.smiles)} {cause}")
    return pack_stereo(molecule, molecules.bonds_of(molecule))._replace(is_multigraph=query.is_multigraph)
