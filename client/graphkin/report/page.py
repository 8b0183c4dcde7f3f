"""The query, its hits and the funnel of candidates, as HTML that needs no other file and runs no script."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from graphkin.report.drawing import picture
from graphkin.report.marks import COLOURS, no_marks, of_edits, of_match
from graphkin.text import REASONS, counted, edit_texts, escaped, has_names, mapping_text, number_text
from graphkin_engine.model.graph import Graph, packed
from graphkin_engine.model.result import Hit, Stats
from graphkin_engine.model.search import Search

_MOST_EDITS, _MOST_FIELDS = 12, 8
_LEGENDS = {"ged": ("changed", "inserted", "deleted"), "subgraph": ("matched",), "superimposed": ("matched", "changed")}
_STYLE = """
.graphkin{font:14px/1.45 system-ui,sans-serif;color:#1c2430;background:#f5f6f8;padding:20px;text-align:left}
.graphkin h2{font-size:19px;margin:0 0 10px;color:inherit;overflow-wrap:anywhere}
.graphkin h2 span,.graphkin small,.graphkin dt{color:#566170;font-weight:400}
.graphkin .row{display:flex;flex-wrap:wrap;gap:12px;margin:12px 0}
.graphkin .card{background:#fff;border:1px solid #d9dde3;border-radius:8px;padding:10px 12px;width:300px;max-width:100%}
.graphkin .wide,.graphkin .card:has(.diagram){width:480px}
.graphkin .wide:has(.diagram){width:1000px}
.graphkin .card h3{display:flex;justify-content:space-between;gap:12px;font-size:14px;margin:0;overflow-wrap:anywhere}
.graphkin .card h3 span{font-weight:400;white-space:nowrap;color:#566170}
.graphkin .pictures{display:flex;align-items:center}
.graphkin .pictures div{flex:1;min-width:0}
.graphkin svg{display:block;width:100%;max-height:220px}
.graphkin .diagram{max-height:340px}
.graphkin code{font-size:12px;overflow-wrap:anywhere;background:none;color:inherit}
.graphkin dl{display:grid;grid-template-columns:auto 1fr;gap:0 10px;margin:4px 0 0;font-size:12px}
.graphkin dt,.graphkin dd{margin:0;width:auto;float:none;overflow-wrap:anywhere}
.graphkin summary{font-size:12px;color:#566170;cursor:pointer}
.graphkin .funnel{display:grid;grid-template-columns:auto 1fr auto auto;gap:6px 12px;align-items:center;margin-top:12px}
.graphkin .funnel span:nth-child(4n+3),.graphkin .funnel span:nth-child(4n){text-align:right}
.graphkin .funnel i{display:block;height:16px;border-radius:3px;background:#3f7fb5;margin:auto}
.graphkin .key{display:inline-block;width:11px;height:11px;border-radius:6px;margin:0 5px 0 12px}
.graphkin .warning{background:#fdf0d5;border-left:4px solid #e69f00;padding:6px 10px}
"""


class Shown(NamedTuple):
    hit: Hit
    graph: Graph | None  # None if it is no longer there


def document(sections: Iterable[str]) -> str:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        "<title>Graphkin report</title><style>body{margin:0;background:#f5f6f8}</style>"
    )
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>{fragment(sections)}</body></html>\n'


def fragment(sections: Iterable[str]) -> str:
    return f"<style>{_STYLE}</style>" + "".join(f'<section class="graphkin">{each}</section>\n' for each in sections)


def section(query: Graph, search: Search, shown: Sequence[Shown], hits: int, reason: str | None, stats: Stats) -> str:
    bounds = [f"within {number_text(search.within)}"] if search.within is not None else []
    bounds += [f"the nearest {search.k}"] if search.k else []
    asked = ", ".join([search.name, *bounds])
    parts = [f"<h2>{escaped(query.id or 'Query')} <span>{asked}: {counted(hits, 'hit')}</span></h2>"]
    if reason is not None:
        parts.append(f'<p class="warning">Incomplete: {escaped(REASONS.get(reason, reason))}.</p>')
    parts.append(f'<div class="row"><div class="card"><h3>Query</h3>{portrait(query)}</div>{funnel(stats)}</div>')
    if shown:
        which = "Hits" if len(shown) == hits else f"The first {len(shown):,} hits"
        parts.append(
            f"<p>{which}{', each to the right of the query' * (search.name == 'ged')} {legend(search.name)}</p>"
        )
        parts.append(f'<div class="row">{"".join(card(query, search.name, *each) for each in shown)}</div>')
    return "".join(parts)


def portrait(graph: Graph) -> str:
    """A graph by itself: its picture, and under that its facts."""
    conditions = _conditions(graph)[:_MOST_FIELDS] if packed(graph).has_wildcards else []
    return picture(graph, no_marks()) + _facts(graph, conditions)


def legend(search: str) -> str:
    return "".join(
        f'<span><span class="key" style="background:{COLOURS[mark]}"></span>{mark}</span>'
        for mark in _LEGENDS.get(search, ())
    )


def _conditions(query: Graph) -> list[tuple[str, object]]:
    """In full, since a drawing has room only for their start."""
    names = [name or str(u) for u, name in enumerate(query.names or [None] * len(query.vertices))]
    edges = [(f"{names[u]} {'to' if query.directed else 'and'} {names[v]}", label) for u, v, label in query.edges]
    labels = [*zip(names, query.vertices, strict=True), *edges]
    return [(place, label) for place, label in labels if not isinstance(label, str) and label.where]


def funnel(stats: Stats) -> str:
    """Bars are on a logarithmic scale, or all but the first would vanish."""
    most = math.log1p(max((stage.candidates for stage in stats.stages.values()), default=0)) or 1
    rows = []
    for name, (candidates, seconds) in stats.stages.items():
        bar = f'<i style="width:{100 * math.log1p(candidates) / most:.1f}%"></i>'
        rows += [f"<span>{cell}</span>" for cell in (escaped(name), bar, f"{candidates:,}", f"{1000 * seconds:.2f} ms")]
    title = f"<h3>Candidates after each stage<span>plan {escaped(stats.plan or 'none')}, log scale</span></h3>"
    return f'<div class="card wide">{title}<div class="funnel">{"".join(rows)}</div></div>'


def card(query: Graph, search: str, hit: Hit, graph: Graph | None) -> str:
    counts = "" if hit.count is None else counted(hit.count, "match", "matches")
    measure = counts if search == "subgraph" else f"distance {hit.distance:.6g}"
    title = f"<h3>{escaped(hit.id)}<span>{measure}</span></h3>"
    if graph is None:
        return f'<div class="card">{title}<small>The graph can no longer be read.</small></div>'
    match = [("match", mapping_text(hit.mappings))] if hit.mappings and has_names(hit.mappings) else []
    if hit.edits is None:
        marks = no_marks() if hit.mapping is None else of_match(query, graph, hit)
        return f'<div class="card">{title}{picture(graph, marks)}{_facts(graph, match)}</div>'
    pictures = "".join(f"<div>{each}</div>" for each in map(picture, (query, graph), of_edits(query, graph, hit)))
    edits = "; ".join(edit_texts(hit)[:_MOST_EDITS]) + "; …" * (len(hit.edits) > _MOST_EDITS)
    below = _facts(graph, match + [("edits", edits)] * bool(edits))
    return f'<div class="card wide">{title}<div class="pictures">{pictures}</div>{below}</div>'


def _facts(graph: Graph, more: Sequence[tuple[str, object]] = ()) -> str:
    """Its SMILES, `more`, and its fields, of which all but the first few are folded away."""
    fields = list(graph.metadata.items())
    first = [*[("SMILES", graph.smiles)] * bool(graph.smiles), *more, *fields[:_MOST_FIELDS]]
    rest = fields[_MOST_FIELDS:]
    folded = f"<details><summary>{counted(len(rest), 'more field')}</summary>{_terms(rest)}</details>"
    return _terms(first) + folded * bool(rest)


def _terms(pairs: Iterable[tuple[str, object]]) -> str:
    return f"<dl>{''.join(f'<dt>{escaped(name, 40)}</dt><dd>{escaped(value, 400)}</dd>' for name, value in pairs)}</dl>"
