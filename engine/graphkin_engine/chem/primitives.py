"""Parses the text of one atom or one bond of a SMARTS. It follows RDKit, also where that departs from Daylight."""

import re
from collections.abc import Callable
from typing import NamedTuple

from graphkin_engine.chem.elements import NUMBERS, SYMBOLS
from graphkin_engine.chem.facts import ANTICLOCKWISE, CLOCKWISE, HYBRIDISATIONS, ORDERS
from graphkin_engine.chem.labels import ALIPHATIC, AROMATIC
from graphkin_engine.chem.logic import (
    ALWAYS,
    AND,
    NEVER,
    OR,
    UNBOUNDED,
    Expression,
    Logic,
    Recursion,
    Test,
    all_of,
    any_of,
    equal,
    negated,
    parts_of,
)
from graphkin_engine.model.limits import brief
from graphkin_engine.model.packing import Packed

BONDS = {"-": "single", "=": "double", "#": "triple", "$": "quadruple", ":": "aromatic"}
ARROWS = ("->", "<-")
SINGLE = equal("order", ORDERS.index("single"))
SINGLE_OR_AROMATIC = any_of([SINGLE, equal("order", ORDERS.index("aromatic"))])

# By letter: the fact, and the greatest value that the bare letter accepts.
_COUNTED = {
    "D": ("degree", 1),
    "d": ("heavy_degree", 1),
    "X": ("connections", 1),
    "v": ("valence", 1),
    "H": ("hydrogens", 1),
    "h": ("implicit_hydrogens", UNBOUNDED),
    "R": ("rings", UNBOUNDED),
    "r": ("smallest_ring", UNBOUNDED),
    "k": ("ring_size", UNBOUNDED),
    "x": ("ring_bonds", UNBOUNDED),
    "z": ("hetero_neighbours", UNBOUNDED),
    "Z": ("aliphatic_hetero_neighbours", UNBOUNDED),
}
_NUMBER = "(?:0|[1-9][0-9]{0,8}(?![0-9]))"
_RANGE = rf"\{{(?:{_NUMBER}-{_NUMBER}?|-{_NUMBER})\}}"
_CHARGE = rf"\+\+|--|[-+]{_NUMBER}?"
_ELEMENTS = {**NUMBERS, "Uut": 113, "Uup": 115}
_AROMATIC_SYMBOLS = ("se", "as", "te", "si", "b", "c", "n", "o", "p", "s")
# Nh is N and h. A symbol outside the organic subset takes aromatic atoms too, which only these elements can have.
_NAMES = sorted({*_ELEMENTS, *_AROMATIC_SYMBOLS, "a", "A"} - {"H", "Nh"}, key=len, reverse=True)
_EITHER = {"Be", "Mg", "Al", "Si", "Se", "Te"}
_ATOM_PRIMITIVE = re.compile(
    rf"(?P<isotope>{_NUMBER})?(?:(?P<symbol>{'|'.join(map(re.escape, _NAMES))})|#(?P<number>{_NUMBER})"
    rf"|H(?!\{{)(?P<hydrogens>{_NUMBER})?)"
    rf"|(?P<letter>[{''.join(_COUNTED)}]|[-+](?=\{{))(?P<amount>{_NUMBER}|{_RANGE})?"
    rf"|(?P<charge>{_CHARGE})|(?P<mass>{_NUMBER})|\^(?P<hybridisation>[0-5])"
    rf"|(?P<stereo>@(?:TH|AL|SP|TB|OH)(?:[1-9][0-9]?)?|@@?)"
)
_BOND_PRIMITIVE = re.compile(r"->|<-|\\\\|[-=#$:~@/\\]")
_HYDROGEN_ATOM = re.compile(rf"({_NUMBER})?H({_CHARGE})?")
_MAP = re.compile(r":[0-9]+\Z")
_SERIAL = re.compile("_?[0-9]+")  # RDKit numbers each recursion, and takes any digits after it for a part of that
_PARENTHESES = re.compile("[()]")
_HYDROGEN = equal("element", 1)
_MARKS = {"@": ANTICLOCKWISE, "@@": CLOCKWISE, "@TH": ANTICLOCKWISE, "@TH1": ANTICLOCKWISE, "@TH2": CLOCKWISE}


class Malformed(Exception):
    """Its text is the cause."""


class AtomText(NamedTuple):
    text: str  # without brackets and atom map
    expression: Expression
    stereo: str = ""  # as written
    shows_hydrogen: bool = False  # whether it has an H1 that takes a place around a stereocentre


class BondText(NamedTuple):
    text: str
    expression: Expression
    first: str  # its first primitive, from which RDKit takes its direction and whether it is double


def parse_atom(token: str, recurse: Callable[[str], Packed]) -> AtomText:
    text = _MAP.sub("", token[1:-1]) if token.startswith("[") else token
    if found := _HYDROGEN_ATOM.fullmatch(text):
        more = [equal("isotope", int(found[1]))] if found[1] else []
        more += [equal("charge", _charge(found[2]))] if found[2] else []
        text = f"{found[1] or ''}#1{found[2] or ''}"  # so that it stays an atom when a count is appended
        return AtomText(text, all_of([all_of([_HYDROGEN, *more[:1]]), *more[1:]]))
    marks = []

    def primitive(at: int) -> tuple[Expression, int]:
        if text.startswith("$(", at):
            end = closing(_PARENTHESES, text, at + 1)
            serial = _SERIAL.match(text, end)
            return Recursion(recurse(text[at + 2 : end - 1])), serial.end() if serial else end
        if (token := _ATOM_PRIMITIVE.match(text, at)) is None:
            raise _unknown(text, at)
        if token["stereo"]:
            marks.append(_MARKS.get(token["stereo"], ""))
        return _atom_primitive(token), token.end()

    expression = _joined(text, primitive)
    factors = [factor for group in parts_of(expression, AND) for factor in parts_of(group, AND)]
    shows_hydrogen = equal("hydrogens", 1) in factors and (len(factors) > 1 or ";" not in text)
    return AtomText(text, expression, marks[0] if marks else "", shows_hydrogen)


