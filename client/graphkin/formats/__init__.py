"""Reads and writes files of graphs. Each format is a module with a function `parse` that yields records."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from graphkin.formats.reader import Reader
from graphkin.formats.text.options import Options
from graphkin.formats.text.saving import saved
from graphkin.formats.text.sheets import is_frame
from graphkin.formats.text.source import plain_name
from graphkin.formats.writers import BY_SUFFIX, WRITERS
from graphkin.formats.writers.elements import Writing
from graphkin.formats.writers.hits import graphs_of
from graphkin.result import Result
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import bounded, brief, is_among


def read(
    path: str | os.PathLike[str] | Any,
    *,
    format: str | None = None,
    strict: bool = False,
    encoding: str | None = None,
    id_column: str | None = None,
    id_prefix: str | None = None,
    smiles_column: str | int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    vertex_table: str | os.PathLike[str] | Any = None,
    merge_edges: bool = False,
    weights: str | None = None,
    directed: bool | None = None,
    multigraph: bool | None = None,
    vertex_label: str | None = None,
    edge_label: str | None = None,
    vertex_weight: str | None = None,
    edge_weight: str | None = None,
    wildcards: bool = False,
    standardize: bool = False,
    tautomer: bool = False,
    as_query: bool = False,
    processes: int | None = None,
) -> Reader:
    """The graphs of a file, a folder, or "-" for standard input, one at a time. gzip, bzip2 and xz are undone.

    A pandas DataFrame is read as a table would be, and a matrix of scipy or numpy as one graph.

    - `format`: as in docs/formats.md. By default the file's name and first lines tell.
    - `strict`: refuse a file with a molecule that RDKit rejects. By default that one is skipped and reported.
    - `encoding`: needed only for a legacy code page, such as "cp1252".
    - `id_column`: the column, property or attribute that holds the ids; "" numbers the records.
    - `id_prefix`: stands before the ids of records that are numbered, to keep them apart from another file's.
    - `smiles_column`, `source_column`, `target_column`: a name or a number from 1, where a table does not tell.
    - `header`: whether the first row of a table names its columns. By default the rows tell.
    - `sheet`: of a workbook; by default the first.
    - `vertex_table`: a file or a DataFrame with a row for each vertex of an edge list.
    - `merge_edges`: make one edge of several between a pair of vertices, with their labels joined by "|".
    - `weights`: "vertices", "edges" or "both". Their labels are numbers, and become their weights too.
    - `directed`: whether edges run as they are listed. By default the file tells, and else they do not.
    - `multigraph`: whether to keep parallel edges. By default the file tells, and else they count once.
    - `vertex_label`, `edge_label`, `vertex_weight`, `edge_weight`: the attribute to read, or "" for none.
    - `wildcards`: for queries. The label `*` accepts any label, and `[a,b]` either; `where` holds a condition.
    - `standardize`, `tautomer`, `as_query`: for molecules, as in `Graph.from_smiles`.
    - `processes`: how many read the molecules of a large file. By default, one for each core.

    >>> from pathlib import Path
    >>> _ = Path("mols.smi").write_text("CCO ethanol\\nCCN ethylamine\\n")
    >>> [graph.id for graph in graphkin.read("mols.smi")]
    ['ethanol', 'ethylamine']
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    if vertex_table is not None and not is_frame(vertex_table):
        options.vertex_table = _as_path(vertex_table)
    is_matrix = hasattr(path, "tocoo") or (type(path).__module__ == "numpy" and getattr(path, "ndim", 0) == 2)
    return Reader(path if is_matrix or is_frame(path) else _as_path(path), options)


def write(
    path: str | os.PathLike[str], graphs: Graph | Result | Iterable[Graph | Result], *, format: str | None = None
) -> int:
    """Write a file, whole or not at all, and return the number of graphs. A suffix such as .gz compresses it.

    `format` is "jsonl", "json", "graphml", "tve", "smiles", "sdf", "csv" or "tsv"; by default the suffix tells. What a
    format cannot hold is logged. A `Result` stands for the graphs of its hits, each with the field `distance`; in a
    list of results, with `query` too.

    >>> graphkin.write("graphs.jsonl.gz", [Graph(["a", "b"], [(0, 1)], id="pair")])
    1
    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> graphkin.write("hits.sdf", mols.ged(Graph.from_smiles("CCO"), k=2))
    2
    """
    path = _as_path(path)
    name = BY_SUFFIX.get(plain_name(path).suffix.lower()) if is_among(format, (None, "")) else format
    if not is_among(name, WRITERS):
        raise InvalidInput(f"the format to write {path} in must be one of {', '.join(WRITERS)}")
    is_single = isinstance(graphs, Graph | Result)
    listed = [graphs] if isinstance(graphs, Graph | Result) else bounded(graphs, "graphs", sys.maxsize)
    writing, count = Writing(path, str(name)), 0

    def checked() -> Iterator[Graph]:
        nonlocal count
        for each in listed:
            for graph in graphs_of(each, writing, names_query=not is_single) if isinstance(each, Result) else [each]:
                packed(graph)
                count += 1
                yield graph

    with saved(path) as file:
        file.writelines(WRITERS[str(name)](checked(), writing))
    return count


def _as_path(path: str | os.PathLike[str]) -> Path:
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            os.stat(checked := Path(path))
    except (TypeError, ValueError):
        raise InvalidInput(f"expected the path of a file, not {brief(path)}") from None
    except OSError as error:
        raise InvalidInput(f"{brief(str(path))} cannot be opened: {error.strerror}") from None
    return checked
