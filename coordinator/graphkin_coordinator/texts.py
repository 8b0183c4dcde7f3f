"""Molecules and patterns that come as text: what the coordinator checks, and what a helper process makes of them."""

from collections.abc import Sequence
from typing import NamedTuple

from graphkin_engine.chem import molecules, queries
from graphkin_engine.chem.limits import most_bonds
from graphkin_engine.chem.smarts import pack_smarts
from graphkin_engine.chem.standardize import pack_parent
from graphkin_engine.model.errors import Error, InvalidInput
from graphkin_engine.model.limits import MAX_SMILES_BYTES, check_text
from graphkin_engine.model.packing import Packed
from graphkin_protos.v1 import graph_pb2

MAX_MOLBLOCK_BYTES = 16 << 20
_SHORT_TEXT, _SHORT_MOLBLOCK, _FEW_BONDS = 300, 30_000, 200  # quick for RDKit, whatever their shape

Outcome = tuple[Packed, str] | Error  # the graph and, if it is a parent, the original's SMILES


class Text(NamedTuple):
    kind: str  # the field of `Molecule` that it came in
    text: str
    as_query: bool
    standardize: bool
    tautomer: bool

    @property
    def effort(self) -> int | None:
        """About how many plain SMILES take as long to read. None if that cannot be told."""
        if self.kind == "molblock":
            is_short = len(self.text) <= _SHORT_MOLBLOCK and most_bonds(self.text) <= _FEW_BONDS
        else:
            is_short = len(self.text) <= _SHORT_TEXT
        if self.tautomer or not is_short:
            return None
        return 20 if self.standardize else 1 + len(self.text) // 50 if self.is_plain_smiles else 5

    @property
    def is_plain_smiles(self) -> bool:
        return self.kind == "smiles" and not (self.as_query or self.standardize)


def text_of(message: graph_pb2.Graph, is_query: bool) -> Text | None:
    if not message.HasField("molecule"):
        return None
    if others := [field.name for field, _ in message.ListFields() if field.name not in ("id", "metadata", "molecule")]:
        raise InvalidInput(f"beside molecule only id and metadata may be set, and {others[0]} is")
    molecule = message.molecule
    if (kind := molecule.WhichOneof("text")) is None or not (text := getattr(molecule, kind)):
        raise InvalidInput("the molecule has no text: set its smiles, molblock or smarts")
    check_text(text, f"the molecule's {kind}", MAX_MOLBLOCK_BYTES if kind == "molblock" else MAX_SMILES_BYTES)
    standardize = molecule.standardize or molecule.tautomer
    if not is_query and (kind == "smarts" or molecule.as_query):
        raise InvalidInput("smarts and as_query make a query, which cannot be stored: send a smiles or a molblock")
    if kind == "smarts" and standardize:
        raise InvalidInput("a SMARTS is a pattern and has no parent: leave standardize and tautomer unset")
    return Text(kind, text, molecule.as_query, standardize, molecule.tautomer)


def read_all(texts: Sequence[Text]) -> list[Outcome]:
    """Runs in a helper."""
    try:
        plain = [each.text if each.is_plain_smiles else "" for each in texts]
        quick = molecules.pack_organic(plain)
    except Error as error:
        return [error] * len(texts)
    return [(found, "") if found else _read(text) for found, text in zip(quick, texts, strict=True)]


def _read(given: Text) -> Outcome:
    text, is_molblock, original = given.text, given.kind == "molblock", ""
    try:
        if given.kind == "smarts":
            return pack_smarts(text), ""
        if given.standardize:
            parent, original = pack_parent(text, is_molblock, given.tautomer)
            if not given.as_query:
                return parent, original
            text, is_molblock = parent.smiles, False
        if given.as_query:
            return (queries.pack_molblock_query if is_molblock else queries.pack_smiles_query)(text), original
        return (molecules.pack_molblock if is_molblock else molecules.pack_smiles)(text), ""
    except Error as error:
        return error
