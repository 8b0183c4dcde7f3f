"""The routes: the page's own files, and under /api/ a call for each thing that a site does."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable, Coroutine
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from graphkin.ui.answers import Answer
from graphkin.ui.downloads import Download
from graphkin.ui.form import MAX_UPLOAD_BYTES, Form
from graphkin.ui.guard import Access, Guard
from graphkin.ui.replies import refusal, reply
from graphkin.ui.site import Site
from graphkin_engine.model.errors import Error, InvalidInput, LimitExceeded

Call = Callable[[Form], Coroutine[Any, Any, object]]

_MOST_BYTES = MAX_UPLOAD_BYTES * 3 // 2  # a file in base64, and the other fields
_TICK_SECONDS = 0.1
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def application(site: Site, access: Access) -> ASGIApp:
    calls = (site.about, site.collection, site.graphs, site.preview, site.search, site.hits, site.stop)
    routes = [_call_route(call, access) for call in (*calls, site.download, site.cluster)]
    return Guard(Starlette(routes=[*routes, *_file_routes()]), access)


def _file_routes() -> list[Route]:
    """The files are read now, so that no path of a request ever reaches the file system."""

    def route(name: str, content: bytes) -> Route:
        async def endpoint(_: Request) -> Response:
            return Response(content, media_type=_TYPES[PurePath(name).suffix])

        return Route("/" if name == "index.html" else f"/static/{name}", endpoint)

    listed = (files("graphkin.ui") / "static").iterdir()
    return [route(file.name, file.read_bytes()) for file in listed if PurePath(file.name).suffix in _TYPES]


def _call_route(call: Call, access: Access) -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            access.check_call(request.headers)
            return _response(await _while_wanted(call(await _form(request)), request))
        except Error as error:
            return refusal(error)
        except ClientDisconnect:
            return Response(status_code=204)

    return Route(f"/api/{call.__name__}", endpoint, methods=["POST"])


async def _form(request: Request) -> Form:
    """Another site's page cannot send this type without the server's leave, which it never gives."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise InvalidInput("a call must have the Content-Type application/json")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_BYTES:
            raise LimitExceeded(f"the request is too large: the limit of a file is {MAX_UPLOAD_BYTES >> 20} MiB")
    try:
        given = json.loads(body)
    except (ValueError, RecursionError):
        raise InvalidInput("the body of the call is not JSON") from None
    return Form.of(given)


async def _while_wanted(work: Coroutine[Any, Any, object], request: Request) -> object:
    """The body has been read, so the next message can only say that the caller has left."""
    doing, leaving = asyncio.ensure_future(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([doing, leaving], return_when=asyncio.FIRST_COMPLETED)
        if not doing.done():
            raise ClientDisconnect
        return doing.result()
    finally:
        doing.cancel()
        leaving.cancel()


def _response(value: object) -> Response:
    if isinstance(value, Answer):
        return StreamingResponse(
            _progress(value), media_type="application/x-ndjson", headers={"X-Accel-Buffering": "no"}
        )
    if isinstance(value, Download):
        headers = {
            "Content-Disposition": f'attachment; filename="{value.name}"',
            "X-Notices": json.dumps(value.notices),
        }
        return Response(value.content, media_type="application/octet-stream", headers=headers)
    return reply(value)


async def _progress(answer: Answer) -> AsyncIterator[str]:
    """A line for each tick, and a last one at the end. The search stops when its reader leaves."""
    try:
        while answer.is_running:
            yield json.dumps(answer.summary()) + "\n"
            await answer.wait(_TICK_SECONDS)
        yield json.dumps(answer.summary()) + "\n"
    finally:
        answer.stop()
