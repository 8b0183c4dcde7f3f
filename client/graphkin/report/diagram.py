"""Any graph as circles and lines, in SVG. Points are complex numbers, so that multiplying by 1j turns a quarter."""

import cmath
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

from graphkin.report.layout import fitted, positions
from graphkin.report.marks import COLOURS, Edge, Marks, Pair, bundles
from graphkin.text import escaped
from graphkin_engine.chem.smarts import BOND_SYMBOLS
from graphkin_engine.model.details import NO_DETAILS
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.wildcards import Wildcard

WIDTH, HEIGHT = 300, 210
_MOST_VERTICES, _MOST_EDGES, _MOST_PARALLEL, _MOST_LABELLED = 60, 400, 6, 60
_CONTEXT = 12  # unmarked vertices around the marked ones, in a graph that is too large to draw
# Before the picture is fitted to its frame: an edge's length, that where there is more to read, and a vertex's size.
_STEP, _LONG_STEP, _RADIUS = 72, 104, 16
_ROOMY_LABEL = 9  # characters, past which a label reaches well out of its circle
_APART = 17  # parallel edges, at their middles
_INK, _PALE = "#3b4552", "#2f6690"


def diagram(graph: Graph, marks: Marks) -> str:
    structure, shown = packed(graph), _shown(graph, marks)
    between, labels, names = _between(graph, set(shown), marks), graph.vertices, graph.names
    place, size = {v: at for at, v in enumerate(shown)}, sum(map(len, between.values()))
    is_wordy = size > len(between) or any(map(_condition, structure.edge_names)) or bool(names)
    is_wordy |= any(len(_short(labels[v])) > _ROOMY_LABEL for v in shown)
    points = _coordinates(graph, shown)
    points = positions(len(shown), [(place[u], place[v]) for u, v in between]) if points is None else points
    at = {v: (_LONG_STEP if is_wordy else _STEP) * complex(*point) for v, point in zip(shown, points, strict=True)}
    parts: list[str] = []
    for (u, v), parallel in reversed(between.items()):
        # A loop points away from the vertex's edges.
        pull = sum((at[u] - at[a] + at[u] - at[b] for a, b in between if u in (a, b)), -1j) if u == v else 1
        for rank, edge in enumerate(parallel):
            side, (source, target) = rank - (len(parallel) - 1) / 2, edge.key[:2]
            course = (
                _loop(at[u], pull / (abs(pull) or 1) * cmath.rect(1, side))
                if u == v
                else _arc(at[source], at[target], _APART * side * (1 if source == u else -1))
            )
            text = " ".join(filter(None, (_short(edge.label), _condition(edge.label)))) * (size <= _MOST_LABELLED)
            text = text.removeprefix("* ") if _condition(edge.label) else text
            slope = at[v] - at[u] if is_wordy else 0
            parts += _edge(*course, graph.directed, text, slope, marks.edges.get(edge.key))
    for v in shown:
        # Captions go below a vertex or above it, where its edges are less steep.
        slopes = [math.sin(cmath.phase(at[a] + at[b] - 2 * at[v])) for a, b in between if v in (a, b)]
        down = -1j if slopes and max(slopes) > max(-min(slopes), 0.5) else 1j
        parts.append(_vertex(at[v], down, v, labels[v], names[v] if names else None, marks.vertices.get(v)))
    left, width = _extent([point.real for point in at.values()], 130, WIDTH)
    top, height = _extent([point.imag for point in at.values()], 110, HEIGHT)
    is_whole = (len(shown), size) == (structure.order, structure.size)
    note = "" if is_whole else f"<small>Part of {structure.order:,} vertices and {structure.size:,} edges</small>"
    frame = f'viewBox="{left:.0f} {top:.0f} {width:.0f} {height:.0f}"'
    return f'<svg class="diagram" role="img" aria-label="graph" {frame}>{"".join(parts)}</svg>{note}'


def _extent(places: list[float], margins: float, least: float) -> tuple[float, float]:
    """The start and the length of the frame along one axis."""
    low, high = min(places, default=0), max(places, default=0)
    length = max(high - low + margins, least)
    return (low + high - length) / 2, length


def _is_crowded(graph: Graph, marks: Marks) -> bool:
    """So that the marks would be lost among its edges."""
    return any(marks) and packed(graph).size > 2 * _MOST_LABELLED


def _shown(graph: Graph, marks: Marks) -> list[int]:
    """All vertices or, of a large or crowded graph, the marked ones and a few around them."""
    order = packed(graph).order
    if order <= _MOST_VERTICES and not _is_crowded(graph, marks):
        return list(range(order))
    chosen = dict.fromkeys([*marks.vertices, *(end for key in marks.edges for end in key[:2])] or [0])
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


