"""The parent of a molecule, by RDKit's standardiser."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from graphkin_engine.chem.molecules import pack_molblock, pack_smiles, rdkit
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief, check_limit
from graphkin_engine.model.packing import Packed

MAX_STANDARDISED_ATOMS = 1_000  # RDKit cannot be stopped, and its time grows with the square or faster
MAX_TAUTOMER_ATOMS = 500  # of the parent, of which RDKit tries up to 1,000 tautomers
ORIGINAL_FIELD = "original_smiles"  # where a standardised graph keeps what it was made from


def pack_parent(text: str, is_molblock: bool, tautomer: bool) -> tuple[Packed, str]:
    """The largest organic fragment, neutralised and with every hydrogen implicit; and the original's SMILES.

    The parent is read from its canonical SMILES, so equal parents are equal vertex by vertex.
    """
    original = pack_molblock(text) if is_molblock else pack_smiles(text)
    check_limit(original.order, MAX_STANDARDISED_ATOMS, "atoms in a molecule that is standardised")
    chem, base = rdkit()
    with base.BlockLogs():
        molecule = chem.MolFromSmiles(original.smiles) if original.smiles or not original.order else None
        if molecule is None:
            raise InvalidInput("RDKit cannot standardise the molecule: it cannot be written as a SMILES and read again")
        try:
            parent = chem.MolToSmiles(_parent(molecule, tautomer))
        except InvalidInput:
            raise
        except (RuntimeError, ValueError) as error:
            raise InvalidInput(f"RDKit cannot standardise {brief(original.smiles)}: {error}") from None
    return pack_smiles(parent), original.smiles


def _parent(molecule: Any, tautomer: bool) -> Any:
    if not molecule.GetNumHeavyAtoms():  # hydrogen alone has no atom to be implicit on
        return molecule
    molecule = rdkit()[0].RemoveAllHs(molecule)
    for step in _steps():
        step(molecule)
    if not tautomer:
        return molecule
    check_limit(molecule.GetNumAtoms(), MAX_TAUTOMER_ATOMS, "atoms in a molecule whose tautomer is asked for")
    return _tautomers().Canonicalize(molecule)


@cache
def _steps() -> list[Callable[[Any], object]]:
    """Those of RDKit's `ChargeParent`, which takes most of its time to set them up anew for each molecule."""
    (chem, _), tools = rdkit(), _tools()
    cleanup = [
        chem.SanitizeMol,
        tools.MetalDisconnector().DisconnectInPlace,
        tools.Normalizer().normalizeInPlace,
        tools.Reionizer().reionizeInPlace,
        partial(chem.AssignStereochemistry, cleanIt=True, force=True),
    ]
    largest = tools.LargestFragmentChooser(preferOrganic=True).chooseInPlace
    return [*cleanup, largest, tools.Uncharger().unchargeInPlace, *cleanup]


@cache
def _tautomers() -> Any:
    return _tools().TautomerEnumerator()


def _tools() -> Any:
    from rdkit.Chem.MolStandardize import rdMolStandardize

    return rdMolStandardize
