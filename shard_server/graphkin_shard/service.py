"""The shard's RPCs."""

import threading
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import lru_cache, partial
from weakref import WeakValueDictionary

import grpc

from graphkin_engine.groups import Begun, Group
from graphkin_engine.model.errors import Error, Unavailable
from graphkin_engine.model.limits import check_amount
from graphkin_engine.model.result import Hits, Part
from graphkin_engine.model.search import Search, check_query
from graphkin_engine.node import Node
from graphkin_engine.store.store import Head
from graphkin_protos.graphs import collection_from_wire, graph_from_wire, graphs_from_wire
from graphkin_protos.results import bundles, fill_part, parts_to_wire, stats_to_wire
from graphkin_protos.searches import search_from_wire
from graphkin_protos.v1 import search_pb2
from graphkin_protos.v1 import shard_pb2 as pb
from graphkin_protos.v1.graph_pb2 import SlotRange
from graphkin_shard import metrics
from graphkin_shard.pacing import Pacer
from graphkin_shard.parking import Parking
from graphkin_shard.standing import Standing

_MEMBER_SECONDS, _GROUP_SECONDS = 0.003, 0.025  # of work, after which a search leaves its group
_MOST_HITS_OF_A_MEMBER = 2000
_MOST_PROBLEMS = 3  # that a status names for one collection
_FRONTIER_SECONDS = 0.001  # an early frontier may let the coordinator stop a search for the nearest few


class ShardService:
    def __init__(self, node: Node, pacer: Pacer, keeps_hits: bool) -> None:
        self._node, self._pacer, self._keeps_hits = node, pacer, keeps_hits
        self._parking = Parking()
        self._running: set[threading.Event] = set()
        self._standings = WeakValueDictionary[int, Standing]()  # by search id, while its call lasts
        metrics.RUNNING.set_function(lambda: len(self._running))

    def shard_status(self, request: pb.ShardStatusRequest, context: grpc.ServicerContext) -> pb.ShardStatusResponse:
        self._parking.drop_expired()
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
        search, begun = search_from_wire(request.request.search), self._parking.take(request.ticket)
        with closing(self._parts(request.request, search, context, begun=begun)) as answers:
            told = ((at, part) for at, part in answers if part.hits.ids or part.last)
            return pb.ShardAnswerResponse(parts=[piece for at, part in told for piece in parts_to_wire(at, part)])

    def shard_group(self, request: pb.ShardGroupRequest, context: grpc.ServicerContext) -> pb.ShardGroupResponse:
        slots, until = self._check_slots(request.slots), time.monotonic() + _GROUP_SECONDS
        response = pb.ShardGroupResponse()
        with self._counted():
            for each in request.requests:
                for begun in self._begun(each, slots, until):
                    parts = begun.parts
                    if parts and parts[-1].last and sum(len(part.hits.ids) for part in parts) <= _MOST_HITS_OF_A_MEMBER:
                        metrics.count_stages(each.search.WhichOneof("kind") or "", parts[-1].stats)
                        whole = (
                            parts[0] if len(parts) == 1 else parts[-1]._replace(hits=Hits.join([p.hits for p in parts]))
                        )
                        fill_part(response.parts.add(), whole)
                        response.tickets.append(0)
                    else:
                        response.parts.add()
                        response.tickets.append(self._parking.park(begun))
        return response

    def _begun(self, request: pb.ShardSearchRequest, slots: Sequence[range] | None, until: float) -> list[Begun]:
        """One that is refused here gets its error from its own call."""
        begun, queries = [Begun([])] * len(request.queries), {}
        try:
            search = _group_search(request.search.SerializeToString())
        except Error:
            return begun
        for at, message in enumerate(request.queries):
            with suppress(Error):
                queries[at] = check_query(graph_from_wire(message), search)
        places = list(queries)
        name = (lambda at: _name(request, places[at])) if self._keeps_hits else None
        group = Group(self._node, _head(request), list(queries.values()), search, slots, bool, name)
        for at, each in zip(places, group.begin_all(_MEMBER_SECONDS, until), strict=True):
            begun[at] = each
        return begun

    def _parts(
        self,
        request: pb.ShardSearchRequest,
        search: Search,
        context: grpc.ServicerContext,
        standing: Standing | None = None,
        begun: Begun | None = None,
    ) -> Generator[tuple[int, Part], None, None]:
        head, slots = _head(request), self._check_slots(request.slots)
        name = partial(_name, request) if self._keeps_hits else None
        with self._counted() as ended, ExitStack() as stack:
            if not context.add_callback(ended.set):
                return
            queries = [check_query(query, search) for query in graphs_from_wire(request.queries, "query")]
            streams: Iterable[Iterable[Part]]
            if begun is not None:
                streams = [begun._replace(seconds_left=search.seconds).stream()]
            elif len(queries) == 1:
                steer, own = standing.steer if standing else None, name and partial(name, 0)
                streams = [self._node.search(head, queries[0], search, slots, bool, steer, own)]
            else:
                group = Group(self._node, head, queries, search, slots, bool, name)
                streams = stack.enter_context(closing(group.streams()))
            for at, parts in enumerate(streams):
                for part in parts if isinstance(parts, list) else self._pacer.paced(iter(parts), ended):
                    if ended.is_set():
                        return
                    if part.last:
                        metrics.count_stages(search.name, part.stats)
                    yield at, part

    @contextmanager
    def _counted(self) -> Iterator[threading.Event]:
        self._running.add(ended := threading.Event())
        try:
            yield ended
        finally:
            self._running.discard(ended)

    def _check_slots(self, spans: Sequence[SlotRange]) -> list[range] | None:
        """None stands for all that the shard holds."""
        wanted, held = [range(span.start, span.stop) for span in spans], self._node.slots
        for span in wanted:
            if span.start < held.start or span.stop > held.stop:
                raise Unavailable(f"it holds slots {held.start}-{held.stop - 1}, not {span.start}-{span.stop - 1}")
        return None if wanted == [held] else wanted


def _head(request: pb.ShardSearchRequest) -> Head:
    return Head(collection_from_wire(request.collection), request.token if request.HasField("token") else None)


@lru_cache(64)
def _group_search(message: bytes) -> Search:
    search = search_from_wire(search_pb2.Search.FromString(message))
    search.timeout = None  # a member that leaves the group gets its own
    return search


def _name(request: pb.ShardSearchRequest, at: int) -> bytes:
    """All that the answer to one query depends on, beside the rows."""
    asked = pb.ShardSearchRequest(search=request.search, queries=[request.queries[at]])
    asked.search.ClearField("timeout_seconds")
    asked.search.ClearField("allow_partial")
    asked.queries[0].ClearField("id")
    asked.queries[0].ClearField("metadata")
    return asked.SerializeToString(deterministic=True)
