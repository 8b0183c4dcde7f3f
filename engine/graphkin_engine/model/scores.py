"""Score matrices: what it costs to lay one label on another."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_SCORED_LABELS, bounded, brief, check_amount, check_limit, label_text


class ScoreMatrix:
    """Costs by (the query's label, the stored graph's label): `{("C", "N"): 0.5}`, or `{"C": {"N": 0.5}}`.

    A pair without an entry costs what its reverse does; failing that, 0 if the labels are equal, and else `default`.
    Without a default, a search that could meet such a pair is refused. An infinite cost forbids the pair.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> scores = graphkin.ScoreMatrix({("O", "N"): 0.5}, default=1)
    >>> mols.superimposed(Graph.from_smiles("CO"), k=3, vertex_scores=scores)
    <Result: 3 hits ('CCCO': 0.0, 'CCO': 0.0, 'CCN': 0.5), complete>
    """

    __slots__ = ("_costs", "_default")

    def __init__(self, costs: Mapping[Any, Any], default: float | None = None) -> None:
        if not isinstance(costs, Mapping):
            raise InvalidInput(f"a score matrix must be a mapping from pairs of labels to costs, not {brief(costs)}")
        self._costs: dict[tuple[str, str], float] = {}
        labels: set[str] = set()
        for pair, cost in bounded(_entries(costs), "entries of a score matrix", MAX_SCORED_LABELS**2):
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InvalidInput(f"a key of a score matrix must be a pair of labels, not {brief(pair)}")
            own, other = (label_text(label, "a label of a score matrix") for label in pair)
            labels.update((own, other))
            check_limit(len(labels), MAX_SCORED_LABELS, "labels in a score matrix")
            self._costs[own, other] = check_amount(cost, f"the cost of {brief(own)} on {brief(other)}")
        self._default = None if default is None else check_amount(default, "the default of a score matrix")

    @property
    def costs(self) -> Mapping[tuple[str, str], float]:
        return MappingProxyType(self._costs)

    @property
    def default(self) -> float | None:
        return self._default

    def __repr__(self) -> str:
        return f"ScoreMatrix({brief(self._costs)}, default={self._default})"


def _entries(costs: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    for key, value in costs.items():
        if isinstance(value, Mapping):
            yield from (((key, other), cost) for other, cost in value.items())
        else:
            yield key, value


Scores = ScoreMatrix | Mapping[Any, Any]


def score(scores: ScoreMatrix, own: str, other: str) -> float | None:
    """The entry of the pair, or else of its reverse."""
    return scores.costs.get((own, other), scores.costs.get((other, own)))


def as_matrix(scores: Scores | None) -> ScoreMatrix | None:
    return scores if scores is None or isinstance(scores, ScoreMatrix) else ScoreMatrix(scores)
