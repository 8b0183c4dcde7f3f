"""Gives hits the names of the vertices that their mappings lead to."""

from collections.abc import Sequence

import numpy as np

from graphkin_engine.index.listing import order_at
from graphkin_engine.index.segment import View
from graphkin_engine.model.mappings import flat_images
from graphkin_engine.model.result import Hits


def add_names(hits: Hits, views: Sequence[View]) -> None:
    """Edits may insert any vertex of the graph, so a hit that has them gets all of its names."""
    for segment, live in views:
        for id, mappings in zip(hits.ids, hits.mappings, strict=True) if len(segment.rows.names) else ():
            if len(rows := segment.find([id])) and live[row := int(rows[0])]:
                images = np.frombuffer(flat_images(mappings), np.int32)
                vertices = np.arange(order_at(segment, row)) if hits.edits else np.unique(images)
                mappings.names = segment.names_of(row, vertices)
