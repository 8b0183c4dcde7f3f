"""SMILES files: on each line a molecule and, after white space, perhaps its name."""

import re
from collections.abc import Iterator

from graphkin.formats.text.attributes import check_names, identified
from graphkin.formats.text.options import Molecule, Options, Record
from graphkin.formats.text.source import Source
from graphkin.formats.text.values import field_value
from graphkin_engine.chem import molecules

_EXTENSION = re.compile(r"^\|[^|]*\|\s*")  # CXSMILES, which holds nothing that a graph keeps
_WORD = re.compile("[A-Za-z_]+")


def recognises(head: list[str]) -> bool:
    return any(molecules.is_smiles(line.split()[0]) for line in head[:3])


def parse(source: Source, options: Options) -> Iterator[Record]:
    """The first line is a header if it starts with a word that is no SMILES."""
    columns: list[str] | None = None
    for line, text in enumerate(map(str.strip, source.lines()), 1):
        if not text or text.startswith("#"):
            continue
        molecule, *rest = text.split(maxsplit=1)
        name, *more = map(str.strip, _EXTENSION.sub("", "".join(rest)).split("\t"))
        if columns is None:
            is_header = _WORD.fullmatch(molecule) and not molecules.is_smiles(molecule)
            columns = more if is_header else []
            if is_header:
                continue
        if len(more) > len(columns):
            columns += [f"column{at + 3}" for at in range(len(columns), len(more))]
            with source.at(line):
                check_names(columns, "columns")
        fields = {column: value for column, value in zip(columns, more, strict=False) if value}
        id: str | None = name
        if options.id_column and options.id_column.lower() in map(str.lower, columns):
            with source.at(line):
                id, metadata = identified(name, fields, options, is_text=True)
        else:
            metadata = {column: field_value(value) for column, value in fields.items()}
        yield Record(line, id, Molecule(molecule), metadata)
