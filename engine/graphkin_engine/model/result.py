"""What a search returns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import lt
from typing import Any, NamedTuple, TypeVar

from graphkin_engine.model.edits import Edit, FlatEdits
from graphkin_engine.model.mappings import Mappings as Mappings
from graphkin_engine.model.mappings import NamedMapping, VertexMapping, joined
from graphkin_engine.model.mappings import flat_images as flat_images
from graphkin_engine.model.pickles import restore_fields

# Why a result is incomplete, gravest first.
UNAVAILABLE, DEADLINE, LIMIT = REASONS = ("unavailable", "deadline", "limit")

T = TypeVar("T")
_FEW_HITS = 100


def _lazily(name: str, kind: type, finished: Callable[[Any], Any]) -> Callable[[type[T]], type[T]]:
    """Lets a field be given as a value of this kind, which is finished when it is first read."""

    def decorate(cls: type[T]) -> type[T]:
        slot = vars(cls)[name]

        def read(holder: T) -> Any:
            if isinstance(value := slot.__get__(holder), kind):
                slot.__set__(holder, value := finished(value))
            return value

        setattr(cls, name, property(read, slot.__set__))
        return cls

    return decorate


@_lazily("edits", FlatEdits, tuple)
@dataclass(frozen=True, slots=True)
class Hit:
    """One graph of an answer. What the search was not asked for is None.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> hit = mols.ged(Graph.from_smiles("CCS"), k=1, edits=True)[0]
    >>> hit.id, hit.distance, hit.mapping, str(hit.edits[0])
    ('CCN', 1, (0, 1, 2), "relabel_vertex(2, 'N')")
    """

    id: str
    distance: float
    count: int | None = None
    mappings: Mappings | None = None
    edits: tuple[Edit, ...] | None = None  # turn the query into the graph
    lower: float | None = field(default=None, repr=False)  # with `best_effort`, a proved bound on the true distance

    __setstate__ = restore_fields

    @property
    def mapping(self) -> VertexMapping | None:
        """The first mapping: for each query vertex, its image in the graph, or None if it is deleted."""
        return self.mappings[0] if self.mappings else None

    @property
    def named_mapping(self) -> NamedMapping | None:
        """`mapping` as {the query vertex's name: the stored vertex's}. A vertex without a name is its number."""
        return self.mappings.named(0) if self.mappings else None

    @property
    def named_mappings(self) -> list[NamedMapping] | None:
        """The same for each of `mappings`."""
        return None if self.mappings is None else list(map(self.mappings.named, range(len(self.mappings))))


class Hits(NamedTuple):
    """Hits as columns, in the order of `Hit`'s fields. A column that was not asked for is empty."""

    ids: list[str]
    distances: list[float]
    counts: Sequence[int] = ()
    mappings: Sequence[Mappings] = ()
    edits: Sequence[FlatEdits] = ()
    lower: Sequence[float] = ()

    @staticmethod
    def join(parts: Sequence["Hits"]) -> "Hits":
        if len(parts) == 1:
            return parts[0]
        ids: list[str] = []
        distances: list[float] = []
        counts: list[int] = []
        mappings: list[Mappings] = []
        edits: list[FlatEdits] = []
        lower: list[float] = []
        for part in parts:
            ids += part.ids
            distances += part.distances
            counts += part.counts
            mappings += part.mappings
            edits += part.edits
            lower += part.lower
        return Hits(ids, distances, counts, mappings, edits, lower)

    def pick(self, positions: Sequence[int]) -> "Hits":
        return Hits._make([list(map(column.__getitem__, positions)) if column else column for column in self])

    def cut(self, start: int, stop: int | None = None) -> "Hits":
        if start == 0 and stop is not None and stop >= len(self.ids):
            return self
        return Hits._make([column[start:stop] for column in self])

    def ordered(self) -> "Hits":
        """Sorted by (distance, id)."""
        if len(self.ids) < 2:
            return self
        if not any(self[2:]) and self.distances.count(self.distances[0]) == len(self.ids):
            return Hits(sorted(self.ids), self.distances)
        if not any(self[2:]) and len(self.ids) <= _FEW_HITS:
            distances, ids = zip(*sorted(zip(self.distances, self.ids, strict=True)), strict=True)
            return Hits(list(ids), list(distances))
        if all(map(lt, zip(self.distances, self.ids, strict=True), zip(self.distances[1:], self.ids[1:], strict=True))):
            return self
        positions = sorted(range(len(self.ids)), key=self.ids.__getitem__)
        positions.sort(key=self.distances.__getitem__)
        return self.pick(positions)

    def coalesced(self) -> "Hits":
        """Of ordered hits: one for each graph whose mappings came in pieces, with its mappings in order."""
        if not (self.counts and self.mappings):
            return self
        pieces: dict[str, list[Mappings]] = {}
        for id, mappings in zip(self.ids, self.mappings, strict=True):
            pieces.setdefault(id, []).append(mappings)
        whole = list(map(joined, pieces.values()))
        return Hits(list(pieces), self.distances[: len(whole)], list(map(len, whole)), whole)

    def hit(self, at: int) -> Hit:
        values: list[Any] = [column[at] if column else None for column in self]
        return Hit(*values)

    def each(self) -> Iterator[Hit]:
        return map(self.hit, range(len(self.ids)))


