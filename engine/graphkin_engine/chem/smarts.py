"""The part of SMARTS that labels and wildcards can say. Whatever else a pattern has is refused by its name."""

import re
from typing import NamedTuple, NoReturn

from graphkin_engine.chem.elements import SYMBOLS
from graphkin_engine.chem.limits import check_counts
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import MAX_SMILES_BYTES, brief, check_text
from graphkin_engine.model.packing import Packed, pack, split_edges
from graphkin_engine.model.wildcards import ANY, AROMATIC_BOND, Wildcard

_BONDS = {"-": "single", "=": "double", "#": "triple", "$": "quadruple", ":": AROMATIC_BOND}
BOND_SYMBOLS = {name: symbol for symbol, name in _BONDS.items()}
_AROMATIC = ("se", "as", "te", "si", "b", "c", "n", "o", "p", "s")
_TOKEN = re.compile(
    r"(?P<atom>Cl|Br|[BCNOPSFIbcnops*]|\[[^\]]*\])|(?P<bond>[-=#$:~](,[-=#$:~])*)|(?P<ring>[0-9]|%[0-9]{2})|[().]"
)
_ANYWHERE = {
    "!": "negation",
    "&": "conjunction",
    ";": "conjunction",
    "a": "any aromatic atom",
    "A": "any aliphatic atom",
}
_BETWEEN_ATOMS = {
    **_ANYWHERE,
    "@": "ring bond",
    "/": "bond direction",
    "\\": "bond direction",
    ">": "reaction or dative bond",
    "<": "dative bond",
}
_IN_BRACKETS = {
    **_ANYWHERE,
    **dict.fromkeys("0123456789", "isotope"),
    **dict.fromkeys("+-", "charge"),
    **dict.fromkeys("Hh", "hydrogen count"),
    **dict.fromkeys("Dd", "degree"),
    **dict.fromkeys("rk", "ring size"),
    **dict.fromkeys("Zz", "heteroatom neighbours"),
    "$": "recursive SMARTS",
    "X": "connectivity",
    "x": "ring connectivity",
    "R": "ring membership",
    "v": "valence",
    "@": "chirality",
    "^": "hybridisation",
    ":": "atom map",
}


class _Opening(NamedTuple):
    """An atom that waits for the other end of a bond."""

    atom: int
    bond: str | None


def pack_smarts(smarts: str) -> Packed:
    return _Parser(check_text(smarts, "a SMARTS pattern", MAX_SMILES_BYTES).strip()).parse()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._atoms: list[Wildcard] = []
        self._bonds: dict[frozenset[int], tuple[int, int, Wildcard]] = {}
        self._rings: dict[int, _Opening] = {}
        self._branches: list[int] = []
        self._last: int | None = None
        self._bond: str | None = None

    def parse(self) -> Packed:
        while self._at < len(self._text):
            if (token := _TOKEN.match(self._text, self._at)) is None:
                self._refuse(self._text[self._at], _BETWEEN_ATOMS)
            self._take(token.lastgroup or token[0], token[0])
            self._at = token.end()
            check_counts(len(self._atoms), len(self._bonds))
        if self._rings or self._branches or self._bond or self._last is None:
            self._malformed("a ring is left open" if self._rings else "it ends too early")
        return pack(self._atoms, split_edges(self._bonds.values()))

    def _take(self, kind: str, token: str) -> None:
        last, bond = self._last, self._bond
        self._bond = None
        if kind == "atom":
            self._last = len(self._atoms)
            self._atoms.append(self._atom(token))
            if last is not None:
                self._join(last, self._last, bond)
        elif last is None and kind == "(":
            self._refuse("(", {"(": "component grouping"})
        elif last is None or (bond and kind != "ring") or (kind == ")" and not self._branches):
            self._malformed(f"{brief(token)} is out of place")
        elif kind == "ring":
            self._ring(int(token.lstrip("%")), _Opening(last, bond))
        elif kind == "bond":
            self._bond = token
        elif kind == "(":
            self._branches.append(last)
            if self._text.startswith(("()", "((", "(."), self._at):
                self._malformed("a branch must start with an atom or a bond")
        else:
            self._last = self._branches.pop() if kind == ")" else None

    def _ring(self, number: int, end: _Opening) -> None:
        if (start := self._rings.pop(number, None)) is None:
            self._rings[number] = end
        elif start.bond and end.bond and start.bond != end.bond:
            self._malformed("the two ends of a ring closure name different bonds")
        else:
            self._join(start.atom, end.atom, start.bond or end.bond)

    def _join(self, u: int, v: int, bond: str | None) -> None:
        """A bond that is not written is single or aromatic, and an aliphatic atom has no aromatic bond."""
        if u == v or frozenset((u, v)) in self._bonds:
            self._malformed("a ring closure repeats an atom or a bond")
        if bond is None:
            ends = self._atoms[u], self._atoms[v]
            bond = "-,:" if all(end == ANY or end.labels or end.aromatic for end in ends) else "-"
        self._bonds[frozenset((u, v))] = u, v, ANY if "~" in bond else Wildcard(map(_BONDS.get, bond[::2]))

    def _atom(self, token: str) -> Wildcard:
        plain, aromatic, aliphatic = [], [], []
        members = token.removeprefix("[").removesuffix("]").split(",")
        for member in members:
            if number := re.match("#([0-9]{1,3})", member):
                known = number[0]
                if not 0 < int(number[1]) < len(SYMBOLS):
                    self._malformed(f"there is no element {known}")
                plain.append(SYMBOLS[int(number[1])])
            elif known := next((each for each in (member[:2], member[:1]) if each in SYMBOLS and each != "H"), ""):
                aliphatic.append(known)
            elif known := next(filter(member.startswith, _AROMATIC), ""):
                aromatic.append(known.capitalize())
            if member != known or not member:
                self._refuse(member[len(known) :][:1], _IN_BRACKETS)
        return ANY if "*" in members else Wildcard(plain, aromatic=aromatic, aliphatic=aliphatic)

    def _refuse(self, character: str, names: dict[str, str]) -> NoReturn:
        if character not in names:
            self._malformed(f"{brief(character)} means nothing here")
        raise Unsupported(
            f"the SMARTS {brief(self._text)} uses {names[character]} ({character}) at position {self._at + 1}: "
            "only elements, lists of them, any atom (*), bonds, lists of them and any bond (~) can be searched for"
        )

    def _malformed(self, cause: str) -> NoReturn:
        raise InvalidInput(f"{brief(self._text)} is not valid SMARTS: {cause}, at position {self._at + 1}")
