"""The graphs of a matrix of all pairs."""

from collections.abc import Sequence
from typing import NamedTuple

from graphkin_engine.index.build import segment_of
from graphkin_engine.index.segment import Segment
from graphkin_engine.model.packing import Packed


class Axes(NamedTuple):
    """The graphs of the rows, and then those of the columns, unless they are the same. All are of one kind."""

    graphs: Sequence[Packed]
    names: Sequence[str]  # of each, for errors
    rows: range
    columns: range

    @property
    def is_square(self) -> bool:
        return self.rows == self.columns

    def segment(self, span: range) -> Segment:
        """Of these graphs. Its `id_rank` is each row's position among them."""
        return segment_of([f"{at:010}" for at in span], [0] * len(span), self.graphs[span.start : span.stop])
