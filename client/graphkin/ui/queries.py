"""Makes the query of a form. It runs in a helper, and logs what the user should know of its reading."""

import base64
import logging
import re
import tempfile
from contextlib import chdir
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from graphkin.formats.meanings import has_conditions, is_set, with_wildcards
from graphkin.formats.reader import Reader
from graphkin.formats.text.options import Options
from graphkin.text import counted
from graphkin.ui.edge_text import parse_edges
from graphkin.ui.form import MAX_UPLOAD_BYTES, Form
from graphkin_engine.model.collection import CollectionInfo
from graphkin_engine.model.errors import InvalidInput, LimitExceeded
from graphkin_engine.model.graph import Graph, assemble, packed
from graphkin_engine.model.limits import brief, check_limit

_log = logging.getLogger("graphkin")
_LONGEST_TEXT = 100_000  # characters
_COUNTED = 100  # graphs of a file, beyond the one that is asked for


class Asked(NamedTuple):
    form: Form
    collection: CollectionInfo
    reading: dict[str, Any]  # options of `graphkin.read` that the command was given


def read_query(asked: Asked) -> Graph:
    form = asked.form
    if form.kind not in _READERS:
        raise InvalidInput(f"there is no kind of query {brief(form.kind)}: choose from {', '.join(_READERS)}, graph")
    if form.kind != "file" and not form.text.strip():
        raise InvalidInput("the query is empty")
    check_limit(len(form.text), _LONGEST_TEXT, "characters in a typed query")
    query = _READERS[form.kind](asked)
    if query.smiles and not packed(query).has_wildcards and form.kernel not in ("morgan", "identity"):
        _tell_ignored(query, form.method.takes_wildcards)
    return query


def _smiles(asked: Asked) -> Graph:
    parent = {name: asked.reading[name] for name in ("standardize", "tautomer")}
    return Graph.from_smiles(asked.form.text.strip(), as_query=asked.form.is_on("pattern"), **parent)


def _smarts(asked: Asked) -> Graph:
    return Graph.from_smarts(asked.form.text.strip())


def _edges(asked: Asked) -> Graph:
    form, collection, _ = asked
    graph = parse_edges(form.text, collection.directed, collection.multigraph)
    structure, search = packed(graph), form.search
    if form.method.takes_wildcards:
        return assemble(with_wildcards(structure), None, {})
    if has_conditions(structure):
        raise InvalidInput(f"`where` makes a pattern, which subgraph and superimposed take, and {search} does not")
    if any(label == "*" or is_set(str(label)) for label in (*structure.vertex_names, *structure.edge_names)):
        _log.warning("%s takes * and [a,b] as plain labels. They are wildcards in subgraph and superimposed.", search)
    return graph


def _file(asked: Asked) -> Graph:
    """The upload is alone in a new folder, so neither its name nor its content can lead to another file."""
    form, wanted = asked.form, asked.form.count("file_graph", "the number of the graph") or 1
    content, name = _content(form), _harmless(form.file_name)
    with tempfile.TemporaryDirectory(prefix="graphkin-") as folder, chdir(folder):  # so messages have the name alone
        Path(name).write_bytes(content)
        chosen, count = None, 0
        for count, graph in enumerate(islice(Reader(Path(name), _options(asked)), wanted + _COUNTED + 1), 1):
            chosen = graph if count == wanted else chosen
    if chosen is None:
        raise InvalidInput(f"{name} holds {counted(count, 'graph')}, so it has no graph number {wanted:,}")
    if count > 1:
        how_many = f"over {count - 1:,}" if count > wanted + _COUNTED else f"{count:,}"
        _log.warning("%s holds %s graphs. The query is number %d, %s.", name, how_many, wanted, brief(chosen.id))
    return chosen


def _content(form: Form) -> bytes:
    if not form.file_name:
        raise InvalidInput("no file has been chosen")
    try:
        content = base64.b64decode(form.file_data, validate=True)
    except ValueError:
        raise InvalidInput("the content of the file is not base64") from None
    if len(content) > MAX_UPLOAD_BYTES:
        raise LimitExceeded(f"the file is too large: the limit is {MAX_UPLOAD_BYTES >> 20} MiB")
    return content


def _harmless(name: str) -> str:
    """Its suffixes tell the format. It is no path, and not the - of standard input."""
    return re.sub(r"[^\w.+ -]", "_", re.split(r"[/\\]", name)[-1])[-60:].lstrip(".- ") or "upload"


def _options(asked: Asked) -> Options:
    form, collection, reading = asked
    typed = {name: getattr(form, name).strip() for name in ("vertex_label", "edge_label")}
    labels: dict[str, Any] = {name: "" if text == "''" else text for name, text in typed.items() if text}
    return Options(
        form.file_format or None,
        wildcards=form.is_on("pattern"),
        as_query=form.is_on("pattern"),
        assumes_directed=collection.directed,
        assumes_multigraph=collection.multigraph,
        processes=1,
        **(reading | labels),
    )


def _tell_ignored(molecule: Graph, takes_patterns: bool) -> None:
    if any(a.GetFormalCharge() or a.GetIsotope() or not a.GetAtomicNum() for a in molecule.to_rdkit().GetAtoms()):
        remedy = "As a pattern" if takes_patterns else "As a pattern of subgraph or superimposed"
        _log.warning("Only elements and bonds are compared. %s, charges and isotopes count, and * is any atom.", remedy)


_READERS = {"smiles": _smiles, "smarts": _smarts, "edges": _edges, "file": _file}
