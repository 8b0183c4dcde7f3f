"""A TCP proxy on loopback, as a link that can be cut or frozen."""

import math
import socket
import struct
import threading
from contextlib import suppress

_POLL_SECONDS = 0.05


class Proxy:
    def __init__(self, target_port):
        self._target = "127.0.0.1", target_port
        self._listener = socket.create_server(("127.0.0.1", 0), backlog=256)
        self._listener.settimeout(_POLL_SECONDS)
        self.port = self._listener.getsockname()[1]
        self._flowing, self._closing = threading.Event(), threading.Event()
        self._flowing.set()
        self._links, self._room, self._counting = [], math.inf, threading.Lock()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def cut(self):
        """Reset every present connection, at both ends. New ones are accepted."""
        links = list(self._links)
        for link in links:
            link.is_cut = True
        for link in links:
            link.join()

    def freeze(self, after_bytes=0):
        """Go on accepting, but pass nothing in either direction, and close nothing."""
        with self._counting:
            self._room = after_bytes
        self._count(0)

    def _count(self, passed):
        with self._counting:
            self._room -= passed
            if self._room <= 0:
                self._flowing.clear()

    def thaw(self):
        with self._counting:
            self._room = math.inf
            self._flowing.set()

    def _accept(self):
        while not self._closing.is_set():
            with suppress(TimeoutError, ConnectionError):
                link = _Link(self._listener.accept()[0], self._target, self._flowing, self._count)
                link.start()
                self._links = [*(each for each in self._links if each.is_alive()), link]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._acceptor.join()
        self._listener.close()
        self.cut()


class _Link(threading.Thread):
    """One connection, with a thread for each direction."""

    def __init__(self, near, target, flowing, count):
        super().__init__(daemon=True)
        self._near, self._far, self._flowing, self._count, self.is_cut = near, target, flowing, count, False

    def run(self):
        with self._near as near, socket.socket() as far:
            if self._may_pass() and far.connect_ex(self._far) == 0:
                for end in near, far:
                    end.settimeout(_POLL_SECONDS)
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                back = threading.Thread(target=self._pump, args=(far, near), daemon=True)
                back.start()
                self._pump(near, far)
                back.join()
            if self.is_cut:
                for end in near, far:  # to close without lingering is to reset
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    def _may_pass(self):
        while not (self.is_cut or self._flowing.wait(_POLL_SECONDS)):
            pass
        return not self.is_cut

    def _pump(self, source, sink):
        data = b""
        try:
            while self._may_pass():
                with suppress(TimeoutError):
                    if data:
                        self._count(sent := sink.send(data))
                        data = data[sent:]
                    elif not (data := source.recv(1 << 16)):
                        if self._may_pass():
                            sink.shutdown(socket.SHUT_WR)
                        return
        except OSError:
            self._may_pass()
            self.is_cut = True
