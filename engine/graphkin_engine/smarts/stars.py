"""An atom's *star*: how many neighbours of each class it has, over bonds of each class.

The star is part of an atom's type, so a query's atom can ask for the neighbours that the query gives it.
"""

import numpy as np

from graphkin_engine.chem.elements import NUMBERS
from graphkin_engine.chem.facts import BOND_FACTS, ORDERS
from graphkin_engine.compiled.arrays import owners
from graphkin_engine.compiled.jit import Array
from graphkin_engine.index.graphs import Graphs, far_ends

_AROMATIC_TOO, _OTHERS = ("C", "N", "O", "S"), ("F", "Cl", "Br", "I", "P")
_ORDERS = ("single", "double", "triple", "aromatic")
ATOM_CLASSES = 2 * len(_AROMATIC_TOO) + len(_OTHERS) + 1
# Each of those orders outside and inside a ring; and one class for any other bond, of which a star says nothing.
BOND_CLASSES, ANY_BOND = 2 * len(_ORDERS) + 1, 2 * len(_ORDERS)
_BITS, _MOST_RAYS = 7, 8  # a ray is one bond with its neighbour

CLASS_OF_BOND = np.full(len(BOND_FACTS["order"]), ANY_BOND)
for _at, _order in enumerate(_ORDERS):
    _types = np.flatnonzero(np.equal(BOND_FACTS["order"], ORDERS.index(_order)))
    CLASS_OF_BOND[_types] = 2 * _at + np.array(BOND_FACTS["ring"])[_types]


def atom_classes(element: Array, aromatic: Array) -> Array:
    classes = np.full(len(element), ATOM_CLASSES - 1, np.int8)
    for at, symbol in enumerate(_OTHERS, 2 * len(_AROMATIC_TOO)):
        classes[element == NUMBERS[symbol]] = at
    for at, symbol in enumerate(_AROMATIC_TOO):
        classes = np.where(element == NUMBERS[symbol], 2 * at + aromatic, classes)
    return classes


def stars_of(graphs: Graphs, of_vertex: Array, of_edge: Array, has_other_cycles: Array) -> Array:
    """int64 [V], equal for equal stars; -1 with too many rays. Takes the atoms' classes and the bonds' types."""
    near, far = owners(graphs.edge_start).astype(np.int64), far_ends(graphs)
    bonds = np.where(has_other_cycles[near], ANY_BOND, CLASS_OF_BOND[of_edge])
    rays = np.sort(near << _BITS | bonds * ATOM_CLASSES + of_vertex[far] + 1) & (1 << _BITS) - 1
    degrees, stars = np.diff(graphs.edge_start), np.zeros(len(of_vertex), np.int64)
    for place in range(_MOST_RAYS):
        vertices = np.flatnonzero(degrees > place)
        stars[vertices] |= rays[graphs.edge_start[vertices] + place] << _BITS * place
    return np.where(degrees > _MOST_RAYS, -1, stars)


def ray_counts(stars: Array) -> Array:
    """uint8 [BOND_CLASSES, ATOM_CLASSES, stars]."""
    counts = np.zeros((1 << _BITS, len(stars)), np.uint8)
    for place in range(_MOST_RAYS):
        counts[stars >> _BITS * place & (1 << _BITS) - 1, np.arange(len(stars))] += 1
    return counts[1 : 1 + BOND_CLASSES * ATOM_CLASSES].reshape(BOND_CLASSES, ATOM_CLASSES, len(stars))
