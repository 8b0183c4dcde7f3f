"""Writes, merges, saves and restarts, against a dictionary."""

import math
import random
import shutil
from contextlib import closing

import pytest

import graphkin
from graphkin import Graph
from graphkin_engine.index.build import merged, segment_of
from graphkin_engine.index.listing import structure_of
from graphkin_engine.index.segment import View
from graphkin_engine.model.collection import Ref
from graphkin_engine.model.graph import assemble, packed
from graphkin_engine.model.slots import ALL_SLOTS
from graphkin_engine.store.store import Store
from graphkin_engine.upkeep import follower as follower_module
from graphkin_engine.upkeep import merge_policy
from graphkin_engine.upkeep.follower import Follower
from tests.support import oracles
from tests.support.cluster import eventually
from tests.support.graphs import random_edit, random_graph

ALPHABET = (3, 2)


def contents(views):
    """The live graphs, each of which must be in one segment only."""
    graphs = [
        assemble(structure_of(segment, row), segment.ids([row])[0], {})
        for segment, live in views
        for row in live.nonzero()[0]
    ]
    return sorted(graphs, key=lambda graph: graph.id)


def node_of(db):
    return db._backend._started_node()


def build(graphs):
    return segment_of([graph.id for graph in graphs], [0] * len(graphs), list(map(packed, graphs)))


@pytest.mark.parametrize("seed", range(4))
def test_random_writes_merges_and_restarts_agree_with_a_dictionary(tmp_path, seed, monkeypatch):
    if seed % 2:  # so that one write makes several segments, and some are too large to merge
        monkeypatch.setattr(merge_policy, "MAX_WEIGHT", 120)
    rng, model, db = random.Random(seed), {}, graphkin.open(tmp_path)
    db.create("g")
    for _ in range(250):
        ids = [str(id) for id in rng.sample(range(60), rng.choice([1, 1, 3, 25]))]
        match rng.choice(["upsert"] * 4 + ["delete"] * 2 + ["edit"] * 2 + ["search"] * 4 + ["tidy", "restart"]):
            case "upsert":
                model |= {id: random_graph(rng, 5, ALPHABET, id) for id in ids}
                db["g"].upsert(model[id] for id in ids)
            case "delete":
                assert db["g"].delete(ids).graphs == sum(model.pop(id, None) is not None for id in ids)
            case "edit" if ids[0] in model and len(model[ids[0]].vertices) < 6:
                db["g"].edit(ids[0], edit := random_edit(rng, model[ids[0]], ALPHABET))
                model[ids[0]] = model[ids[0]].edited([edit])
            case "search":
                query, (within, k) = random_graph(rng, 5, ALPHABET), rng.choice([(4, None), (None, 5)])
                truth = {id: oracles.ged(query, graph) for id, graph in model.items()}
                result = db["g"].ged(query, within, k, plan=rng.choice(["scan", "segos"]))
                assert oracles.pairs(result) == oracles.ranked(truth, within, k)
                assert contents(node_of(db).index(db["g"].describe()).views) == [model[id] for id in sorted(model)]
            case "tidy":
                node_of(db).tidy()
            case "restart":
                db.close()
                db = graphkin.open(tmp_path)
        assert len(db["g"]) == len(model)
    assert list(db["g"]) == [model[id] for id in sorted(model)]
    db.close()


def test_a_merge_gives_the_segment_that_a_fresh_build_gives_weights_included():
    rng = random.Random(1)
    graphs = []
    for id in range(60):
        plain = random_graph(rng, 7, (id + 1, 4))
        weights = [
            [rng.choice([None, rng.random()]) for _ in part] if id > 30 else None
            for part in (plain.vertices, plain.edges)
        ]
        graphs.append(Graph(plain.vertices, plain.edges, id, vertex_weights=weights[0], edge_weights=weights[1]))
    views = [View.whole(build(graphs[start : start + 20])) for start in (0, 20, 40)]
    views = [view.without(view.segment.find(map(str, range(0, 60, 3)))) for view in views]
    kept = [graph for at, graph in enumerate(graphs) if at % 3]
    segment = merged(views)
    assert segment.digest == build(kept[::-1]).digest != build(kept[1:]).digest
    for graph in kept:
        first = segment.graphs.vertex_start[segment.find([graph.id])[0]]
        for (u, v, _), weight in zip(graph.edges, graph.edge_weights or (), strict=False):
            span = slice(*segment.graphs.edge_start[first + v : first + v + 2])
            found = segment.rows.edge_weight[span][segment.graphs.neighbour[span] == u][0]
            assert math.isnan(found) if weight is None else found == weight


