"""Slots: the unit in which a collection is divided among shards."""

import zlib

SLOTS = 4096
ALL_SLOTS = range(SLOTS)


def slot_of(id: str) -> int:
    """Part of the store's format, so it can never change."""
    return zlib.crc32(id.encode()) % SLOTS


def slots_of_shard(shard: int, shards: int) -> range:
    return range(shard * SLOTS // shards, (shard + 1) * SLOTS // shards)
