"""What each label of a query costs on any label. That depends on no segment, so a search works it out once."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.limits import MAX_SCORED_LABELS
from graphkin_engine.model.packing import Packed
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import Superimposed
from graphkin_engine.model.wildcards import Wildcard, asks_aromaticity, named_by
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.score_table import score_table_in_steps

_STEP = 128  # rows


class Table(NamedTuple):
    """For vertices, or for edges. See `CostMatrix`."""

    number: dict[str, int]  # the class of each label that has one
    costs: Array  # float64 [rows, classes], or with aromaticity [rows, 2 * classes]
    row: Array  # int32, for each of the query's label codes
    first_wildcard: int = 0
    least_mismatch: float = 0.0
    lacking: Sequence[str | None] = ()  # if there is no default: by class, a query label that has no entry for it


class Scoring(NamedTuple):
    """None where costs are flat or linear."""

    vertices: Table | None
    edges: Table | None
    with_aromaticity: Table | None


def score_query(query: Packed, request: Superimposed) -> Steps[Scoring]:
    vertices = edges = with_aromaticity = None
    if request.vertex_cost and (request.vertex_scores or _wildcards(query.vertex_names)):
        is_aromatic = any(map(asks_aromaticity, query.vertex_names))
        matrix = yield from _matrix(query.vertex_names, request.vertex_cost, request.vertex_scores, is_aromatic)
        vertices = yield from _table(matrix, query.vertex_names)
        if is_aromatic:
            with_aromaticity = yield from _aromatic_table(matrix, query.vertex_names)
    if request.edge_cost and (request.edge_scores or _wildcards(query.edge_names)):
        matrix = yield from _matrix(query.edge_names, request.edge_cost, request.edge_scores, False)
        edges = yield from _table(matrix, query.edge_names)
    return Scoring(vertices, edges, with_aromaticity)


def _wildcards(names: Sequence[Any]) -> list[Wildcard]:
    """They come last."""
    has_any = len(names) and isinstance(names[-1], Wildcard)
    return [name for name in names[-MAX_SCORED_LABELS:] if isinstance(name, Wildcard)] if has_any else []


class _Matrix(NamedTuple):
    number: dict[str, int]  # the matrix's own classes, and then one for each further label that needs one
    square: Array  # over the matrix's own; NaN where it has no entry and no default
    factor: float
    in_sets: set[str]  # the labels that the query's wildcards name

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

        On itself, a label that has the `wrong` aromaticity costs what two labels without an entry do, or else 1.
        """
        least, names = np.full(len(self.number) + 1, np.inf if labels else 0), list(labels)
        penalty = 1 if np.isnan(self.square[0, 0]) else self.square[0, 0]
        for first in range(0, len(names), _STEP):
            rows = self.rows([self.number[name] for name in names[first : first + _STEP]])
            for row, name in zip(rows, names[first : first + _STEP], strict=True) if wrong else ():
                if name in wrong:
                    row[self.number[name]] = max(row[self.number[name]], penalty)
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


def _aromatic_table(matrix: _Matrix, names: Sequence[Any]) -> Steps[Table]:
    """A column for each class without and with an aromatic edge, and from 1 up a row for each of the query's labels."""
    costs = np.zeros((1 + len(names), len(matrix.number) + 1, 2))
    for row, name in zip(costs[1:], names, strict=True):
        wildcard = name if isinstance(name, Wildcard) else Wildcard([name])
        for flag, wrong in enumerate((wildcard.aromatic, wildcard.aliphatic)):
            row[:, flag] = yield from matrix.least(named_by(wildcard), wrong)
    return Table(matrix.number, costs.reshape(len(costs), -1), np.arange(1, len(costs), dtype=np.int32))