def test_writes_that_land_during_a_merge_are_kept(monkeypatch):
    with closing(Store(None)) as store:
        ref = Ref("g", store.create("g").uid)
        follower = Follower(store, ref, ALL_SLOTS, None)
        for ids in ("ab", "cd", "e"):
            store.upsert(ref, [Graph(["old"], id=id) for id in ids])
            follower.catch_up(store.head(ref))

        def merged_while_writing(views):
            store.delete(ref, ["a", "e"])
            store.upsert(ref, [Graph(["new"], id="c")])
            follower.catch_up(store.head(ref))
            return merged(views)

        monkeypatch.setattr(follower_module, "merged", merged_while_writing)
        assert follower.merge(bool)
        expected = [Graph(["old"], id="b"), Graph(["new"], id="c"), Graph(["old"], id="d")]
        assert contents(follower.snapshot.views) == expected


def test_the_background_thread_merges_small_segments_and_reclaims_deletions():
    with graphkin.open() as db:
        graphs = db.create("g")

        def sizes():
            return [len(view.segment) for view in node_of(db).index(graphs.describe()).views]

        for id in range(100):
            graphs.upsert(Graph(["a"], id=id))
            sizes()
        eventually(lambda: len(sizes()) <= 3)
        graphs.delete(map(str, range(90)))
        eventually(lambda: sum(sizes()) < 14)


@pytest.fixture
def saved(tmp_path):
    with graphkin.open(tmp_path) as db:
        db.create("g").upsert(Graph(["a"] * order, id=order) for order in range(1, 9))
        db["g"].delete("3")
        db["g"].ged(Graph(["a"]), within=1, plan="segos")
    return tmp_path


def test_a_restart_reads_the_saved_files_and_builds_nothing(saved, monkeypatch):
    monkeypatch.setattr(follower_module, "segment_of", None)
    before = {path: path.stat().st_mtime_ns for path in (saved / "index").rglob("*.*")}
    with graphkin.open(saved) as db:
        assert db["g"].ged(Graph(), within=4).ids == ["1", "2", "4"]
    assert {path: path.stat().st_mtime_ns for path in (saved / "index").rglob("*.*")} == before
    assert len(before) == 3


@pytest.mark.parametrize("pattern", ["manifest", "*.segment", "*.ged-screen-*", "*.ged-stars-*"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:-70] + bytes([content[-70] ^ 1]) + content[-69:],
        lambda content: content[:8] + b"\x09" + content[9:],
    ],
    ids=["emptied", "cut short", "one bit", "another version"],
)
def test_a_damaged_file_is_rebuilt_from_the_store(saved, pattern, damage, caplog):
    (path,) = saved.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    for is_damaged in (True, False):
        caplog.clear()
        with graphkin.open(saved) as db:
            assert db["g"].ged(Graph(), within=4, plan="segos").ids == ["1", "2", "4"]
        assert ("Rebuilding" in caplog.text) == is_damaged


def test_an_index_from_another_history_is_not_trusted(saved):
    shutil.copy(saved / "store.sqlite", saved / "backup")
    with graphkin.open(saved) as db:
        db["g"].upsert(Graph(id="lost"))
        assert db["g"].ged(Graph(), within=0).ids == ["lost"]
    (saved / "backup").replace(saved / "store.sqlite")
    with graphkin.open(saved) as db:
        db["g"].upsert(Graph(id="instead"))  # the same version number as the lost write
        assert db["g"].ged(Graph(), within=0).ids == ["instead"]


def test_dropping_a_collection_removes_its_files(saved):
    with graphkin.open(saved) as db:
        db.drop("g")
    assert list((saved / "index").iterdir()) == []


def test_two_handles_on_one_folder_see_each_others_writes(saved):
    with graphkin.open(saved) as first, graphkin.open(saved) as second:
        assert first["g"].ged(Graph(), within=0).ids == []
        second["g"].upsert(Graph(id="new"))
        assert first["g"].ged(Graph(), within=0).ids == second["g"].ged(Graph(), within=0).ids == ["new"]
