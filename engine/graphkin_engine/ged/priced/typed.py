"""Edit costs where labels do not tell them: between attributes, and between bundles of parallel edges."""

from collections.abc import Iterator

import numpy as np

from graphkin_engine.compiled.jit import Array
from graphkin_engine.ged.priced.edit_path import Editor, Listed, labels_of, listed_row
from graphkin_engine.ged.priced.prices import PriceList, Prices, price_lists, to_units
from graphkin_engine.index.arcs import NONE
from graphkin_engine.index.bundles import members_in, sizes_of
from graphkin_engine.index.segment import IndexKind, View
from graphkin_engine.index.types import EDGE, VERTEX, Types, types_index
from graphkin_engine.model.costs import UNIT_COSTS, EditCosts, Factors
from graphkin_engine.model.packing import Packed
from graphkin_engine.running.pacing import Steps
from graphkin_engine.running.type_costs import bundle_costs, cheapest_pairs, own_types, stored_vectors


def types_read(query: Packed, costs: EditCosts = UNIT_COSTS) -> dict[str, IndexKind[Types]]:
    wanted = (VERTEX, costs.vertex_attributes, False), (EDGE, costs.edge_attributes, query.is_multigraph)
    return {kind: types_index(kind, factors or ()) for kind, factors, is_bundled in wanted if factors or is_bundled}


class TypedPrices:
    """For the vertices, or the edges, of one query on one segment."""

    def __init__(self, view: View, query: Packed, kind: str, prices: PriceList, factors: Factors | None) -> None:
        self.types, self.own = view.segment.index(types_index(kind, factors or ())), own_types(query, kind, factors)
        self._vectors, self._flat, codes = stored_vectors(view, self.types, factors), prices.flat, self.types.codes
        self.count = self.types.bundles.length if query.is_multigraph and kind == EDGE else len(self.types.label)
        # The labels that neither the query nor the matrix names all cost the same, and share the first class.
        named = sorted({*prices.named(codes), *(codes.keys() & self.own.labels)})
        class_of = np.zeros(len(codes), np.int32)
        class_of[[codes[name] for name in named]] = range(1, len(named) + 1)
        self._class_of, self._costs = class_of[self.types.label], prices.costs(self.own.labels, [None, *named])

    def losses(self, own_items: Array, items: Array) -> Array:
        """By how much a substitution costs more than a deletion with an insertion."""
        costs = self._costs[self.own.label[own_items], self._class_of[items]]
        if len(self.own.factors):
            costs = costs + to_units(np.fmin(self.own.distances(self._vectors, own_items, items), np.inf))
        return costs - (self._flat.insertion + self._flat.deletion)

    def prices(self) -> Steps[Prices]:
        """By type. Those of the query follow the segment's."""
        flat, own = self._flat, self.own
        class_of: tuple[Array, Array]
        if own.bundles.length or self.types.bundles.length:
            losses = yield from bundle_costs(self.losses, own.bundles, self.types.bundles, 0.0)
            gains, class_of = -losses.astype(np.int64), (np.arange(self.count), np.arange(own.bundles.length))
        else:
            gains = np.maximum(flat.insertion + flat.deletion - self._costs, flat.least_gain)
            class_of, values = (self._class_of, own.label), (own.values(slice(None)), self._vectors.ravel())
            flat = flat._replace(dimensions=len(own.factors), own_values=values[0], values=values[1])
        table = np.zeros((len(gains) + 1, gains.shape[1] + 1), np.int64)  # class 0 is for labels without a class
        table[1:, 1:] = gains
        by_type = np.concatenate(class_of).astype(np.int32) + 1
        return flat._replace(classes=table.shape[1], class_of=by_type, table=table.ravel(), first_own=self.count)


class _TypedEditor(Editor):
    """It is given the graphs with their edges' types for labels."""

    def __init__(self, view: View, query: Packed, edges: TypedPrices) -> None:
        of_vertices, of_edges = labels_of(view.segment)
        super().__init__(query._replace(edge_names=tuple(edges.own.labels)), (of_vertices, of_edges), is_typed=True)
        self._edges, self._numbers, segment = edges, of_edges.numbers(edges.own.labels), view.segment
        self._typed = segment.graphs._replace(edge_label=edges.types.of_element), edges.types.arcs(segment)

    def listed(self, segment: object, row: int) -> Listed:
        return listed_row(*self._typed, row)

    def _paired(self, target: Listed, image: Array) -> tuple[Listed, Listed, Array]:
        own, types, (source, _, places) = self._edges.own, self._edges.types, super()._paired(target, image)
        own_items, own_places = members_in(own.bundles, own.of_element)
        items, item_places = members_in(types.bundles, target.edge_labels)
        paired = np.full(len(own_items), NONE, np.int32)
        kept = np.flatnonzero(places != NONE)
        sides = (
            (own_places.searchsorted(kept), sizes_of(own.bundles, own.of_element[kept])),
            (item_places.searchsorted(places[kept]), sizes_of(types.bundles, target.edge_labels[places[kept]])),
        )
        for these, those in self._pairs(own_items, items, *sides):
            is_worth_it = self._edges.losses(own_items[these], items[those]) <= 0
            paired[these[is_worth_it]] = those[is_worth_it]
        self._old_labels = [own.labels[at] for at in own.label[own_items].tolist()] if own.bundles.length else None
        return (
            _edges_at(source, own_places, self._numbers[own.label[own_items]]),
            _edges_at(target, item_places, types.label[items]),
            paired,
        )

    def _pairs(
        self, own_items: Array, items: Array, own: tuple[Array, Array], other: tuple[Array, Array]
    ) -> Iterator[tuple[Array, Array]]:
        """The positions of edges that lie on each other. Each side has where some bundles start, and their sizes."""
        is_single = own[1] * other[1] == 1
        yield own[0][is_single], other[0][is_single]
        for first, size, start, count in zip(*(each[~is_single].tolist() for each in (*own, *other)), strict=True):
            rows, columns = cheapest_pairs(
                self._edges.losses, own_items[first : first + size], items[start : start + count]
            )
            yield first + rows, start + columns


def _edges_at(graph: Listed, places: Array, labels: Array) -> Listed:
    return Listed(graph.vertex_labels, graph.sources[places], graph.targets[places], labels.astype(np.int32))


def editor_for(view: View, query: Packed, costs: EditCosts | None = None, prices: PriceList | None = None) -> Editor:
    """`prices` are those of the edges, under these costs."""
    if EDGE not in types_read(query, costs or UNIT_COSTS):
        return Editor(query, labels_of(view.segment), prices)
    factors = costs.edge_attributes if costs else None
    return _TypedEditor(view, query, TypedPrices(view, query, EDGE, prices or price_lists(UNIT_COSTS)[1], factors))
