"""The public RPCs that search."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache, partial

from grpc import ServicerContext as Context
from prometheus_client import Counter, Histogram

from graphkin_coordinator.combining import MOST_BYTES, Combiner, Share
from graphkin_coordinator.exchange import GRACE_SECONDS
from graphkin_coordinator.fanout import Fanout, gains_nothing_early, shortened
from graphkin_coordinator.joining import joined
from graphkin_coordinator.readers import Asking, Readers
from graphkin_coordinator.records import Recorder
from graphkin_coordinator.topology import Topology
from graphkin_engine.model.answer_size import AnswerSize
from graphkin_engine.model.collection import CollectionInfo, Ref
from graphkin_engine.model.errors import Error, Unavailable
from graphkin_engine.model.graph import Graph
from graphkin_engine.model.join import check_join, join
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import Search
from graphkin_engine.store.store import Store
from graphkin_protos import graphs as wire
from graphkin_protos import results
from graphkin_protos.joins import join_to_wire
from graphkin_protos.rpc import ResultTooLarge
from graphkin_protos.searches import search_from_wire
from graphkin_protos.serving import admission
from graphkin_protos.serving.server import LATENCY_BUCKETS
from graphkin_protos.v1 import graph_pb2, search_pb2
from graphkin_protos.v1 import service_pb2 as pb

_MAX_RESPONSE_BYTES = 64 << 20
_DEFAULT_CAP_BYTES = 4 << 20  # on a message that a client receives
_REPLY_SECONDS = 0.05  # kept back from a gRPC deadline, to return what has been proved
_OUT_OF_TIME = Part(Hits([], []), 0, True, DEADLINE)

_log = logging.getLogger("graphkin")
_QUERIES = Counter("graphkin_queries", "Queries by how they ended", ["search", "outcome"])
_SECONDS = Histogram("graphkin_query_seconds", "Time of an answered query", ["search"], buckets=LATENCY_BUCKETS)

Request = pb.SearchRequest | pb.StreamSearchRequest | pb.BatchSearchRequest
Queries = Sequence[graph_pb2.Graph]


class Searching:
    def __init__(self, store: Store, topology: Topology, readers: Readers, slow_seconds: float) -> None:
        self._store, self._topology, self._readers, self._slow_seconds = store, topology, readers, slow_seconds
        self._combiner = Combiner(store, topology)

    def close(self) -> None:
        self._combiner.close()

    def search(self, request: pb.SearchRequest, context: Context) -> pb.SearchResponse:
        size, started = 0, time.perf_counter()
        if (share := self._in_a_group(request, context)) is not None:
            search, _ = _parsed(request.search.SerializeToString())
            is_plain = search.wanted is None and not request.HasField("include")
            if is_plain and (response := joined(share.parts)) is not None:
                _check_version(share.head.collection, request.min_version)
                self._record(search, share.head.collection.name, response.outcome, time.perf_counter() - started)
                return response

        def give_up_early(part: Part) -> None:
            nonlocal size
            size += sum(map(len, part.hits.ids)) + AnswerSize().plus(part.hits).numbers
            _check_size(size)

        recorder = self._recorder(request, context, spent := time.perf_counter() - started)
        (whole,) = self._run(request, context, lambda fanout, asked: fanout.answers(asked, give_up_early), spent, share)
        if recorder:
            return _with_records(whole, recorder)
        response = pb.SearchResponse(hits=results.hits_to_wire(whole.hits), outcome=results.outcome_to_wire(whole))
        _check_size(response.ByteSize())
        return response

    def _in_a_group(self, request: pb.SearchRequest, context: Context) -> Share | None:
        """A query that came as text is replaced by its graph. The shards check any other."""
        if request.ByteSize() > MOST_BYTES:
            return None
        search, common = _parsed(request.search.SerializeToString())
        if not gains_nothing_early(search):
            return None
        deadline = time.monotonic() + _seconds(search.seconds, context)
        if request.query.HasField("molecule"):
            if not (read := self._readers.queries([request.query], search, Asking(None, context.is_active, deadline))):
                return None
            request.query.CopyFrom(read[0])
            if request.ByteSize() > MOST_BYTES:
                return None
        return self._combiner.share(wire.ref_from_wire(request.collection), common, request.query, deadline)

    def stream_search(self, request: pb.StreamSearchRequest, context: Context) -> Iterator[pb.StreamSearchResponse]:
        recorder = self._recorder(request, context)
        for part in self._run(request, context, lambda fanout, queries: fanout.stream(queries[0])):
            if not (part.hits.ids or part.last):
                continue
            pieces = recorder.pieces(0, part) if recorder else ((each, []) for each in results.parts_to_wire(0, part))
            for piece, records in pieces:
                yield pb.StreamSearchResponse(part=piece, records=records)
                if piece.HasField("outcome") and not part.last:  # the records took the time that was left
                    return

    def batch_search(self, request: pb.BatchSearchRequest, context: Context) -> Iterator[pb.BatchSearchResponse]:
        recorder = self._recorder(request, context)
        answers = enumerate(self._run(request, context, lambda fanout, asked: fanout.answers(asked, lambda _: None)))
        if recorder is None:
            yield from (pb.BatchSearchResponse(parts=parts) for parts, _ in results.bundles(answers))
            return
        for at, whole in answers:
            for piece, records in recorder.pieces(at, whole):
                yield pb.BatchSearchResponse(parts=[piece], records=records)

    def _recorder(self, request: Request, context: Context, spent: float = 0) -> Recorder | None:
        if not request.HasField("include"):
            return None
        fetch = partial(self._store.get_many, wire.ref_from_wire(request.collection))
        return Recorder(request.include, fetch, _search_of(request, context, spent).seconds)

    def join(self, request: pb.JoinRequest, context: Context) -> Iterator[pb.JoinResponse]:
        search = check_join(search_from_wire(request.search))
        collection = self._store.describe(wire.ref_from_wire(request.collection))
        _check_version(collection, request.min_version)
        ref, closers = Ref(collection.name, collection.uid), deque[Callable[[], object]](maxlen=1)

        def close_latest() -> None:
            for close in closers.copy():
                close()

        context.add_callback(close_latest)  # one callback, however long the join

        def on_end(close: Callable[[], object]) -> bool:
            closers.append(close)
            return context.is_active()

        def answers(graphs: Sequence[Graph]) -> Iterator[Part]:
            fanout = Fanout(self._topology, self._store.head(ref), search, on_end)
            return fanout.answers(list(map(wire.graph_to_wire, graphs)), lambda _: None)

        return join_to_wire(join(partial(self._store.page, ref), answers, search))

    def _run(
        self,
        request: Request,
        context: Context,
        answers_of: Callable[[Fanout, Queries], Iterator[Part]],
        spent: float = 0,
        share: Share | None = None,
    ) -> Iterator[Part]:
        """It may have `spent` some time in a group, and have a `share` of that one's work."""
        started, search = time.perf_counter(), _search_of(request, context, spent)
        given = request.queries if isinstance(request, pb.BatchSearchRequest) else [request.query]
        count = len(given) or 1
        admission.current.get().deadline = deadline = time.monotonic() + search.seconds * count
        what = "query" if isinstance(request, pb.BatchSearchRequest) else None
        queries = self._readers.queries(given, search, Asking(what, context.is_active, deadline))
        try:
            patience = max(deadline - time.monotonic(), 0) + GRACE_SECONDS * count
            head = share.head if share else self._store.head(wire.ref_from_wire(request.collection), patience)
            search = shortened(search, (time.perf_counter() - started) / count)
            _check_version(head.collection, request.min_version)
            fanout = Fanout(self._topology, head, search, context.add_callback, share)
            for part in [_OUT_OF_TIME] * len(given) if queries is None else answers_of(fanout, queries):
                if part.last:
                    self._record(search, head.collection.name, part, time.perf_counter() - started + spent)
                    started = time.perf_counter()
                yield part
        except Error:
            _QUERIES.labels(search.name, "error" if context.is_active() else "cancelled").inc()
            raise

    def _record(self, search: Search, collection: str, end: Part | search_pb2.Outcome, seconds: float) -> None:
        """An outcome as a message is complete."""
        outcome = (isinstance(end, Part) and end.reason) or "complete"
        queries, times = _metrics_of(search.name, outcome)
        queries.inc()
        times.observe(seconds)
        if seconds > self._slow_seconds:
            stats = end.stats if isinstance(end, Part) else results.stats_from_wire(end.stats)
            within = None if search.within is None else str(search.within)  # JSON has no infinity
            asked = {"collection": collection, "search": search.name, "within": within, "k": search.k}
            work = {"plan": stats.plan, "stages": stats.stages} if stats else {}
            _log.warning("slow query", extra={"fields": {**asked, "seconds": seconds, "outcome": outcome, **work}})


