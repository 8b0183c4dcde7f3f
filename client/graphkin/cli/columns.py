"""The columns that a search prints after the query and the graph, and each hit's rows under them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from graphkin import Hit
from graphkin.cli.options import Format
from graphkin.cli.output import note
from graphkin.text import edit_texts, has_names, mapping_text
from graphkin_engine.model.search import Ged, Search, Subgraph, Superimposed

Cells = Callable[[Hit], Iterable[tuple[Any, ...]]]

# From a hit, and the position of one of its mappings.
_CELLS: dict[str, Callable[[Any, int], object]] = {
    "distance": lambda hit, _: hit.distance,
    "count": lambda hit, _: hit.count,
    "mapping": lambda hit, at: hit.mappings[at],
    "edits": lambda hit, _: list(map(str, hit.edits or ())),
    "named_mapping": lambda hit, at: hit.mappings.named(at),
    "named_edits": lambda hit, _: edit_texts(hit),
}
# A table is for people, so it has names in place of numbers.
_IN_A_TABLE = _CELLS | {
    "mapping": lambda hit, at: mapping_text(hit.mappings, at) if has_names(hit.mappings) else hit.mappings[at],
    "edits": _CELLS["named_edits"],
}


def columns_of(search: Search, format: Format, adds_names: bool = False) -> tuple[list[str], Cells]:
    columns, option = _asked(search)
    if adds_names and "mapping" not in columns:
        note(f"--names has no vertices to name without {option}")
    if adds_names and format is not Format.table:
        columns += [f"named_{name}" for name in ("mapping", "edits") if name in columns]
    cells = [(_IN_A_TABLE if format is Format.table else _CELLS)[name] for name in columns]

    def rows(hit: Hit) -> Iterator[tuple[Any, ...]]:
        for at in range(len(hit.mappings or ()) if "mapping" in columns else 1):
            yield tuple([cell(hit, at) for cell in cells])

    return columns, rows


def _asked(search: Search) -> tuple[list[str], str]:
    """The columns, and the option that asks for mappings."""
    match search:
        case Ged():
            return ["distance", "mapping", "edits"] if search.edits else ["distance"], "--edits"
        case Subgraph():
            return {"all": ["mapping"], "count": ["count"], None: []}[search.matches], "--matches all"
        case Superimposed():
            return ["distance", "mapping"] if search.mapping else ["distance"], "--mapping"
    return ["distance"], ""
