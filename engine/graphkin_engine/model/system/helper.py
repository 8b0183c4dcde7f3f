"""A function that runs in another process, for work that holds the interpreter's lock or cannot be stopped.

The process is started afresh, since forking is unsafe once gRPC runs, and multiprocessing would import the user's
script again.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any


class Helper:
    """A process in a session of its own, where Ctrl-C does not reach it. It ends with its link.

    The link has no buffer and no lock, so a fork of this process can neither repeat nor block what is sent. Once the
    process has died, the methods raise EOFError or OSError.
    """

    def __init__(self, function: Callable[[Any], Any]) -> None:
        name = function.__name__
        program = f"from {__name__} import serve; from {function.__module__} import {name}; serve({name})"
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))}
        self._owner, (self._link, far_end) = os.getpid(), Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable or "", "-P", "-c", program],
                stdin=far_end.fileno(),
                stdout=subprocess.DEVNULL,
                env=environment,
                start_new_session=True,
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, argument: Any) -> None:
        self._link.send(argument)

    def has_answered(self, seconds: float) -> bool:
        """Waits for up to so long."""
        if self._link.poll(seconds):
            return True
        if not self.is_alive:  # a fork at the wrong moment keeps the far end open
            raise EOFError
        return False

    def answer(self) -> Any:
        while not self.has_answered(1):
            pass
        return self._link.recv()

    def close(self) -> None:
        if os.getpid() == self._owner:  # a forked child leaves its parent's helpers alone
            self._process.kill()
            self._process.wait()
        self._link.close()


def serve(function: Callable[[Any], Any]) -> None:
    with suppress(EOFError, ConnectionError), Connection(sys.stdin.fileno()) as link:
        while True:
            link.send(function(link.recv()))
