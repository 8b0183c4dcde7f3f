"""The arguments and options that several commands share."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

from typer import Option

import graphkin
from graphkin.formats.detect import PARSERS
from graphkin.formats.text.options import Options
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

    input_format: Annotated[str | None, Option(help=f"Where a file does not tell: {', '.join(PARSERS)}.")] = None
    strict: Annotated[bool, Option("--strict", help="Refuse a file with a molecule that RDKit rejects.")] = False
    encoding: Annotated[str | None, Option(help="The files' code page, such as cp1252.")] = None
    id_column: Annotated[str | None, Option(help="The column or attribute with the ids; '' numbers the graphs.")] = None
    id_prefix: Annotated[str | None, Option(help="Stands before the ids of graphs that are numbered.")] = None
    smiles_column: Annotated[str | None, Option(help="The column of a table that holds the SMILES.")] = None
    source_column: Annotated[str | None, Option(help="The name or number of the column where edges start.")] = None
    target_column: Annotated[str | None, Option(help="The name or number of the column where edges end.")] = None
    header: Annotated[bool | None, Option("--header/--no-header", help="Whether a table has one.")] = None
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.  [default: the first]")] = None
    vertex_table: Annotated[Path | None, Option(metavar="FILE", help="A row for each vertex of an edge list.")] = None
    query_vertex_table: Annotated[Path | None, Option(metavar="FILE", help="Likewise, for a QUERY file.")] = None
    vertex_label: Annotated[str | None, Option(metavar="NAME", help="The attribute to read; '' for none.")] = None
    edge_label: Annotated[str | None, Option(metavar="NAME", help="The attribute to read; '' for none.")] = None
    vertex_weight: Annotated[str | None, Option(metavar="NAME", help="The attribute to read; '' for none.")] = None
    edge_weight: Annotated[str | None, Option(metavar="NAME", help="The attribute to read; '' for none.")] = None
    weights: Annotated[str | None, Option(help="vertices, edges or both: take their labels as weights.")] = None
    merge_edges: Annotated[bool, Option("--merge-edges", help="Join the labels of parallel edges with |.")] = False
    directed: Annotated[bool | None, Option("--directed/--undirected", help="Whatever a file says.")] = None
    multigraph: Annotated[bool | None, Option("--multigraph/--no-multigraph", help="Keep parallel edges.")] = None
    wildcards: Annotated[
        bool, Option("--wildcards", help="In a query, * is any label, [a,b] either, and `where` a condition.")
    ] = False
    standardize: Annotated[bool, Option("--standardize", help="Take each molecule's neutral parent.")] = False
    tautomer: Annotated[bool, Option("--tautomer", help="Standardize, and take its canonical tautomer.")] = False
    as_query: Annotated[bool, Option("--as-query", help="In a query molecule, charges, isotopes and * count.")] = False
    processes: Annotated[int | None, Option(min=1, help="For reading molecules.  [default: all cores]")] = None

    def read(self, path: Path, assumes_directed: bool = False, assumes_multigraph: bool = False) -> graphkin.Reader:
        """What it assumes is for a file that does not say."""
        given = vars(self) | {"assumes_directed": assumes_directed, "assumes_multigraph": assumes_multigraph}
        given["vertex_table"] = given.pop("query_vertex_table") or self.vertex_table
        return graphkin.Reader(path, Options(given.pop("input_format"), **given))

    def molecule(self, smiles: str, id: str) -> graphkin.Graph:
        """One that is given as an argument."""
        return graphkin.Graph.from_smiles(
            smiles, id, standardize=self.standardize, tautomer=self.tautomer, as_query=self.as_query
        )

    def for_target(self) -> "Reading":
        """For a file that is searched."""
        return replace(self, wildcards=False, as_query=False, query_vertex_table=None)

    def beside_target(self) -> "Reading":
        """For the queries of such a file. They need not have the columns that were named for it."""
        queries = replace(self, vertex_table=None)
        vars(queries)["may_lack_columns"] = True
        return queries


def is_directed(graphs: Iterator[graphkin.Graph]) -> tuple[bool, Iterator[graphkin.Graph]]:
    """Whether the first graph is; and all of the graphs."""
    first = list(islice(graphs, 1))
    return any(graph.directed for graph in first), chain(first, graphs)


def is_multigraph(graphs: Iterator[graphkin.Graph]) -> tuple[bool, Iterator[graphkin.Graph]]:
    """Likewise."""
    first = list(islice(graphs, 1))
    return any(graph.multigraph for graph in first), chain(first, graphs)


def is_file_of_graphs(target: str) -> bool:
    """Or a folder of them, or standard input."""
    return "://" not in target and (target == "-" or Path(target).exists()) and not (Path(target) / FILE_NAME).exists()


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
