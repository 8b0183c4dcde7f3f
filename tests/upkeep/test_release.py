"""An index that no search reads stays in its file."""

import pytest

import graphkin
from graphkin_engine.index import segment
from tests.support.graphs import path
from tests.upkeep.test_isolation import node_of


def resident_after_upkeep(db):
    node, collection = node_of(db), db["g"].describe()
    node.index(collection, ["subgraph", "kernel"])
    node.tidy()
    assert node.is_indexed(collection, ["subgraph", "kernel"])
    return {kind.name.partition("-")[0] for view in node.index(collection).views for kind in view.segment.indexes}


@pytest.mark.parametrize("harm", [None, "unlink", "damage"])
def test_only_what_searches_read_is_in_memory_after_a_load_and_a_restart(tmp_path, monkeypatch, harm):
    monkeypatch.setattr(segment, "LEAST_RELEASED", 0)
    for is_new in (True, False):
        with graphkin.open(tmp_path) as db:
            if is_new:
                db.create("g").upsert(path(order, f"p{order}") for order in range(1, 5))
            assert resident_after_upkeep(db) == set()
            (file,) = tmp_path.rglob("*.subgraph-*")
            if harm:
                file.unlink() if harm == "unlink" else file.write_bytes(file.read_bytes()[:-1])
            assert db["g"].subgraph(path(3)).ids == ["p3", "p4"]
            assert resident_after_upkeep(db) == {"subgraph"}
            assert segment.files.read_arrays(file)
