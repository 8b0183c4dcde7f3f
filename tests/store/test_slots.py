"""A shard gets exactly its own slots, from a store with the index by slot or without it."""

from contextlib import closing

import pytest

from graphkin_engine.model.slots import slot_of, slots_of_shard
from graphkin_engine.store.store import Position, Store
from tests.store.helpers import OTHER, G, graphs
from tests.store.test_formats import format_of, restore
from tests.support.cluster import coordinator, eventually, shard


def has_index(store):
    return store._sql.read(lambda sql: sql.has_slot_index())


@pytest.mark.parametrize("is_old", [False, True])
def test_shards_of_any_count_share_out_the_collection(location, opened, is_old):
    if is_old:
        restore(location, 1)
    store = opened(location)
    assert has_index(store) != is_old
    store.upsert(OTHER, graphs(*range(500, 2500)))
    store.upsert(G, graphs(*range(2000)))
    store.delete(G, map(str, range(100)))
    for slots in (slots_of_shard(number, count) for count in (2, 7, 300) for number in (0, 1, count - 1)):
        with store.changes(G, Position(), slots) as changes:
            found = [change.id for change in changes.graphs if change.structure is not None]
        assert sorted(map(int, found)) == [id for id in range(100, 2000) if slot_of(str(id)) in slots]


def test_sqlite_takes_steps_only_for_the_slots_that_are_asked_for(tmp_path, opened):
    store, steps = opened(tmp_path), []
    store.upsert(G, graphs(*range(5000)))
    (connection,) = store._sql._idle
    connection._raw.set_progress_handler(lambda: steps.append(1), 1)
    with store.changes(G, Position(), slots_of_shard(3, 64)) as changes:
        assert 0 < len(list(changes.graphs)) < len(steps) < 5000


def test_a_coordinator_adds_the_index_to_an_older_store_and_leaves_its_format(location):
    restore(location, 1)
    with closing(Store(location)) as store, shard(location) as only, coordinator(location, only):
        eventually(lambda: has_index(store))
    assert format_of(location) == 1
