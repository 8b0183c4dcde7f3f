"""Reads the graphs of a request, with their text in helper processes.

RDKit holds the interpreter's lock, cannot be stopped and can crash, so it never runs in the coordinator itself. Calls
take short turns on the helpers. A text that may take long has its turn alone, on helpers that the others do not use.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from importlib.util import find_spec
from queue import LifoQueue
from typing import NamedTuple

from graphkin_coordinator.texts import Outcome, Text, read_all, text_of
from graphkin_engine.chem.standardize import ORIGINAL_FIELD
from graphkin_engine.model.errors import Error, InvalidInput, LimitExceeded, Unavailable, Unsupported
from graphkin_engine.model.graph import Graph, assemble
from graphkin_engine.model.limits import MAX_DRAWN_QUERIES, brief, check_limit
from graphkin_engine.model.search import Search, check_query
from graphkin_engine.model.system.helper import Helper
from graphkin_engine.model.values import check_metadata
from graphkin_protos.graphs import graph_from_wire, graph_to_wire
from graphkin_protos.v1 import graph_pb2

MAX_READING_SECONDS = 60  # for one text
MAX_READ_QUERY_BYTES = 128 << 20  # about 300,000 molecules of a drug's size
_HELPERS = 2  # in each lane
_TURN = 200  # in the units of `Text.effort`
_UNWANTED_SECONDS = 3  # that a turn may take without its caller; a new helper needs some of them to start
_WAIT_SECONDS = 0.1
_NO_RDKIT = (
    "this coordinator has no RDKit, so it cannot read a molecule as text: install Graphkin's extra `chem` there, "
    "or send vertices and edges"
)


class _TooLate(Exception):
    """The deadline passed while text was being read."""


class Asking(NamedTuple):
    """Whom graphs are read for."""

    what: str | None  # "graph" or "query", by which an error names one of a batch; None for a single query
    is_active: Callable[[], bool]
    deadline: float = math.inf


class _Entry(NamedTuple):
    at: int
    graph: Graph  # with the id and the metadata
    text: Text


class _Lane:
    """Helpers, which start when they are first needed, and the queue of turns for them."""

    def __init__(self) -> None:
        self._turns = ThreadPoolExecutor(_HELPERS, "graphkin-texts")
        self._idle = LifoQueue[Helper | None]()
        for _ in range(_HELPERS):
            self._idle.put(None)

    def read(self, texts: Sequence[Text], asking: Asking) -> list[Outcome]:
        def is_wanted() -> bool:
            return asking.is_active() and time.monotonic() < asking.deadline

        turn = self._turns.submit(self._take_turn, texts, is_wanted)
        while not wait([turn], min(_WAIT_SECONDS, max(asking.deadline - time.monotonic(), 0))).done:
            if not is_wanted():
                turn.cancel()
                break
        else:
            if (outcomes := turn.result()) is not None:
                return outcomes
        raise _TooLate if asking.is_active() else Unavailable("the call was cancelled")

    def _take_turn(self, texts: Sequence[Text], is_wanted: Callable[[], bool]) -> list[Outcome] | None:
        helper, started, outcomes = self._idle.get(), time.monotonic(), None
        try:
            if helper is None or not helper.is_alive:
                helper = _new_helper(helper)
            helper.ask(texts)
            while not helper.has_answered(_WAIT_SECONDS):
                if (spent := time.monotonic() - started) > MAX_READING_SECONDS:
                    return [LimitExceeded(f"RDKit takes more than the limit of {MAX_READING_SECONDS} s to read it")]
                if spent > _UNWANTED_SECONDS and not is_wanted():
                    return None
            return (outcomes := helper.answer())
        except (OSError, EOFError):
            others = f", or one of the next {len(texts) - 1}" * (len(texts) > 1)
            return [Unavailable(f"RDKit's process died while it read this text{others}")]
        finally:
            if outcomes is None and helper is not None:
                helper.close()
            self._idle.put(helper)

    def close(self) -> None:
        self._turns.shutdown(cancel_futures=True)
        while not self._idle.empty():
            if (helper := self._idle.get()) is not None:
                helper.close()


def _new_helper(dead: Helper | None) -> Helper:
    if dead is not None:
        dead.close()
    if find_spec("rdkit") is None:
        raise Unsupported(_NO_RDKIT)
    try:
        return Helper(read_all)
    except OSError as error:
        raise Unavailable(f"the coordinator cannot start a process for RDKit: {error}") from None


class Readers:
    def __init__(self) -> None:
        self._quick, self._slow = _Lane(), _Lane()

    def graphs(self, messages: Iterable[graph_pb2.Graph], asking: Asking) -> Iterator[Graph]:
        """In order. An error says which of a batch it is about."""
        turn, room = list[_Entry](), _TURN
        for at, message in enumerate(messages):
            try:
                text, graph = text_of(message, asking.what != "graph"), graph_from_wire(message)
            except InvalidInput as error:
                yield from self._read(self._quick, turn, asking)  # an earlier graph may be refused too
                raise _named(error, at, message.id, asking) from None
            effort = None if text is None else text.effort
            if turn and (effort is None or effort > room):
                yield from self._read(self._quick, turn, asking)
                turn, room = [], _TURN
            if text is None:
                yield graph
            elif effort is None:
                yield from self._read(self._slow, [_Entry(at, graph, text)], asking)
            else:
                turn.append(_Entry(at, graph, text))
                room -= effort
        yield from self._read(self._quick, turn, asking)

    def queries(
        self, messages: Sequence[graph_pb2.Graph], search: Search, asking: Asking
    ) -> list[graph_pb2.Graph] | None:
        """Checked, and as the shards get them, with no text left to read. None if that took all of the time."""
        check_limit(len(messages), MAX_DRAWN_QUERIES, "queries in a batch")
        ready, size = [], 0
        with suppress(_TooLate):
            for at, (message, graph) in enumerate(zip(messages, self.graphs(messages, asking), strict=True)):
                try:
                    check_query(graph, search)
                except InvalidInput as error:
                    raise _named(error, at, None, asking) from None
                ready.append(graph_to_wire(graph) if (is_text := message.HasField("molecule")) else message)
                size += ready[-1].ByteSize() if is_text else 0  # a graph takes many times the room of its text
                check_limit(size, MAX_READ_QUERY_BYTES, "bytes of graphs are made from the text of one batch")
            return ready
        return None

    def _read(self, lane: _Lane, turn: Sequence[_Entry], asking: Asking) -> Iterator[Graph]:
        outcomes = lane.read([entry.text for entry in turn], asking) if turn else []
        for (at, graph, _), outcome in zip(turn, outcomes, strict=True):
            try:
                if isinstance(outcome, Error):
                    raise outcome
                structure, original = outcome
                kept = {ORIGINAL_FIELD: original} if original and asking.what == "graph" else {}
                metadata = check_metadata({**kept, **graph.metadata}) if kept else dict(graph.metadata)
            except Error as error:
                raise _named(error, at, graph.id, asking) from None
            yield assemble(structure, graph.id, metadata)

    def close(self) -> None:
        self._quick.close()
        self._slow.close()


def _named(error: Error, at: int, id: str | None, asking: Asking) -> Error:
    name = f" ({brief(id)})" if id else ""
    return error if asking.what is None else type(error)(f"{asking.what} {at} of the batch{name}: {error}")