def parse_bond(text: str) -> BondText:
    if (first := _BOND_PRIMITIVE.search(text)) is None:
        raise Malformed(f"{brief(text)} is no bond")
    if first[0] in ARROWS:  # RDKit drops all that comes with an arrow, and an arrow that comes later matches nothing
        return BondText(first[0], equal("order", ORDERS.index("dative")), first[0])

    def primitive(at: int) -> tuple[Expression, int]:
        if (found := _BOND_PRIMITIVE.match(text, at)) is None:
            raise _unknown(text, at)
        if found[0] in BONDS:
            return equal("order", ORDERS.index(BONDS[found[0]])), found.end()
        others: dict[str, Expression] = {"~": ALWAYS, "@": equal("ring", 1), "->": NEVER, "<-": NEVER}
        return others.get(found[0], SINGLE_OR_AROMATIC), found.end()

    return BondText(text, _joined(text, primitive), first[0][0])


def closing(pair: re.Pattern[str], text: str, start: int) -> int:
    """The place after the bracket or parenthesis that closes the one at `start`."""
    depth = 0
    for found in pair.finditer(text, start):
        depth += 1 if found[0] == text[start] else -1
        if depth == 0:
            return found.end()
    raise Malformed(f"a {brief(text[start])} is left open")


def _joined(text: str, primitive: Callable[[int], tuple[Expression, int]]) -> Expression:
    """From the tightest to the loosest: `!`, then `&` or nothing, then `,`, then `;`."""
    at, groups, members, factors = 0, list[Expression](), list[Expression](), list[Expression]()
    while True:
        is_negated = False
        while text.startswith("!", at):
            at, is_negated = at + 1, not is_negated
        factor, at = primitive(at)
        factors.append(negated(factor) if is_negated else factor)
        operator = text[at : at + 1]
        if operator in ("", ";", ","):
            members.append(all_of(factors))
            factors = []
        if operator in ("", ";"):
            groups.append(any_of(members))
            members = []
        if not operator:
            return all_of(groups)
        at += operator in ";,&"


def _unknown(text: str, at: int) -> Malformed:
    return Malformed(f"{brief(text[at])} means nothing here" if at < len(text) else f"{brief(text)} ends too early")


def _atom_primitive(found: re.Match[str]) -> Expression:
    if found["letter"]:
        return _counted(found["letter"], found["amount"])
    if found["charge"]:
        return equal("charge", _charge(found["charge"]))
    if found["mass"]:
        return equal("isotope", int(found["mass"]))
    if found["hybridisation"]:
        return equal("hybridisation", HYBRIDISATIONS[int(found["hybridisation"])])
    if found["stereo"]:
        return ALWAYS
    if found["symbol"]:
        named = _symbol(found["symbol"])
    elif not found["number"]:
        named = equal("hydrogens", int(found["hydrogens"] or 1))
    elif int(found["number"]) < len(SYMBOLS):
        named = equal("element", int(found["number"]))
    else:
        raise Malformed(f"there is no element #{found['number']}")
    return all_of([named, equal("isotope", int(found["isotope"]))]) if found["isotope"] else named


def _symbol(symbol: str) -> Expression:
    if symbol in ("*", "a", "A"):
        return ALWAYS if symbol == "*" else AROMATIC if symbol == "a" else ALIPHATIC
    element = equal("element", _ELEMENTS[symbol.capitalize()])
    return element if symbol in _EITHER else all_of([element, AROMATIC if symbol.islower() else ALIPHATIC])


def _counted(letter: str, amount: str | None) -> Expression:
    fact, most = _COUNTED.get(letter, ("charge", 0))
    if amount is None:
        return Test(fact, 1, most)
    if amount.isdigit():
        return ALWAYS if letter + amount == "k0" else equal(fact, int(amount))
    first, last = amount[1:-1].split("-")
    low, high = int(first or -UNBOUNDED), int(last or UNBOUNDED)
    return Test(fact, -high, -low) if letter == "-" else Test(fact, low, high)


def _charge(text: str) -> int:
    return int(text if text[1:].isdigit() else f"{text[0]}{len(text)}")


def is_hydrogen(atom: AtomText, degree: int) -> bool:
    """Whether RDKit's `mergeHs` takes it for a hydrogen. It looks at the two sides of the last conjunction, no more."""
    if not isinstance(atom.expression, Logic):
        return atom.expression == _HYDROGEN and atom.text.startswith("#1")
    parts = parts_of(atom.expression, AND)
    if degree > 1 or len(parts) < 2:
        return False
    if len(parts) > 2:
        return parts[-1] == _HYDROGEN
    return _HYDROGEN in parts and len(parts_of(parts[0], OR)) == 1


def is_heavy_hydrogen(atom: AtomText) -> bool:
    """Such a one stays an atom."""
    return re.fullmatch("[1-9][0-9]*#1", atom.text) is not None
