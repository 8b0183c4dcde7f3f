"""Listens on a port, and serves a site there until a signal comes."""

import os
import socket
import ssl
from pathlib import Path
from typing import Self

import uvicorn

from graphkin.ui.app import application
from graphkin.ui.guard import Access
from graphkin.ui.site import Site
from graphkin_engine.model.errors import InvalidInput, Unavailable

_DRAIN_SECONDS = 2


class Listener:
    """It takes its port at once, so that a clash shows before a large file is loaded."""

    def __init__(self, host: str, port: int, certificate: Path | None, key: Path | None) -> None:
        _check_identity(certificate, key)
        self._certificate, self._key = certificate, key
        try:
            family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 if it has both
            self._socket = socket.create_server(address, family=family)
        except OSError as error:
            cause = error.strerror if isinstance(error, socket.gaierror) else os.strerror(error.errno or 0)
            raise Unavailable(f"cannot listen on {host}:{port}: {cause}; --host and --port choose another") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        name = f"[{host}]" if ":" in host else host
        self._url = f"{'https' if certificate else 'http'}://{name}:{self._socket.getsockname()[1]}/"

    def serve(self, site: Site, access: Access) -> None:
        """Ends by raising the signal again."""
        settings = uvicorn.Config(
            application(site, access),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
            ssl_certfile=self._certificate,
            ssl_keyfile=self._key,
        )
        try:
            _Server(settings, site, self._url).run([self._socket])
        finally:
            site.workers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()


class _Server(uvicorn.Server):
    def __init__(self, settings: uvicorn.Config, site: Site, url: str) -> None:
        super().__init__(settings)
        self._site, self._url = site, url

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        print(f"Ready on {self._url} (Ctrl-C stops it)", flush=True)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._site.answers.stop_all()  # their pages are told so, and their connections end
        await super().shutdown(sockets)


def _check_identity(certificate: Path | None, key: Path | None) -> None:
    if certificate is None and key is None:
        return
    if certificate is None or key is None:
        raise InvalidInput("--tls-cert and --tls-key go together")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        cause = "they are not a certificate and its key in PEM" if isinstance(error, ssl.SSLError) else error.strerror
        raise InvalidInput(f"{certificate} and {key} cannot be used for TLS: {cause}") from None
