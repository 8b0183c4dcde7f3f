"""Places a graph's vertices in the plane, so that distances on paper follow those in the graph."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_ROUNDS = 150


def positions(order: int, edges: Sequence[tuple[int, int]]) -> Any:
    """float [order, 2], with edges about 1 long and the long side level.

    Classical scaling gives a start, and stress majorisation improves it.
    """
    if order < 2:
        return np.zeros((order, 2))
    apart = np.full((order, order), np.inf)
    for u, v in edges:
        apart[u, v] = apart[v, u] = 1
    np.fill_diagonal(apart, 0)
    for middle in range(order):
        apart = np.minimum(apart, apart[:, middle, None] + apart[middle])
    apart[np.isinf(apart)] = max(apart[np.isfinite(apart)].max() * 0.7, 1.5)
    centring = np.eye(order) - 1 / order
    values, vectors = np.linalg.eigh(-0.5 * centring @ apart**2 @ centring)
    points = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0)) + np.random.default_rng(0).normal(0, 0.05, (order, 2))
    weight = np.divide(1, apart**2, out=np.zeros_like(apart), where=apart > 0)
    solver = np.linalg.pinv(np.diag(weight.sum(axis=1)) - weight)
    for _ in range(_ROUNDS):
        pull = weight * apart / np.linalg.norm(points[:, None] - points, axis=2).clip(1e-9)
        points = solver @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]


def fitted(given: Sequence[tuple[float, float]]) -> Any:
    """The same for points that are given, of which some differ: centred, and about as far apart as those above."""
    points = np.array(given, float)
    points /= abs(points).max()  # so that no difference overflows
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return points * 0.6 * len(points) ** 0.5 / (abs(points).max() or 1)
