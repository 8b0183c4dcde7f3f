"""The branch bound, and the potentials that carry it into verification.

A branch is a vertex with its edges. Charge each vertex edit to its vertex and each edge edit half to either end: a
mapping then costs at least the sum of the distances between the branches that it pairs, and so at least the
least-cost assignment of branches. Under unit costs, everything here counts in half edits.
"""

from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, step, wide
from graphkin_engine.ged.bounds import hungarian
from graphkin_engine.ged.bounds.hungarian import MAX_SIDE, Assignment, new_assignment
from graphkin_engine.ged.bounds.query import Query, query_branch
from graphkin_engine.ged.bounds.screen import Branch, Screen, Weights, branch_at, branch_distance, weighted_distance
from graphkin_engine.ged.bounds.units import EMPTY, Leftovers, cancel, new_leftovers


class Branches(NamedTuple):
    """Branches as columns of int64, which a loop reads with vector instructions."""

    label: Array
    degree: Array
    edges: Array


class BranchSpace(NamedTuple):
    left: Leftovers
    problem: Assignment
    rows: Branches  # [MAX_SIDE], those of the query that did not cancel
    columns: Branches  # of the graph


def new_branch_space(capacity: int) -> BranchSpace:
    rows, columns = (Branches(*side) for side in np.empty((2, 3, MAX_SIDE), np.int64))
    return BranchSpace(new_leftovers(capacity), new_assignment(), rows, columns)


@step
def empty_branch() -> Branch:
    return wide(-1), wide(0), wide(0)


@step
def put_branch(side: Branches, at: int, branch: Branch) -> None:
    side.label[at], side.degree[at], side.edges[at] = branch


@step
def get_branch(side: Branches, at: int) -> Branch:
    return side.label[at], side.degree[at], side.edges[at]


@step
def branch_bound(
    screen: Screen, first: int, order: int, query: Query, space: BranchSpace, weights: Weights, most: int
) -> tuple[int, int]:
    """A lower bound for the graph whose vertices start at `first`, given up as soon as it is above `most`.

    Also returns the side of the assignment that was solved, or 0 if none was.
    """
    left, problem = space.left, space.problem
    side = cancel(query.branches, screen.branch, first, order, left)
    apart = min(min(weights.vertex, weights.vertex_label), weights.edge_end_label)  # of any two unequal branches
    if side * apart > most or side > MAX_SIDE:
        return side * apart, 0
    for at in range(side):
        u, v = left.of_query[at], left.of_graph[at]
        put_branch(space.rows, at, empty_branch() if u == EMPTY else query_branch(query, u))
        put_branch(space.columns, at, empty_branch() if v == EMPTY else branch_at(screen, screen.branch[first + v]))
    row_minima = 0
    for row in range(side):
        branch, least = get_branch(space.rows, row), most + 1
        for column in range(side):
            distance = weighted_distance(branch, get_branch(space.columns, column), weights)
            problem.cost[row * side + column] = distance
            least = min(least, distance)
        row_minima += least
        if row_minima + (side - 1 - row) * apart > most:
            return most + 1, 0
    bound = hungarian.start_from_minima(problem, side)
    for row in range(side):
        if bound > most:
            return bound, 0
        bound += hungarian.add_row(problem, side, row)
    return bound, side


@step
def potential(space: BranchSpace, side: int, branch: Branch) -> int:
    """Extends the duals of the solved assignment to any branch, in quarter edits.

    For all branches a and b, potential(a) - potential(b) ≤ 2 * branch_distance(a, b), by the triangle inequality. So
    the potentials of some query vertices, less those of as many graph vertices, bound any mapping between them. It
    adds the highest and the lowest such extension, because their middle leaves fewer pairs looking free of cost.
    """
    if side == 0:
        return 0
    highest, lowest = 1 << 30, -(1 << 30)
    for at in range(side):
        highest = min(highest, branch_distance(branch, get_branch(space.columns, at)) - space.problem.column_dual[at])
        lowest = max(lowest, space.problem.row_dual[at] - branch_distance(branch, get_branch(space.rows, at)))
    return highest + lowest
