"""What is known about a collection."""

from dataclasses import dataclass
from typing import NamedTuple

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.limits import brief, check_count, check_limit


class Ref(NamedTuple):
    """Names a collection. With `uid`, only that very one: not a later collection of the same name."""

    name: str
    uid: str = ""


@dataclass(frozen=True, kw_only=True, slots=True)
class IndexOptions:
    """How much a collection's indexes hold. It changes their size and speed, and never an answer.

    >>> mols = graphkin.open().create("mols", options=graphkin.IndexOptions(path_length=5))
    >>> mols.describe().options
    IndexOptions(path_length=5, fragment_size=6)
    """

    path_length: int = 4  # for subgraph: the most vertices on an indexed path
    fragment_size: int = 6  # for superimposed: the most vertices in an indexed fragment

    def __post_init__(self) -> None:
        for name, what in (("path_length", "on an indexed path"), ("fragment_size", "in an indexed fragment")):
            object.__setattr__(self, name, count := check_count(getattr(self, name), name))  # JSON takes no numpy int
            check_limit(count, 8, f"vertices {what}")


def check_options(options: IndexOptions | None) -> IndexOptions:
    if options is not None and not isinstance(options, IndexOptions):
        raise InvalidInput(f"options must be a graphkin.IndexOptions, not {brief(options)}")
    return options or IndexOptions()


@dataclass(frozen=True, slots=True)
class CollectionInfo:
    """A collection, as of one moment.

    >>> info = graphkin.open().create("mols", indexes=["ged"]).describe()
    >>> info.name, info.count, info.indexes
    ('mols', 0, ('ged',))
    """

    name: str
    uid: str
    count: int  # graphs
    version: int  # rises by one with each write
    indexes: tuple[str, ...]  # the searches that have an index
    options: IndexOptions
    directed: bool = False
    multigraph: bool = False
    # What conditions and costs can name: all that any graph has had. None if they are too many to list.
    vertex_attributes: tuple[str, ...] | None = ()
    edge_attributes: tuple[str, ...] | None = ()


class Written(NamedTuple):
    """The outcome of a write.

    >>> graphkin.open().create("graphs").upsert([Graph(id="a"), Graph(id="b")])
    Written(version=1, graphs=2)
    """

    version: int  # of the collection, after it
    graphs: int  # how many were stored, edited or deleted


@dataclass(frozen=True, slots=True)
class Page:
    """Graphs in the order of their ids. Pass `next` as `after` for the next page; it is None on the last.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> page = mols.page(size=2)
    >>> [graph.id for graph in page.graphs], page.next
    (['CCCO', 'CCN'], 'CCN')
    """

    graphs: list[Graph]
    next: str | None
