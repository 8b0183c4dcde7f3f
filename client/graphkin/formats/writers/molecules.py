"""SMILES files and SDF."""

import re
from collections.abc import Iterator
from itertools import chain

from graphkin.formats.text.attributes import Attributes
from graphkin.formats.writers import tables
from graphkin.formats.writers.elements import Writing
from graphkin.formats.writers.graphs import WORD
from graphkin_engine.chem.molecules import check_shape, rdkit
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.limits import MAX_WRITTEN_ATOMS, brief, check_limit

_BREAK = re.compile(r"[\t\r\n]")
_LINE = re.compile(r"(?!\s|\$\$\$\$|>\s*<|>\s+\S+\s+<|M\s+END)[^\r\n\ufeff\x1a]+(?<!\s)")  # that is read back as it is


def smiles(graphs: Iterator[Graph], writing: Writing) -> Iterator[str]:
    """Hits get a header, and their fields as further columns."""
    first = next(graphs, None)
    graphs = chain([] if first is None else [first], graphs)
    if writing.has_hits:
        yield from tables.lines((_row(graph, writing) for graph in graphs), None, ["smiles", "id"])
        return
    for graph in graphs:
        writing.leave_out(graph, "fields")
        if not WORD.fullmatch((id := graph.id or "").replace(" ", "")) or id != id.strip() or id.startswith("|"):
            raise writing.refusal(graph, id)
        yield f"{tables.smiles_of(graph, writing).split()[0]}\t{id}\n"


def _row(graph: Graph, writing: Writing) -> Attributes:
    row = {}
    for name, value in tables.molecule_row(graph, writing).items():
        if _BREAK.search(f"{name}{value}"):
            writing.notice("the tabs and line breaks of fields are written as spaces; csv can hold them")
        row[_BREAK.sub(" ", name)] = _BREAK.sub(" ", value) if isinstance(value, str) else value
    return row | {"smiles": row["smiles"].split()[0]}


def sdf(graphs: Iterator[Graph], writing: Writing) -> Iterator[str]:
    for graph in graphs:
        writing.leave_out(graph, "weights", "names of vertices", "attributes")
        if graph.id and not _LINE.fullmatch(graph.id):
            raise writing.refusal(graph, graph.id)
        yield (graph.id or "") + "\n" + _molblock(graph).partition("\n")[2]
        for name, value in graph.metadata.items():
            for text in (name, *(str(value).split("\n") if value != "" else ())):
                if not _LINE.fullmatch(text):
                    raise writing.refusal(graph, text)
            yield f"> <{name}>\n{value}\n\n"
        yield "$$$$\n"


def _molblock(graph: Graph) -> str:
    """RDKit lays the molecule out in two dimensions."""
    chem, base = rdkit()
    try:
        check_limit(packed(graph).order, MAX_WRITTEN_ATOMS, "atoms in a molecule that is written")
        check_shape(packed(graph))
        molecule = graph.to_rdkit()
        with base.BlockLogs():
            try:
                return chem.MolToMolBlock(molecule)
            except ValueError:  # without its SMILES, an aromatic ring may have no Kekulé form
                return chem.MolToMolBlock(molecule, kekulize=False)
    except (ValueError, RuntimeError) as error:
        raise InvalidInput(f"the graph {brief(graph.id)} cannot be written as SDF: {error}") from None
