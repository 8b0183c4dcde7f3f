"""Redis as the shared level of the list cache. Whatever Redis does, no answer changes and no search stalls."""

import hashlib
import logging
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry

from graphkin_engine.compiled.jit import Array
from graphkin_engine.model.errors import InvalidInput
from graphkin_shard.metrics import REDIS_ERRORS

_log = logging.getLogger("graphkin")
_TIMEOUT_SECONDS = 0.05
_START_SECONDS = 2.0  # no search waits yet, and a distant cluster must be recognised too
_PROBE_SECONDS = 1.0
_QUIET_SECONDS = 600  # between equal warnings
_WRITE_SECONDS = 0.1  # between writes: one for each search would compete with that search for the processor
_BYTES_IN_A_WRITE, _LEAST_BYTES = 1 << 20, 4096  # a short list counts as that many
_MOST_WAITING = 4096
_EXPIRY_SECONDS = 24 * 3600  # lists of segments that were merged away are never asked for again
_CHECK_BYTES = 8
_PROBE_KEYS = (b"graphkin:list:0", b"graphkin:list:1")  # in different slots of a cluster, like the keys of a search
_CLUSTER_ERRORS = (exceptions.ClusterCrossSlotError, exceptions.ClusterDownError, exceptions.AskError)
_IS_A_CLUSTER = "it runs in cluster mode, which cannot read many keys at once; give --redis a server without that mode"
# In words of our own, since a server's may quote the password.
_CAUSES = {
    _CLUSTER_ERRORS: _IS_A_CLUSTER,
    (exceptions.AuthenticationError,): "the user or password in --redis is wrong or missing",
    (exceptions.NoPermissionError,): "its user needs MGET and SET on graphkin:list:*",
    (exceptions.ReadOnlyError,): "it is a read-only replica; give --redis the primary",
    (exceptions.OutOfMemoryError,): "it is full; set its maxmemory-policy to allkeys-lru",
}


class RedisLists:
    """A search waits only for one read, and only while Redis is known to be well.

    A background thread writes lists in batches, and loses the oldest when it is behind. After a failure that thread
    alone tries again, until Redis does what failed. A server that refuses only writes is still read.
    """

    def __init__(self, url: str) -> None:
        _refuse_cluster(url)
        self._redis = _client(url, _TIMEOUT_SECONDS)
        self._can_read = self._can_write = self._has_warned = False
        self._quiet_until: dict[str, float] = {}
        self._warning = threading.Lock()
        self._offers: deque[tuple[bytes, Array]] = deque(maxlen=_MOST_WAITING)
        self._is_closing = threading.Event()
        self._probe()
        self._writer = threading.Thread(target=self._run, name="graphkin-redis", daemon=True)
        self._writer.start()

    def fetch(self, keys: Sequence[bytes]) -> dict[bytes, Array]:
        if not self._can_read:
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
        if self._can_write:
            self._offers.extend(lists.items())

    def _run(self) -> None:
        next_probe, is_last = 0.0, False
        while not is_last:
            is_last = self._is_closing.wait(_WRITE_SECONDS)
            while self._can_write and self._offers:
                self._write(dict(self._next_offers()))
            if not (self._can_read and self._can_write) and time.monotonic() >= next_probe:
                self._probe()
                next_probe = time.monotonic() + _PROBE_SECONDS

    def _next_offers(self) -> Iterator[tuple[bytes, Array]]:
        room = _BYTES_IN_A_WRITE
        while room > 0 and self._offers:
            yield (offer := self._offers.popleft())
            room -= max(offer[1].nbytes, _LEAST_BYTES)

    def _probe(self) -> None:
        """With the commands of real work: a server that refuses those may well answer a ping."""
        has_read = False
        try:
            self._redis.mget(_PROBE_KEYS)
            self._can_read = has_read = True
            self._redis.set(_PROBE_KEYS[0], b"", xx=True)  # refused like any write, but stores nothing
        except Exception as error:
            self._fail(error, is_write=has_read)
            return
        self._can_write = True
        if self._has_warned:
            self._has_warned = False
            _log.info("Redis answers again")

    def _write(self, lists: Mapping[bytes, Array]) -> None:
        try:
            pipeline = self._redis.pipeline(transaction=False)
            for key, values in lists.items():
                pipeline.set(_name(key), _check(key, data := values.tobytes()) + data, ex=_EXPIRY_SECONDS)
            pipeline.execute()
        except Exception as error:
            self._fail(error, is_write=True)

    def _fail(self, error: Exception, is_write: bool = False) -> None:
        REDIS_ERRORS.labels("call").inc()
        self._can_write = False
        if is_write and isinstance(error, exceptions.ResponseError):
            effect = "Redis is only read until it takes writes again"
        else:
            self._can_read, effect = False, "Redis is out of use until it answers again"
        cause = next((text for kinds, text in _CAUSES.items() if isinstance(error, kinds)), type(error).__name__)
        with self._warning:
            if (now := time.monotonic()) >= self._quiet_until.get(cause, now):
                self._quiet_until[cause], self._has_warned = now + _QUIET_SECONDS, True
                _log.warning("%s (%s)", effect, cause)

    def close(self) -> None:
        self._is_closing.set()
        self._writer.join()
        self._redis.close()


def _client(url: str, seconds: float) -> Any:
    try:
        return redis.Redis.from_url(
            url, socket_timeout=seconds, socket_connect_timeout=seconds, retry=Retry(NoBackoff(), 0), protocol=2
        )
    except ValueError:  # its text could hold a password
        raise InvalidInput(
            "the Redis URL must look like redis://HOST:PORT, rediss://HOST:PORT or unix://PATH"
        ) from None


def _refuse_cluster(url: str) -> None:
    """Any other fault may pass, and must not keep a shard from starting."""
    with _client(url, _START_SECONDS) as client:
        try:
            client.mget(_PROBE_KEYS)
        except _CLUSTER_ERRORS:
            raise InvalidInput(f"the Redis server cannot be used: {_IS_A_CLUSTER}") from None
        except Exception:
            return


def _name(key: bytes) -> bytes:
    return b"graphkin:list:" + hashlib.blake2b(key, digest_size=16).hexdigest().encode()


def _check(key: bytes, data: bytes) -> bytes:
    """Covers the key too, so that a sound list under the wrong name fails."""
    digest = hashlib.blake2b(len(key).to_bytes(8) + key, digest_size=_CHECK_BYTES)
    digest.update(data)
    return digest.digest()
