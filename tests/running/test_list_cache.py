"""The cache of inverted lists."""

import numpy as np

from graphkin_engine.running.list_cache import ListCache


def test_the_list_cache_is_bounded_and_forgets_the_least_recently_used():
    cache, values = ListCache(capacity=3 * 4500), np.zeros(1000, np.int32)
    cache.offer({b"a": values, b"b": values, b"c": values})
    cache.fetch([b"a"])
    cache.offer({b"d": values})
    assert set(cache.fetch([b"a", b"b", b"c", b"d"])) == {b"a", b"c", b"d"}
