"""Values and errors as HTTP responses."""

import json

from starlette.responses import Response

from graphkin_engine.model import errors

_STATUSES = {
    errors.InvalidInput: 400,
    errors.Unauthenticated: 401,
    errors.PermissionDenied: 403,
    errors.NotFound: 404,
    errors.Overloaded: 429,
    errors.Unsupported: 501,
}


def reply(value: object, status: int = 200) -> Response:
    """In ASCII, since a message may quote text that UTF-8 cannot hold."""
    return Response(json.dumps(value), status, media_type="application/json")


def refusal(error: errors.Error) -> Response:
    return reply(
        {"error": str(error)}, next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 503)
    )
