"""The atoms and bonds of a SMARTS as the labels of a query."""

from dataclasses import dataclass, field
from typing import Any

from graphkin_engine.chem.elements import NUMBERS, SYMBOLS
from graphkin_engine.chem.facts import ORDERS
from graphkin_engine.chem.logic import (
    ALWAYS,
    AND,
    NEVER,
    OR,
    Expression,
    Test,
    all_of,
    any_of,
    equal,
    implied,
    parts_of,
)
from graphkin_engine.model.wildcards import ANY, Wildcard

AROMATIC, ALIPHATIC = equal("aromatic", 1), equal("aromatic", 0)


@dataclass(frozen=True, slots=True, init=False, repr=False)
class Smarts(Wildcard):
    """An atom or a bond that asks for more than labels tell. Its `labels` are those that it can accept at all.

    `smarts` is its text, with a count for each hydrogen that was drawn on it. `stereo` is a mark of `facts.py`, or "";
    a mark within the text plays no part, except in a recursion. An arrow runs from an edge's source to its target.
    """

    smarts: str
    stereo: str
    is_bond: bool
    expression: Expression = field(compare=False)

    def __init__(self, smarts: str, stereo: str, is_bond: bool, expression: Expression) -> None:
        fact, names = ("order", ORDERS) if is_bond else ("element", SYMBOLS)
        labels = implied(expression, fact, names.__getitem__) or None
        values = labels, frozenset(), frozenset(), None, smarts, stereo, is_bond, expression
        for name, value in zip((*Wildcard.__slots__, *self.__slots__), values, strict=True):
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Smarts, (self.smarts, self.stereo, self.is_bond, self.expression)

    def __str__(self) -> str:
        return self.smarts

    def __repr__(self) -> str:
        return f"<SMARTS {self.smarts}{f', {self.stereo}' if self.stereo else ''}>"


def atom_label(text: str, expression: Expression, stereo: str = "") -> Wildcard:
    return (not stereo and _by_elements(expression)) or Smarts(text, stereo, False, expression)


def bond_label(text: str, expression: Expression, stereo: str = "") -> Wildcard:
    return (not stereo and _by_orders(expression)) or Smarts(text, stereo, True, expression)


def _by_elements(expression: Expression) -> Wildcard | None:
    """An ordinary wildcard, if one says the same. That needs no facts, and so suits any graph."""
    if expression == ALWAYS:
        return ANY
    symbols: dict[tuple[Expression, ...], list[str]] = {(): [], (AROMATIC,): [], (ALIPHATIC,): []}
    for member in parts_of(expression, OR):
        element, *rest = parts_of(member, AND)
        if not _is_test_of(element, "element") or rest not in ([], [AROMATIC], [ALIPHATIC]):
            return None
        symbols[tuple(rest)].append(SYMBOLS[element[1]])  # type: ignore[call-overload, misc]
    plain, aromatic, aliphatic = symbols.values()
    return None if expression == NEVER else Wildcard(plain, aromatic=aromatic, aliphatic=aliphatic)


def _by_orders(expression: Expression) -> Wildcard | None:
    if expression == ALWAYS:
        return ANY
    if expression == NEVER or not all(_is_test_of(member, "order") for member in parts_of(expression, OR)):
        return None
    return Wildcard(implied(expression, "order", ORDERS.__getitem__))


def _is_test_of(expression: Expression, fact: str) -> bool:
    return isinstance(expression, Test) and expression.fact == fact


def expression_of(label: str | Wildcard, is_bond: bool) -> Expression:
    """What any label of a query asks of a molecule, its `where` aside."""
    if isinstance(label, Smarts):
        return label.expression
    if isinstance(label, str):
        if is_bond:
            return equal("order", ORDERS.index(label)) if label in ORDERS else NEVER
        return equal("element", NUMBERS[label]) if label in NUMBERS else NEVER
    if label.labels is None:
        return ALWAYS
    marked = (label.labels, ALWAYS), (label.aromatic, AROMATIC), (label.aliphatic, ALIPHATIC)
    return any_of(all_of([expression_of(name, is_bond), mark]) for names, mark in marked for name in names)
