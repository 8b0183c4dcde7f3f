"""Which shards are alive, and which of them should answer for which slots."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import grpc
from prometheus_client import Gauge

from graphkin_engine.model.slots import SLOTS
from graphkin_protos import rpc
from graphkin_protos.v1 import shard_pb2 as pb

_PERIOD_SECONDS = 0.5
_STATUS_SECONDS = 2.0
_UP = Gauge("graphkin_shard_up", "Whether the shard answered when last asked", ["address"])


class Shard:
    def __init__(self, address: str) -> None:
        self.address = address
        self.channel = rpc.open_channel(address)
        self.stub = rpc.stub(self.channel, rpc.SHARD_SERVICE)
        self.slots = range(0)  # empty while it is out of reach
        _UP.labels(address).set_function(lambda: bool(self.slots))


class Cover(NamedTuple):
    """Every slot is in exactly one of these ranges."""

    tasks: list[tuple[Shard, range]]
    missing: list[range]


class Topology:
    def __init__(self, addresses: Sequence[str]) -> None:
        self.shards = [Shard(address) for address in addresses]
        self._stopping = threading.Event()
        self._refresh(self.shards, _STATUS_SECONDS)
        self._thread = threading.Thread(target=self._watch, name="graphkin-topology", daemon=True)
        self._thread.start()

    def cover(self) -> Cover:
        cover = self._cover()
        if cover.missing:  # a shard may have come back since it was last asked
            self._refresh([shard for shard in self.shards if not shard.slots], _PERIOD_SECONDS)
            cover = self._cover()
        return cover

    def _cover(self) -> Cover:
        """From each slot on, the shard that reaches furthest."""
        held = [(shard, shard.slots) for shard in self.shards]
        cover, slot = Cover([], []), 0
        while slot < SLOTS:
            if holders := [(shard, slots) for shard, slots in held if slot in slots]:
                shard, slots = max(holders, key=lambda holder: holder[1].stop)
                stop = slots.stop
                cover.tasks.append((shard, range(slot, stop)))
            else:
                stop = min((slots.start for _, slots in held if slots.start > slot), default=SLOTS)
                cover.missing.append(range(slot, stop))
            slot = stop
        return cover

    def _refresh(self, shards: Sequence[Shard], seconds: float) -> None:
        calls = [shard.stub.ShardStatus.future(pb.ShardStatusRequest(), timeout=seconds) for shard in shards]
        for shard, call in zip(shards, calls, strict=True):
            try:
                slots = call.result().slots
                shard.slots = range(slots.start, slots.stop)
            except grpc.RpcError:
                # A shard that is only slow to answer may be busy indexing. Searches have their own deadline.
                if call.code() != grpc.StatusCode.DEADLINE_EXCEEDED:
                    shard.slots = range(0)

    def _watch(self) -> None:
        while not self._stopping.wait(_PERIOD_SECONDS):
            self._refresh(self.shards, _STATUS_SECONDS)

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        for shard in self.shards:
            shard.channel.close()
