"""Labels of a query that stand for several."""

from collections.abc import Iterable
from dataclasses import dataclass

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_VERTICES, bounded, brief, label_text

AROMATIC_BOND = "aromatic"


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Wildcard:
    """Accepts any of `labels` or, without them, any label at all. In a `Graph`, a set of labels becomes one.

    On a vertex it also accepts those of `aromatic` where an edge labelled "aromatic" leads to another vertex, and
    those of `aliphatic` where none does. That is how SMARTS tells `c` from `C`.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> mols.subgraph(Graph([graphkin.Wildcard({"N", "S"}), "C"], [(0, 1, graphkin.ANY)])).ids
    ['CCN']
    """

    labels: frozenset[str] | None
    aromatic: frozenset[str]
    aliphatic: frozenset[str]

    def __init__(
        self,
        labels: Iterable[str | int | None] | None = None,
        *,
        aromatic: Iterable[str] = (),
        aliphatic: Iterable[str] = (),
    ) -> None:
        plain, on_ring, off_ring = _members(() if labels is None else labels), _members(aromatic), _members(aliphatic)
        plain |= on_ring & off_ring
        is_any = labels is None and not (on_ring or off_ring)
        if not (is_any or plain or on_ring or off_ring):
            raise InvalidInput("a set of labels must not be empty; graphkin.ANY accepts every label")
        object.__setattr__(self, "labels", None if is_any else plain)
        object.__setattr__(self, "aromatic", on_ring - plain)
        object.__setattr__(self, "aliphatic", off_ring - plain)

    def __str__(self) -> str:
        if self.labels is None:
            return "*"
        marked = [
            *map("aromatic {}".format, sorted(self.aromatic)),
            *map("aliphatic {}".format, sorted(self.aliphatic)),
        ]
        return f"[{','.join([*sorted(self.labels), *marked])}]"

    def __repr__(self) -> str:
        if self.labels is None:
            return "ANY"
        marks = [f", {mark}={sorted(names)}" for mark in ("aromatic", "aliphatic") if (names := getattr(self, mark))]
        return f"Wildcard({sorted(self.labels)}{''.join(marks)})"


def _members(labels: Iterable[object]) -> frozenset[str]:
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InvalidInput(f"a wildcard takes a set of labels, not {brief(labels)}")
    return frozenset(
        label_text(label, "a label in a set") for label in bounded(labels, "labels of a set", MAX_VERTICES)
    )


ANY = Wildcard()


def named_by(wildcard: Wildcard) -> frozenset[str]:
    return (wildcard.labels or frozenset()) | wildcard.aromatic | wildcard.aliphatic


def asks_aromaticity(label: object) -> bool:
    return isinstance(label, Wildcard) and bool(label.aromatic or label.aliphatic)


def query_label(label: object, what: str) -> str | Wildcard:
    """A label as text, or a wildcard if it stands for more than one."""
    if isinstance(label, set | frozenset):
        label = Wildcard(label)
    if not isinstance(label, Wildcard):
        return label_text(label, what)
    return min(label.labels) if label.labels and len(named_by(label)) == 1 else label
