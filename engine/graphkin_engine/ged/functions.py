"""The edit distance of a pair under costs that are Python functions of attributes, as networkx has them.

Each distinct vertex or edge becomes a label of its own, and the functions become a matrix between those labels. Where
deletions differ, all are priced as the dearest. The matrix adds the surplus to each substitution, so that every edit
path costs the same amount more, which is taken off in the end. Insertions go alike.
"""

import math
import time
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from graphkin_engine.ged import pair
from graphkin_engine.ged.priced.prices import to_units
from graphkin_engine.model.attributes import require_numbers, values_of
from graphkin_engine.model.costs import EditCosts, Tariff, tariffs
from graphkin_engine.model.details import NAME, NO_DETAILS, WEIGHT
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_EDIT_COST, MAX_SCORED_LABELS, brief, check_amount, check_limit
from graphkin_engine.model.packing import Packed, encode_labels
from graphkin_engine.model.price_range import UNITS
from graphkin_engine.model.result import Distance

Fields = dict[str, Any]


class Functions(NamedTuple):
    """For vertices, or for edges. Where one is None, `EditCosts` applies."""

    substitution: Callable[[Fields, Fields], float] | None
    deletion: Callable[[Fields], float] | None
    insertion: Callable[[Fields], float] | None


def distance(
    a: Packed, b: Packed, costs: EditCosts, functions: tuple[Functions, Functions], seconds: float
) -> Distance:
    """The functions' own time counts. If it runs out, the mapping deletes everything that was not priced."""
    pair.compile_for(costs)
    deadline, surplus, labels = time.monotonic() + seconds, 0, {}
    is_priced = True
    for kind, given, tariff in zip(("vertex", "edge"), functions, tariffs(costs), strict=True):
        if any(each is not None for each in given):
            matrix = _Matrix(kind, a, b, given, tariff, getattr(costs, f"{kind}_attributes") or {})
            is_priced &= matrix.fill(deadline)
            a, b, costs = _relabelled(a, kind, matrix.own), _relabelled(b, kind, matrix.other), matrix.within(costs)
            surplus, labels[kind] = (
                surplus + matrix.surplus,
                {name: each["label"] for name, each in matrix.fields.items()},
            )
    found = pair.distance(a, b, costs, max(deadline - time.monotonic(), 0))
    lower, upper = (max(round(each * UNITS) - surplus, 0) / UNITS for each in (found.lower * is_priced, found.upper))
    return replace(found, lower=lower, upper=upper, edits=tuple(_translated(found, a, labels)))