def _between(graph: Graph, shown: set[int], marks: Marks) -> dict[Pair, list[Edge]]:
    """The edges to draw between each two vertices, whichever way they run. Marked ones come first."""
    edges = [edge for parallel in bundles(graph, shown).values() for edge in parallel]
    edges.sort(key=lambda edge: -sum(end in marks.vertices for end in edge.key[:2]))
    anchors = set({end: edge.key for edge in reversed(edges) for end in edge.key[:2]}.values())  # one for each vertex
    room = min(len(marks.edges) + 3 * len(shown) // 2, _MOST_EDGES) if _is_crowded(graph, marks) else _MOST_EDGES
    between: dict[Pair, list[Edge]] = {}
    for edge in sorted(edges, key=lambda edge: (edge.key not in marks.edges, edge.key not in anchors)):
        if room and len(parallel := between.setdefault((min(edge.key[:2]), max(edge.key[:2])), [])) < _MOST_PARALLEL:
            parallel.append(edge)
            room -= 1
    return between


def _coordinates(graph: Graph, shown: list[int]) -> Any:
    """None unless each vertex has numbers for `x` and `y`. As in a plot, y rises upward."""
    columns = (packed(graph).details or NO_DETAILS).vertex
    points = [(columns["x"][v], columns["y"][v]) for v in shown] if {"x", "y"} <= columns.keys() else []
    if len(set(points)) < 2 or not all(isinstance(number, int | float) for point in points for number in point):
        return None
    return fitted([(x, -y) for x, y in points])


def _vertex(
    point: complex, down: complex, number: int, label: str | Wildcard, name: str | None, mark: str | None
) -> str:
    """The name is beside the circle or, where there is no label, in it."""
    fill, inside = COLOURS.get(mark or "", "#fff"), _short(label) or name or ""
    parts = [
        f"<title>{escaped(name or number)}: {escaped(label)}</title>",
        f'<circle cx="{point.real:.0f}" cy="{point.imag:.0f}" r="{_RADIUS}" fill="{fill}" stroke="{_INK}"/>',
        _text(point, inside, min(14, max(46 / max(len(inside), 1), 8)), fill),
    ]
    for line, caption in enumerate(filter(None, (name if _short(label) else None, _condition(label)))):
        parts.append(_text(point + down * (_RADIUS + 9 + 12 * line), caption, 11, "#fff", f'fill="{_PALE}"'))
    return f"<g>{''.join(parts)}</g>"


def _loop(vertex: complex, away: complex) -> tuple[str, complex, complex, complex]:
    """Its path, its tip, the heading there, and the place for its label."""
    course = _RADIUS * (0.8 - 0.6j), 40 - 24j, 40 + 24j, _RADIUS * (0.8 + 0.6j), 44
    foot, left, right, tip, middle = (vertex + away * point for point in course)
    return f"M{_xy(foot)} C{_xy(left)} {_xy(right)} {_xy(tip)}", tip, away * (-0.87 - 0.5j), middle


def _arc(start: complex, end: complex, bend: float) -> tuple[str, complex, complex, complex]:
    """The same for an edge whose middle is `bend` off the straight line."""
    along = (end - start) / (abs(end - start) or 1)
    control = (start + end) / 2 + along * 2j * bend
    heading = (end - control) / (abs(end - control) or 1)
    tip = end - _RADIUS * heading
    return f"M{_xy(start)} Q{_xy(control)} {_xy(tip)}", tip, heading, (start + end) / 2 + along * 1j * bend


def _edge(
    curve: str,
    tip: complex,
    heading: complex,
    middle: complex,
    has_arrow: bool,
    text: str,
    slope: complex,
    mark: str | None,
) -> Iterator[str]:
    if mark:
        yield f'<path d="{curve}" fill="none" stroke="{COLOURS[mark]}" stroke-width="8"/>'
    yield f'<path d="{curve}" fill="none" stroke="{_INK}" stroke-width="1.2"/>'
    if has_arrow:
        barbs = " ".join(_xy(tip - heading * side) for side in (9 + 4j, 9 - 4j))
        yield f'<path d="M{_xy(tip)} {barbs}z" fill="{_INK}"/>'
    if text:
        degrees = (math.degrees(cmath.phase(slope)) + 90) % 180 - 90  # never upside down
        yield _text(middle, text, 9, "#fff", f'transform="rotate({degrees:.0f} {_xy(middle)})"' if slope else "")


def _short(label: str | Wildcard) -> str:
    """A wildcard as SMARTS would have it, without its condition."""
    if type(label) is not Wildcard:  # text, or an atom or a bond of SMARTS, which spells itself
        return str(label)
    if label.labels is None:
        return "*"
    names = [
        BOND_SYMBOLS.get(name, name) for name in (*label.labels, *label.aliphatic, *map(str.lower, label.aromatic))
    ]
    return ",".join(sorted(names))


def _condition(label: str | Wildcard) -> str | None:
    return None if isinstance(label, str) else label.where


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _text(point: complex, text: str, size: float, halo: str, more: str = "") -> str:
    look = f'font-size="{math.ceil(size)}" stroke="{halo}" stroke-width="3" paint-order="stroke" {more}'.rstrip()
    centred = 'text-anchor="middle" dominant-baseline="central"'
    return f'<text x="{point.real:.0f}" y="{point.imag:.0f}" {centred} {look}>{escaped(text, 22)}</text>'
