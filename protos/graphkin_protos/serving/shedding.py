"""Refuses calls as they arrive, before they have cost a thread or the reading of their request."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import grpc

from graphkin_engine.model.errors import Overloaded
from graphkin_protos import rpc
from graphkin_protos.serving.admission import Room
from graphkin_protos.serving.waiting import LONGEST_WAIT_SECONDS, Waiting

_TOO_LATE = f"calls are waiting for over {1000 * LONGEST_WAIT_SECONDS:.0f} ms at the server: try again later"


class _AtOnce(ThreadPoolExecutor):
    """Runs a task in the thread that submits it."""

    def __init__(self) -> None:
        super().__init__(1)
        self._done = Future[Any]()
        self._done.set_result(None)

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        task(*arguments, **options)
        return self._done


def _refusal(message: str) -> Any:
    """To gRPC it takes a stream of requests, so that it is run without waiting for the first."""
    status = rpc.status_of(Overloaded(message))

    def refuse(_: object, context: grpc.ServicerContext) -> None:
        context.abort_with_status(status)

    refuse.experimental_thread_pool = _AtOnce()  # type: ignore[attr-defined]
    return grpc.stream_unary_rpc_method_handler(refuse)


class Shedder(grpc.ServerInterceptor):
    """For the methods that only read, by their full names, each with the function that counts a refusal."""

    def __init__(self, room: Room, waiting: Waiting, methods: Mapping[str, Callable[[], None]]) -> None:
        self._room, self._waiting, self._methods = room, waiting, methods
        self._too_late, self._full = _refusal(_TOO_LATE), _refusal(room.refusal)

    def intercept_service(self, continuation: Callable[[Any], Any], handler_call_details: Any) -> Any:
        if (count := self._methods.get(method := handler_call_details.method)) is None:
            return continuation(handler_call_details)
        if self._waiting.is_marker(method, handler_call_details.invocation_metadata):
            return self._too_late
        is_late = self._waiting.has_waited_too_long(method)
        if is_late or self._room.turns_away():
            count()
            return self._too_late if is_late else self._full
        return continuation(handler_call_details)
