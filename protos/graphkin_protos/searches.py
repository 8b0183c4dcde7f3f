"""Searches, to and from the wire. An option travels in the field of its own name, so a new one needs no code here."""

from collections.abc import Callable
from functools import cache
from typing import Any

from graphkin_engine.model.costs import EditCosts
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.search import SEARCHES, Search
from graphkin_protos.filters import filter_from_wire, filter_to_wire
from graphkin_protos.v1 import search_pb2 as pb

_RENAMED = {"timeout_seconds": "timeout", "filter": "where"}
_MATCHES = {pb.MATCHES_COUNT: "count", pb.MATCHES_ALL: "all"}


def search_to_wire(search: Search) -> pb.Search:
    own = _to_wire(search, pb.Search.DESCRIPTOR.fields_by_name[search.name].message_type)
    return pb.Search(**_to_wire(search, pb.Search.DESCRIPTOR) | {"timeout_seconds": search.seconds, search.name: own})


def search_from_wire(message: pb.Search) -> Search:
    if (kind := message.WhichOneof("kind")) is None:
        raise InvalidInput(f"the search has no kind: set one of {', '.join(SEARCHES)}")
    return SEARCHES[kind](**_from_wire(getattr(message, kind)), **_from_wire(message))


def _to_wire(options: object, descriptor: Any) -> dict[str, Any]:
    return {
        field: convert(value) if convert else value
        for field, (name, convert, _) in _fields(descriptor).items()
        if (value := getattr(options, name)) is not None
    }


def _from_wire(message: Any) -> dict[str, Any]:
    """A field that is not set leaves the option at its default."""
    fields = _fields(message.DESCRIPTOR)
    listed = [(fields[field.name], value) for field, value in message.ListFields() if field.name in fields]
    return {name: convert(value) if convert else value for (name, _, convert), value in listed}


@cache
def _fields(descriptor: Any) -> dict[str, tuple[str, Any, Any]]:
    """By the field's name, that of its option, and its conversions to and from the wire if it needs any."""
    return {
        field.name: (_RENAMED.get(field.name, field.name), *_conversions(field))
        for field in descriptor.fields
        if not (descriptor is pb.Search.DESCRIPTOR and field.name in SEARCHES)
    }


def _conversions(field: Any) -> tuple[Any, Any]:
    if field.message_type and field.message_type.GetOptions().map_entry:
        return dict, dict
    return _CONVERSIONS[kind.name] if (kind := field.message_type or field.enum_type) else (None, None)


def _scores_to_wire(scores: ScoreMatrix) -> pb.ScoreMatrix:
    own, other = zip(*scores.costs, strict=True) if scores.costs else ((), ())
    return pb.ScoreMatrix(
        query_labels=own, graph_labels=other, costs=scores.costs.values(), default_cost=scores.default
    )


def _scores_from_wire(message: pb.ScoreMatrix) -> ScoreMatrix:
    if not len(message.query_labels) == len(message.graph_labels) == len(message.costs):
        raise InvalidInput("the columns of a score matrix differ in length")
    pairs = zip(message.query_labels, message.graph_labels, strict=True)
    default = message.default_cost if message.HasField("default_cost") else None
    return ScoreMatrix(dict(zip(pairs, message.costs, strict=True)), default)


# By the name of a message or an enum.
_CONVERSIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "Filter": (filter_to_wire, filter_from_wire),
    "ScoreMatrix": (_scores_to_wire, _scores_from_wire),
    "EditCosts": (lambda costs: _to_wire(costs, pb.EditCosts.DESCRIPTOR), lambda costs: EditCosts(**_from_wire(costs))),
    "Matches": (lambda name: f"MATCHES_{name.upper()}", lambda number: _MATCHES.get(number, str(number))),
}
