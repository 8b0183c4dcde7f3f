"""Whether a match keeps the stereochemistry of a query. `chem/facts.py` says what the marks mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step, wide
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields
from graphkin_engine.index.graphs import Graphs, degree_of, edge_between, edges_of

IMPLICIT, DOUBLE_BOND = -1, -2
_WIDTH = 6
_NOTHING = np.zeros(0, np.int32)


@has_narrow_fields
class Stereo(NamedTuple):
    """All int32 unless narrow.

    A check is a mark and five vertices of the query. For a centre: itself and its neighbours by rising number, of
    which the fourth may be IMPLICIT. For a double bond: its ends, the lowest other neighbour of each, and DOUBLE_BOND.
    """

    length: int
    checks: Array  # [length * 6]
    atom_type: Narrow  # of each stored vertex
    atom_mark: Array  # of each type; 0 for none
    bond_type: Narrow  # of each stored half-edge
    bond_mark: Array


NO_STEREO = Stereo(0, _NOTHING, _NOTHING, _NOTHING, _NOTHING, _NOTHING)


def stereo_of(checks: Sequence[Sequence[int]], *stored: Array) -> Stereo:
    return Stereo(len(checks), np.array(checks, np.int32).ravel(), *stored) if checks else NO_STEREO


@routine
def keeps_stereo(stereo: Stereo, graphs: Graphs, first: int, image: Array, u: int, v: int) -> bool:
    """Whether the checks hold that mapping u to v completes. `image` is -1 for a vertex that is not mapped."""
    for at in range(0, stereo.length * _WIDTH, _WIDTH):
        is_involved, is_complete = False, True
        for place in range(at + 1, at + _WIDTH):
            w = stereo.checks[place]
            is_involved |= w == u
            is_complete &= w == u or w < 0 or image[w] >= 0
        if not (is_involved and is_complete):
            continue
        a, b = _image(stereo, image, u, v, at + 1), _image(stereo, image, u, v, at + 2)
        c, d = _image(stereo, image, u, v, at + 3), _image(stereo, image, u, v, at + 4)
        e = _image(stereo, image, u, v, at + 5)
        if e == DOUBLE_BOND:
            edge = edge_between(graphs, first + a, b)
            mark = stereo.bond_mark[stereo.bond_type[edge]] if edge >= 0 else 0
            turns = wide(c != _lowest_but(graphs, first + a, b)) + wide(d != _lowest_but(graphs, first + b, a))
        else:
            mark, turns = stereo.atom_mark[stereo.atom_type[first + a]], _swaps(graphs, first + a, b, c, d, e)
        if mark and (mark == stereo.checks[at]) == (turns & 1 == 1):
            return False
    return True


@step
def _image(stereo: Stereo, image: Array, u: int, v: int, place: int) -> int:
    w = wide(stereo.checks[place])
    return w if w < 0 else v if w == u else wide(image[w])


@step
def _lowest_but(graphs: Graphs, vertex: int, neighbour: int) -> int:
    edge = graphs.edge_start[vertex]
    return graphs.neighbour[edge + (graphs.neighbour[edge] == neighbour)]


@step
def _swaps(graphs: Graphs, centre: int, b: int, c: int, d: int, e: int) -> int:
    """That sort four neighbours. One that the query does not have is the centre's other, or else comes last."""
    if e == IMPLICIT:
        e = -(b + c + d) if degree_of(graphs, centre) == 4 else 1 << 40
        for edge in edges_of(graphs, centre):
            e += graphs.neighbour[edge]
    return wide(b > c) + wide(b > d) + wide(b > e) + wide(c > d) + wide(c > e) + wide(d > e)
