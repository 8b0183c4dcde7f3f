"""What each kind of edit costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from graphkin_engine.model.errors import InvalidInput, LimitExceeded
from graphkin_engine.model.limits import MAX_ATTRIBUTES, MAX_EDIT_COST, brief, check_amount, check_limit, check_name
from graphkin_engine.model.pickles import restore_fields
from graphkin_engine.model.scores import ScoreMatrix, Scores, as_matrix, score

Factors = Mapping[str, float]
FLAT_COSTS = tuple(
    f"{kind}_{edit}" for kind in ("vertex", "edge") for edit in ("insertion", "deletion", "substitution")
)


@dataclass(frozen=True, kw_only=True, slots=True)
class EditCosts:
    """The costs of turning the query into a stored graph.

    A pair of labels that a matrix does not price costs the flat substitution. An infinite substitution is forbidden.

    `vertex_attributes={"x": 0.75, "y": 0.75}` gives a factor for each of some attributes. Keeping a vertex then costs
    sqrt(sum((factor * difference)²)) on top of what its label does. `edge_attributes` does the same for edges.

    >>> costs = graphkin.EditCosts(vertex_substitution=0.25)
    >>> float(graphkin.distance(Graph(["a"]), Graph(["b"]), costs=costs))
    0.25
    """

    vertex_insertion: float = 1.0
    vertex_deletion: float = 1.0
    vertex_substitution: float = 1.0
    edge_insertion: float = 1.0
    edge_deletion: float = 1.0
    edge_substitution: float = 1.0
    vertex_scores: Scores | None = None
    edge_scores: Scores | None = None
    vertex_attributes: Factors | None = field(default=None, hash=False)
    edge_attributes: Factors | None = field(default=None, hash=False)

    __setstate__ = restore_fields

    def __post_init__(self) -> None:
        for name in FLAT_COSTS:
            object.__setattr__(self, name, cost := check_amount(getattr(self, name), name))
            _check_size(cost, name, may_be_infinite=name.endswith("substitution"))
        for name in ("vertex_scores", "edge_scores"):
            object.__setattr__(self, name, scores := as_matrix(getattr(self, name)))
            for cost in {*scores.costs.values(), scores.default or 0} if scores else ():
                _check_size(cost, f"a cost of {name}", may_be_infinite=True)
        for name in ("vertex_attributes", "edge_attributes"):
            object.__setattr__(self, name, check_factors(getattr(self, name), name))


def check_factors(factors: object, what: str) -> dict[str, float] | None:
    """In the order of their names, so that sums are the same everywhere. A factor of 0 is left out."""
    if factors is None:
        return None
    if not isinstance(factors, Mapping):
        raise InvalidInput(f"{what} must map attributes to factors, as in {{'x': 1, 'y': 1}}, not be {brief(factors)}")
    check_limit(len(factors), MAX_ATTRIBUTES, what.replace("_", " "))
    checked = {}
    for name in sorted(check_name(name, "the name of an attribute") for name in factors):
        checked[name] = check_amount(factors[name], f"the factor of {brief(name)}")
        if checked[name] == math.inf:
            raise InvalidInput(f"the factor of {brief(name)} must be finite")
    return {name: factor for name, factor in checked.items() if factor} or None


def _check_size(cost: float, what: str, may_be_infinite: bool) -> None:
    if cost > MAX_EDIT_COST and not (may_be_infinite and cost == math.inf):
        raise LimitExceeded(f"{what} is {cost:g}: the limit is {MAX_EDIT_COST:,}")


class Tariff(NamedTuple):
    """The costs for one kind of element."""

    insertion: float
    deletion: float
    substitution: float  # of unequal labels that `scores` lacks
    scores: ScoreMatrix | None

    def relabelling(self, own: str, other: str) -> float:
        cost = None if self.scores is None else score(self.scores, own, other)
        return self.substitution if cost is None and own != other else cost or 0.0


def tariffs(costs: EditCosts) -> tuple[Tariff, Tariff]:
    """For vertices, and for edges."""

    def tariff(insertion: float, deletion: float, flat: float, given: Scores | None) -> Tariff:
        scores = as_matrix(given)
        return Tariff(insertion, deletion, flat if scores is None or scores.default is None else scores.default, scores)

    vertices = tariff(costs.vertex_insertion, costs.vertex_deletion, costs.vertex_substitution, costs.vertex_scores)
    return vertices, tariff(costs.edge_insertion, costs.edge_deletion, costs.edge_substitution, costs.edge_scores)


UNIT_COSTS = EditCosts()


def check_costs(costs: object) -> EditCosts | None:
    """None stands for unit costs, however they were spelled."""
    if costs is not None and not isinstance(costs, EditCosts):
        raise InvalidInput(f"costs must be a graphkin.EditCosts, not {brief(costs)}")
    return None if costs is None or costs == UNIT_COSTS else costs


def are_uniform(costs: EditCosts | None) -> bool:
    """Whether every edit costs the same, so that the least cost is that of the fewest edits."""
    cost = 1 if costs is None else costs.vertex_insertion
    return costs is None or (1e-6 <= cost <= 1000 and costs == EditCosts(**dict.fromkeys(FLAT_COSTS, cost)))  # type: ignore[arg-type]
