"""Sends unary gRPC calls at a fixed rate, whatever the server does, for about 10 µs of processor time each.

A gRPC client in Python costs as much as the server that it is meant to overload, so this writes HTTP/2 frames itself.
"""

import select
import socket
import struct
import time
from collections.abc import Sequence
from typing import NamedTuple

_DATA, _HEADERS, _RESET, _SETTINGS, _PING, _GO_AWAY, _WINDOW = 0, 1, 3, 4, 6, 7, 8
_END_STREAM = _ACK = 1
_END_HEADERS = 4
_WIDE = 1 << 30
_DRAIN_SECONDS = 20


class Call(NamedTuple):
    seconds: float  # from when it was due to be sent
    response: bytes | None  # None if it was refused


def _frame(kind: int, flags: int, stream: int, payload: bytes) -> bytes:
    return struct.pack(">IBI", len(payload) << 8 | kind, flags, stream) + payload


def _header_block(address: str, path: str) -> bytes:
    fields = {":method": "POST", ":scheme": "http", ":path": path, ":authority": address}
    fields |= {"content-type": "application/grpc", "te": "trailers"}
    return b"".join(
        bytes([0, len(name), *name.encode(), len(value), *value.encode()]) for name, value in fields.items()
    )


def send_at(rate: float, address: str, path: str, requests: Sequence[bytes]) -> list[Call]:
    """Each request must fit one frame of 16 KiB."""
    host, port = address.rsplit(":", 1)
    block, calls, bodies = _header_block(address, path), dict[int, Call](), dict[int, bytes]()
    with socket.create_connection((host, int(port))) as link:
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        out = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + _frame(_SETTINGS, 0, 0, struct.pack(">HI", 4, _WIDE))
        out += _frame(_WINDOW, 0, 0, _WIDE.to_bytes(4))
        sent, window, unread, started = 0, 65_535, b"", time.monotonic()
        while len(calls) < len(requests):
            if (elapsed := time.monotonic() - started) > len(requests) / rate + _DRAIN_SECONDS:
                raise TimeoutError(f"{len(requests) - len(calls)} calls had no answer")
            while sent < len(requests) and sent <= elapsed * rate and window > len(requests[sent]) + 5:
                message, stream = struct.pack(">BI", 0, len(requests[sent])) + requests[sent], 2 * sent + 1
                out += _frame(_HEADERS, _END_HEADERS, stream, block) + _frame(_DATA, _END_STREAM, stream, message)
                sent, window = sent + 1, window - len(message)
            link.sendall(out)
            out = b""
            time.sleep(0.001)
            if select.select([link], [], [], 0)[0]:
                unread += link.recv(1 << 20)
            at, elapsed = 0, time.monotonic() - started
            while len(unread) >= at + 9 and len(unread) >= (end := at + 9 + int.from_bytes(unread[at : at + 3])):
                kind, flags, stream = struct.unpack_from(">BBI", unread, at + 3)
                payload, at = unread[at + 9 : end], end
                if kind == _DATA:
                    bodies[stream] = bodies.get(stream, b"") + payload
                elif kind == _RESET or (kind == _HEADERS and flags & _END_STREAM):
                    body = bodies.pop(stream, None)
                    calls.setdefault(stream // 2, Call(elapsed - stream // 2 / rate, body and body[5:]))
                elif kind in (_SETTINGS, _PING) and not flags & _ACK:
                    out += _frame(kind, _ACK, 0, payload * (kind == _PING))
                elif kind == _WINDOW and not stream:
                    window += int.from_bytes(payload)
                elif kind == _GO_AWAY:
                    raise ConnectionError(f"the server closed the connection: {payload[8:]!r}")
            unread = unread[at:]
    return [calls[at] for at in range(len(requests))]