class Stage(NamedTuple):
    """What one stage of a search let through, and the time it took, summed over threads and shards.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> mols.ged(Graph.from_smiles("CCO"), within=1).stats.stages["verify"].candidates
    2
    """

    candidates: int
    seconds: float


class FlatStages(tuple[Any, ...]):
    """The stages' names, and then for each its candidates and nanoseconds. One with fewer than 0 did not run."""

    __slots__ = ()


def _spelled_out(flat: FlatStages) -> dict[str, Stage]:
    stages = zip(flat[0], flat[1::2], flat[2::2], strict=True)
    return {name: Stage(count, nanoseconds * 1e-9) for name, count, nanoseconds in stages if count >= 0}


@_lazily("stages", FlatStages, _spelled_out)
@dataclass(frozen=True, slots=True)
class Stats:
    """How a search went about its work.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> stats = mols.subgraph(Graph.from_smiles("CO")).stats
    >>> stats.plan, list(stats.stages)
    ('sing', ['window', 'global', 'local', 'match'])
    """

    plan: str = ""  # the plan that ran; "scan+segos" if `auto` chose differently for parts of the collection
    stages: dict[str, Stage] = field(default_factory=dict)  # in the order they ran


def sum_stats(parts: Iterable[Stats]) -> Stats:
    plans: set[str] = set()
    stages: dict[str, Stage] = {}
    for part in sorted(parts, key=lambda part: -len(part.stages)):
        plans.update(part.plan.split("+"))
        for name, stage in part.stages.items():
            before = stages.get(name, Stage(0, 0.0))
            stages[name] = Stage(before.candidates + stage.candidates, before.seconds + stage.seconds)
    return Stats("+".join(sorted(plans - {""})), stages)


class Part(NamedTuple):
    """A piece of a stream of hits. No later piece has a hit nearer than `frontier`."""

    hits: Hits
    frontier: float
    last: bool = False
    reason: str | None = None  # on the last piece of an incomplete stream
    stats: Stats | None = None  # of the whole stream so far
    is_ordered: bool = False  # whether its own hits are known to be in order, one for each graph


def in_order(parts: Sequence[Part]) -> Hits:
    if len(parts) == 1 and parts[0].is_ordered:
        return parts[0].hits
    return Hits.join([part.hits for part in parts]).ordered().coalesced() if parts else Hits([], [])


NOTHING_YET = Part(Hits([], []), 0)


@_lazily("edits", FlatEdits, tuple)
@dataclass(frozen=True, slots=True)
class Distance:
    """The edit distance of one pair, or bounds on it if time ran out. A complete one equals its number.

    >>> found = graphkin.distance(Graph.from_smiles("CCO"), Graph.from_smiles("CO"))
    >>> found.lower, found.upper, found.complete, found == 2
    (2, 2, True, True)
    """

    lower: float  # whole numbers, under unit costs
    upper: float
    mapping: VertexMapping = field(repr=False)  # a mapping that costs `upper`
    edits: tuple[Edit, ...] = field(repr=False)  # they cost `upper`, and turn the first graph into the second
    named_mapping: NamedMapping = field(default_factory=dict, repr=False)  # as that of a `Hit`

    @property
    def complete(self) -> bool:
        return self.lower == self.upper

    @property
    def distance(self) -> float | None:
        """The true distance, or None if it is only known to lie from `lower` to `upper`."""
        return self.upper if self.complete else None

    def __int__(self) -> int:
        return int(float(self))

    def __float__(self) -> float:
        if not self.complete:
            raise ValueError(f"time ran out: the distance is only known to lie from {self.lower} to {self.upper}")
        return float(self.upper)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Distance):
            return (self.lower, self.upper) == (other.lower, other.upper)
        return self.complete and self.upper == other

    def __hash__(self) -> int:
        return hash(self.upper)
