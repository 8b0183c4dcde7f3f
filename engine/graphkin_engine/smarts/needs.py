"""Which queries need the index of chemistry, and what happens where a graph is not in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graphkin_engine.chem.limits import check_counts
from graphkin_engine.chem.molecules import rdkit
from graphkin_engine.index.bundles import is_plain
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed, has_smarts
from graphkin_engine.smarts import reading
from graphkin_engine.smarts.fitting import SETS
from graphkin_engine.smarts.index import CHEMISTRY
from graphkin_engine.smarts.pattern import Chemical

_ASKS = "the query asks more of atoms or bonds than their labels tell"
_LACKS = {
    reading.STEREO: "is too large to be given its stereochemistry: search without stereo",
    reading.SMILES: "has no SMILES, as after an edit: store it again from a SMILES or a molfile",
    reading.OWN_SMILES: "is not the molecule of its SMILES: store it again from a SMILES or a molfile",
}
_FEW_EDGES = 256


def chemistry_read(query: Packed) -> tuple[IndexKind[Any], ...]:
    if not _has_smarts(query):
        return ()
    check_counts(query.order, query.size)
    try:
        rdkit()
    except Unsupported as error:
        raise Unsupported(f"{_ASKS}, so the process that searches reads each graph's SMILES, and {error}") from None
    return CHEMISTRY, SETS


def _has_smarts(query: Packed) -> bool:
    return (query.has_wildcards or query.is_multigraph) and has_smarts(query)


def chemical_form(views: Sequence[View], query: Packed, with_stereo: bool) -> Chemical | None:
    """Of a query that needs the index, or that is only quicker with it and finds it built."""
    if _has_smarts(query):
        require_facts(views, with_stereo)
    elif not (query.has_wildcards and any(map(has_facts, views)) and _suits_molecules(query)):
        return None
    return Chemical(query, with_stereo)


def _suits_molecules(query: Packed) -> bool:
    has_conditions = any(getattr(label, "where", None) for label in query.vertex_names + query.edge_names)
    return is_plain(query) and query.size <= _FEW_EDGES and not (query.has_loops or has_conditions)


def has_facts(view: View) -> bool:
    return SETS in view.segment.indexes and _lacking_row(view, False) is None


def require_facts(views: Sequence[View], with_stereo: bool) -> None:
    """Only live graphs count, so that whether a search is refused does not depend on when segments merge."""
    for view in views:
        if (row := _lacking_row(view, with_stereo)) is not None:
            graph, lack = brief(view.segment.ids(np.array([row]))[0]), view.segment.index(CHEMISTRY).lacks[row]
            raise InvalidInput(f"{_ASKS}, but the graph {graph} {_LACKS[lack]}, or leave it out with where")


def _lacking_row(view: View, with_stereo: bool) -> int | None:
    sets = view.segment.index(SETS)
    if not len(rows := sets.lacking):
        return None
    rows = rows[(view.live[rows] > 0) & (with_stereo | (sets.index.lacks[rows] != reading.STEREO))]
    return int(rows[0]) if len(rows) else None
