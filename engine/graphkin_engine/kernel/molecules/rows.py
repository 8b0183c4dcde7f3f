"""What RDKit derives from each molecule, as a fixed number of bytes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.chem.apart import MAX_SECONDS, Derive, derive_all
from graphkin_engine.chem.molecules import rdkit
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import orders
from graphkin_engine.index.segment import IndexKind, Segment
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_WRITTEN_ATOMS, brief
from graphkin_engine.model.result import Hits


class Found(NamedTuple):
    """What one step of a search found in a segment."""

    hits: Hits  # in order
    scored: int
    next: int | None = None  # where to go on, if it is not the last


def index_name(kernel: str) -> str:
    """Another RDKit may perceive other aromatic rings, or write another canonical SMILES."""
    return f"kernel-{kernel}-rdkit{rdkit()[1].rdkitVersion}-3"


def derived_rows(
    segment: Segment, kind: IndexKind[Any], derive: Derive[bytes], width: int, rows_in: Callable[[Any], Array]
) -> tuple[Array, Array]:
    """uint8 [G, width], and whether each row is a molecule.

    RDKit takes far longer than all else, so what merged segments had is copied. `rows_in` gives it back, for each of
    the rows that an index lists in its field `row`.
    """
    smiles, values = segment.smiles, np.zeros((len(segment), width), np.uint8)
    is_new = np.array(list(map(bool, smiles)), bool) | (orders(segment.graphs) == 0)
    is_molecule = np.zeros(len(segment), bool)
    for index, old_segment, old_rows, rows in segment.inherited(kind):
        now = np.full(len(old_segment), -1)
        now[old_rows], is_new[rows] = rows, False
        is_kept = (moved := now[index.row]) >= 0
        values[moved[is_kept]], is_molecule[moved[is_kept]] = rows_in(index)[is_kept], True
    new = np.flatnonzero(is_new)
    derived = derive_all(derive, [smiles[row] for row in new.tolist()])
    read = new[np.array([each is not None for each in derived], bool)]
    values[read] = np.frombuffer(b"".join(filter(None, derived)), np.uint8).reshape(-1, width)
    is_molecule[read] = True
    return values, is_molecule


def unreadable(what: str, smiles: str, kernel: str, remedy: str = "") -> InvalidInput:
    if not smiles:
        return InvalidInput(f"the kernel {kernel} compares molecules, and {what} has no SMILES{remedy}")
    return InvalidInput(
        f"the kernel {kernel} cannot read the SMILES of {what}, {brief(smiles)}: RDKit rejects it, or it passes the "
        f"limit of {MAX_WRITTEN_ATOMS:,} atoms, of {MAX_SECONDS} s, or on rings{remedy}"
    )