class _Matrix:
    def __init__(self, kind: str, a: Packed, b: Packed, given: Functions, tariff: Tariff, factors: Any) -> None:
        self._kind, self._given, self._tariff, self._factors = kind, given, tariff, factors
        for function in given:
            if function is not None and not callable(function):
                raise InvalidInput(f"a cost function must be callable, not {brief(function)}; costs takes numbers")
        for graph, what in ((a, "the first graph"), (b, "the second graph")):
            require_numbers(graph, (factors, None) if kind == "vertex" else (None, factors), what)
        self.fields: dict[str, Fields] = {}
        self.own, self.other = self._labels(a, "a"), self._labels(b, "b")
        check_limit(len(self.fields), MAX_SCORED_LABELS, f"different {kind} attribute sets under cost functions")
        self._deletion = self._priced(self.own, given.deletion, tariff.deletion, "deletion")
        self._insertion = self._priced(self.other, given.insertion, tariff.insertion, "insertion")
        self._dearest = max(self._deletion.values(), default=0), max(self._insertion.values(), default=0)
        self.surplus = sum(self._dearest[0] - self._deletion[name] for name in self.own)
        self.surplus += sum(self._dearest[1] - self._insertion[name] for name in self.other)
        self._scores: dict[tuple[str, str], float] = {}

    def _labels(self, graph: Packed, prefix: str) -> list[str]:
        details = graph.details or NO_DETAILS
        columns = {NAME: details.names * (self._kind == "vertex"), WEIGHT: values_of(graph, self._kind, WEIGHT)}
        columns |= getattr(details, self._kind)
        number, labels = dict[tuple[Any, ...], str](), []
        for at, label in enumerate(graph.vertex_labels() if self._kind == "vertex" else graph.edge_columns()[2]):
            fields = {name: each[at] for name, each in columns.items() if each and each[at] is not None}
            labels.append(number.setdefault((label, *fields.items()), f"{prefix}{len(number)}"))
            self.fields[labels[-1]] = fields | {"label": label}
        return labels

    def _priced(self, labels: list[str], function: Any, flat: float, edit: str) -> dict[str, int]:
        """In units, as all sums are."""
        costs = {name: function(dict(self.fields[name])) if function else flat for name in dict.fromkeys(labels)}
        for cost in costs.values():
            check_limit(math.ceil(min(self._checked(cost, edit), 1e18)), MAX_EDIT_COST, f"as the cost of some {edit}")
        return {name: int(to_units(float(cost))) for name, cost in costs.items()}

    def _checked(self, cost: Any, edit: str) -> float:
        cost = int(cost) if type(cost).__name__ == "bool" else cost
        return check_amount(cost, f"what the function gives for the {edit} of some {self._kind}")

    def _substitution(self, own: Fields, other: Fields) -> float:
        if self._given.substitution is not None:
            return self._checked(self._given.substitution(dict(own), dict(other)), "substitution")
        distance = math.sqrt(sum((factor * (own[name] - other[name])) ** 2 for name, factor in self._factors.items()))
        return self._tariff.relabelling(own["label"], other["label"]) + distance

    def fill(self, deadline: float) -> bool:
        """Whether all pairs were priced in time. A substitution past the limit on costs is left forbidden."""
        for own, deletion in self._deletion.items():
            for other, insertion in self._insertion.items():
                if time.monotonic() > deadline:
                    return False
                cost = round(min(self._substitution(self.fields[own], self.fields[other]), 1e7) * UNITS / 2) * 2
                if (score := (cost + sum(self._dearest) - deletion - insertion) / UNITS) <= MAX_EDIT_COST:
                    self._scores[own, other] = score
        return True

    def within(self, costs: EditCosts) -> EditCosts:
        deletion, insertion = (each / UNITS for each in self._dearest)
        own = {"deletion": deletion, "insertion": insertion, "substitution": math.inf, "scores": self._scores}
        changes: dict[str, Any] = {
            f"{self._kind}_{name}": value for name, value in (own | {"attributes": None}).items()
        }
        return replace(costs, **changes)


def _relabelled(graph: Packed, kind: str, labels: list[str]) -> Packed:
    names, codes = encode_labels(labels, "a label")
    if kind == "vertex":
        return graph._replace(vertex_names=names, codes=codes + graph.codes[graph.order :])
    return graph._replace(edge_names=names, codes=array("i", graph.codes[: graph.order + 2 * graph.size]) + codes)


def _translated(found: Distance, a: Packed, labels: dict[str, dict[str, str]]) -> Iterator[Edit]:
    """With the graphs' own labels, and without the substitutions that keep those."""
    vertices, edges = a.vertex_labels(), {(u, v): label for u, v, label in zip(*a.edge_columns(), strict=True)}
    for edit in found.edits:
        op, u, v, label = edit
        if (true := labels.get(op.partition("_")[2])) is None:
            yield edit
            continue
        new, which = None if label is None else true[label], edit.old_label and true[edit.old_label]
        if op == "relabel_vertex":
            yield from [edit._replace(label=new)] * (new != true[vertices[u or 0]])
        elif op == "relabel_edge":
            old = true[edit.old_label or edges.get((u, v)) or edges[v, u]]  # type: ignore[arg-type,index]
            yield from [Edit.relabel_edge(u or 0, v or 0, new, old_label=which)] * (new != old)
        else:
            yield Edit.delete_edge(u or 0, v or 0, old_label=which) if op == "delete_edge" else Edit(op, u, v, new)
