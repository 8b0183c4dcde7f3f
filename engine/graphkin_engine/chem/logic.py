"""What a SMARTS asks of one atom or one bond: tests of its facts, joined by logic."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from graphkin_engine.model.packing import Packed

AND, OR, NOT = "&", ",", "!"
UNBOUNDED = (1 << 31) - 1


class Test(NamedTuple):
    """Holds where a fact lies between two numbers, both included. `facts.py` names the facts."""

    fact: str
    low: int
    high: int


class Logic(NamedTuple):
    operator: str
    parts: "tuple[Expression, ...]"


class Recursion(NamedTuple):
    """`$(...)`: holds at an atom if the pattern has a match whose vertex 0 lies there."""

    pattern: Packed


Expression = Test | Logic | Recursion
ALWAYS, NEVER = Logic(AND, ()), Logic(OR, ())


def equal(fact: str, value: int) -> Test:
    return Test(fact, value, value)


def all_of(parts: Iterable[Expression]) -> Expression:
    kept = tuple(part for part in parts if part != ALWAYS)
    return NEVER if NEVER in kept else kept[0] if len(kept) == 1 else Logic(AND, kept)


def any_of(parts: Iterable[Expression]) -> Expression:
    kept = tuple(part for part in parts if part != NEVER)
    return ALWAYS if ALWAYS in kept else kept[0] if len(kept) == 1 else Logic(OR, kept)


def negated(expression: Expression) -> Expression:
    if expression in (ALWAYS, NEVER):
        return NEVER if expression == ALWAYS else ALWAYS
    return Logic(NOT, (expression,))


def parts_of(expression: Expression, operator: str) -> tuple[Expression, ...]:
    """What the operator joins at the top; or the expression alone."""
    return expression.parts if isinstance(expression, Logic) and expression.operator == operator else (expression,)


def recursions_in(expression: Expression) -> Iterator[Recursion]:
    """Without those within them."""
    if isinstance(expression, Recursion):
        yield expression
    elif isinstance(expression, Logic):
        for part in expression.parts:
            yield from recursions_in(part)


def implied(expression: Expression, fact: str, name: Callable[[int], str]) -> frozenset[str] | None:
    """The names of the only values of the fact at which it can hold; None if it does not say."""
    if isinstance(expression, Test):
        return frozenset([name(expression.low)]) if expression.fact == fact else None
    if isinstance(expression, Recursion):
        root = expression.pattern.vertex_names[expression.pattern.codes[0]]
        if isinstance(root, str):
            return frozenset([root])
        return None if root.labels is None else root.labels | root.aromatic | root.aliphatic
    if expression.operator == NOT:
        return None
    said = [names for part in expression.parts if (names := implied(part, fact, name)) is not None]
    if expression.operator == AND:
        return frozenset.intersection(*said) if said else None
    return frozenset[str]().union(*said) if len(said) == len(expression.parts) else None
