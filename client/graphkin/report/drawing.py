"""A graph as SVG: a molecule as RDKit draws it, and any other as circles and lines."""

import html
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from graphkin.report.layout import positions
from graphkin.report.marks import COLOURS, Marks
from graphkin.text import printable
from graphkin_engine.chem.molecules import check_shape, is_molecule, rdkit
from graphkin_engine.chem.smarts import BOND_SYMBOLS
from graphkin_engine.model.errors import Unsupported
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.packing import pair_of
from graphkin_engine.model.wildcards import Wildcard

WIDTH, HEIGHT = 300, 210
_MOST_ATOMS, _MOST_RINGS, _MOST_VERTICES, _MOST_EDGES = 250, 300, 60, 400
_CONTEXT = 12  # unmarked vertices around the marked ones, in a graph that is too large to draw
_STEP, _RADIUS = 72, 16  # an edge's length and a vertex's size, before the picture is fitted to its frame
_INK = "#3b4552"


def escaped(text: object, most: int = 200) -> str:
    shown = printable(str(text))
    return html.escape(shown if len(shown) <= most else shown[: most - 1] + "…")


def picture(graph: Graph, marks: Marks) -> str:
    structure = packed(graph)
    try:
        if 0 < structure.order <= _MOST_ATOMS and (structure.smiles or structure.size) and is_molecule(structure):
            check_shape(structure)
            return _molecule(graph, marks)
    except (Unsupported, RuntimeError, ValueError):  # RDKit is absent, or cannot draw it
        pass
    return _diagram(graph, marks)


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
            return _diagram(graph, marks)
        prepared = rdMolDraw2D.PrepareMolForDrawing(molecule, kekulize=bool(graph.smiles), addChiralHs=False)
    canvas.DrawMolecule(prepared, list(atoms), list(bonds), atoms, bonds)
    canvas.FinishDrawing()
    body = canvas.GetDrawingText().partition("<!-- END OF HEADER -->")[2]
    return f'<svg class="molecule" role="img" aria-label="molecule" viewBox="0 0 {WIDTH} {HEIGHT}">{body}'


def _shown(graph: Graph, marks: Marks) -> list[int]:
    """All vertices or, of a large graph, the marked ones and a few around them."""
    order = packed(graph).order
    if order <= _MOST_VERTICES:
        return list(range(order))
    chosen = dict.fromkeys([*marks.vertices, *(end for pair in marks.edges for end in pair)] or [0])
    most = min(len(chosen) + _CONTEXT, _MOST_VERTICES) if marks.vertices or marks.edges else _MOST_VERTICES // 2
    sources, targets, _ = packed(graph).edge_columns()
    before = 0
    while before < len(chosen) < most:
        before, inside = len(chosen), set(chosen)
        leaving = (
            v if u in inside else u for u, v in zip(sources, targets, strict=True) if (u in inside) != (v in inside)
        )
        chosen |= dict.fromkeys(islice(leaving, 4 * most))
    return list(chosen)[:most]


def _diagram(graph: Graph, marks: Marks) -> str:
    place = {v: at for at, v in enumerate(_shown(graph, marks))}
    edges = {pair_of(u, v, graph.directed): label for u, v, label in graph.edges if u in place and v in place}
    edges = dict(sorted(edges.items(), key=lambda edge: edge[0] not in marks.edges)[:_MOST_EDGES])
    points = _STEP * positions(len(place), [(place[u], place[v]) for u, v in edges])
    at = {v: complex(*points[index]) for v, index in place.items()}
    parts: list[str] = []
    for (u, v), label in reversed(edges.items()):
        bend = 12 if graph.directed and (v, u) in edges else 0
        # A loop points away from the vertex's edges.
        pull = sum((at[u] - at[a] + at[u] - at[b] for a, b in edges if u in (a, b)), -1j) if u == v else 1
        parts += _edge(
            at[u],
            at[v],
            pull / (abs(pull) or 1),
            bend,
            graph.directed,
            label if len(edges) <= 60 else "",
            marks.edges.get((u, v)),
        )
    labels = list(map(_short, graph.vertices))
    for v, point in at.items():
        fill, size = COLOURS.get(marks.vertices.get(v, ""), "#fff"), min(14, max(46 / max(len(str(labels[v])), 1), 8))
        circle = f'<circle cx="{point.real:.0f}" cy="{point.imag:.0f}" r="{_RADIUS}" fill="{fill}" stroke="{_INK}"/>'
        parts.append(f"<g><title>{v}: {escaped(labels[v])}</title>{circle}{_text(point, labels[v], size, fill)}</g>")
    width, height = (
        max(2 * abs(points[:, axis]).max(initial=0) + 110, least) for axis, least in enumerate((WIDTH, HEIGHT))
    )
    order, size = packed(graph).order, packed(graph).size
    is_whole = (len(place), len(edges)) == (order, size)
    note = "" if is_whole else f"<small>Part of {order:,} vertices and {size:,} edges</small>"
    frame = f'viewBox="{-width / 2:.0f} {-height / 2:.0f} {width:.0f} {height:.0f}"'
    return f'<svg class="diagram" role="img" aria-label="graph" {frame}>{"".join(parts)}</svg>{note}'


def _edge(
    start: complex, end: complex, away: complex, bend: float, has_arrow: bool, label: Any, mark: str | None
) -> Iterator[str]:
    """Points are complex numbers, so that multiplying by 1j turns a quarter."""
    if start == end:
        course = _RADIUS * (0.8 - 0.6j), 40 - 24j, 40 + 24j, _RADIUS * (0.8 + 0.6j), -0.87 - 0.5j, 44
        foot, left, right, tip, _, middle = (start + away * point for point in course)
        heading, curve = away * course[4], f"M{_xy(foot)} C{_xy(left)} {_xy(right)} {_xy(tip)}"
    else:
        along = (end - start) / abs(end - start)
        control = (start + end) / 2 + along * 2j * bend
        heading = (end - control) / abs(end - control)
        tip, middle = end - _RADIUS * heading, (start + end) / 2 + along * 1j * bend
        curve = f"M{_xy(start)} Q{_xy(control)} {_xy(tip)}"
    if mark:
        yield f'<path d="{curve}" fill="none" stroke="{COLOURS[mark]}" stroke-width="8"/>'
    yield f'<path d="{curve}" fill="none" stroke="{_INK}" stroke-width="1.2"/>'
    if has_arrow:
        barbs = " ".join(_xy(tip - heading * side) for side in (9 + 4j, 9 - 4j))
        yield f'<path d="M{_xy(tip)} {barbs}z" fill="{_INK}"/>'
    if label:
        yield _text(middle, _short(label), 9, "#fff")


def _short(label: str | Wildcard) -> str:
    """A wildcard as SMARTS would have it."""
    if isinstance(label, str) or label.labels is None:
        return str(label)
    names = [
        BOND_SYMBOLS.get(name, name) for name in (*label.labels, *label.aliphatic, *map(str.lower, label.aromatic))
    ]
    return ",".join(sorted(names))


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _text(point: complex, label: object, size: float, halo: str) -> str:
    look = f'font-size="{math.ceil(size)}" stroke="{halo}" stroke-width="3" paint-order="stroke"'
    centred = 'text-anchor="middle" dominant-baseline="central"'
    return f'<text x="{point.real:.0f}" y="{point.imag:.0f}" {centred} {look}>{escaped(label, 14)}</text>'
