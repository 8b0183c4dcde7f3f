"""Labels of a query that stand for several."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.filters import Where, as_expression
from graphkin_engine.model.limits import MAX_VERTICES, bounded, brief, label_text
from graphkin_engine.model.pickles import restore_fields

AROMATIC_BOND = "aromatic"


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Wildcard:
    """Accepts any of `labels` or, without them, any label at all. In a `Graph`, a set of labels becomes one.

    On a vertex it also accepts those of `aromatic` where an edge labelled "aromatic" leads to another vertex, and
    those of `aliphatic` where none does. That is how SMARTS tells `c` from `C`.

    With `where`, the attributes of the vertex or edge must pass that condition too, as in `"score > 0.7"`.

    >>> mols = graphkin.open().create("mols")
    >>> _ = mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "CCN", "CCCO"])
    >>> mols.subgraph(Graph([graphkin.Wildcard({"N", "S"}), "C"], [(0, 1, graphkin.ANY)])).ids
    ['CCN']
    """

    labels: frozenset[str] | None
    aromatic: frozenset[str]
    aliphatic: frozenset[str]
    where: str | None

    def __init__(
        self,
        labels: Iterable[str | int | None] | None = None,
        *,
        aromatic: Iterable[str] = (),
        aliphatic: Iterable[str] = (),
        where: Where | None = None,
    ) -> None:
        plain, on_ring, off_ring = _members(() if labels is None else labels), _members(aromatic), _members(aliphatic)
        plain |= on_ring & off_ring
        is_any = labels is None and not (on_ring or off_ring)
        if not (is_any or plain or on_ring or off_ring):
            raise InvalidInput("a set of labels must not be empty; graphkin.ANY accepts every label")
        object.__setattr__(self, "labels", None if is_any else plain)
        object.__setattr__(self, "aromatic", on_ring - plain)
        object.__setattr__(self, "aliphatic", off_ring - plain)
        object.__setattr__(self, "where", None if where is None else as_expression(where))

    __setstate__ = restore_fields

    def __str__(self) -> str:
        condition = f" where {self.where}" if self.where else ""
        if self.labels is None:
            return f"*{condition}"
        marked = [
            *map("aromatic {}".format, sorted(self.aromatic)),
            *map("aliphatic {}".format, sorted(self.aliphatic)),
        ]
        return f"[{','.join([*sorted(self.labels), *marked])}]{condition}"

    def __repr__(self) -> str:
        if self.labels is None:
            return f"Wildcard(where={self.where!r})" if self.where else "ANY"
        marks = [f", {mark}={sorted(names)}" for mark in ("aromatic", "aliphatic") if (names := getattr(self, mark))]
        marks += [f", where={self.where!r}"] if self.where else []
        return f"Wildcard({sorted(self.labels)}{''.join(marks)})"


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Smarts(Wildcard):
    """An atom or a bond that asks for more than labels tell. Its `labels` are those that it can accept at all.

    `smarts` is its text, with a count for each hydrogen that was drawn on it, and `expression` is the meaning of that.
    An arrow runs from an edge's source to its target. `stereo` is a mark of `chem/facts.py`, or ""; a mark within the
    text plays no part, except in a recursion.
    """

    smarts: str
    stereo: str
    is_bond: bool
    expression: Any = field(compare=False)

    def __init__(self, labels: frozenset[str] | None, smarts: str, stereo: str, is_bond: bool, expression: Any) -> None:
        values = labels, ANY.aromatic, ANY.aliphatic, None, smarts, stereo, is_bond, expression
        for name, value in zip((*Wildcard.__slots__, *self.__slots__), values, strict=True):
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Smarts, (self.labels, self.smarts, self.stereo, self.is_bond, self.expression)

    def __str__(self) -> str:
        return self.smarts

    def __repr__(self) -> str:
        return f"<SMARTS {self.smarts}{f', {self.stereo}' if self.stereo else ''}>"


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
    """Or may, as any `Smarts` does."""
    return isinstance(label, Wildcard) and bool(label.aromatic or label.aliphatic or isinstance(label, Smarts))


def asks_more_than_labels(label: object) -> bool:
    return isinstance(label, Wildcard) and bool(label.where or asks_aromaticity(label))


def query_label(label: object, what: str) -> str | Wildcard:
    """A label as text, or a wildcard if it stands for more than one."""
    if isinstance(label, set | frozenset):
        label = Wildcard(label)
    if not isinstance(label, Wildcard):
        return label_text(label, what)
    return min(label.labels) if label.labels and len(label.labels) == 1 and not asks_more_than_labels(label) else label
