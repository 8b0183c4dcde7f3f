"""Searches, to and from the wire."""

from typing import Any

from graphkin_engine.model.costs import FLAT_COSTS, EditCosts
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Kernel, Search, Subgraph, Superimposed
from graphkin_protos.filters import filter_from_wire, filter_to_wire
from graphkin_protos.v1 import search_pb2 as pb

_SCORES = ("vertex_scores", "edge_scores")
_MATCHES = {None: pb.MATCHES_UNSPECIFIED, "count": pb.MATCHES_COUNT, "all": pb.MATCHES_ALL}


def search_to_wire(search: Search) -> pb.Search:
    message = pb.Search(
        plan=search.plan, timeout_seconds=search.seconds, limit=search.limit, allow_partial=bool(search.allow_partial)
    )
    if search.where is not None:
        message.filter.CopyFrom(filter_to_wire(search.where))
    match search:
        case Ged():
            message.ged.CopyFrom(
                pb.GedSearch(
                    within=search.within,
                    k=search.k,
                    edits=bool(search.edits),
                    costs=_costs_to_wire(search.costs),
                    after_query=search.after_query,
                )
            )
        case Subgraph():
            flags = {"induced": bool(search.induced), "unique": bool(search.unique)}
            message.subgraph.CopyFrom(
                pb.SubgraphSearch(matches=_MATCHES[search.matches], max_matches=search.max_matches, **flags)
            )
        case Superimposed():
            message.superimposed.CopyFrom(
                pb.SuperimposedSearch(
                    within=search.within,
                    k=search.k,
                    mapping=bool(search.mapping),
                    linear=bool(search.linear),
                    vertex_cost=search.vertex_cost,
                    edge_cost=search.edge_cost,
                    vertex_scores=_scores_to_wire(search.vertex_scores),
                    edge_scores=_scores_to_wire(search.edge_scores),
                )
            )
        case Kernel():
            message.kernel.CopyFrom(
                pb.KernelSearch(
                    within=search.within,
                    k=search.k,
                    kernel=search.kernel,
                    normalize=bool(search.normalize),
                    hops=search.hops,
                    wavelet=search.wavelet,
                    probe=bool(search.probe),
                )
            )
    return message


def search_from_wire(message: pb.Search) -> Search:
    shared: dict[str, Any] = {
        "plan": message.plan or "auto",
        "timeout": _optional(message, "timeout_seconds", DEFAULT_TIMEOUT),
        "limit": _optional(message, "limit"),
        "allow_partial": message.allow_partial,
        "where": filter_from_wire(message.filter) if message.HasField("filter") else None,
    }
    match message.WhichOneof("kind"):
        case "ged":
            ged, costs = message.ged, _costs_from_wire(_optional(message.ged, "costs"))
            return Ged(**_nearness(ged), edits=ged.edits, costs=costs, after_query=ged.after_query, **shared)
        case "subgraph":
            return _subgraph(message.subgraph, shared)
        case "superimposed":
            return _superimposed(message.superimposed, shared)
        case "kernel":
            return _kernel(message.kernel, shared)
    raise InvalidInput("the search has no kind: set one of ged, subgraph, superimposed and kernel")


def _subgraph(message: pb.SubgraphSearch, shared: dict[str, Any]) -> Subgraph:
    matches = next((name for name, number in _MATCHES.items() if number == message.matches), str(message.matches))
    most = _optional(message, "max_matches")
    return Subgraph(matches=matches, max_matches=most, induced=message.induced, unique=message.unique, **shared)


def _superimposed(message: pb.SuperimposedSearch, shared: dict[str, Any]) -> Superimposed:
    costs = {name: _optional(message, name, 1.0) for name in ("vertex_cost", "edge_cost")}
    scores = {name: _scores_from_wire(_optional(message, name)) for name in _SCORES}
    return Superimposed(
        **_nearness(message), mapping=message.mapping, linear=message.linear, **(costs | scores), **shared
    )


def _kernel(message: pb.KernelSearch, shared: dict[str, Any]) -> Kernel:
    return Kernel(
        **_nearness(message),
        kernel=message.kernel or "ghash",
        normalize=message.normalize,
        hops=_optional(message, "hops"),
        wavelet=message.wavelet or "haar",
        probe=message.probe,
        **shared,
    )


def _costs_to_wire(costs: EditCosts | None) -> pb.EditCosts | None:
    if costs is None:
        return None
    scores = {name: _scores_to_wire(getattr(costs, name)) for name in _SCORES}
    return pb.EditCosts(**({name: getattr(costs, name) for name in FLAT_COSTS} | scores))


def _costs_from_wire(message: pb.EditCosts | None) -> EditCosts | None:
    if message is None:
        return None
    scores = {name: _scores_from_wire(_optional(message, name)) for name in _SCORES}
    return EditCosts(**({name: _optional(message, name, 1.0) for name in FLAT_COSTS} | scores))


def _scores_to_wire(scores: ScoreMatrix | None) -> pb.ScoreMatrix | None:
    if scores is None:
        return None
    own, other = zip(*scores.costs, strict=True) if scores.costs else ((), ())
    return pb.ScoreMatrix(
        query_labels=own, graph_labels=other, costs=scores.costs.values(), default_cost=scores.default
    )


def _scores_from_wire(message: pb.ScoreMatrix | None) -> ScoreMatrix | None:
    if message is None:
        return None
    if not len(message.query_labels) == len(message.graph_labels) == len(message.costs):
        raise InvalidInput("the columns of a score matrix differ in length")
    pairs = zip(message.query_labels, message.graph_labels, strict=True)
    return ScoreMatrix(dict(zip(pairs, message.costs, strict=True)), _optional(message, "default_cost"))


def _nearness(message: Any) -> dict[str, Any]:
    return {"within": _optional(message, "within"), "k": _optional(message, "k")}


def _optional(message: Any, field: str, default: Any = None) -> Any:
    return getattr(message, field) if message.HasField(field) else default
