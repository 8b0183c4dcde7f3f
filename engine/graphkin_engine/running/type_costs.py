"""What the vertices or edges of a query cost on the types of a segment: by attributes, and in bundles."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from graphkin_engine.compiled.jit import Array, step
from graphkin_engine.index.arcs import edge_columns
from graphkin_engine.index.bundles import NO_BUNDLES, WEIGHTS, Bundles, bundles_of, edge_labels_of, sizes_of
from graphkin_engine.index.segment import View
from graphkin_engine.index.types import VERTEX, Types
from graphkin_engine.model.attributes import values_of
from graphkin_engine.model.costs import Factors
from graphkin_engine.model.errors import InvalidInput
from graphkin_engine.model.limits import MAX_PAIRED_EDGES, MAX_SCORED_LABELS, brief, check_limit
from graphkin_engine.model.packing import Packed
from graphkin_engine.running.pacing import Steps

MOST_CELLS = 1 << 27  # of a table
_CELLS_AT_A_TIME = 1 << 18

# Of some of the query's items on some of a segment's. The two arrays are broadcast against each other.
ItemCosts = Callable[[Array, Array], Array]


class OwnTypes(NamedTuple):
    """As `Types`, for the vertices or the edges of a bundled query."""

    of_element: Array  # int32, of each vertex or listed edge
    bundles: Bundles
    labels: Sequence[Any]
    label: Array  # int32, of each item: a position in `labels`
    factors: Array  # float64 [dimensions]
    vectors: Array  # float64 [items, dimensions]

    def values(self, items: Array | slice) -> Array:
        """The `own_values` of `attribute_cost`, with a vector for each of these."""
        return np.append(self.factors, self.vectors[items])

    def distances(self, stored: Array, own_items: Array, items: Array) -> Array:
        """What `attribute_cost` gives, for arrays."""
        total = np.zeros(np.broadcast_shapes(own_items.shape, items.shape))
        with np.errstate(over="ignore"):
            for at, factor in enumerate(self.factors):
                total += (factor * (self.vectors[own_items, at] - stored[items, at])) ** 2
        return np.sqrt(total)


@step
def attribute_cost(dimensions: int, own_values: Array, own: int, values: Array, item: int) -> float:
    """`own_values` has the factors, and then the query's vectors."""
    total = 0.0
    for at in range(dimensions):
        difference = own_values[at] * (own_values[(own + 1) * dimensions + at] - values[item * dimensions + at])
        total += difference * difference
    return math.sqrt(total)


def own_types(query: Packed, kind: str, factors: Factors | None = None) -> OwnTypes:
    """Where attributes count, each vertex or edge is a type of its own."""
    if kind == VERTEX:
        labels, codes = query.vertex_names, np.frombuffer(query.codes, np.int32)[: query.order]
    else:
        labels, codes = edge_labels_of(query), edge_columns(query)[2]
    check_limit(len(labels), MAX_SCORED_LABELS, f"different {kind} labels in a query with attributes or parallel edges")
    is_bundled, factors = kind != VERTEX and query.is_multigraph, factors or {}
    label, bundles = np.arange(len(labels), dtype=np.int32), NO_BUNDLES
    if is_bundled:
        number = {name: at for at, name in enumerate(labels)}
        members = [list(map(number.__getitem__, bundle)) for bundle in query.edge_names]
        bundles = bundles_of([members[code] for code in codes.tolist()] if factors else members)
        check_limit(max(map(len, members), default=0), MAX_PAIRED_EDGES, "parallel edges in such a query")
    if factors:
        label, codes = bundles.member if is_bundled else codes, np.arange(len(codes), dtype=np.int32)
        bundles = bundles._replace(member=np.arange(len(bundles.member), dtype=np.int32))
    vectors = np.empty((len(label), len(factors)))
    for at, name in enumerate(factors):
        column = values_of(query, kind, name) or values_of(query, kind, WEIGHTS)
        vectors[:, at] = list(chain.from_iterable(column)) if is_bundled else column
    return OwnTypes(codes, bundles, labels, label, np.array(list(factors.values()), float), vectors)


def stored_vectors(view: View, types: Types, factors: Factors | None, what: str = "the graph {}") -> Array:
    """float64 [items, dimensions]. Refuses the search if a graph that counts lacks one of the numbers."""
    vectors = types.fields.vectors(tuple(factors)) if factors else np.zeros((len(types.label), 0))
    if factors and np.isnan(vectors.sum()) and (found := types.first_live(view, np.isnan(vectors).sum(axis=1) > 0)):
        name, one = list(factors)[np.isnan(vectors[found[1]]).argmax()], "a" if types.kind == VERTEX else "an"
        raise InvalidInput(
            f"the costs compare {brief(name) if name else 'weights'}, but {what.format(brief(found[0]))} has {one} "
            f"{types.kind} without such a number: store one, or leave the graph out with where"
        )
    return vectors


def bundle_costs(costs: ItemCosts, own: Bundles, stored: Bundles, unpaired: float) -> Steps[Array]:
    """float64 [own bundles, stored bundles]: the least cost of giving the query's edges different stored ones.

    An edge of the query that goes without costs `unpaired`, which is 0 or infinite.
    """
    check_limit(own.length * stored.length, MOST_CELLS, "pairs of different bundles of parallel edges")
    table, sizes = np.empty((own.length, stored.length)), sizes_of(stored, np.arange(stored.length))
    for row, (start, stop) in zip(table, pairwise(own.start.tolist()), strict=True):
        firsts = np.flatnonzero(np.diff(stored.start[:-1] // max(_CELLS_AT_A_TIME // (stop - start), 1), prepend=-1))
        for first, last in pairwise([*firsts.tolist(), stored.length]):
            ends = stored.start[first : last + 1]
            matrix = _matrix(costs, own.member[start:stop], stored.member[ends[0] : ends[-1]], unpaired)
            yield from _least_costs(matrix, ends - ends[0], sizes[first:last], unpaired, row[first:last])
    return table


def _matrix(costs: ItemCosts, own_items: Array, items: Array, unpaired: float) -> Array:
    check_limit(len(own_items) * len(items), MOST_CELLS, "pairs of parallel edges")
    return np.fmin(costs(own_items[:, None], items[None, :]), unpaired)


def _least_costs(matrix: Array, ends: Array, sizes: Array, unpaired: float, out: Array) -> Steps[None]:
    """Only where both sides have several edges does it take an assignment."""
    least, edges = np.minimum.reduceat(matrix, ends[:-1], axis=1), len(matrix)
    out[:] = least.sum(axis=0)
    yield
    if edges == 1:
        return
    out[sizes == 1] = least.min(axis=0)[sizes == 1]
    out[sizes < edges] += unpaired
    for at in np.flatnonzero((sizes > 1) & (out < unpaired)).tolist():
        part = matrix[:, ends[at] : ends[at + 1]]
        out[at] = unpaired if (pairs := _assignment(part)) is None else part[pairs].sum()
        yield


def cheapest_pairs(costs: ItemCosts, own_items: Array, items: Array) -> tuple[Array, Array]:
    """The positions of the edges of two bundles that are best paired, where going without costs 0."""
    matrix = _matrix(costs, own_items, items, 0.0)
    rows, columns = _assignment(matrix) or (own_items[:0], items[:0])
    return rows, columns


def _assignment(matrix: Array) -> tuple[Array, Array] | None:
    from scipy.optimize import linear_sum_assignment

    try:
        return linear_sum_assignment(matrix)
    except ValueError:  # every one has an infinite cost
        return None
