"""What is known about a collection."""

from dataclasses import dataclass
from typing import NamedTuple

from graphkin_engine.model.graph import Graph


class Ref(NamedTuple):
    """Names a collection. With `uid`, only that very one: not a later collection of the same name."""

    name: str
    uid: str = ""


@dataclass(frozen=True, slots=True)
class CollectionInfo:
    name: str
    uid: str
    count: int  # graphs
    version: int  # rises by one with each write
    indexes: tuple[str, ...]  # the searches that have an index


class Written(NamedTuple):
    """The outcome of a write."""

    version: int  # of the collection, after it
    graphs: int  # how many were stored, edited or deleted


@dataclass(frozen=True, slots=True)
class Page:
    """Graphs in the order of their ids. Pass `next` as `after` for the next page; it is None on the last."""

    graphs: list[Graph]
    next: str | None
