"""Searches, to and from the wire."""

from typing import Any

from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.search import DEFAULT_TIMEOUT, Ged, Search
from graphkin_protos.v1 import search_pb2 as pb


def search_to_wire(search: Search) -> pb.Search:
    message = pb.Search(
        plan=search.plan, timeout_seconds=search.seconds, limit=search.limit, allow_partial=bool(search.allow_partial)
    )
    match search:
        case Ged():
            message.ged.CopyFrom(pb.GedSearch(within=search.within, k=search.k, edits=bool(search.edits)))
    return message


def search_from_wire(message: pb.Search) -> Search:
    if message.HasField("filter"):
        raise Unsupported("this version does not support metadata filters")
    shared: dict[str, Any] = {
        "plan": message.plan or "auto",
        "timeout": _optional(message, "timeout_seconds", DEFAULT_TIMEOUT),
        "limit": _optional(message, "limit"),
        "allow_partial": message.allow_partial,
    }
    match message.WhichOneof("kind"):
        case "ged":
            return Ged(**_nearness(message.ged), edits=message.ged.edits, **shared)
        case None:
            raise InvalidInput("the search has no kind: set one of ged, subgraph, superimposed and kernel")
        case kind:
            raise Unsupported(f"this version does not have the {kind} search")


def _nearness(message: Any) -> dict[str, Any]:
    return {"within": _optional(message, "within"), "k": _optional(message, "k")}


def _optional(message: Any, field: str, default: Any = None) -> Any:
    return getattr(message, field) if message.HasField(field) else default
