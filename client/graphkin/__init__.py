"""Exact structural search over collections of labelled graphs.

The names in `__all__` are the public interface. The modules of this package, and the other `graphkin_*` packages,
are internal.
"""

from graphkin.api import Collection, Database, connect, distance, open
from graphkin.classify import Evaluation, Prediction
from graphkin.formats import Reader, Skipped, read
from graphkin.stream import Stream
from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Written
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
from graphkin_engine.model.result import Distance, Hit, Result, Stage, Stats
from graphkin_engine.model.scores import ScoreMatrix

__version__ = "0.1.0"

__all__ = [
    "AlreadyExists",
    "Collection",
    "CollectionInfo",
    "Database",
    "Distance",
    "Edit",
    "Error",
    "Evaluation",
    "Graph",
    "Hit",
    "IndexOptions",
    "InvalidInput",
    "LimitExceeded",
    "NotFound",
    "Overloaded",
    "Page",
    "PermissionDenied",
    "Prediction",
    "Reader",
    "Result",
    "ScoreMatrix",
    "Skipped",
    "Stage",
    "Stats",
    "StoreError",
    "Stream",
    "Unauthenticated",
    "Unavailable",
    "Unsupported",
    "Written",
    "connect",
    "distance",
    "open",
    "read",
]
