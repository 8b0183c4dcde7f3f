"""A database behind a coordinator."""

import math
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import grpc

from graphkin import cancellation
from graphkin.channel import Channel, step
from graphkin.coordinators import Coordinators, Failed
from graphkin_engine.model.collection import CollectionInfo, IndexOptions, Page, Ref, Written, check_options
from graphkin_engine.model.edits import Edit
from graphkin_engine.model.errors import Error, LimitExceeded, Unavailable
from graphkin_engine.model.graph import Graph, check_id, check_ids
from graphkin_engine.model.join import Joined
from graphkin_engine.model.limits import check_count, check_flag, check_name, check_text
from graphkin_engine.model.merge import gather
from graphkin_engine.model.result import DEADLINE, Hits, Part
from graphkin_engine.model.search import Ged, Search, check_indexes
from graphkin_protos import graphs as wire
from graphkin_protos import results, rpc
from graphkin_protos.joins import join_from_wire
from graphkin_protos.searches import search_to_wire
from graphkin_protos.serving import security
from graphkin_protos.v1 import graph_pb2
from graphkin_protos.v1 import service_pb2 as pb

T = TypeVar("T")

_READ_SECONDS = 60.0  # for a call that only reads the store
_GRACE_SECONDS = 5.0  # beyond a search's own deadline, before the coordinator counts as lost


class _Ended(Unavailable):
    """The server has cancelled the call."""


