"""Exact structural search over collections of labelled graphs.

The names in `__all__` are the public interface. So are those of `graphkin.aio`. The other modules of this package,
and the other `graphkin_*` packages, are internal.
"""

from graphkin.api import Collection, Database, connect, distance, open
from graphkin.classify import Evaluation, Prediction
from graphkin.formats import read, write
from graphkin.formats.reader import Reader, Skipped
from graphkin.matrices import Distances, distances, gram
from graphkin.result import Result
from graphkin.screening import BadPattern, Screening
from graphkin.stream import Join, Stream
from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Written
from graphkin_engine.model.costs import EditCosts
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import (
    AlreadyExists,
    Error,
    InvalidInput,
    LimitExceeded,
    NotFound,
    Overloaded,
    PermissionDenied,
    StoreError,
    Unauthenticated,
    Unavailable,
    Unsupported,
)
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import Pair
from graphkin_engine.model.result import Distance, Hit, Stage, Stats
from graphkin_engine.model.scores import ScoreMatrix
from graphkin_engine.model.wildcards import ANY, Wildcard

__version__ = "0.1.0"

__all__ = [
    "ANY",
    "AlreadyExists",
    "BadPattern",
    "Collection",
    "CollectionInfo",
    "Database",
    "Distance",
    "Distances",
    "Edit",
    "EditCosts",
    "Error",
    "Evaluation",
    "Graph",
    "Hit",
    "IndexOptions",
    "InvalidInput",
    "Join",
    "LimitExceeded",
    "NotFound",
    "Overloaded",
    "Page",
    "Pair",
    "PermissionDenied",
    "Prediction",
    "Reader",
    "Result",
    "ScoreMatrix",
    "Screening",
    "Skipped",
    "Stage",
    "Stats",
    "StoreError",
    "Stream",
    "Unauthenticated",
    "Unavailable",
    "Unsupported",
    "Wildcard",
    "Written",
    "connect",
    "distance",
    "distances",
    "gram",
    "open",
    "read",
    "write",
]
