"""What each label of a query costs on any label. That depends on no segment, so a search works it out once."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.bundles import edge_labels_of
from graphkin_engine.model.limits import MAX_SCORED_LABELS, check_limit
from graphkin_engine.model.packing import Packed, has_smarts
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import Superimposed
from graphkin_engine.model.wildcards import Wildcard, asks_more_than_labels, named_by
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.score_table import score_table_in_steps
from graphkin_engine.smarts.pattern import Chemical

_STEP = 128  # rows


class Table(NamedTuple):
    """For vertices, or for edges. See `CostMatrix`."""

    number: dict[str, int]  # the class of each label that has one
    costs: Array  # float64 [rows, classes]
    row: Array  # int32, for each of the query's label codes
    first_wildcard: int = 0
    least_mismatch: float = 0.0
    lacking: Sequence[str | None] = ()  # if there is no default: by class, a query label that has no entry for it


class TypedTable(NamedTuple):
    """For a query whose costs depend on more than labels."""

    number: dict[str, int]
    costs: Array  # float64 [the query's labels, classes, 2]: without and with an aromatic edge
    mismatch: float  # the least that failing a condition costs


class Scoring(NamedTuple):
    """None where costs are flat or linear, or where labels tell them."""

    vertices: Table | None
    edges: Table | None
    typed_vertices: TypedTable | None
    typed_edges: TypedTable | None
    chemical: Chemical | None  # if the query has atoms or bonds of a SMARTS


def typed_kinds(query: Packed, request: Superimposed) -> tuple[bool, bool]:
    """Whether the costs of vertices, and those of edges, are by type."""

    def has_conditions(names: Sequence[Any], factor: float) -> bool:
        return bool(factor) and any(map(asks_more_than_labels, _wildcards(names)))

    vertices = bool(request.vertex_attributes) or has_conditions(query.vertex_names, request.vertex_cost)
    edges = bool(request.edge_attributes) or query.is_multigraph or has_conditions(query.edge_names, request.edge_cost)
    return vertices or bool(request.vertex_cost and has_smarts(query)), edges


def score_query(query: Packed, request: Superimposed) -> Steps[Scoring]:
    is_typed, factor = typed_kinds(query, request), request.edge_cost * (not request.linear)
    vertices = yield from _tables(query.vertex_names, request.vertex_cost, request.vertex_scores, is_typed[0])
    edges = yield from _tables(edge_labels_of(query), factor, request.edge_scores, is_typed[1])
    return Scoring(vertices[0], edges[0], vertices[1], edges[1], Chemical(query, False) if has_smarts(query) else None)


def _tables(
    names: Sequence[Any], factor: float, scores: ScoreMatrix | None, is_typed: bool
) -> Steps[tuple[Table | None, TypedTable | None]]:
    if is_typed:
        check_limit(len(names), MAX_SCORED_LABELS, "different labels in a query with attributes or parallel edges")
    if not factor or not (is_typed or scores or _wildcards(names)):
        return None, TypedTable({}, np.zeros((len(names), 1, 2)), 0.0) if is_typed else None
    matrix = yield from _matrix(names, factor, scores, is_typed)
    table = (yield from _table(matrix, names)) if scores or _wildcards(names) else None
    return table, (yield from _typed_table(matrix, names)) if is_typed else None


def _wildcards(names: Sequence[Any]) -> list[Wildcard]:
    """They come last."""
    has_any = len(names) and isinstance(names[-1], Wildcard)
    return [name for name in names[-MAX_SCORED_LABELS:] if isinstance(name, Wildcard)] if has_any else []


class _Matrix(NamedTuple):
    number: dict[str, int]  # the matrix's own classes, and then one for each further label that needs one
    square: Array  # over the matrix's own; NaN where it has no entry and no default
    factor: float
    in_sets: set[str]  # the labels that the query's wildcards name

    @property
    def penalty(self) -> float:
        """For the right label of the wrong kind: what two labels without an entry cost, or else 1."""
        return 1.0 if np.isnan(self.square[0, 0]) else float(self.square[0, 0])

    def rows(self, classes: Sequence[int]) -> Array:
        """A further label costs the default on all but itself."""
        side, wanted = len(self.square), np.array(classes, int)
        rows, is_further = np.full((len(wanted), len(self.number) + 1), self.square[0, 0]), wanted >= side
        rows[:, :side] = self.square[np.where(is_further, 0, wanted)]
        rows[is_further, wanted[is_further]] = 0
        return rows

    def scaled(self, costs: Array) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(costs == 0, 0, np.fmin(costs * self.factor, np.inf))

    def least(self, labels: Collection[str], wrong: Collection[str] = ()) -> Steps[Array]:
        """The row of a wildcard: the least cost of any of its labels, or nothing for one that names none.

        On itself, a label that has the `wrong` aromaticity costs the penalty.
        """
        least, names = np.full(len(self.number) + 1, np.inf if labels else 0), list(labels)
        for first in range(0, len(names), _STEP):
            rows = self.rows([self.number[name] for name in names[first : first + _STEP]])
            for row, name in zip(rows, names[first : first + _STEP], strict=True) if wrong else ():
                if name in wrong:
                    row[self.number[name]] = max(row[self.number[name]], self.penalty)
            least = np.fmin(least, np.fmin.reduce(rows))
            yield
        return self.scaled(least)


def _matrix(names: Sequence[Any], factor: float, scores: ScoreMatrix | None, classes_all: bool) -> Steps[_Matrix]:
    """The absent label always gets a class, since a table of one class is not consulted."""
    default = 1 if scores is None else np.nan if scores.default is None else scores.default
    number, square = yield from score_table_in_steps(scores, default)
    in_sets = set[str]()
    for wildcard in _wildcards(names):
        in_sets |= named_by(wildcard)
        yield
    for name in sorted({"", *in_sets, *(name for name in (names if classes_all else ()) if isinstance(name, str))}):
        number.setdefault(name, len(number) + 1)
    return _Matrix(number, square, factor, in_sets)


def _table(matrix: _Matrix, names: Sequence[Any]) -> Steps[Table]:
    """A row for class 0, one for each other class that the query has, and one for each wildcard."""
    wildcards = _wildcards(names)
    plain = names[: len(names) - len(wildcards)]
    own = [matrix.number.get(name, 0) for name in plain]
    yield
    classes = sorted({0, *own})
    costs, least = np.empty((len(classes) + len(wildcards), len(matrix.number) + 1)), np.inf
    for first in range(0, len(classes), _STEP):
        some = classes[first : first + _STEP]
        costs[first : first + len(some)] = rows = matrix.scaled(matrix.rows(some))
        rows[range(len(some)), some] = np.inf
        least = min(least, costs[0, 0], rows.min())
        yield
    for at, wildcard in enumerate(wildcards, len(classes)):
        costs[at] = yield from matrix.least(named_by(wildcard))
    row = np.append(np.searchsorted(classes, own), np.arange(len(classes), len(costs))).astype(np.int32)
    lacking = (yield from _lacking(matrix, plain, own)) if np.isnan(matrix.square[0, 0]) else ()
    return Table(matrix.number, costs, row, len(classes), float(least), lacking)


def _lacking(matrix: _Matrix, plain: Sequence[str], own: list[int]) -> Steps[list[str | None]]:
    """Class 0 stands for many labels, of which one may be the query's own. So it has a second label, at the end."""
    name_of = dict(zip(reversed(own), reversed(plain), strict=True)) | {matrix.number[n]: n for n in matrix.in_sets}
    lacking = np.full(len(matrix.number) + 2, None)
    for each in sorted(name_of, key=name_of.__getitem__, reverse=True):
        lacking[:-1][np.isnan(matrix.rows([each])[0])] = name_of[each]
        yield
    lacking[-1] = min({*plain[:2], *matrix.in_sets} - {lacking[0]}, default=None)
    return lacking.tolist()


def _typed_table(matrix: _Matrix, names: Sequence[Any]) -> Steps[TypedTable]:
    costs = np.zeros((len(names), len(matrix.number) + 1, 2))
    for row, name in zip(costs, names, strict=True):
        wildcard = name if isinstance(name, Wildcard) else Wildcard([name])
        for flag, wrong in enumerate((wildcard.aromatic, wildcard.aliphatic)):
            row[:, flag] = yield from matrix.least(named_by(wildcard), wrong)
    return TypedTable(matrix.number, costs, float(matrix.scaled(np.array(matrix.penalty))))
