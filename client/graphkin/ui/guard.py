"""Who may use the page, and what a browser may do with it."""

import ipaddress
import re
from collections.abc import Iterable
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from graphkin.ui.replies import refusal
from graphkin_engine.model.errors import InvalidInput, PermissionDenied
from graphkin_engine.model.limits import brief
from graphkin_protos.rpc import is_loopback
from graphkin_protos.serving.security import Keys, check_exposure

_NAME = r"[a-z0-9_.-]+"
_HOST = re.compile(rf"(?:({_NAME})|\[([0-9a-f:.]+)\])(?::[0-9]+)?")
_HEADERS = {
    # RDKit's drawings have their colours in attributes.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "style-src-attr 'unsafe-inline'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Access:
    """The rules of a server that listens on `host`. It answers to that, to `names`, and to those of loopback."""

    def __init__(self, host: str, names: Iterable[str], keys: Path | None, is_insecure: bool) -> None:
        try:
            check_exposure(host, keys is not None, is_insecure)
        except InvalidInput:  # its words are for a server that also writes
            raise InvalidInput(
                f"anyone who can reach {host} could read every collection: "
                "give --api-keys, or accept that with --insecure"
            ) from None
        self._names = {name.lower() for name in names}
        for name in self._names:
            if not (re.fullmatch(_NAME, name) or _is_address(name)):
                raise InvalidInput(f"--allow-host takes a name alone, as in search.example.org, not {brief(name)}")
        self._names.add(host.lower())
        self._is_exposed = not is_loopback(host)
        self._keys = None if keys is None else Keys(keys)

    def check_host(self, header: str) -> None:
        """Another site can point its own name at this machine, and so pass as the page. An address it cannot."""
        name = (found[1] or found[2]) if (found := _HOST.fullmatch(header.lower())) else ""
        if not (name and (name in self._names or is_loopback(name) or (self._is_exposed and _is_address(name)))):
            raise PermissionDenied(f"this server does not answer to the host {brief(header)}: --allow-host adds a name")

    def check_call(self, headers: Headers) -> None:
        if headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
            raise PermissionDenied(
                "this server takes calls only from its own page, and this one came from another site"
            )
        if self._keys is not None:
            self._keys.check(headers.items(), "Search")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


class Guard:
    """Stands before every route: it checks the host, and gives each response the page's policy."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        try:
            self._access.check_host(Headers(scope=scope).get("host", ""))
        except PermissionDenied as error:
            app = refusal(error)
        await app(scope, receive, with_headers)
