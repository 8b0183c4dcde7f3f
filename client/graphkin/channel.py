"""The channel to a coordinator: it notices a frozen one, and each forked child gets its own."""

import threading
import time
from contextlib import AbstractContextManager
from typing import Any

import grpc

from graphkin_engine.model.errors import StoreError
from graphkin_engine.model.system.forking import around_fork, in_each_child
from graphkin_protos import rpc

_SETTLE_SECONDS = 1.0
_PARENTS: list[object] = []  # a child must not close its parent's channels, as letting go of them would


class Channel:
    def __init__(self, address: str, tls: grpc.ChannelCredentials | None) -> None:
        self.address, self._tls = address, tls
        self._open: tuple[grpc.Channel, Any] | None = None
        self._is_closed = False
        in_each_child(self, Channel._leave_to_parent)

    def _leave_to_parent(self) -> None:
        _PARENTS.append(self._open)
        self._open = None

    @property
    def stub(self) -> Any:
        if self._is_closed:
            raise StoreError("the database is closed")
        with step.lock:
            if self._open is None:
                channel = rpc.open_channel(self.address, self._tls, rpc.pings(4.0))
                stub = rpc.stub(channel, rpc.PUBLIC_SERVICE)
                stub.Check = channel.unary_unary("/grpc.health.v1.Health/Check")  # of bytes
                self._open = channel, stub
            return self._open[1]

    def close(self) -> None:
        self._is_closed = True
        if self._open is not None:
            self._open[0].close()


class _Steps(AbstractContextManager[None]):
    """gRPC survives a fork while threads wait in it, but not while they send or receive.

    So a fork holds new steps back, and lets those in progress end. One that takes a second is only waiting.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.RLock()
        self._began: dict[int, float] = {}  # by thread

    def __enter__(self) -> None:
        with self.lock:
            self._began[threading.get_ident()] = time.monotonic()

    def __exit__(self, *_: object) -> None:
        self._began.pop(threading.get_ident(), None)

    def hold(self) -> None:
        self.lock.acquire()
        while time.monotonic() < max(self._began.copy().values(), default=0) + _SETTLE_SECONDS:
            time.sleep(0.001)


step = _Steps()
around_fork(step.hold, lambda: step.lock.release(), step.reset)
