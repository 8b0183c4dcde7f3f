"""The dynamic Hungarian method: a least-cost assignment that grows by one row at a time."""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, routine, step

# A larger problem could outlast a time slice. Its bound is skipped, which is always safe.
MAX_SIDE = 256
_INFINITE = 1 << 60


class Assignment(NamedTuple):
    """A problem with n columns and at most n rows, in int32 or int64.

    Always row_dual[i] + column_dual[j] ≤ cost[i * n + j].
    """

    cost: Array  # [n * n]
    row_dual: Array  # [n]
    column_dual: Array  # [n]
    row_of: Array  # [n], the row that each column is assigned to, or -1
    slack: Array  # [n], scratch: the length of the shortest alternating path to each column
    previous: Array  # [n], scratch: the column before each column on that path, or -1
    is_reached: Array  # [n], scratch


def new_assignment() -> Assignment:
    return Assignment(np.empty(MAX_SIDE * MAX_SIDE, np.int32), *np.empty((6, MAX_SIDE), np.int32))


@step
def start(problem: Assignment, side: int) -> None:
    """Forget all rows. From here, the sum of what `add_row` returns is the least cost of assigning the rows so far."""
    for column in range(side):
        problem.row_of[column], problem.column_dual[column] = -1, 0


@step
def start_from_minima(problem: Assignment, side: int) -> int:
    """Like `start` where all costs are known, and with a head start, which is returned.

    The head start plus what `add_row` returns is at all times a lower bound on the whole assignment.
    """
    total = 0
    for column in range(side):
        least = _INFINITE
        for row in range(side):
            least = min(least, problem.cost[row * side + column])
        problem.row_of[column], problem.column_dual[column] = -1, least
        total += least
    return total


@routine
def add_row(problem: Assignment, side: int, new_row: int) -> int:
    """Assign one more row along a shortest augmenting path, and return the rise in cost."""
    for column in range(side):
        problem.is_reached[column] = 0
    problem.row_dual[new_row] = 0
    row, reached, length = new_row, -1, 0
    while row >= 0:
        offset, nearest, best = length - problem.row_dual[row], 0, 2 * _INFINITE
        for column in range(side):
            if not problem.is_reached[column]:
                through = offset + problem.cost[row * side + column] - problem.column_dual[column]
                if reached < 0 or through < problem.slack[column]:
                    problem.slack[column], problem.previous[column] = through, reached
                rank = 2 * problem.slack[column] + (problem.row_of[column] >= 0)  # a free column wins a tie
                if rank < best:
                    nearest, best = column, rank
        reached, length, row = nearest, best >> 1, problem.row_of[nearest]
        problem.is_reached[reached] = 1

    problem.row_dual[new_row] = length
    for column in range(side):
        if problem.is_reached[column] and column != reached:
            problem.row_dual[problem.row_of[column]] += length - problem.slack[column]
            problem.column_dual[column] -= length - problem.slack[column]
    while problem.previous[reached] >= 0:
        problem.row_of[reached] = problem.row_of[problem.previous[reached]]
        reached = problem.previous[reached]
    problem.row_of[reached] = new_row
    return length
