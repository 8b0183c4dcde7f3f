"""Redis as the shared level of the list cache. Whatever Redis does, no answer changes and no search stalls."""

import hashlib
import logging
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from graphkin_engine.index.jit import Array
from graphkin_engine.index.list_cache import short_lists
from graphkin_engine.model.errors import InvalidInput
from graphkin_shard.metrics import REDIS_ERRORS

_log = logging.getLogger("graphkin")
_TIMEOUT_SECONDS = 0.05
_PROBE_SECONDS = 1.0
_WRITE_SECONDS = 0.1  # between writes: one for each search would compete with that search for the processor
_LISTS_IN_A_WRITE, _MOST_WAITING = 256, 4096
_EXPIRY_SECONDS = 24 * 3600  # lists of segments that were merged away are never asked for again
_CHECK_BYTES = 8


class RedisLists:
    """A search waits only for one read, and only while Redis is known to be well.

    A background thread writes lists in batches, and loses the oldest when it is behind. After a failure that thread
    alone talks to Redis, until it answers again.
    """

    def __init__(self, url: str) -> None:
        try:
            self._redis: Any = redis.Redis.from_url(
                url,
                socket_timeout=_TIMEOUT_SECONDS,
                socket_connect_timeout=_TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 0),
                protocol=2,
            )
        except ValueError:  # its text could hold a password
            raise InvalidInput(
                "the Redis URL must look like redis://HOST:PORT, rediss://HOST:PORT or unix://PATH"
            ) from None
        self._is_well: bool | None = None
        self._offers: deque[tuple[bytes, Array]] = deque(maxlen=_MOST_WAITING)
        self._is_closing = threading.Event()
        self._write({})
        self._writer = threading.Thread(target=self._run, name="graphkin-redis", daemon=True)
        self._writer.start()

    def fetch(self, keys: Sequence[bytes]) -> dict[bytes, Array]:
        if not self._is_well:
            return {}
        try:
            values = self._redis.mget([_name(key) for key in keys])
            pairs = list(zip(keys, values, strict=True))
        except Exception as error:  # a broken server can make the client raise anything
            self._fail(error)
            return {}
        found = {}
        for key, value in pairs:
            if isinstance(value, bytes) and value[:_CHECK_BYTES] == _check(key, value[_CHECK_BYTES:]):
                found[key] = np.frombuffer(bytearray(value[_CHECK_BYTES:]), np.int32)
            elif value is not None:
                REDIS_ERRORS.labels("bad_value").inc()
        return found

    def offer(self, lists: Mapping[bytes, Array]) -> None:
        if self._is_well:
            self._offers.extend(short_lists(lists).items())

    def _run(self) -> None:
        next_probe, is_last = 0.0, False
        while not is_last:
            is_last = self._is_closing.wait(_WRITE_SECONDS)
            while self._is_well and (count := min(len(self._offers), _LISTS_IN_A_WRITE)):
                self._write(dict(self._offers.popleft() for _ in range(count)))
            if not self._is_well and time.monotonic() >= next_probe:
                self._write({})
                next_probe = time.monotonic() + _PROBE_SECONDS

    def _write(self, lists: Mapping[bytes, Array]) -> None:
        try:
            pipeline = self._redis.pipeline(transaction=False).ping()
            for key, values in lists.items():
                pipeline.set(_name(key), _check(key, data := values.tobytes()) + data, ex=_EXPIRY_SECONDS)
            pipeline.execute()
        except Exception as error:
            self._fail(error)
            return
        if self._is_well is False:
            _log.info("Redis answers again")
        self._is_well = True

    def _fail(self, error: Exception) -> None:
        REDIS_ERRORS.labels("call").inc()
        if self._is_well is not False:
            _log.warning("Redis is out of use until it answers again (%s)", type(error).__name__)
        self._is_well = False

    def close(self) -> None:
        self._is_closing.set()
        self._writer.join()
        self._redis.close()


def _name(key: bytes) -> bytes:
    return b"graphkin:list:" + hashlib.blake2b(key, digest_size=16).hexdigest().encode()


def _check(key: bytes, data: bytes) -> bytes:
    """Covers the key too, so that a sound list under the wrong name fails."""
    digest = hashlib.blake2b(len(key).to_bytes(8) + key, digest_size=_CHECK_BYTES)
    digest.update(data)
    return digest.digest()
