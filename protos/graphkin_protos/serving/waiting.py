"""Measures how long calls wait inside gRPC before Python sees them, which is where an overload piles up.

gRPC has a queue for each method, and tells nothing of it. So a busy server calls itself now and then. While such a
marker is still on its way, each call that comes out of its queue has waited at least as long.
"""

import logging
import secrets
import tempfile
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import grpc

LONGEST_WAIT_SECONDS = 0.05
_PERIOD_SECONDS = 0.025
_MARKER_SECONDS = 5.0  # after which one counts as lost
_HEADER = "x-graphkin-marker"

_log = logging.getLogger("graphkin")


class _Marker(NamedTuple):
    sent: float
    calls: int  # that had come out of the queue by then
    call: Any  # letting go of it would cancel it


class _Queue:
    def __init__(self) -> None:
        self.calls = self.marked = 0  # how many have come out: so far, and by the last look
        self.markers = deque[_Marker]()


class Waiting:
    """A wait counts only in a queue of over `least_length`. A server that the system has paused is not overloaded."""

    def __init__(self, least_length: int, is_busy: Callable[[], bool]) -> None:
        self._least_length, self._is_busy = least_length, is_busy
        self._queues = defaultdict[str, _Queue](_Queue)
        self._secret, self._stopping, self._stack = secrets.token_hex(16), threading.Event(), ExitStack()
        self._lock = threading.Lock()

    def watch(self, server: grpc.Server) -> None:
        """Markers come in through a socket that only this user can reach, and need no certificate."""
        try:
            address = f"unix:{self._stack.enter_context(tempfile.TemporaryDirectory(prefix='graphkin-'))}/markers"
            server.add_insecure_port(address)
        except (OSError, RuntimeError):
            _log.warning("There is no temporary folder for a socket, so only --max-calls limits the load")
            return
        channel = self._stack.enter_context(grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]))
        thread = threading.Thread(target=self._send_markers, args=[channel], name="graphkin-markers", daemon=True)
        thread.start()
        self._stack.callback(thread.join)

    def is_marker(self, method: str, metadata: Iterable[tuple[str, Any]]) -> bool:
        if (_HEADER, self._secret) not in metadata:
            return False
        with self._lock, suppress(IndexError):
            self._queues[method].markers.popleft()
        return True

    def has_waited_too_long(self, method: str) -> bool:
        """For each call that comes out of the queue."""
        queue = self._queues[method]
        queue.calls += 1
        if not (markers := queue.markers):
            return False
        sent, calls, _ = markers[0]
        is_long = queue.calls - calls > self._least_length
        return is_long and LONGEST_WAIT_SECONDS < time.monotonic() - sent < _MARKER_SECONDS

    def _send_markers(self, channel: grpc.Channel) -> None:
        while not self._stopping.wait(_PERIOD_SECONDS):
            for method, queue in list(self._queues.items()):
                fresh, queue.marked = queue.calls - queue.marked, queue.calls
                with self._lock:
                    if queue.markers and time.monotonic() - queue.markers[0].sent > _MARKER_SECONDS:
                        queue.markers = deque()
                    if fresh > 1 and (queue.markers or self._is_busy()):
                        call: Any = channel.unary_unary(method)
                        marker = call.future(b"", _MARKER_SECONDS, [(_HEADER, self._secret)])
                        queue.markers.append(_Marker(time.monotonic(), queue.marked, marker))

    def close(self) -> None:
        self._stopping.set()
        self._stack.close()