@cache
def _metrics_of(search: str, outcome: str) -> tuple[Counter, Histogram]:
    return _QUERIES.labels(search, outcome), _SECONDS.labels(search)


@lru_cache(256)
def _parsed(serialised: bytes) -> tuple[Search, bytes]:
    """The search, which must not be changed, and its message without the timeout."""
    search = search_from_wire(message := search_pb2.Search.FromString(serialised))
    message.ClearField("timeout_seconds")
    return search, message.SerializeToString()


def _search_of(request: Request, context: Context, spent: float) -> Search:
    search = search_from_wire(request.search)
    if (seconds := _seconds(max(search.seconds - spent, 0), context)) < search.seconds:
        search.timeout = seconds
    return search


def _seconds(own: float, context: Context) -> float:
    remaining = context.time_remaining()
    return own if remaining is None else min(own, max(remaining - _REPLY_SECONDS, remaining / 2))


def _with_records(whole: Part, recorder: Recorder) -> pb.SearchResponse:
    _check_size(AnswerSize().plus(whole.hits).numbers, _DEFAULT_CAP_BYTES)
    records, size, outcome = list[pb.Record](), 0, None
    for piece, more in recorder.pieces(0, whole):
        records += more
        outcome, size = piece.outcome, size + sum(record.ByteSize() for record in more)
        _check_size(size, _DEFAULT_CAP_BYTES)
    records = list({record.id: record for record in records}.values())  # a graph's mappings may have come in pieces
    hits = results.hits_to_wire(whole.hits.cut(0, len(records)))
    response = pb.SearchResponse(hits=hits, outcome=outcome, records=records)
    _check_size(response.ByteSize(), _DEFAULT_CAP_BYTES)
    return response


def _check_version(collection: CollectionInfo, seen: int) -> None:
    if collection.version < seen:
        raise Unavailable(
            f"the store has version {collection.version} of the collection, but the client has seen {seen}: "
            "if the store was restored from a backup, connect again"
        )


def _check_size(size: int, limit: int = _MAX_RESPONSE_BYTES) -> None:
    if size > limit:
        raise ResultTooLarge(f"the answer is above {limit >> 20} MiB: use StreamSearch")
