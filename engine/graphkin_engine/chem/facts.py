"""What SMARTS can ask of a molecule, as RDKit tells it.

Stereochemistry is stated by the numbers of the vertices, so that it needs no order of bonds. A centre turns clockwise
or not, seen from its lowest neighbour, along the others by rising number; an implicit hydrogen comes last. A double
bond is cis or trans between the lowest other neighbours of its two ends.
"""

from collections.abc import Collection, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

# As in SMARTS, a stereo mark is text. Its place here is the value of the fact "stereo".
ANTICLOCKWISE, CLOCKWISE, CIS, TRANS = "@", "@@", "cis", "trans"
OF_CENTRES, OF_BONDS = ("", ANTICLOCKWISE, CLOCKWISE), ("", CIS, TRANS)
_TAGS = {"CHI_TETRAHEDRAL_CCW": ANTICLOCKWISE, "CHI_TETRAHEDRAL_CW": CLOCKWISE}
_SIDES = {"STEREOZ": CIS, "STEREOCIS": CIS, "STEREOE": TRANS, "STEREOTRANS": TRANS}
_OPPOSITE = {"": "", ANTICLOCKWISE: CLOCKWISE, CLOCKWISE: ANTICLOCKWISE, CIS: TRANS, TRANS: CIS}

# The values of a bond's fact "order", which are RDKit's numbers. Its other facts are "ring" and "stereo".
_ORDERS = """
unspecified single double triple quadruple quintuple hextuple oneandahalf twoandahalf threeandahalf fourandahalf
fiveandahalf aromatic ionic hydrogen threecenter dativeone dative dativel dativer other zero
"""
ORDERS = tuple(_ORDERS.split())
DATIVE = ORDERS.index("dative")
HYBRIDISATIONS = (1, 2, 3, 4, 6, 7)  # RDKit's numbers for ^0 to ^5: S, SP, SP2, SP3, SP3D and SP3D2


class Atom(NamedTuple):
    """The facts that only RDKit knows. The others follow from these and the graph; see `smarts/index.py`."""

    element: int
    aromatic: int
    implicit_hydrogens: int
    charge: int
    isotope: int
    valence: int
    hybridisation: int
    stereo: int
    donates: int  # dative bonds
    ring_sizes: tuple[int, ...]


def bond_type(order: Any, ring: Any, stereo: Any) -> Any:
    """One number for all three facts; of numbers or of arrays."""
    return (order * 2 + ring) * 3 + stereo


BOND_FACTS = dict(
    zip(("order", "ring", "stereo"), zip(*product(range(len(ORDERS)), range(2), range(3)), strict=True), strict=True)
)  # by name, the value of each type


def opposite(mark: str, times: int = 1) -> str:
    return _OPPOSITE[mark] if times % 2 else mark


def swaps(numbers: Sequence[float]) -> int:
    """Odd if it takes an odd number of swaps to sort them."""
    return sum(earlier > later for earlier, later in combinations(numbers, 2))


def between_lowest(side: str, references: Sequence[int], others: Sequence[Collection[int]]) -> str:
    """The mark of a double bond that is `side` between two reference atoms, given each end's other neighbours."""
    if not all(others):
        return ""
    return opposite(side, sum(each != min(near) for each, near in zip(references, others, strict=True)))


def centre_mark(atom: Any, absent: Collection[int] = ()) -> str:
    """Of an RDKit atom. The `absent` atoms are hydrogens that will be implicit."""
    if (mark := _TAGS.get(atom.GetChiralTag().name, "")) and atom.GetDegree() <= 4:
        near = [bond.GetOtherAtomIdx(atom.GetIdx()) for bond in atom.GetBonds()]
        return opposite(mark, swaps([float("inf") if each in absent else each for each in near]))
    return mark


def bond_mark(bond: Any, absent: Collection[int] = ()) -> str:
    """Likewise, of a bond."""
    side = _SIDES.get(bond.GetStereo().name)
    if side is None or bond.GetBondType().name != "DOUBLE" or len(references := list(bond.GetStereoAtoms())) != 2:
        return ""
    ends = bond.GetBeginAtom(), bond.GetEndAtom()
    near = [[each.GetIdx() for each in end.GetNeighbors()] for end in ends]
    own = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
    return between_lowest(side, references, [[v for v in each if v not in own and v not in absent] for each in near])
