"""The servers' logs. Each line that a call causes carries the call's request id, on the coordinator and the shards."""

import json
import logging
import random
import re
from collections.abc import Iterable
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

HEADER = "x-request-id"
request_id: ContextVar[str] = ContextVar("request_id", default="")
_PLAIN = re.compile(r"[\w.:-]{1,64}", re.ASCII)


def id_of(metadata: Iterable[tuple[str, Any]]) -> str:
    """The caller's own request id, if it sent a plain one."""
    given = dict(metadata).get(HEADER, "")
    return given if _PLAIN.fullmatch(given) else f"{random.getrandbits(64):016x}"


class _Lines(logging.Formatter):
    """Pass `extra={"fields": {...}}` for fields beside the message."""

    def __init__(self, is_json: bool) -> None:
        super().__init__()
        self._is_json = is_json

    def format(self, record: logging.LogRecord) -> str:
        fields = {**({"request_id": id} if (id := request_id.get()) else {}), **getattr(record, "fields", {})}
        if not self._is_json:
            return super().format(record) + (f" {json.dumps(fields)}" if fields else "")
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        return json.dumps({"time": time, "level": record.levelname.lower(), "message": record.getMessage(), **fields})


def set_up(is_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(is_json))
    logging.basicConfig(level=logging.INFO, handlers=[handler], force=True)
