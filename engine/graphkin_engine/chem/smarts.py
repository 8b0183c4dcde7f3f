"""SMARTS as queries. A pattern means what RDKit's `MolFromSmarts(pattern, mergeHs=True)` means."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple, NoReturn

from graphkin_engine.chem import facts
from graphkin_engine.chem.labels import atom_label, bond_label, smarts_label
from graphkin_engine.chem.limits import MAX_SMARTS_DEPTH, MAX_SMARTS_PART, check_counts
from graphkin_engine.chem.logic import UNBOUNDED, Test, all_of
from graphkin_engine.chem.primitives import (
    ARROWS,
    BONDS,
    SINGLE,
    SINGLE_OR_AROMATIC,
    AtomText,
    BondText,
    Malformed,
    closing,
    is_heavy_hydrogen,
    is_hydrogen,
    parse_atom,
    parse_bond,
)
from graphkin_engine.model.errors import InvalidInput, Unsupported
from graphkin_engine.model.limits import MAX_ATOMS, MAX_QUERY_VERTICES, MAX_SMILES_BYTES, brief, check_limit, check_text
from graphkin_engine.model.packing import EdgeColumns, Packed, pack
from graphkin_engine.model.wildcards import Wildcard

BOND_SYMBOLS = {name: symbol for symbol, name in BONDS.items()}
_BOND = r"(?:->|<-|[-=#$:~@/\\!&,;])++"
_TOKEN = re.compile(
    rf"(?P<atom>Cl|Br|[BCNOPSFIbcnopsaA*]|\[[^\[\]]*\])|(?P<nest>\[)|(?P<bond>{_BOND})"
    r"|(?P<ring>[0-9]|%[0-9]{2}|%\([0-9]{1,5}\))|[().]"
)
_BRACKETS = re.compile(r"[\[\]]")
_UNWRITTEN = BondText("", SINGLE_OR_AROMATIC, "")
_FORWARD, _NO_BOND = parse_bond("->"), parse_bond("!~")
_SHORT = 60  # characters of an atom or a bond; those recur from pattern to pattern, and are kept


class _Bond(NamedTuple):
    begin: int
    end: int
    written: BondText
    ring: int = -1  # the number of its ring closure


def pack_smarts(smarts: str) -> Packed:
    parser = _Parser(text := check_text(smarts, "a SMARTS pattern", MAX_SMILES_BYTES).strip(), 0)
    try:
        return parser.parse()
    except Malformed as cause:
        raise InvalidInput(f"{brief(text)} is not valid SMARTS: {cause}, at position {parser.at + 1}") from None


def label_of(text: str, is_bond: bool, stereo: str = "", hydrogens: int = 0) -> Wildcard:
    """One atom or one bond, such as a `Smarts` has for its text. The atom needs at least so many hydrogens."""
    if stereo not in (facts.OF_BONDS if is_bond else facts.OF_CENTRES):
        raise InvalidInput(f"{brief(stereo)} is no stereo mark of {'a bond' if is_bond else 'an atom'}")
    try:
        if is_bond:
            return _bond_label(_bond(text) if text else _UNWRITTEN, stereo, False)
        if not (token := _TOKEN.match(text)) or token.lastgroup not in ("atom", "nest"):
            raise Malformed("it is no atom")
        if len(text) != (closing(_BRACKETS, text, 0) if token["nest"] else token.end()):
            raise Malformed("it is more than one atom")
        return _atom_label(_atom(text, 0), hydrogens, stereo)
    except Malformed as cause:
        raise InvalidInput(f"{brief(text)} is not valid SMARTS: {cause}") from None


def _atom(token: str, depth: int) -> AtomText:
    if len(token) <= _SHORT and "$" not in token:
        return _short_atom(token)
    check_limit(len(token), MAX_SMARTS_PART, "characters in one atom of a SMARTS")
    return parse_atom(token, lambda text: _Parser(text, depth + 1).parse())


@lru_cache(maxsize=4096)
def _short_atom(token: str) -> AtomText:
    return parse_atom(token, pack_smarts)


def _bond(token: str) -> BondText:
    check_limit(len(token), MAX_SMARTS_PART, "characters in one bond of a SMARTS")
    return (_short_bond if len(token) <= _SHORT else parse_bond)(token)


_short_bond = lru_cache(maxsize=256)(parse_bond)


def _atom_label(atom: AtomText, hydrogens: int, stereo: str) -> Wildcard:
    is_short = len(atom.text) <= _SHORT and "$" not in atom.text
    return (_short_atom_label if is_short else _new_atom_label)(atom, hydrogens, stereo)


def _new_atom_label(atom: AtomText, hydrogens: int, stereo: str) -> Wildcard:
    text = atom.text + "".join(f";!H{count}" for count in range(hydrogens))
    check_limit(len(text) + 2, MAX_SMARTS_PART, "characters in one atom of a SMARTS")
    counted = all_of([atom.expression, Test("hydrogens", hydrogens, UNBOUNDED)]) if hydrogens else atom.expression
    return atom_label(f"[{text}]", counted, stereo)


_short_atom_label = lru_cache(maxsize=4096)(_new_atom_label)


def _bond_label(bond: BondText, stereo: str, is_aliphatic: bool) -> Wildcard:
    return (_short_bond_label if len(bond.text) <= _SHORT else _new_bond_label)(bond, stereo, is_aliphatic)


def _new_bond_label(bond: BondText, stereo: str, is_aliphatic: bool) -> Wildcard:
    """A bond that is not written is single or aromatic, and an aliphatic atom has no aromatic bond."""
    if bond.text in ARROWS:
        return smarts_label(bond.text, bond.expression, True)
    is_single = is_aliphatic and bond.text in ("", "/", "\\")
    return bond_label(bond.text, SINGLE if is_single else bond.expression, stereo)


_short_bond_label = lru_cache(maxsize=256)(_new_bond_label)


class _Parser:
    """Of a whole pattern or, at a `depth` above 0, of a recursion."""

    def __init__(self, text: str, depth: int) -> None:
        check_limit(depth, MAX_SMARTS_DEPTH, "levels of recursion in a SMARTS")
        self._text, self._depth, self.at = text, depth, 0
        self._atoms: list[AtomText] = []
        self._bonds: dict[frozenset[int], _Bond] = {}
        self._rings: dict[int, tuple[int, BondText, int]] = {}  # the atom, its bond, and its place in `_closures`
        self._closures: dict[int, list[int]] = {}  # by atom, those that it closes a ring with, as written
        self._starts: set[int] = set()  # of components
        self._chained: list[int] = []  # by atom, its bonds so far that close no ring
        self._inverted: Counter[int] = Counter()  # how often RDKit turns the mark of each atom for those
        self._branches: list[int] = []
        self._last: int | None = None
        self._bond = _UNWRITTEN

    def parse(self) -> Packed:
        text = self._text
        while self.at < len(text):
            if (token := _TOKEN.match(text, self.at)) is None:
                self._refuse(text[self.at :].lstrip()[:1])
            end = closing(_BRACKETS, text, self.at) if token["nest"] else token.end()
            self._take(token.lastgroup or token[0], text[self.at : end])
            self.at = end
        if self._rings or self._branches or self._bond.text or self._last is None:
            raise Malformed("a ring is left open" if self._rings else "it ends too early")
        if self._depth:
            check_limit(len(self._atoms), MAX_QUERY_VERTICES, "atoms in a recursion of a SMARTS")
        return self._packed()

    def _take(self, kind: str, token: str) -> None:
        last, bond = self._last, self._bond
        self._bond = _UNWRITTEN
        if kind in ("atom", "nest"):
            self._last = len(self._atoms)
            self._atoms.append(_atom(token, self._depth))
            if self._last >= MAX_ATOMS:
                check_counts(len(self._atoms), 0)
            self._chained.append(last is not None)
            if last is None:
                self._starts.add(self._last)
            else:
                self._bonds[frozenset((last, self._last))] = _Bond(last, self._last, bond)
                self._chained[last] += 1
        elif last is None and kind == "(":
            self._refuse("(")
        elif last is None or (bond.text and kind != "ring") or (kind == ")" and not self._branches):
            raise Malformed(f"{brief(token)} is out of place")
        elif kind == "ring":
            self._ring(int(token.strip("%()")), last, bond)
        elif kind == "bond":
            self._bond = _bond(token)
        elif kind == "(":
            self._branches.append(last)
            if self._text.startswith(("()", "((", "(."), self.at):
                raise Malformed("a branch must start with an atom or a bond")
        else:
            self._last = self._branches.pop() if kind == ")" else None

    def _ring(self, number: int, atom: int, bond: BondText) -> None:
        """Where both ends name a bond, the first counts. To RDKit, an arrow here matches nothing."""
        closures = self._closures.setdefault(atom, [])
        if atom != len(self._atoms) - 1:  # the closure comes after a branch
            self._inverted[atom] += self._chained[atom] in (1, 2 if atom else 3)
        if number not in self._rings:
            self._rings[number] = atom, bond, len(closures)
            closures.append(-1)
            return
        first, first_bond, place = self._rings.pop(number)
        self._closures[first][place] = atom
        closures.append(first)
        ends, bond = ((first, atom), first_bond) if first_bond.text else ((atom, first), bond)
        self._join(_Bond(*ends, _NO_BOND if bond.text in ARROWS else bond, number))
        check_counts(len(self._atoms), len(self._bonds))

    def _join(self, bond: _Bond) -> None:
        if len(ends := frozenset(bond[:2])) == 1 or ends in self._bonds:
            raise Malformed("a ring closure repeats an atom or a bond")
        self._bonds[ends] = bond

    def _refuse(self, character: str) -> NoReturn:
        if name := {"(": "component grouping", ">": "a reaction", "|": "an extension of CXSMARTS"}.get(character):
            where = f"({character}) at position {self.at + 1}"
            raise Unsupported(f"the SMARTS {brief(self._text)} uses {name} {where}, which no search takes")
        raise Malformed(f"{brief(self._text[self.at])} means nothing here")

    def _packed(self) -> Packed:
        """Each hydrogen that is drawn on another atom becomes a count of that atom."""
        near: list[list[int]] = [[] for _ in self._atoms]  # in the order in which RDKit numbers the bonds
        for u, v, *_ in sorted(self._bonds.values(), key=lambda bond: bond.ring):
            near[u].append(v)
            near[v].append(u)
        hydrogens = {u for u, atom in enumerate(self._atoms) if is_hydrogen(atom, len(near[u]))}
        merged = {u for u in hydrogens if not hydrogens.issuperset(near[u]) and not is_heavy_hydrogen(self._atoms[u])}
        kept = [[v for v in each if v not in merged] for each in near] if merged else near
        drawn = [0 if u in hydrogens else len(each) - len(kept[u]) for u, each in enumerate(near)]
        labels = {
            u: _atom_label(atom, drawn[u], atom.stereo and self._centre(u, near[u], kept[u]))
            for u, atom in enumerate(self._atoms)
            if u not in merged
        }
        aliphatic = {u for u, label in labels.items() if label.aliphatic and not (label.labels or label.aromatic)}
        number = dict(zip(labels, range(len(labels)), strict=True))
        has_sides = not self._depth and ("/" in self._text or "\\" in self._text)  # RDKit reads none in a recursion
        sources, targets, bonds = [], [], []
        for u, v, written, _ in self._bonds.values():
            if u in number and v in number:
                stereo = self._side(u, v, kept) if has_sides and written.first == "=" else ""
                # An arrow is listed from its tail, and any other bond from its lower end.
                is_arrow = written.text in ARROWS
                is_turned = written.text == "<-" if is_arrow else u > v
                sources.append(number[v if is_turned else u])
                targets.append(number[u if is_turned else v])
                bonds.append(_bond_label(_FORWARD if is_arrow else written, stereo, u in aliphatic or v in aliphatic))
        return pack(list(labels.values()), EdgeColumns(sources, targets, bonds))

    def _centre(self, u: int, near: list[int], kept: list[int]) -> str:
        """RDKit restates a mark by the order of the bonds, except in a recursion, and then drops hydrogens unseen."""
        if len(near) > 4:
            return self._atoms[u].stereo
        atom, closures, turns = self._atoms[u], self._closures.get(u, []), self._inverted[u] + facts.swaps(kept)
        if not self._depth:
            chained = sorted(v for v in near if v not in closures)
            written = [v for v in chained if v < u] + closures + [v for v in chained if v > u]
            turns += facts.swaps([near.index(v) for v in written])
            if len(near) == 3 and atom.shows_hydrogen:
                turns += u in self._starts
            elif len(near) == 3 and len(closures) == 1:
                turns += not any(self._is_multiple(u, v) for v in near)
        return facts.opposite(atom.stereo, turns)

    def _is_multiple(self, u: int, v: int) -> bool:
        written = self._bonds[frozenset((u, v))].written
        if written.text:
            return written.first in ("=", "#", "$", ":")
        return all(self._atoms[end].text[0] in "abcnops" for end in (u, v))

    def _side(self, u: int, v: int, kept: list[list[int]]) -> str:
        """The mark of a double bond, from the first bond with a direction at each of its ends."""
        references, rises = [], 0
        for end in (u, v):
            bonds = ((w, self._bonds[frozenset((end, w))]) for w in kept[end])
            w, bond = next(((w, bond) for w, bond in bonds if bond.written.first in ("/", "\\")), (-1, None))
            if bond is None:
                return ""
            references.append(w)
            rises += (bond.written.first == "/") == (bond.begin == end)
        others = [[w for w in kept[end] if w not in (u, v)] for end in (u, v)]
        return facts.between_lowest(facts.opposite(facts.CIS, rises), references, others)
