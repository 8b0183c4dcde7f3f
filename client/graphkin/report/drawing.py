"""A graph as SVG: a molecule as RDKit draws it, and any other as circles and lines."""

from graphkin.report.diagram import HEIGHT, WIDTH, diagram
from graphkin.report.marks import COLOURS, Marks
from graphkin_engine.chem.molecules import check_shape, is_molecule, rdkit
from graphkin_engine.model.errors import Unsupported
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import has_parallel_edges

_MOST_ATOMS, _MOST_RINGS = 250, 300


def picture(graph: Graph, marks: Marks) -> str:
    structure = packed(graph)
    try:
        is_fit = 0 < structure.order <= _MOST_ATOMS and (structure.smiles or structure.size)
        if is_fit and is_molecule(structure) and not has_parallel_edges(structure):
            check_shape(structure)
            return _molecule(graph, marks)
    except (Unsupported, RuntimeError, ValueError):  # RDKit is absent, or cannot draw it
        pass
    return diagram(graph, marks)


def _molecule(graph: Graph, marks: Marks) -> str:
    from rdkit.Chem.Draw import rdMolDraw2D

    def colour(mark: str) -> tuple[float, ...]:
        return tuple(channel / 255 for channel in bytes.fromhex(COLOURS[mark][1:]))

    molecule, canvas = graph.to_rdkit(), rdMolDraw2D.MolDraw2DSVG(WIDTH, HEIGHT)
    atoms = {u: colour(mark) for u, mark in marks.vertices.items()}
    bonds = {molecule.GetBondBetweenAtoms(*pair).GetIdx(): colour(mark) for pair, mark in marks.edges.items()}
    options = canvas.drawOptions()
    options.prepareMolsBeforeDrawing, options.highlightRadius, options.fixedBondLength = False, 0.36, 26
    options.includeMetadata = False
    with rdkit()[1].BlockLogs():
        if len(rdkit()[0].GetSymmSSSR(molecule)) > _MOST_RINGS:  # a few bridges can make thousands
            return diagram(graph, marks)
        prepared = rdMolDraw2D.PrepareMolForDrawing(molecule, kekulize=bool(graph.smiles), addChiralHs=False)
    canvas.DrawMolecule(prepared, list(atoms), list(bonds), atoms, bonds)
    canvas.FinishDrawing()
    body = canvas.GetDrawingText().partition("<!-- END OF HEADER -->")[2]
    return f'<svg class="molecule" role="img" aria-label="molecule" viewBox="0 0 {WIDTH} {HEIGHT}">{body}'
