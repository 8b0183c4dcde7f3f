"""Spreads calls over coordinators, and repeats those that only read. protos/service_config.json says the same."""

import random
import threading
import time
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import grpc

from graphkin import cancellation
from graphkin.channel import Channel
from graphkin_engine.model.errors import InvalidInput, Overloaded
from graphkin_engine.model.limits import check_name
from graphkin_engine.model.packing import as_list
from graphkin_protos import rpc
from graphkin_protos.serving import security

T = TypeVar("T")

_MOST_ADDRESSES = 1000
_REPEATS, _FIRST_WAIT_SECONDS = 4, 0.05  # each wait is twice the last
_REPEATING_SECONDS = 1.0  # after which a call goes only to coordinators that it has not tried
_SHUNNED_SECONDS = 10.0
_TOKENS, _TOKENS_OF_SUCCESS = 10.0, 0.1  # a failure takes one; with only half left, repeats would add to an overload


class Coordinators:
    def __init__(self, address: str | Iterable[str], ca: Path | None) -> None:
        is_list = isinstance(address, Iterable) and not isinstance(address, str | bytes)
        texts = as_list(address, "addresses", _MOST_ADDRESSES) if is_list else [address]
        given = [each.strip() for text in texts for each in check_name(text, "the address").split(",")]
        schemes = {each.partition("://")[0] for each in given if "://" in each}
        if not given or {"grpc", "grpcs"} <= schemes:
            raise InvalidInput("give one or more addresses, and either none or all of them with TLS")
        targets = dict.fromkeys(map(_target, given))
        tls = security.channel_tls(ca) if ca or "grpcs" in schemes else None
        self.channels = [Channel(target, tls) for target in targets]
        self._turns, self._tokens = count(random.randrange(len(targets))), _TOKENS
        self._shunned_until = dict.fromkeys(self.channels, 0.0)

    def _in_turn(self) -> list[Channel]:
        """Those that failed of late come last."""
        now, until = time.monotonic(), self._shunned_until
        sound = [each for each in self.channels if until[each] <= now]
        first = next(self._turns) % (len(sound) or 1)
        return sound[first:] + sound[:first] + [each for each in self.channels if each not in sound]

    def reading(self, attempt: Callable[[Channel], T], seconds: float) -> T:
        """The outcome of the first attempt that a coordinator takes on. None starts after so many `seconds`."""
        started, channels = time.monotonic(), self._in_turn()
        for number in count():
            channel = channels[number % len(channels)]
            try:
                outcome = attempt(channel)
            except grpc.RpcError as failure:
                is_full = isinstance(rpc.error_of(failure, channel.address), Overloaded)
                if not (is_full or _is_unreached(failure)):
                    raise Failed(failure, channel) from None
                self._tokens = max(self._tokens - 1, 0)
                if not is_full:
                    self._shunned_until[channel] = time.monotonic() + _SHUNNED_SECONDS
                if not self._may_go_on(number + 1 - len(channels), time.monotonic() - started, seconds):
                    raise Failed(failure, channel) from None
            else:
                self._tokens = min(self._tokens + _TOKENS_OF_SUCCESS, _TOKENS)
                return outcome
        raise AssertionError("count is endless")

    def _may_go_on(self, repeats: int, spent: float, seconds: float) -> bool:
        """Waits first, if need be. `repeats` is negative while some coordinator is untried."""
        if repeats < 0:
            return spent < seconds
        wait, cancelled = _FIRST_WAIT_SECONDS * 2**repeats * random.uniform(0.8, 1.2), threading.Event()
        if repeats == _REPEATS or self._tokens <= _TOKENS / 2 or spent + wait >= min(seconds, _REPEATING_SECONDS):
            return False
        if (stopper := cancellation.current.get()) is not None:
            stopper.stops(cancelled.set)
        return not cancelled.wait(wait)

    def close(self) -> None:
        for channel in self.channels:
            channel.close()


class Failed(Exception):
    """A call's last failure, and where it was."""

    def __init__(self, failure: Any, channel: Channel) -> None:
        self.failure, self.channel = failure, channel


def _is_unreached(failure: Any) -> bool:
    """A coordinator that says UNAVAILABLE itself has tried all replicas, or waited for the store, already."""
    is_its_own = any(key == "grpc-status-details-bin" for key, _ in failure.trailing_metadata() or ())
    return failure.code() == grpc.StatusCode.UNAVAILABLE and not is_its_own


def _target(address: str) -> str:
    target = address.removeprefix("grpc://").removeprefix("grpcs://").rstrip("/")
    if "/" in target or "@" in target or not target:
        raise InvalidInput("the address must look like HOST:PORT, grpc://HOST:PORT or grpcs://HOST:PORT")
    return target if ":" in target.rpartition("]")[2] else f"{target}:{rpc.DEFAULT_PORT}"
