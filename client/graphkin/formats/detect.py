"""The formats, and how a file's is told: by what only that format has, never for want of a better guess."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from graphkin.formats.edge_lists import edge_list, matrix
from graphkin.formats.edge_lists.layout import END_OPTIONS, Layout
from graphkin.formats.graphs import gfu, graphml, gxl, node_link, tudataset, tve
from graphkin.formats.molecules import sdf, shape, smarts, smiles, table
from graphkin.formats.networks import adjacency, dimacs, dot, gexf, gml, graph6, matrix_market, pajek, sif
from graphkin.formats.text import markup
from graphkin.formats.text.options import Options, Record
from graphkin.formats.text.source import Source
from graphkin_engine.model.errors import InvalidInput, Unsupported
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
    "dot": dot.parse,
    "gml": gml.parse,
    "gexf": gexf.parse,
    "sif": sif.parse,
    "pajek": pajek.parse,
    "mtx": matrix_market.parse,
    "matrix": matrix.parse,
    "adjlist": adjacency.parse_lists,
    "metis": adjacency.parse_metis,
    "lad": adjacency.parse_lad,
    "dimacs": dimacs.parse,
    "graph6": graph6.parse,
}
_OTHER_NAMES = {
    "geu": "gfu",
    "ged": "gfd",
    "sma": "smarts",
    "gv": "dot",
    "net": "pajek",
    "paj": "pajek",
    **dict.fromkeys(("smi", "ism"), "smiles"),
    **dict.fromkeys(("tsv", "xlsx", "xlsm", "parquet"), "csv"),
    **dict.fromkeys(("mol", "sd"), "sdf"),
    **dict.fromkeys(("jsonl", "ndjson", "cyjs"), "json"),
    **dict.fromkeys(("edgelist", "el", "ncol"), "edges"),
    **dict.fromkeys(("clq", "col", "gr"), "dimacs"),
    **dict.fromkeys(("g6", "s6", "d6"), "graph6"),
}
_SIGNATURES: dict[str, Callable[[list[str]], bool]] = {
    "dot": dot.recognises,
    "gml": gml.recognises,
    "pajek": pajek.recognises,
    "mtx": matrix_market.recognises,
    "dimacs": dimacs.recognises,
    "graph6": graph6.recognises,
}
_LOOSE = ("csv", "edges", "smiles", "dot", "gml", "pajek", "dimacs")  # people give their suffixes to other files too
_NOT_READ = {
    "UCINET's DL": re.compile(r"dl[\s,]+n[rcm]?\s*=", re.IGNORECASE),
    "LEDA's format": re.compile(r"(#.*\s+)*LEDA\.GRAPH"),
    "Tulip's format": re.compile(r"\(tlp "),
    "Netdraw's VNA": re.compile(r"\*node data", re.IGNORECASE),
    "Tripos mol2": re.compile(r"(#.*\s+)*@<TRIPOS>"),
    "a Git LFS pointer, where the file itself is needed": re.compile(r"version https://git-lfs"),
}
_SUFFIXES_NOT_READ = {".tgf": "Trivial Graph Format", ".lgl": "LGL", ".gdf": "GUESS's GDF", ".pdb": "PDB"}


def format_named(name: str) -> str | None:
    """By a format's name, or a file's suffix."""
    name = name.lower().removeprefix(".")
    return name if name in PARSERS else _OTHER_NAMES.get(name)


def detect(source: Source, options: Options) -> str:
    if found := _told(source, options) or format_named(source.suffix):  # whose parser then says what is wrong
        return found
    first = brief(source.head()[0].strip())
    raise InvalidInput(
        f"{source.name}: the format cannot be told from the first line, {first}: name one of {', '.join(PARSERS)} "
        f"(--input-format, or format=). For an edge list, {END_OPTIONS} name the ends, or --no-header says that the "
        "first row is an edge."
    )


def can_be_told(source: Source, options: Options) -> bool:
    """XML that cannot even be decoded may hold a graph, and its reading then says what to do."""
    try:
        return bool(source.head()) and _told(source, options) is not None
    except (InvalidInput, Unsupported):
        return source.suffix == ".xml"


def _told(source: Source, options: Options) -> str | None:
    if source.name.lower().count("_a.txt") and tudataset.is_adjacency(Path(source.name)):
        return "tudataset"
    if (named := format_named(source.suffix)) not in (None, *_LOOSE):
        return named
    head = source.head()
    if source.sheet:
        return _of_table(source, options)
    if signed := next((name for name, test in _SIGNATURES.items() if test(head)), None):
        return signed
    if named == "edges":
        return "matrix" if matrix.recognises(source) else named
    if named in ("smiles", "csv"):
        return named if named == "smiles" else _of_table(source, options)
    if root := markup.root_name(head):
        return root if root in ("graphml", "gxl", "gexf") else None
    _refuse_by_name(source, head)
    tests = {"json": node_link.recognises, "sdf": sdf.recognises, "tve": tve.recognises, "gfu": gfu.recognises}
    return next((name for name, test in tests.items() if test(head)), None) or _of_lines(source, options)


def _refuse_by_name(source: Source, head: list[str]) -> None:
    start = "\n".join(line.strip()[:200] for line in head[:20])
    found = next((name for name, pattern in _NOT_READ.items() if pattern.match(start)), None)
    if found := found or _SUFFIXES_NOT_READ.get(source.suffix):
        raise Unsupported(f"{source.name} is {found}, which is not read: save it as GraphML, an edge list or SDF")


def _of_lines(source: Source, options: Options) -> str | None:
    if adjacency.recognises_metis(source):
        return "metis"
    return "lad" if adjacency.recognises_lad(source) else _of_table(source, options, may_be_smiles=True)


def _of_table(source: Source, options: Options, may_be_smiles: bool = False) -> str | None:
    """From the best evidence to the least: names of columns, then long SMILES, names that recur, and short SMILES."""
    has_ends = options.source_column is not None and not options.may_lack_columns
    if not has_ends and (named := shape.by_name(source, options)):
        is_list = may_be_smiles and named.smiles == [0] and named.header and len(named.header.cells) == 1
        return "smiles" if is_list and smiles.recognises(source.head(), 1) else "csv"
    if options.smiles_column and not has_ends and shape.by_content(source, options, 1):
        return "csv"
    if not has_ends and matrix.recognises(source):
        return "matrix"
    if (layout := Layout(source, options)).is_certain():
        return "edges"
    for shortest in (3, 1):
        if may_be_smiles and smiles.recognises(source.head(), shortest):
            return "smiles"
        if shape.by_content(source, options, max(shortest, 2)):
            return "csv"
        if layout.is_likely():
            return "edges"
    return None
