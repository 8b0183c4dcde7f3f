"""Collections and writes, embedded and remote alike."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

import graphkin
from graphkin import Edit, Graph
from tests.support.graphs import path

AWKWARD = ["'; DROP TABLE graphs; --", "../../x", "a\tb\n", "=1+1", "é", "\U0001f9ea", "\uffff", "%_", " "]


def test_create_list_describe_drop(db):
    first, second = db.create("b"), db.create("a", indexes=[])
    first.upsert(path(2, "p"))
    assert list(db) == ["a", "b"]
    assert "a" in db
    assert db.collections() == [second.describe(), first.describe()]
    assert (first.describe().count, first.describe().version, second.describe().indexes) == (1, 1, ())
    assert "ged" in first.describe().indexes
    with pytest.raises(graphkin.AlreadyExists, match="'b'"):
        db.create("b")
    assert len(db.create("b", exist_ok=True)) == 1
    db.drop("b")
    assert list(db) == ["a"]


@pytest.mark.parametrize(
    ("act", "error", "message"),
    [
        (lambda db: db["nope"], graphkin.NotFound, "no collection named 'nope'"),
        (lambda db: db.drop("nope"), graphkin.NotFound, "no collection named 'nope'"),
        (lambda db: db.create(""), graphkin.InvalidInput, "must not be empty"),
        (lambda db: db.create(None), graphkin.InvalidInput, "must be text"),
        (lambda db: db.create("x" * 1025), graphkin.LimitExceeded, "1,024"),
        (lambda db: db.create("x", indexes=["btree"]), graphkin.InvalidInput, "no index 'btree'"),
        (lambda db: db.create("x").get("g"), graphkin.NotFound, "no graph 'g'"),
        (lambda db: db.create("x").edit("g", []), graphkin.NotFound, "no graph 'g'"),
        (lambda db: db.create("x").upsert("file.txt"), graphkin.InvalidInput, "graphkin.read"),
        (lambda db: db.create("x").delete([None]), graphkin.InvalidInput, "id must be text"),
        (lambda db: db.create("x").page(size=0), graphkin.InvalidInput, "page size"),
        (lambda db: db.create("x").page(size=10_001), graphkin.LimitExceeded, "10,000"),
    ],
)
def test_errors_are_the_same_in_both(db, act, error, message):
    with pytest.raises(error, match=message):
        act(db)


def test_a_recreated_collection_is_never_confused_with_the_old(db):
    old = db.create("c")
    old.upsert(path(2, "old"))
    assert old.ged(path(2), within=0).ids == ["old"]
    db.drop("c")
    new = db.create("c")
    new.upsert(path(2, "new"))
    assert new.ged(path(2), within=0).ids == ["new"]
    for act in (lambda: old.ged(path(2), within=0), lambda: old.upsert(path(1, "x")), lambda: "new" in old):
        with pytest.raises(graphkin.NotFound, match="was dropped"):
            act()


def test_graphs_come_back_whole_and_text_stays_text(db):
    for text in AWKWARD:
        graphs = db.create(text)
        metadata = {text: text, "whole": -(2**63), "real": 0.1, "round": 2.0}
        graph = Graph([text, ""], [(1, 0, text)], text, metadata=metadata, vertex_weights=[None, -1], edge_weights=[0])
        graphs.upsert(graph)
        assert graphs.get(text) == graph
        assert {name: type(value) for name, value in graphs.get(text).metadata.items()} == {
            name: type(value) for name, value in metadata.items()
        }
        assert graphs.ged(graph, within=0).ids == [text]


def test_ids_have_one_order_in_pages_and_in_hits(graphs):
    graphs.upsert(Graph(id=id) for id in AWKWARD)
    assert [graph.id for graph in graphs] == graphs.ged(Graph(), within=0).ids == sorted(AWKWARD)


def test_upsert_replaces_and_delete_passes_over_unknown_ids(graphs):
    assert graphs.upsert([path(1, "a"), path(2, "b")]) == graphkin.Written(version=1, graphs=2)
    assert graphs.upsert([path(3, "b"), path(4, "c")]) == (2, 2)
    assert graphs.delete(["a", "a", "nope"]) == (3, 1)
    assert graphs.delete("a") == graphs.upsert([]) == (3, 0)
    assert (list(graphs), len(graphs), "a" in graphs, "b" in graphs) == ([path(3, "b"), path(4, "c")], 2, False, True)


def test_each_of_the_updates_is_seen_by_the_next_search(graphs):
    graphs.upsert(Graph(["C", "O"], [(0, 1, "single")], id="m", metadata={"kept": 1}))
    for edit, vertices, edges in [
        (Edit.insert_vertex("N"), "CON", [(0, 1, "single")]),
        (Edit.insert_edge(2, 0, "single"), "CON", [(0, 1, "single"), (0, 2, "single")]),
        (Edit.relabel_edge(1, 0, "double"), "CON", [(0, 1, "double"), (0, 2, "single")]),
        (Edit.relabel_vertex(1, "S"), "CSN", [(0, 1, "double"), (0, 2, "single")]),
        (Edit.delete_edge(0, 1), "CSN", [(0, 2, "single")]),
        (Edit.delete_vertex(1), "CN", [(0, 1, "single")]),
    ]:
        before, expected = graphs.get("m"), Graph(list(vertices), edges, id="m", metadata={"kept": 1})
        graphs.edit("m", edit)
        assert graphs.get("m") == expected
        assert [graphs.ged(query, k=9, plan="segos").distances for query in (expected, before)] == [[0], [1]]
    graphs.delete("m")
    assert graphs.ged(expected, k=9).ids == []


def failing():
    yield from (path(200, id) for id in range(2000))  # several messages
    raise ZeroDivisionError("the caller's own")


@pytest.mark.parametrize(
    ("batch", "error", "message"),
    [
        (lambda: [path(2, "kept"), path(1)], graphkin.InvalidInput, "graph 1 of the batch: a stored graph needs an id"),
        (lambda: [path(2, "kept"), path(3, "kept")], graphkin.InvalidInput, "graph 1 .* has the id 'kept'"),
        (lambda: [path(2, "kept"), "CCO"], graphkin.InvalidInput, "graph 1 of the batch: expected a graphkin.Graph"),
        (failing, ZeroDivisionError, "the caller's own"),
    ],
)
def test_a_refused_batch_writes_nothing(graphs, batch, error, message):
    graphs.upsert(path(1, "kept"))
    with pytest.raises(error, match=message):
        graphs.upsert(batch())
    with pytest.raises(graphkin.InvalidInput, match="edit 1"):
        graphs.edit("kept", [Edit.insert_vertex("x"), Edit.delete_edge(0, 1)])
    assert (list(graphs), graphs.describe().version) == ([path(1, "kept")], 1)


def test_pages_cover_the_collection_once(graphs):
    graphs.upsert(path(1, f"{id:02}") for id in range(25))
    graphs.delete(["03", "24"])
    first = graphs.page(size=20)
    second = graphs.page(first.next, size=3)
    assert (len(first.graphs), first.next, [g.id for g in second.graphs], second.next) == (
        20,
        "20",
        ["21", "22", "23"],
        None,
    )


def test_loads_graphs_and_results_larger_than_a_message(graphs):
    ids = [f"{id:01000}" for id in range(9000)]
    large = Graph([f"{u:0100}" for u in range(60_000)], [(u, u + 1) for u in range(59_999)], id="large")
    graphs.upsert(itertools.chain((Graph(["a"], id=id) for id in ids), [large]))
    assert graphs.get("large") == large
    assert [graph.id for graph in graphs] == [*ids, "large"]
    assert graphs.ged(Graph(["a"]), within=0).ids == graphs.ged(Graph(["a"]), k=9000).ids == ids
    assert sorted(hit.id for hit in graphs.stream.ged(Graph(), within=1)) == ids
    assert [result.ids for result in graphs.batch.ged([Graph(), Graph(["b"])], within=1)] == [ids, ids]
    queries = [Graph(["x" * 1000] * 100)] * 60
    assert [len(result) for result in graphs.batch.ged(queries, within=1)] == [0] * 60


def test_threads_read_their_own_writes_and_never_see_a_graph_twice(graphs):
    def work(name):
        for round in range(25):
            label = f"{name}{round}"
            graphs.upsert(Graph([label], id=f"{name}{at}") for at in range(4))
            result = graphs.ged(Graph([label]), within=1)
            assert result.ids[:4] == [f"{name}{at}" for at in range(4)]
            assert result.distances[:5] in ([0] * 4, [0] * 4 + [1])
            assert len(set(result.ids)) == len(result.ids)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, "abcd"))
    assert len(graphs) == 16


@pytest.mark.parametrize("start", [graphkin.open, lambda: graphkin.connect("127.0.0.1:1")])
def test_a_closed_database_says_so(start):
    with start() as db:
        pass
    with pytest.raises(graphkin.StoreError, match="closed"):
        db.collections()
