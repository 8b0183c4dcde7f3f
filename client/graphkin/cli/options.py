"""The arguments and options that several commands share."""

import os
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

import graphkin
from graphkin_engine.store.sqlite import FILE_NAME
from graphkin_engine.store.store import is_postgres


class Format(StrEnum):
    table = "table"
    tsv = "tsv"
    csv = "csv"
    jsonl = "jsonl"


CollectionName = Annotated[str, Option("--collection", "-c", metavar="NAME", help="The collection.")]
OutputFormat = Annotated[Format, Option("--format", help="How to print the rows.")]


@dataclass
class Reading:
    """How to read graph files."""

    input_format: Annotated[str | None, Option(help="tve, gfu, smiles or csv, where a file does not tell.")] = None
    strict: Annotated[bool, Option("--strict", help="Refuse a file with a molecule that RDKit rejects.")] = False
    encoding: Annotated[str | None, Option(help="The files' code page, such as cp1252.")] = None
    id_column: Annotated[str | None, Option(help="The column of a table that holds the ids.")] = None
    smiles_column: Annotated[str | None, Option(help="The column of a table that holds the SMILES.")] = None
    merge_edges: Annotated[bool, Option("--merge-edges", help="Join the labels of parallel edges with |.")] = False
    weights: Annotated[str | None, Option(help="vertices, edges or both: take their labels as weights.")] = None

    def read(self, path: Path) -> graphkin.Reader:
        options = vars(self).copy()
        return graphkin.read(path, format=options.pop("input_format"), **options)


def open_target(target: str, threads: int | None = None, creates: bool = False) -> graphkin.Database:
    if target.startswith(("grpc://", "grpcs://")):
        # Variables, since a command line shows to every user of the machine.
        key, ca = (os.environ.get(name) or None for name in ("GRAPHKIN_API_KEY", "GRAPHKIN_CA"))
        return graphkin.connect(target, api_key=key, ca=ca if target.startswith("grpcs://") else None)
    if is_postgres(target):
        return graphkin.open(target, threads=threads)
    if "://" in target:
        raise graphkin.InvalidInput("a TARGET that is a URL must start with grpc://, grpcs:// or postgresql://")
    path = Path(target)
    if path.is_file():
        raise graphkin.InvalidInput(f"{target} is a file, where a database folder or grpc://HOST:PORT is needed")
    if not creates and not (path / FILE_NAME).exists():
        problem = "is a folder that holds no database" if path.exists() else "does not exist"
        raise graphkin.InvalidInput(f"{target} {problem}: `graphkin load` creates one; a cluster is grpc://HOST:PORT")
    return graphkin.open(path, threads=threads)
