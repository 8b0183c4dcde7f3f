"""Metadata filters, to and from the wire."""

from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.filters import AllOf, AnyOf, Filter, Not, OneOf, Range, Tally
from graphkin_protos.graphs import value_from_wire, value_to_wire
from graphkin_protos.v1 import search_pb2 as pb


def filter_to_wire(filter: Filter) -> pb.Filter:
    match filter:
        case OneOf(field, values):
            return pb.Filter(one_of=pb.Filter.OneOf(field=field, values=map(value_to_wire, values)))
        case Range(field, lower, upper, excludes_lower, excludes_upper):
            low, high = (None if end is None else value_to_wire(end) for end in (lower, upper))
            flags = {"excludes_lower": excludes_lower, "excludes_upper": excludes_upper}
            return pb.Filter(range=pb.Filter.Range(field=field, lower=low, upper=high, **flags))
        case AllOf(filters):
            return pb.Filter(all=pb.Filter.Filters(filters=map(filter_to_wire, filters)))
        case AnyOf(filters):
            return pb.Filter(any=pb.Filter.Filters(filters=map(filter_to_wire, filters)))
        case Not(inner):
            return pb.Filter(negation=filter_to_wire(inner))


def filter_from_wire(message: pb.Filter, tally: Tally | None = None) -> Filter:
    """The search that takes it checks it. Only its size is checked here, before it is unpacked."""
    tally = tally or Tally()
    match message.WhichOneof("kind"):
        case "one_of":
            field = message.one_of.field
            tally.add(values=len(message.one_of.values))
            return OneOf(field, tuple(value_from_wire(field, value) for value in message.one_of.values))
        case "range":
            span: Any = message.range
            lower, upper = (
                value_from_wire(span.field, getattr(span, end)) if span.HasField(end) else None
                for end in ("lower", "upper")
            )
            return Range(span.field, lower, upper, span.excludes_lower, span.excludes_upper)
        case "all" | "any" as kind:
            parts = getattr(message, kind).filters
            tally.add(conditions=len(parts))
            return (AllOf if kind == "all" else AnyOf)(tuple(filter_from_wire(part, tally) for part in parts))
        case "negation":
            return Not(filter_from_wire(message.negation, tally))
    raise InvalidInput("a filter has no kind: set one of one_of, range, all, any and negation")
