"""From kernel values to distances, and the nearest graphs among them."""

import math
from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import Array, kernel, monomorphic, routine, step, wide
from graphkin_engine.running.pacing import Steps

_GROUP = 32  # rows that are tested together before any is looked at
_STEP = 1 << 15  # rows that are offered, or put in order, at once


class Nearest(NamedTuple):
    """A heap of the nearest rows so far, the farthest by (distance, id) on top."""

    distance: Array  # float64 [room]
    row: Array  # int32 [room]
    size: Array  # int64 [1]
    room: int
    within: float
    live: Array  # of the view
    id_rank: Array  # of the segment


def new_nearest(room: int, within: float, live: Array, id_rank: Array) -> Nearest:
    return Nearest(np.empty(room), np.empty(room, np.int32), np.zeros(1, np.int64), room, within, live, id_rank)


@step
def farthest(nearest: Nearest) -> float:
    """No distance above this can get in."""
    return nearest.distance[0] if nearest.size[0] == nearest.room else nearest.within


@step
def reach(nearest: Nearest) -> float:
    """The same for a squared distance."""
    return farthest(nearest) * farthest(nearest) * (1 + 1e-12)


def may_be_near(nearest: Nearest, own: float, norm: float) -> bool:
    """Without normalising. By the triangle inequality, a distance is at least the difference of the two lengths."""
    return (math.sqrt(own) - math.sqrt(norm)) ** 2 - 1e-6 * (own + norm) <= _reach(nearest)


@kernel
def _reach(nearest: Nearest) -> float:
    return reach(nearest)


def offer_all(
    nearest: Nearest, first: int, values: Array, norms: Array, own: float, is_normalised: bool
) -> Steps[None]:
    """`offer_rows`, for any number of them."""
    for at in range(0, len(values), _STEP):
        _offer_some(nearest, first + at, values[at : at + _STEP], norms, own, is_normalised)
        yield


@monomorphic
@kernel
def _offer_some(nearest: Nearest, first: int, values: Array, norms: Array, own: float, is_normalised: bool) -> None:
    offer_rows(raw(nearest), first, len(values), raw(values), raw(norms), own, is_normalised)


@routine
def offer_rows(
    nearest: Nearest, first: int, count: int, values: Array, norms: Array, own: float, is_normalised: bool
) -> None:
    """`values` has the kernel of the query with each row from `first` on.

    `norms` has the kernel of each row of the segment with itself, and `own` that of the query.
    """
    most = reach(nearest)
    for group in range(0, count, _GROUP):
        if group + _GROUP <= count and not _any_within(values, group, norms, first + group, own, is_normalised, most):
            continue
        for at in range(group, min(group + _GROUP, count)):
            square = _squared_distance(own, norms[first + at], values[at], is_normalised)
            if square <= most and nearest.live[first + at]:
                offer(nearest, math.sqrt(max(square, 0.0)), first + at)
                most = reach(nearest)


@step
def _squared_distance(own: float, norm: float, value: float, is_normalised: bool) -> float:
    if not is_normalised:
        return own + norm - 2.0 * value  # the paper's equation 9
    if own == 0 or norm == 0:  # an empty graph stays at the origin
        return 0.0 if own == norm else 1.0
    return 2 - 2.0 * value / math.sqrt(own * norm)


@step
def _any_within(
    values: Array, start: int, norms: Array, row: int, own: float, is_normalised: bool, most: float
) -> bool:
    """A test without roots that compiles to vector instructions. It may err only towards True."""
    found, cosine = 0, max(1 - most / 2 - 1e-9, 0.0)
    if is_normalised:
        for at in range(_GROUP):
            found |= float(values[start + at]) ** 2 >= cosine * cosine * own * norms[row + at]
    else:
        for at in range(_GROUP):
            found |= own + norms[row + at] - 2.0 * values[start + at] <= most
    return found != 0


@step
def _is_farther(nearest: Nearest, at: int, distance: float, row: int) -> bool:
    if nearest.distance[at] != distance:
        return nearest.distance[at] > distance
    return nearest.id_rank[nearest.row[at]] > nearest.id_rank[row]


@step
def offer(nearest: Nearest, distance: float, row: int) -> None:
    at = nearest.size[0]
    if distance > nearest.within:
        return
    if at < nearest.room:
        nearest.size[0] += 1
        while at and not _is_farther(nearest, (at - 1) >> 1, distance, row):
            nearest.distance[at], nearest.row[at] = nearest.distance[(at - 1) >> 1], nearest.row[(at - 1) >> 1]
            at = (at - 1) >> 1
        nearest.distance[at], nearest.row[at] = distance, row
    elif _is_farther(nearest, 0, distance, row):
        _sink(nearest, nearest.room, distance, row)


@routine
def _sink(nearest: Nearest, size: int, distance: float, row: int) -> None:
    """Replace the top of the heap."""
    at = 0
    while 2 * at + 1 < size:
        left = 2 * at + 1
        child = left + (left + 1 < size and _is_farther(nearest, left + 1, nearest.distance[left], nearest.row[left]))
        if not _is_farther(nearest, child, distance, row):
            break
        nearest.distance[at], nearest.row[at] = nearest.distance[child], nearest.row[child]
        at = child
    nearest.distance[at], nearest.row[at] = distance, row


def sort_heap(nearest: Nearest) -> Steps[int]:
    """Put the rows in order, nearest first, and return how many there are."""
    found = nearest.size.item()
    for size in range(found, 1, -_STEP):
        _take_farthest(nearest, size, max(size - _STEP, 1))
        yield
    return found


@monomorphic
@kernel
def _take_farthest(nearest: Nearest, size: int, left: int) -> None:
    take_farthest(raw(nearest), size, left)


@step
def take_farthest(nearest: Nearest, size: int, left: int) -> None:
    """Shrink the heap. Each row that it loses goes to the place that it frees."""
    for last in range(size - 1, left - 1, -1):
        distance, row = nearest.distance[last], nearest.row[last]
        nearest.distance[last], nearest.row[last] = nearest.distance[0], nearest.row[0]
        _sink(nearest, last, distance, wide(row))
