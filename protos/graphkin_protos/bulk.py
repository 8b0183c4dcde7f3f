"""A hit's mappings and edits on the wire. They can be millions, so none is made an object on the way.

Many of them are written as the bytes of their message, with numpy. A varint may be padded, so each has a fixed width.
"""

from array import array
from collections.abc import Iterator
from typing import Any

from graphkin_engine.model.edits import Edit, EditRun, EditRuns, FlatEdits
from graphkin_engine.model.mappings import Mappings, flat_images
from graphkin_protos.graphs import edits_from_wire, edits_to_wire
from graphkin_protos.v1 import graph_pb2
from graphkin_protos.v1 import search_pb2 as pb

_FEW_EDITS, _FEW_IMAGES = 64, 20_000  # not worth numpy, which is slow to import
_AT_A_TIME = 1 << 15
_VARINT, _DELIMITED = 0, 2  # wire types


def add_mappings(message: pb.Hits, mappings: Mappings) -> None:
    if len(images := flat_images(mappings)) <= _FEW_IMAGES:
        message.mappings.add(count=len(mappings), images=images, names=mappings.names)
        return
    import numpy as np

    added, numbers = message.mappings.add(count=len(mappings), names=mappings.names), np.frombuffer(images, np.int32)
    for first in range(0, len(numbers), _AT_A_TIME):
        some = numbers[first : first + _AT_A_TIME]
        data = np.empty((1, 4 + 3 * len(some)), np.uint8)
        _put(data[:, :4], pb.Mappings.IMAGES_FIELD_NUMBER, _DELIMITED, 3 * len(some))
        _put_varints(data[0, 4:].reshape(-1, 3), some << 1 ^ some >> 31)
        added.MergeFromString(data.tobytes())


def mappings_from_wire(message: pb.Mappings) -> Mappings:
    names = dict(message.names) if message.names else None
    if len(message.images) <= _FEW_IMAGES:
        return Mappings(array("i", message.images[:]), message.count, names)
    import numpy as np

    return Mappings(array("i", np.asarray(message.images, np.int32).tobytes()), message.count, names)


class SerialisedEdits(FlatEdits):
    """An `Edits` message as bytes, which take a fifth of the message's room."""

    __slots__ = ("_count", "data")

    def __init__(self, message: pb.Edits) -> None:
        self.data, self._count = message.SerializeToString(), len(message.edits)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Edit]:
        return iter(edits_from_wire(pb.Edits.FromString(self.data).edits))

    @property
    def weight(self) -> int:
        return max(super().weight, len(self.data) // 4)  # here each edit has its label's text


def serialised(edits: FlatEdits) -> bytes:
    """As an `Edits` message."""
    if isinstance(edits, SerialisedEdits):
        return edits.data
    if len(edits) <= _FEW_EDITS or not isinstance(edits, EditRuns) or any(run.old_labels for run in edits.runs):
        return pb.Edits(edits=edits_to_wire(edits)).SerializeToString()
    return b"".join(piece for run in edits.runs for piece in _pieces(run))


def _pieces(run: EditRun) -> Iterator[bytes]:
    """Messages that follow each other read as one. So each edit is its two vertices, and then a message that it
    shares with all others of its operation and label."""
    import numpy as np

    operation = graph_pb2.Operation.Value(f"OPERATION_{run.op.upper()}")
    for first in range(0, run.length, _AT_A_TIME):
        span, count = slice(first, first + _AT_A_TIME), min(_AT_A_TIME, run.length - first)
        codes, which = np.unique(np.zeros(count, int) if run.label is None else run.label[span], return_inverse=True)
        labels = [""] if run.label is None else [run.names[code] for code in codes.tolist()]
        tails = [graph_pb2.Edit(operation=operation, label=label).SerializeToString() for label in labels]
        lengths = np.array(list(map(len, tails)))[which]
        rows = np.zeros((count, 11 + lengths.max()), np.uint8)
        _put(rows[:, :3], pb.Edits.EDITS_FIELD_NUMBER, _DELIMITED, lengths + 8)
        _put(rows[:, 3:7], graph_pb2.Edit.U_FIELD_NUMBER, _VARINT, 0 if run.u is None else run.u[span])
        _put(rows[:, 7:11], graph_pb2.Edit.V_FIELD_NUMBER, _VARINT, 0 if run.v is None else run.v[span])
        rows[:, 11:] = np.array(tails, bytes).view(np.uint8).reshape(len(tails), -1)[which]
        if lengths.min() < lengths.max():
            rows = rows[np.arange(rows.shape[1]) < 11 + lengths[:, None]]
        yield rows.tobytes()


def _put(columns: Any, field: int, wire_type: int, values: Any) -> None:
    """A field's tag, and its value or length in the other columns."""
    columns[:, 0] = field << 3 | wire_type
    _put_varints(columns[:, 1:], values)


def _put_varints(columns: Any, values: Any) -> None:
    for digit in range(digits := columns.shape[1]):
        columns[:, digit] = values >> 7 * digit & 0x7F | (0x80 if digit + 1 < digits else 0)