class Remote:
    """Both the backend and its catalog."""

    def __init__(self, address: str | Iterable[str], api_key: str | None, ca: Path | None) -> None:
        self._coordinators, self._metadata = Coordinators(address, ca), security.key_metadata(api_key)
        self._versions: dict[str, int] = {}  # the highest seen, by the collection's uid

    @property
    def catalog(self) -> "Remote":
        return self

    def close(self) -> None:
        self._coordinators.close()

    def _send(self, channel: Channel, method: str, request: Any, timeout: float | None) -> Any:
        with step:
            call = getattr(channel.stub, method)
            if (stopper := cancellation.current.get()) is None:
                return call(request, timeout, self._metadata)
            is_unary = hasattr(call, "future")
            pending = (call.future if is_unary else call)(request, timeout, self._metadata)
            stopper.stops(pending.cancel)
            return pending.result() if is_unary else pending

    def _reading(self, attempt: Callable[[Channel], T], request: Any, search: Search | None) -> T:
        """With the request's `search`, each further attempt has only the time that is left of that."""
        started, attempts = time.monotonic(), count()

        def in_time(channel: Channel) -> T:
            if next(attempts) and search is not None and search.timeout is not None:
                left = max(search.timeout - (time.monotonic() - started), 0)
                request.search.CopyFrom(search_to_wire(replace(search, timeout=left)))
            return attempt(channel)

        try:
            return self._coordinators.reading(in_time, math.inf if search is None else search.seconds)
        except Failed as failed:
            raise self._error(failed.failure, failed.channel) from None

    def _call(self, method: str, request: Any, timeout: float | None = None, search: Search | None = None) -> Any:
        if method in security.READING:
            return self._reading(lambda channel: self._send(channel, method, request, timeout), request, search)
        # A write that failed may have happened, so it is sent once; given a choice, to one that has just answered.
        channel, *others = self._coordinators.channels
        if others:
            channel = self._reading(self._answering, None, None)
        try:
            return self._send(channel, method, request, timeout)
        except grpc.RpcError as failure:
            raise self._error(failure, channel) from None

    def _answering(self, channel: Channel) -> Channel:
        self._send(channel, "Check", b"", _READ_SECONDS)
        return channel

    def _responses(
        self, method: str, request: Any, timeout: float | None, search: Search | None = None
    ) -> Generator[Any, None, None]:
        """Once a response has come, the call is not repeated."""

        def begin(channel: Channel) -> tuple[Channel, Any, Any]:
            call = self._send(channel, method, request, timeout)
            try:
                with step:
                    return channel, call, next(call, None)
            except BaseException:  # such as Ctrl-C
                call.cancel()
                raise

        process, (channel, call, response) = os.getpid(), self._reading(begin, request, search)
        try:
            while response is not None:
                yield response
                if os.getpid() != process:
                    raise Unavailable("a stream that was begun before a fork can be read only in the parent")
                with step:
                    response = next(call, None)
        except grpc.RpcError as failure:
            raise self._error(failure, channel) from None
        finally:
            if os.getpid() == process:
                with step:
                    call.cancel()

    def _error(self, failure: Any, channel: Channel) -> Error:
        error, stopper = rpc.error_of(failure, channel.address), cancellation.current.get()
        if failure.code() == grpc.StatusCode.CANCELLED and not (stopper and stopper.is_cancelled()):
            return _Ended(f"the call to {channel.address} was ended, as is one that keeps the server waiting")
        if type(error) is Error and "larger than max" in str(error):
            return LimitExceeded(f"the request is too large: the limit is {rpc.MAX_REQUEST_BYTES >> 20} MiB")
        return error

    def _saw(self, uid: str, version: int) -> None:
        self._versions[uid] = max(version, self._versions.get(uid, 0))

    def _described(self, message: graph_pb2.Collection) -> CollectionInfo:
        self._saw(message.uid, message.version)
        return wire.collection_from_wire(message)

    def _write(self, method: str, ref: Ref, request: Any) -> Written:
        written = wire.written_from_wire(self._call(method, request).written)
        self._saw(ref.uid, written.version)
        return written

    def create(
        self, name: str, indexes: Iterable[str] | None, options: IndexOptions | None, directed: bool, multigraph: bool
    ) -> CollectionInfo:
        chosen = None if indexes is None else pb.CreateCollectionRequest.Indexes(names=check_indexes(indexes))
        request = pb.CreateCollectionRequest(
            name=check_name(name, "a collection name"),
            indexes=chosen,
            options=wire.options_to_wire(check_options(options)),
            directed=check_flag(directed, "directed"),
            multigraph=check_flag(multigraph, "multigraph"),
        )
        return self._described(self._call("CreateCollection", request).collection)

    def collections(self) -> list[CollectionInfo]:
        response = self._call("ListCollections", pb.ListCollectionsRequest(), _READ_SECONDS)
        return list(map(self._described, response.collections))

    def describe(self, ref: Ref) -> CollectionInfo:
        request = pb.DescribeCollectionRequest(collection=wire.ref_to_wire(ref))
        return self._described(self._call("DescribeCollection", request, _READ_SECONDS).collection)

    def drop(self, ref: Ref) -> None:
        self._call("DropCollection", pb.DropCollectionRequest(collection=wire.ref_to_wire(ref)))

    def upsert(self, ref: Ref, graphs: Iterable[Graph]) -> Written:
        raised: list[BaseException] = []

        def requests() -> Iterator[pb.LoadRequest]:
            # gRPC runs this in a thread of its own, and would hide an error. Without a commit nothing is written.
            try:
                for chunk, is_last in wire.in_messages(graphs):
                    yield pb.LoadRequest(collection=wire.ref_to_wire(ref), graphs=chunk, commit=is_last)
            except BaseException as error:
                raised.append(error)

        try:
            return self._write("Load", ref, requests())
        except Error as error:
            raise (raised[0] if raised else error) from None

    def edit(self, ref: Ref, id: str, edits: Iterable[Edit]) -> Written:
        request = pb.EditGraphRequest(
            collection=wire.ref_to_wire(ref), id=check_id(id), edits=wire.edits_to_wire(edits)
        )
        return self._write("EditGraph", ref, request)

    def delete(self, ref: Ref, ids: Iterable[str]) -> Written:
        request = pb.DeleteGraphsRequest(collection=wire.ref_to_wire(ref), ids=check_ids(ids))
        return self._write("DeleteGraphs", ref, request)

    def get(self, ref: Ref, id: str) -> Graph:
        request = pb.GetGraphRequest(collection=wire.ref_to_wire(ref), id=check_id(id))
        return wire.graph_from_wire(self._call("GetGraph", request, _READ_SECONDS).graph)

    def get_many(self, ref: Ref, ids: Sequence[str]) -> Iterator[Graph]:
        request = pb.GetGraphsRequest(collection=wire.ref_to_wire(ref), ids=ids)
        for response in self._responses("GetGraphs", request, None):
            yield from map(wire.graph_from_wire, response.graphs)

    def page(self, ref: Ref, after: str | None, size: int) -> Page:
        start, size = (
            check_text("" if after is None else after, "the start of a page"),
            check_count(size, "a page size"),
        )
        request = pb.ListGraphsRequest(collection=wire.ref_to_wire(ref), after=start, page_size=size)
        response = self._call("ListGraphs", request, _READ_SECONDS)
        return Page(list(map(wire.graph_from_wire, response.graphs)), response.next or None)

    def index(self, ref: Ref, searches: Iterable[str]) -> None:
        """The shards index by themselves."""

    def status(self) -> pb.ClusterStatusResponse:
        return self._call("ClusterStatus", pb.ClusterStatusRequest(), _READ_SECONDS)

    def _asking(self, ref: Ref, search: Search) -> dict[str, Any]:
        seen = self._versions.get(ref.uid, 0)
        return {"collection": wire.ref_to_wire(ref), "search": search_to_wire(search), "min_version": seen}

    def search(self, ref: Ref, query: Graph, search: Search) -> Part:
        request = pb.SearchRequest(**self._asking(ref, search), query=wire.graph_to_wire(query))
        deadline = time.monotonic() + search.seconds
        try:
            response = self._call("Search", request, _patience(search, 1), search)
        except rpc.ResultTooLarge:
            return gather(self.stream(ref, query, replace(search, timeout=max(deadline - time.monotonic(), 0))))
        return results.last_part(results.hits_from_wire(response.hits, search), float("inf"), response.outcome)

    def stream(self, ref: Ref, query: Graph, search: Search) -> Generator[Part, None, None]:
        request = pb.StreamSearchRequest(**self._asking(ref, search), query=wire.graph_to_wire(query))
        deadline = time.monotonic() + search.seconds
        try:  # the reader sets the pace, so the call has no time-out
            with closing(self._responses("StreamSearch", request, None, search)) as responses:
                for response in responses:
                    yield results.part_from_wire(response.part, search)
        except _Ended:
            if time.monotonic() < deadline:
                raise
            yield Part(Hits([], []), 0, True, DEADLINE)

    def batch(self, ref: Ref, queries: Sequence[Graph], search: Search) -> Iterator[Part]:
        for chunk, _ in wire.in_messages(queries):
            request = pb.BatchSearchRequest(**self._asking(ref, search), queries=chunk)
            with closing(self._responses("BatchSearch", request, _patience(search, len(chunk)))) as responses:
                pieces: list[Part] = []
                for piece in (piece for response in responses for piece in response.parts):
                    pieces.append(results.part_from_wire(piece, search))
                    if pieces[-1].last:
                        yield gather(pieces)
                        pieces = []

    def join(self, ref: Ref, search: Ged) -> Generator[Joined, None, None]:
        with closing(self._responses("Join", pb.JoinRequest(**self._asking(ref, search)), None)) as responses:
            for response in responses:
                yield join_from_wire(response, search)


def _patience(search: Search, queries: int) -> float:
    return min((search.seconds + _GRACE_SECONDS) * max(queries, 1), rpc.LONGEST_CALL_SECONDS)
