"""Which shards are alive, and which of them should answer for which slots."""

import logging
import math
import random
import socket
import threading
import time
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import grpc
from prometheus_client import Gauge

from graphkin_engine.model.slots import SLOTS
from graphkin_protos import rpc
from graphkin_protos.v1 import shard_pb2 as pb

_PERIOD_SECONDS = 0.5
_STATUS_SECONDS = 2.0
_OPTIONS = {**rpc.pings(3.0), "grpc.enable_http_proxy": 0}
_log = logging.getLogger("graphkin")
_UP = Gauge("graphkin_shard_up", "Whether the shard answered when last asked", ["address"])
_UNCOVERED = Gauge("graphkin_slots_uncovered", "Slots that no live shard holds")
_REPLICAS = Gauge("graphkin_slot_replicas_min", "The fewest live shards that hold any one slot")


class Dialling(NamedTuple):
    tls: grpc.ChannelCredentials | None = None
    metadata: tuple[tuple[str, str], ...] = ()


class Shard:
    def __init__(self, address: str, name: str, dialling: Dialling) -> None:
        """Its certificate must be for `name`, by which its address was found."""
        self.address = address
        self._open = partial(rpc.open_channel, address, dialling.tls, {**_OPTIONS, "grpc.default_authority": name})
        self.dial()
        self.slots = range(0)  # empty while it is out of reach
        self.problem = ""  # why it is
        self.is_slow = False  # it did not answer the last question in time
        self.index_problems: dict[str, str] = {}  # by the collection's uid
        self.versions: dict[str, int] = {}
        self.others_running = 0  # the searches of other coordinators, when last asked
        self.running: set[object] = set()  # this coordinator's calls
        _UP.labels(address).set_function(lambda: bool(self.slots))

    def dial(self) -> None:
        """A new channel connects at once, where one that has failed waits out its back-off."""
        self.channel = self._open()
        self.stub = rpc.stub(self.channel, rpc.SHARD_SERVICE)

    @property
    def load(self) -> int:
        return len(self.running) + self.others_running


class Cover(NamedTuple):
    """Every slot is in exactly one of these ranges."""

    tasks: list[tuple[Shard, range]]
    missing: list[range]


class Topology:
    """Names are resolved again, and every shard is asked for its status, twice a second."""

    def __init__(self, names: Sequence[str], dialling: Dialling) -> None:
        self.dialling = dialling
        self.shards: list[Shard] = []
        self._addresses: dict[str, list[str]] = {name: [] for name in names}
        self._stopping = threading.Event()
        self._probing, self._probed_at = threading.Lock(), 0.0
        self._look()
        _UNCOVERED.set_function(lambda: sum(map(len, self.cover_as_known().missing)))
        _REPLICAS.set_function(self.fewest_replicas)
        self._thread = threading.Thread(target=self._watch, name="graphkin-topology", daemon=True)
        self._thread.start()

    def cover(self, excluded: Collection[Shard] = (), seconds: float = math.inf) -> Cover:
        """It looks for missing slots for no longer than `seconds`."""
        cover = self.cover_as_known(excluded)
        if cover.missing:  # a shard may have come up since it was last asked
            self._probe(seconds)
            cover = self.cover_as_known(excluded)
        return cover

    def _probe(self, seconds: float) -> None:
        """Searches that wait together share one probe, so long as it began after they did."""
        asked_at = time.monotonic()
        if not self._probing.acquire(timeout=min(seconds, 2 * _PERIOD_SECONDS)):
            return
        try:
            if self._probed_at < asked_at:
                self._probed_at = time.monotonic()
                silent = [shard for shard in self.shards if not shard.slots]
                for shard in silent:
                    shard.dial()
                self.refresh(silent, min(max(asked_at + seconds - self._probed_at, 0), _PERIOD_SECONDS))
        finally:
            self._probing.release()

    def fewest_replicas(self) -> int:
        """The count changes only where some shard's slots begin or end."""
        held = [shard.slots for shard in self.shards]
        edges = {0, *(end for slots in held for end in (slots.start, slots.stop))} - {SLOTS}
        return min(sum(slot in slots for slots in held) for slot in edges)

    def cover_as_known(self, excluded: Collection[Shard] = ()) -> Cover:
        """From each slot on, the least loaded shard that holds it."""
        held = [(shard, shard.slots) for shard in self.shards if shard not in excluded]
        cover, slot = Cover([], []), 0
        while slot < SLOTS:
            if holders := [(shard, slots) for shard, slots in held if slot in slots]:
                shard, slots = min(holders, key=lambda holder: (holder[0].is_slow, holder[0].load, random.random()))
                stop = slots.stop
                cover.tasks.append((shard, range(slot, stop)))
            else:
                stop = min((slots.start for _, slots in held if slots.start > slot), default=SLOTS)
                cover.missing.append(range(slot, stop))
            slot = stop
        return cover

    def refresh(self, shards: Iterable[Shard], seconds: float = _STATUS_SECONDS) -> None:
        request, metadata = pb.ShardStatusRequest(), self.dialling.metadata
        calls = [(shard, shard.channel, shard.stub.ShardStatus.future(request, seconds, metadata)) for shard in shards]
        for shard, channel, call in calls:
            # A shard that is slow or full may only be busy. It is chosen last, and searches have their own deadline.
            shard.is_slow = call.code() in (grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.RESOURCE_EXHAUSTED)
            if call.code() == grpc.StatusCode.OK:
                status = call.result()
                shard.slots, shard.versions = range(status.slots.start, status.slots.stop), dict(status.versions)
                shard.index_problems = dict(status.index_problems)
                shard.others_running, shard.problem = max(status.running - len(shard.running), 0), ""
            elif not shard.is_slow and channel is shard.channel:
                if shard.slots:
                    _log.warning("The shard %s is out of reach: %s", shard.address, call.details())
                shard.slots, shard.problem = range(0), call.details()

    def _look(self) -> None:
        for name in self._addresses:
            host, _, port = name.rpartition(":")
            try:
                found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
            except OSError:
                continue  # the last addresses may still work
            hosts = sorted({str(entry[4][0]) for entry in found})
            self._addresses[name] = [f"[{each}]:{port}" if ":" in each else f"{each}:{port}" for each in hosts]
        wanted = {address: name for name, addresses in self._addresses.items() for address in addresses}
        known = {shard.address: shard for shard in self.shards}
        current = [known.pop(at) if at in known else Shard(at, name, self.dialling) for at, name in wanted.items()]
        self.shards = [*current, *known.values()]
        self.refresh(self.shards)
        # A shard that has left the name serves on until it stops, which covers the time that its successor needs.
        gone = [shard for shard in known.values() if not shard.slots]
        self.shards = [shard for shard in self.shards if shard not in gone]
        for shard in gone:
            _UP.remove(shard.address)

    def _watch(self) -> None:
        while not self._stopping.wait(_PERIOD_SECONDS):
            with suppress(ValueError):  # a channel was closed
                self._look()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join(2 * _STATUS_SECONDS)  # the resolver has no time-out
        for shard in self.shards:
            shard.channel.close()
