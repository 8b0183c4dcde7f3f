"""The cells of molecules, which come from their SMILES: the bits of a Morgan fingerprint, or a hash of the identity."""

import hashlib
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from graphkin_engine.chem.apart import MAX_SECONDS, Derive, derive_all, derive_one
from graphkin_engine.chem.fingerprints import canonical_smiles, morgan_bits
from graphkin_engine.chem.recent import recall
from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_WRITTEN_ATOMS, brief
from graphkin_engine.running.pacing import Steps

_AT_ONCE = 8192  # fingerprints that are unpacked to a byte for each bit


@cache
def _derivation(kernel: str, hops: int) -> Derive[Any]:
    return partial(morgan_bits, hops) if kernel == "morgan" else canonical_smiles


def _hash(canonical: str) -> bytes:
    """Two cells. With 128 bits, no two molecules that differ can be found to share both."""
    return hashlib.blake2b(canonical.encode(), digest_size=16).digest()


def _bits(fingerprints: bytes) -> Array:
    return np.unpackbits(np.frombuffer(fingerprints, np.uint8), bitorder="little").view(bool)


def query_keys(kernel: str, hops: int, smiles: str) -> Steps[Array]:
    """Sorted."""
    derive, is_read = _derivation(kernel, hops), kernel == "morgan" and recall(smiles) is not None
    if (derived := derive(smiles) if is_read else (yield from derive_one(derive, smiles))) is None:
        raise unreadable("the query", smiles, kernel)
    return _bits(derived).nonzero()[0] if kernel == "morgan" else np.sort(np.frombuffer(_hash(derived), np.int64))


def keys_of_all(kernel: str, hops: int, texts: Sequence[str]) -> tuple[Array, Array, Array]:
    """The keys; for each, the position of its SMILES; and whether each SMILES is a molecule."""
    derived = derive_all(_derivation(kernel, hops), texts)
    is_molecule = np.array([each is not None for each in derived], bool)
    places, found = np.flatnonzero(is_molecule), [each for each in derived if each is not None]
    if kernel != "morgan":
        return np.frombuffer(b"".join(map(_hash, found)), np.int64), np.repeat(places, 2), is_molecule
    keys, owners = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for first in range(0, len(found), _AT_ONCE):
        which, bits = np.divmod(_bits(b"".join(found[first : first + _AT_ONCE])).nonzero()[0], 8 * len(found[0]))
        keys.append(bits)
        owners.append(places[first + which])
    return np.concatenate(keys), np.concatenate(owners), is_molecule


def unreadable(what: str, smiles: str, kernel: str, remedy: str = "") -> InvalidInput:
    if not smiles:
        return InvalidInput(f"the kernel {kernel} compares molecules, and {what} has no SMILES{remedy}")
    return InvalidInput(
        f"the kernel {kernel} cannot read the SMILES of {what}, {brief(smiles)}: RDKit rejects it, or it passes the "
        f"limit of {MAX_WRITTEN_ATOMS:,} atoms, of {MAX_SECONDS} s, or on rings{remedy}"
    )
