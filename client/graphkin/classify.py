"""k-nearest-neighbour classification on top of a search by kernel or by edit distance."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

from graphkin.result import Result
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import MAX_K, brief, check_count, is_among
from graphkin_engine.model.search import Ged, Kernel, Search
from graphkin_engine.model.values import Value

Searcher = Callable[[Sequence[Graph], Search], Iterator[Result]]
_VOTERS: dict[str, type[Search]] = {"kernel": Kernel, "ged": Ged}


@dataclass(frozen=True, slots=True)
class Prediction:
    """The votes of a query's nearest neighbours on a metadata field.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each, metadata={"end": each[-1]}) for each in ["CCO", "CCN"])
    >>> mols.classify(Graph.from_smiles("CCCO"), "end", k=1, kernel="wl")
    Prediction(value='O', votes={'O': 1}, neighbours=['CCO'], complete=True)
    """

    value: Value | None  # the most votes, and of several the one with the nearest neighbour; None without neighbours
    votes: dict[Value, int]  # most first
    neighbours: list[str]  # the ids that voted, nearest first
    complete: bool  # if not, the search was cut short and there may be too few neighbours


@dataclass(frozen=True, slots=True)
class Evaluation:
    """How well a field is predicted, over all folds together.

    >>> graphs = graphkin.open().create("graphs")
    >>> _ = graphs.upsert(Graph([kind], id=at, metadata={"kind": kind}) for at, kind in enumerate("aabb"))
    >>> graphs.cross_validate("kind", folds=2, k=1).accuracy
    1.0
    """

    accuracy: float
    precision: dict[Value, float]  # of the graphs that were given each value, the share that have it; 0 if none
    recall: dict[Value, float]  # of the graphs that have each value, the share that were given it
    support: dict[Value, int]  # how many have each value
    complete: bool


def voting_search(by: str, k: int, options: Mapping[str, Any]) -> Search:
    """The search whose `k` hits vote."""
    if not is_among(by, _VOTERS):
        raise InvalidInput(f"by must be 'kernel' or 'ged', not {brief(by)}")
    strangers = options.keys() - {field.name for field in fields(_VOTERS[by])}
    for other, kind in _VOTERS.items():
        for name in sorted(strangers & {field.name for field in fields(kind)}):
            raise InvalidInput(f"{name} is an option of {other}, so it needs by={other!r}, or --by {other}")
    return _VOTERS[by](k=k, **options)


def _value(graph: Graph, field: str) -> Value:
    if field not in graph.metadata:
        others = f"it has {', '.join(map(brief, graph.metadata))}" if graph.metadata else "it has no metadata"
        raise InvalidInput(f"the graph {brief(graph.id)} has no field {brief(field)}: {others}")
    return graph.metadata[field]


def _vote(neighbours: list[str], value_of: Callable[[str], Value], complete: bool) -> Prediction:
    votes = dict(Counter(map(value_of, neighbours)).most_common())
    return Prediction(next(iter(votes), None), votes, neighbours, complete)


def predict(results: Iterable[Result], get: Callable[[str], Graph], field: str) -> list[Prediction]:
    value_of = cache(lambda id: _value(get(id), field))
    return [_vote(result.ids, value_of, result.complete) for result in results]


def cross_validate(graphs: Iterable[Graph], search: Searcher, request: Search, field: str, folds: int) -> Evaluation:
    """A graph's fold is its position in the natural order of the ids ("a:9" before "a:10"), modulo `folds`."""
    ordered = sorted(graphs, key=_natural)
    if not 2 <= check_count(folds, "folds") <= len(ordered):
        raise InvalidInput(f"folds must be from 2 to the number of graphs, {len(ordered):,}, not {folds}")
    truth = {str(graph.id): _value(graph, field) for graph in ordered}
    fold = {id: at % folds for at, id in enumerate(truth)}
    predictions: dict[str, Prediction] = {}
    k = request.k or 1
    # The search knows no folds, so it is asked for more neighbours, until enough of them are from other folds.
    # Each further neighbour by edit distance is dear, so that search starts with as many as it is expected to need.
    wide, growth = (min(k + k // (folds - 1) + 1, MAX_K), 2) if isinstance(request, Ged) else (min(4 * k, MAX_K), 4)
    while ordered:
        for graph, result in zip(ordered, search(ordered, replace(request, k=wide)), strict=True):
            others = [id for id in result.ids if id in fold and fold[id] != fold[str(graph.id)]]
            if len(others) >= k or len(result) < wide or wide == MAX_K:
                is_complete = result.complete and (len(others) >= k or len(result) < wide)
                predictions[str(graph.id)] = _vote(others[:k], truth.__getitem__, is_complete)
        ordered = [graph for graph in ordered if graph.id not in predictions]
        wide = min(growth * wide, MAX_K)

    support = Counter(truth.values())
    given = Counter(prediction.value for prediction in predictions.values())
    right = Counter(truth[id] for id, prediction in predictions.items() if prediction.value == truth[id])
    values = sorted(support, key=lambda value: (isinstance(value, str), value))
    return Evaluation(
        right.total() / len(truth),
        {value: right[value] / max(given[value], 1) for value in values},
        {value: right[value] / support[value] for value in values},
        {value: support[value] for value in values},
        all(prediction.complete for prediction in predictions.values()),
    )


def _natural(graph: Graph) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", graph.id or ""))]
