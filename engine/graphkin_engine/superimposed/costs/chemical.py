"""The `CostMatrix` of a SMARTS. An atom or a bond costs what its labels do and, where it fails, at least a mismatch."""

from collections.abc import Sequence

import numpy as np

from graphkin_engine.chem.elements import SYMBOLS
from graphkin_engine.chem.facts import BOND_FACTS, ORDERS
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.arcs import edge_columns
from graphkin_engine.index.bundles import edge_labels_of
from graphkin_engine.index.segment import View
from graphkin_engine.index.types import classes_of
from graphkin_engine.model.limits import check_limit
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.wildcards import Smarts
from graphkin_engine.running.pacing import Steps, finish
from graphkin_engine.running.type_costs import MOST_CELLS
from graphkin_engine.smarts.fitting import SETS, Accepted, Fitting
from graphkin_engine.smarts.sets import as_flags
from graphkin_engine.superimposed.costs.matrix import CostMatrix
from graphkin_engine.superimposed.costs.scoring import TypedTable
from graphkin_engine.superimposed.costs.typed import padded

_NO_WEIGHTS = np.zeros(0)


def atom_costs(view: View, query: Packed, fitting: Fitting, scores: TypedTable) -> Steps[CostMatrix]:
    first_row, facts = view.segment.first_row(query.order), view.segment.index(SETS).facts
    atoms, _ = yield from fitting.exact(np.flatnonzero(view.live[first_row:]).astype(np.int32) + first_row)
    label = _classes(SYMBOLS, scores)[facts["element"][atoms.base]]
    codes = query.codes[: query.order].tolist()
    ends = fitting.pattern.arrow_ends
    asking = [u for u, code in enumerate(codes) if isinstance(query.vertex_names[code], Smarts) or u in ends]
    table, class_of = yield from _by_class(scores, codes, asking, atoms, label, facts["aromatic"][atoms.base])
    return _matrix(table, class_of, atoms, np.arange(query.order))


def bond_costs(query: Packed, fitting: Fitting, scores: TypedTable, of_half_edge: Array) -> CostMatrix:
    names = [name[0] for name in query.edge_names] if query.is_multigraph else query.edge_names
    asking = [code for code, name in enumerate(names) if isinstance(name, Smarts)]
    label, rows = _classes(ORDERS, scores)[list(BOND_FACTS["order"])], list(map(edge_labels_of(query).index, names))
    table, class_of = finish(_by_class(scores, rows, asking, fitting.bonds, label, np.zeros_like(label)))
    return _matrix(table, class_of, fitting.bonds, edge_columns(query)[2][of_half_edge])


def _classes(names: Sequence[str], scores: TypedTable) -> Array:
    return np.array([scores.number.get(name, 0) for name in names])


def _by_class(
    scores: TypedTable, rows: list[int], asking: list[int], accepted: Accepted, label: Array, aromatic: Array
) -> Steps[tuple[Array, Array]]:
    """The cost of each set on each class of types that all cost the same, and each type's class.

    `rows` has the query's label for each set, and `asking` the sets that say more than their labels.
    """
    class_of, examples = classes_of([label, aromatic], len(label))
    for at in asking:
        class_of, examples = classes_of([class_of, as_flags(accepted.bitsets[at], len(label))], len(label))
        check_limit(len(rows) * len(examples), MOST_CELLS, "pairs of different atoms")
        yield
    table = scores.costs[:, label[examples], aromatic[examples]][rows]
    for at in asking:
        fails = ~as_flags(accepted.bitsets[at], len(label))[examples]
        table[at, fails] = np.maximum(table[at, fails], scores.mismatch)
        yield
    return table, class_of


def _matrix(costs: Array, class_of: Array, accepted: Accepted, own: Array) -> CostMatrix:
    table, by_class = padded(costs), class_of.astype(np.int32)
    row = own.astype(np.int32) + 1
    elements = accepted.of_element, _NO_WEIGHTS, row, row, _NO_WEIGHTS
    return CostMatrix(1.0, False, table.shape[1], table.ravel(), len(table), 0.0, by_class, *elements)
