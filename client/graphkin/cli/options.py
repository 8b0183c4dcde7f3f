"""The arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import graphkin
from graphkin_engine.store.sqlite import FILE_NAME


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


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take dataclasses as its parameters; typer sees their fields in their place."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: own[name].annotation for name in own if is_dataclass(own[name].annotation)}

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        built = {name: kind(*(values.pop(field.name) for field in fields(kind))) for name, kind in groups.items()}
        command(**built, **values)

    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]])
    ]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def open_target(target: str, threads: int | None = None, creates: bool = False) -> graphkin.Database:
    if target.startswith("grpc://"):
        return graphkin.connect(target)
    path = Path(target)
    if path.is_file():
        raise graphkin.InvalidInput(f"{target} is a file, where a database folder or grpc://HOST:PORT is needed")
    if not creates and not (path / FILE_NAME).exists():
        problem = "is a folder that holds no database" if path.exists() else "does not exist"
        raise graphkin.InvalidInput(f"{target} {problem}: `graphkin load` creates one; a cluster is grpc://HOST:PORT")
    return graphkin.open(path, threads=threads)
