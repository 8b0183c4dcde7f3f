from contextlib import ExitStack, closing

import pytest

from graphkin_engine.store.store import Store


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    return str(tmp_path) if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def opened():
    """Opens stores that have the collections `g` and `other`, and closes them after the test."""
    with ExitStack() as stack:

        def open_store(location):
            store = stack.enter_context(closing(Store(location)))
            for name in {"g", "other"} - {info.name for info in store.collections()}:
                store.create(name)
            return store

        yield open_store
