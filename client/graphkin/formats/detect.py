"""The formats, how a file's is told, and which files of a folder are read."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

from graphkin.formats.graphs import edge_list, gfu, graphml, gxl, node_link, tudataset, tve
from graphkin.formats.molecules import sdf, smarts, smiles, table
from graphkin.formats.text import markup
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source, plain_name
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import brief

PARSERS: dict[str, Callable[[Source, Options], Iterator[Record]]] = {
    "tve": tve.parse,
    "gfu": gfu.parse,
    "gfd": gfu.parse_directed,
    "smiles": smiles.parse,
    "smarts": smarts.parse,
    "csv": table.parse,
    "sdf": sdf.parse,
    "graphml": graphml.parse,
    "gxl": gxl.parse,
    "json": node_link.parse,
    "edges": edge_list.parse,
    "tudataset": tudataset.parse,
}
_OTHER_NAMES = {
    "geu": "gfu",
    "ged": "gfd",
    "smi": "smiles",
    "ism": "smiles",
    "sma": "smarts",
    "tsv": "csv",
    "mol": "sdf",
    "sd": "sdf",
    "jsonl": "json",
    "ndjson": "json",
    "edgelist": "edges",
    "el": "edges",
}
_UNTELLING_SUFFIXES = {".txt", ".xml", ".graph", ".lg", ".data", ".dat", ".tab"}
_log = logging.getLogger("graphkin")


def format_named(name: str) -> str | None:
    """By a format's name, or a file's suffix."""
    name = name.lower().removeprefix(".")
    return name if name in PARSERS else _OTHER_NAMES.get(name)


def detect(source: Source, options: Options) -> str:
    if source.name.lower().count("_a.txt") and tudataset.is_adjacency(Path(source.name)):
        return "tudataset"
    if (named := format_named(source.suffix)) not in (None, "csv"):
        return str(named)
    head = source.head()
    if named == "csv":
        return "edges" if not table.recognises(head, options) and edge_list.recognises(head) else "csv"
    tests: dict[str, Callable[[], object]] = {
        "graphml": lambda: markup.root_name(head) == "graphml",
        "gxl": lambda: markup.root_name(head) == "gxl",
        "json": lambda: node_link.recognises(head),
        "sdf": lambda: sdf.recognises(head),
        "tve": lambda: tve.recognises(head),
        "gfu": lambda: gfu.recognises(head),
        "csv": lambda: table.recognises(head, options),
        "edges": lambda: edge_list.recognises(head),
        "smiles": lambda: smiles.recognises(head),
    }
    if found := next((name for name, test in tests.items() if test()), None):
        return found
    raise InvalidInput(
        f"{source.name}: the format cannot be told from the first line, {brief(head[0].strip())}: "
        f"name one of {', '.join(PARSERS)} (--input-format, or format=)"
    )


def _is_hidden(path: Path) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in path.parts)


def files_in(folder: Path, format: str | None) -> list[Path]:
    """At any depth, in the order of their names. A TUDataset is its file of edges."""
    listed = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    listed = [path for path in listed if not _is_hidden(path.relative_to(folder))]
    sets = list(filter(tudataset.is_adjacency, listed))
    chosen, passed = [], []
    for path in listed:
        suffix = plain_name(path).suffix.lower()
        is_told = format_named(suffix)
        if path in sets or any(tudataset.is_part(path, each) for each in sets):
            chosen += [path] * (path in sets)
        elif path.name.upper().startswith(("README", "LICENSE", "LICENCE")) or format == "tudataset":
            passed.append(path)
        elif (is_told and format in (None, is_told)) or (not is_told and (format or suffix in _UNTELLING_SUFFIXES)):
            chosen.append(path)
        else:
            passed.append(path)
    if not chosen:
        raise InvalidInput(f"the folder {folder} holds no file of graphs")
    if passed:
        _log.warning("%s: %d other files were passed over, such as %s", folder, len(passed), passed[0].name)
    return chosen
