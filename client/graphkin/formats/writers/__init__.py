"""Writes graphs in the formats that other tools read most. Each writer yields the text of its file."""

from collections.abc import Callable, Iterator
from functools import partial

from graphkin.formats.writers import graphs, molecules, tables
from graphkin.formats.writers.elements import Writing
from graphkin_engine.model.graph import Graph

WRITERS: dict[str, Callable[[Iterator[Graph], Writing], Iterator[str]]] = {
    "jsonl": graphs.json_lines,
    "json": graphs.json_list,
    "graphml": graphs.graphml,
    "tve": graphs.tve,
    "smiles": molecules.smiles,
    "sdf": molecules.sdf,
    "csv": partial(tables.table, delimiter=","),
    "tsv": partial(tables.table, delimiter="\t"),
}
BY_SUFFIX = {f".{name}": name for name in WRITERS} | {".txt": "tve", ".smi": "smiles", ".ndjson": "jsonl", ".sd": "sdf"}
