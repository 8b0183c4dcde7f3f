"""The atoms and bonds of a SMARTS as the labels of a query."""

from functools import lru_cache
from typing import TypeGuard

from graphkin_engine.chem.elements import NUMBERS, SYMBOLS
from graphkin_engine.chem.facts import ORDERS
from graphkin_engine.chem.logic import (
    ALWAYS,
    AND,
    NEVER,
    OR,
    UNBOUNDED,
    Expression,
    Test,
    all_of,
    any_of,
    equal,
    implied,
    parts_of,
)
from graphkin_engine.model.wildcards import ANY, Smarts, Wildcard

AROMATIC, ALIPHATIC = equal("aromatic", 1), equal("aromatic", 0)
_ON_AROMATIC_BOND = Test("aromatic_bonds", 1, UNBOUNDED)


def smarts_label(text: str, expression: Expression, is_bond: bool, stereo: str = "") -> Smarts:
    fact, names = ("order", ORDERS) if is_bond else ("element", SYMBOLS)
    return Smarts(implied(expression, fact, names.__getitem__) or None, text, stereo, is_bond, expression)


def atom_label(text: str, expression: Expression, stereo: str = "") -> Wildcard:
    return (not stereo and _by_elements(expression)) or smarts_label(text, expression, False, stereo)


def bond_label(text: str, expression: Expression, stereo: str = "") -> Wildcard:
    return (not stereo and _by_orders(expression)) or smarts_label(text, expression, True, stereo)


def _by_elements(expression: Expression) -> Wildcard | None:
    """An ordinary wildcard, if one says the same. That needs no facts, and so suits any graph."""
    if expression == ALWAYS:
        return ANY
    symbols: dict[tuple[Expression, ...], list[str]] = {(): [], (AROMATIC,): [], (ALIPHATIC,): []}
    for member in parts_of(expression, OR):
        element, *rest = parts_of(member, AND)
        if not _is_test_of(element, "element") or rest not in ([], [AROMATIC], [ALIPHATIC]):
            return None
        symbols[tuple(rest)].append(SYMBOLS[element.low])
    plain, aromatic, aliphatic = symbols.values()
    return None if expression == NEVER else Wildcard(plain, aromatic=aromatic, aliphatic=aliphatic)


def _by_orders(expression: Expression) -> Wildcard | None:
    if expression == ALWAYS:
        return ANY
    if expression == NEVER or not all(_is_test_of(member, "order") for member in parts_of(expression, OR)):
        return None
    return Wildcard(implied(expression, "order", ORDERS.__getitem__))


def _is_test_of(expression: Expression, fact: str) -> TypeGuard[Test]:
    return isinstance(expression, Test) and expression.fact == fact


def expression_of(label: str | Wildcard, is_bond: bool) -> Expression:
    """What any label of a query asks of a molecule, its `where` aside."""
    return label.expression if isinstance(label, Smarts) else _of_labels(label, is_bond)


@lru_cache(maxsize=256)
def _of_labels(label: str | Wildcard, is_bond: bool) -> Expression:
    if isinstance(label, str):
        if is_bond:
            return equal("order", ORDERS.index(label)) if label in ORDERS else NEVER
        return equal("element", NUMBERS[label]) if label in NUMBERS else NEVER
    if label.labels is None:
        return ALWAYS
    marked = (label.labels, ALWAYS), (label.aromatic, _ON_AROMATIC_BOND), (label.aliphatic, equal("aromatic_bonds", 0))
    return any_of(all_of([_of_labels(name, is_bond), mark]) for names, mark in marked for name in names)
