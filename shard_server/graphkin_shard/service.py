"""The shard's RPCs."""

import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from weakref import WeakValueDictionary

import grpc

from graphkin_engine.model.errors import Unavailable
from graphkin_engine.model.limits import check_amount
from graphkin_engine.model.result import Part
from graphkin_engine.model.search import Search, check_query
from graphkin_engine.node import Node
from graphkin_engine.store.store import Head
from graphkin_protos.graphs import collection_from_wire, graphs_from_wire
from graphkin_protos.results import bundles, parts_to_wire, stats_to_wire
from graphkin_protos.searches import search_from_wire
from graphkin_protos.v1 import shard_pb2 as pb
from graphkin_protos.v1.graph_pb2 import SlotRange
from graphkin_shard import metrics
from graphkin_shard.pacing import Pacer
from graphkin_shard.standing import Standing

_MOST_PROBLEMS = 3  # that a status names for one collection
_FRONTIER_SECONDS = 0.001  # an early frontier may let the coordinator stop a search for the nearest few


class ShardService:
    def __init__(self, node: Node, pacer: Pacer) -> None:
        self._node, self._pacer = node, pacer
        self._running: set[threading.Event] = set()
        self._standings = WeakValueDictionary[int, Standing]()  # by search id, while its call lasts
        metrics.RUNNING.set_function(lambda: len(self._running))

    def shard_status(self, request: pb.ShardStatusRequest, context: grpc.ServicerContext) -> pb.ShardStatusResponse:
        slots = SlotRange(start=self._node.slots.start, stop=self._node.slots.stop)
        versions = {uid: snapshot.position.version for uid, snapshot in self._node.snapshots().items()}
        problems = {uid: "; ".join(found[:_MOST_PROBLEMS]) for uid, found in self._node.problems().items() if found}
        return pb.ShardStatusResponse(
            slots=slots, versions=versions, running=len(self._running), index_problems=problems
        )

    def shard_search(
        self, request: pb.ShardSearchRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.ShardSearchResponse]:
        search = search_from_wire(request.search)
        if request.search_id and search.wanted is not None and len(request.queries) == 1:
            self._standings[request.search_id] = standing = Standing()
        else:
            standing = None
        with closing(self._parts(request, search, context, standing)) as answers:
            has_news = standing.has_news if standing else bool
            grouped = bundles(answers) if search.wanted is None else bundles(answers, _FRONTIER_SECONDS, has_news)
            for parts, latest in grouped:
                progress = None if latest.last else stats_to_wire(latest.stats)
                yield pb.ShardSearchResponse(parts=parts, progress=progress, reach=standing.news() if standing else ())

    def shard_ceiling(self, request: pb.ShardCeilingRequest, context: grpc.ServicerContext) -> pb.ShardCeilingResponse:
        ceiling = check_amount(request.ceiling, "ceiling")
        if (standing := self._standings.get(request.search_id)) is not None:
            standing.lower_ceiling(ceiling)
        return pb.ShardCeilingResponse()

    def shard_answer(self, request: pb.ShardAnswerRequest, context: grpc.ServicerContext) -> pb.ShardAnswerResponse:
        with closing(self._parts(request.request, search_from_wire(request.request.search), context)) as answers:
            told = ((at, part) for at, part in answers if part.hits.ids or part.last)
            return pb.ShardAnswerResponse(parts=[piece for at, part in told for piece in parts_to_wire(at, part)])

    def _parts(
        self,
        request: pb.ShardSearchRequest,
        search: Search,
        context: grpc.ServicerContext,
        standing: Standing | None = None,
    ) -> Generator[tuple[int, Part], None, None]:
        head = Head(collection_from_wire(request.collection), request.token if request.HasField("token") else None)
        slots, ended = self._check_slots(request.slots), threading.Event()
        if not context.add_callback(ended.set):
            return
        self._running.add(ended)
        try:
            for at, query in enumerate(graphs_from_wire(request.queries, "query")):
                steer = standing.steer if standing else None
                parts = self._node.search(head, check_query(query, search), search, slots, ended.is_set, steer)
                for part in self._pacer.paced(parts, ended):
                    if part.last:
                        metrics.count_stages(search.name, part.stats)
                    yield at, part
                if ended.is_set():
                    return
        finally:
            self._running.discard(ended)

    def _check_slots(self, spans: Sequence[SlotRange]) -> list[range] | None:
        """None stands for all that the shard holds."""
        wanted, held = [range(span.start, span.stop) for span in spans], self._node.slots
        for span in wanted:
            if span.start < held.start or span.stop > held.stop:
                raise Unavailable(f"it holds slots {held.start}-{held.stop - 1}, not {span.start}-{span.stop - 1}")
        return None if wanted == [held] else wanted
