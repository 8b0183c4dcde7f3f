"""What RDKit derives from a SMILES for comparing molecules. The text may be any; None stands for no molecule."""

import hashlib
from functools import cache
from typing import Any

from graphkin_engine.chem.molecules import from_smiles, rdkit
from graphkin_engine.chem.recent import recall
from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.limits import MAX_WRITTEN_ATOMS

MORGAN_BITS = 2048
IDENTITY_BYTES = 16  # so many that no two molecules can be found to share a hash
_SHORT_TEXT = 300  # `from_smiles` reads the stereochemistry of such a one


@cache
def _generator(radius: int) -> Any:
    from rdkit.Chem import rdFingerprintGenerator

    return rdFingerprintGenerator.GetMorganGenerator(radius=radius, fpSize=MORGAN_BITS)


def morgan_bits(radius: int, smiles: str) -> bytes | None:
    """The first bit is the lowest of the first byte."""
    molecule = recall(smiles) or _molecule(smiles)
    return None if molecule is None else _as_bytes()(_generator(radius).GetFingerprint(molecule))


@cache
def _as_bytes() -> Any:
    from rdkit.DataStructs import BitVectToBinaryText

    return BitVectToBinaryText


def canonical_smiles(smiles: str) -> str | None:
    """With charges, isotopes and stereochemistry."""
    chem, base = rdkit()
    if (molecule := _molecule(smiles)) is None:
        return None
    try:
        with base.BlockLogs():
            molecule = molecule if len(smiles) <= _SHORT_TEXT else chem.MolFromSmiles(smiles)
            return None if molecule is None else chem.MolToSmiles(molecule)
    except (RuntimeError, ValueError):  # too many open rings, for one
        return None


def identity_hash(smiles: str) -> bytes | None:
    canonical = canonical_smiles(smiles)
    return None if canonical is None else hashlib.blake2b(canonical.encode(), digest_size=IDENTITY_BYTES).digest()


def _molecule(smiles: str) -> Any:
    try:
        molecule = from_smiles(smiles)
    except LimitExceeded:
        return None
    return molecule if molecule is not None and molecule.GetNumAtoms() <= MAX_WRITTEN_ATOMS else None
