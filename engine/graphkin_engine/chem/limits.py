"""The limits on molecules. They are checked before RDKit looks for rings, which can take all memory and cannot stop."""

import re
from collections import Counter
from collections.abc import Iterable

from graphkin_engine.model.errors import LimitExceeded
from graphkin_engine.model.limits import MAX_ATOMS, MAX_RING_WEIGHT, MAX_RINGS, check_limit

MAX_SMARTS_PART = 32_768  # characters of one atom or bond, with its recursions
MAX_SMARTS_DEPTH = 32  # of recursions within recursions

_BRACKETS = re.compile(r"\[[^\[\]]*\]")
_ATOM = re.compile("[BCNOFPSIbcnops*]")  # Cl and Br count by their first letters
_RING_END = re.compile(r"%\(\d+\)|%\d\d|\d")
_V2000 = re.compile(r"(?:.*\n){3}...(  \d| \d\d|\d\d\d).{28}V2000")
_CONTINUED = re.compile(r"-\s*\nM  V30 ")
_COUNTS = re.compile(r"^M  V30 \s*COUNTS\s+\+?0*(\d{1,18})\d*\s+\+?0*(\d{1,18})", re.IGNORECASE | re.MULTILINE)


def check_counts(atoms: int, bonds: int) -> None:
    check_limit(atoms, MAX_ATOMS, "atoms in a molecule")
    check_limit(bonds - atoms + 1, MAX_RINGS, "rings in a molecule")


def check_smiles(smiles: str) -> None:
    """Even RDKit's parser takes time by the product of atoms and rings."""
    plain = _BRACKETS.sub("*", "".join(smiles.split(maxsplit=1)[:1]))
    check_limit(len(_ATOM.findall(plain)), MAX_ATOMS, "atoms in a molecule")
    check_limit(len(_RING_END.findall(plain)) // 2, MAX_RINGS, "rings in a molecule")


def check_molblock(block: str) -> None:
    """RDKit makes room for all the atoms that a V3000 block promises. V2000 can promise only 999."""
    if "V30" in block:
        for counts in _COUNTS.finditer(_CONTINUED.sub("", block)):
            check_counts(int(counts[1]), int(counts[2]))


def most_bonds(block: str) -> int:
    """Of a molblock: what a V2000 counts line says, or else one for each line."""
    counts = _V2000.match(block)
    return int(counts[1]) if counts else block.count("\n")


def check_rings(atoms: int, bonds: Iterable[tuple[int, int]]) -> None:
    """RDKit's memory and time grow with the weight of the ring systems.

    In a system it keeps a path between every two atoms, and compares candidate rings bond by bond. An atom with many
    ring bonds multiplies those candidates.
    """
    in_rings, system = ring_systems(atoms, bonds)
    degrees = Counter(end for bond in in_rings for end in bond)
    orders, sizes = Counter(system[atom] for atom in degrees), Counter(system[u] for u, _ in in_rings)
    systems = [(order, sizes[each] - order + 1) for each, order in orders.items()]
    check_limit(sum(rings for _, rings in systems), MAX_RINGS, "rings in a molecule")
    weight = sum(order**2 * (rings + 60) for order, rings in systems)
    weight += sum(100_000 * degree**2 for degree in degrees.values() if degree > 4)
    if weight > MAX_RING_WEIGHT:
        order, rings = max(systems)
        raise LimitExceeded(
            f"the molecule's rings are too large or too tangled for RDKit (its largest system has {order:,} atoms in "
            f"{rings:,} ring{'s' * (rings > 1)}): the limit is about one ring of 4,000 atoms, or 1,200 atoms in fused "
            "rings; a Graph of labels and edges may be larger"
        )


def ring_systems(atoms: int, bonds: Iterable[tuple[int, int]]) -> tuple[list[tuple[int, int]], list[int]]:
    """The bonds that lie on a ring, and each atom's system: the 2-edge-connected components, by Tarjan's low points."""
    neighbours: list[list[int]] = [[] for _ in range(atoms)]
    for u, v in (listed := list(bonds)):
        neighbours[u].append(v)
        neighbours[v].append(u)
    rank, parent, visited = [-1] * atoms, [-1] * atoms, list[int]()
    stack = [(atom, -1) for atom in range(atoms)]
    while stack:
        atom, before = stack.pop()
        if rank[atom] < 0:
            rank[atom], parent[atom] = len(visited), before
            visited.append(atom)
            stack += [(other, atom) for other in neighbours[atom] if rank[other] < 0]
    low = rank[:]
    for atom in reversed(visited):
        low[atom] = min([rank[atom], *(low[other] for other in neighbours[atom] if other != parent[atom])])
    system = list(range(atoms))
    for atom in visited:
        if low[atom] < rank[atom]:
            system[atom] = system[parent[atom]]
    return [(u, v) for u, v in listed if system[u] == system[v]], system
