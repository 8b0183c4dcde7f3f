"""Molecules as text, and hits with their records, as a client without RDKit meets them."""

import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import grpc
import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph
from graphkin_coordinator.records import Recorder
from graphkin_engine.model.result import Hits, Part
from graphkin_protos import rpc
from graphkin_protos.v1 import search_pb2
from graphkin_protos.v1 import service_pb2 as pb
from tests.support.cluster import Server, eventually

TEXT = {"name": "text"}
STORED = {"acetate": "CC(=O)[O-]", "acid": "CC(=O)O", "ester": "CC(=O)OC", "ethanol": "CCO"}
ENDLESS = {"smiles": "N[C@@H](Cc1ccc(O)cc1)C(=O)" * 41 + "O", "tautomer": True}
Code = grpc.StatusCode


@contextmanager
def stub_of(address):
    """With gRPC's defaults, the 4 MiB cap on a message included."""
    with grpc.insecure_channel(address.removeprefix("grpc://")) as channel:
        yield rpc.stub(channel, rpc.PUBLIC_SERVICE)


@pytest.fixture
def stub(cluster):
    with stub_of(cluster.url) as made:
        yield made


@pytest.fixture
def mols(cluster, stub):
    with cluster.connect() as db:
        collection = db.create("text")
        fields = {id: {"atoms": {"integer": len(text)}, "name": {"text": id.upper()}} for id, text in STORED.items()}
        graphs = [{"id": id, "molecule": {"smiles": text}, "metadata": fields[id]} for id, text in STORED.items()]
        stub.Upsert(pb.UpsertRequest(collection=TEXT, graphs=graphs))
        yield collection
        db.drop("text")


def block(smiles):
    return Chem.MolToMolBlock(Chem.MolFromSmiles(smiles))


def upsert(*molecules):
    return pb.UpsertRequest(collection=TEXT, graphs=[{"id": f"m{at}", "molecule": m} for at, m in enumerate(molecules)])


def three_ways(stub, molecule, search, **more):
    """The ids and the records, from each RPC."""
    query, asked = {"molecule": molecule}, {"collection": TEXT, "search": search, **more}
    single = stub.Search(pb.SearchRequest(query=query, **asked))
    yield list(single.hits.ids), list(single.records)
    stream = list(stub.StreamSearch(pb.StreamSearchRequest(query=query, **asked)))
    yield [id for each in stream for id in each.part.hits.ids], [record for each in stream for record in each.records]
    batch = list(stub.BatchSearch(pb.BatchSearchRequest(queries=[{"vertex_labels": ["Xe"]}, query], **asked)))
    ids = [id for each in batch for part in each.parts if part.query == 1 for id in part.hits.ids]
    yield ids, [record for each in batch if each.parts[0].query == 1 for record in each.records]


def test_a_load_of_text_stores_what_python_makes_of_it(stub, mols):
    texts = ["C" * (at % 9 + 1) + "[NH3+]" for at in range(450)] + ["C[Se]C", "CCO" * 120]
    graphs = [{"id": f"s{at}", "molecule": {"smiles": text}} for at, text in enumerate(texts)]
    graphs[7:7] = [{"id": "plain", "vertex_labels": ["a"]}, {"id": "block", "molecule": {"molblock": block("C[O-]")}}]
    salt = {"id": "salt", "molecule": {"smiles": "Oc1ccccn1.Cl", "tautomer": True}, "metadata": {"n": {"integer": 1}}}
    messages = [pb.LoadRequest(collection=TEXT, graphs=graphs), pb.LoadRequest(graphs=[salt], commit=True)]
    assert stub.Load(iter(messages)).written.graphs == 455
    stored = {graph.id: graph for graph in mols}
    for at, text in enumerate(texts):
        assert (stored[f"s{at}"], stored[f"s{at}"].smiles) == (Graph.from_smiles(text, f"s{at}"), text)
    assert (stored["plain"].vertices, stored["block"].smiles) == (["a"], "C[O-]")
    assert stored["salt"].smiles == "O=c1cccc[nH]1"
    assert stored["salt"].metadata == {"n": 1, "original_smiles": "Oc1ccccn1.Cl"}


@pytest.mark.parametrize(
    ("molecule", "search", "ids"),
    [
        ({"smiles": "C(=O)[O-]"}, {"subgraph": {}}, ["acetate", "acid", "ester"]),
        ({"smiles": "C(=O)[O-]", "as_query": True}, {"subgraph": {}}, ["acetate"]),
        ({"molblock": block("C(=O)[O-]"), "as_query": True}, {"subgraph": {}}, ["acetate"]),
        ({"smarts": "[#6]~[OX2H]"}, {"subgraph": {}}, ["acid", "ethanol"]),
        ({"molblock": block("OCC")}, {"ged": {"within": 0}}, ["ethanol"]),
        ({"smiles": "[Na+].[O-]CC", "standardize": True}, {"ged": {"within": 0}}, ["ethanol"]),
    ],
)
def test_every_search_reads_text(stub, mols, molecule, search, ids):
    assert [(sorted(found), records) for found, records in three_ways(stub, molecule, search)] == [(ids, [])] * 3


@pytest.mark.parametrize(
    ("second", "text"),
    [
        ({"smiles": "C("}, "RDKit rejects the SMILES 'C\\('"),
        ({"molblock": "nothing"}, "RDKit rejects the molecule"),
        ({"smiles": "C1" + "C" * 4500 + "1"}, "the molecule's rings are too large"),
        ({"smiles": "C\0"}, "the molecule's smiles contains a NUL"),
        ({"standardize": True}, "the molecule has no text"),
        ({"smarts": "C"}, "smarts and as_query make a query"),
        ({"smiles": "C", "as_query": True}, "smarts and as_query make a query"),
    ],
)
def test_a_refused_load_names_its_graph_and_writes_nothing(stub, mols, second, text):
    with pytest.raises(grpc.RpcError, match=rf"graph 1 of the batch \('m1'\): {text}") as refusal:
        stub.Upsert(upsert({"smiles": "CN"}, second, {"smiles": "also bad"}))
    assert (refusal.value.code(), len(mols)) == (Code.INVALID_ARGUMENT, len(STORED))


@pytest.mark.parametrize(
    ("query", "text"),
    [
        ({"molecule": {"smarts": "[C"}}, "SMARTS"),
        ({"molecule": {"smarts": "[C,N]"}}, "a query of ged cannot have wildcards"),
        ({"molecule": {"smarts": "C", "standardize": True}}, "has no parent"),
        ({"molecule": {"smiles": "C"}, "vertex_labels": ["C"]}, "only id and metadata may be set, and vertex_labels"),
    ],
)
def test_a_refused_query_is_named_in_a_batch(stub, mols, query, text):
    asked = {"collection": TEXT, "search": {"ged": {"k": 1}}}
    with pytest.raises(grpc.RpcError, match=f"query 1 of the batch: .*{text}"):
        list(stub.BatchSearch(pb.BatchSearchRequest(queries=[{"molecule": {"smiles": "C"}}, query], **asked)))
    with pytest.raises(grpc.RpcError, match=text) as refusal:
        stub.Search(pb.SearchRequest(query=query, **asked))
    assert (refusal.value.code(), "batch" in refusal.value.details()) == (Code.INVALID_ARGUMENT, False)


@pytest.mark.parametrize(
    ("include", "smiles", "fields"),
    [
        ({"smiles": True}, "CCO", {}),
        ({"fields": ["name", "absent"]}, "", {"name": {"text": "ETHANOL"}}),
        ({"smiles": True, "all_fields": True}, "CCO", {"name": {"text": "ETHANOL"}, "atoms": {"integer": 3}}),
    ],
)
def test_hits_come_with_their_records(stub, mols, include, smiles, fields):
    for ids, records in three_ways(stub, {"smiles": "CCO"}, {"ged": {"k": 3}}, include=include):
        assert [record.id for record in records] == ids == ["ethanol", "acetate", "acid"]
        assert records[0] == pb.Record(id="ethanol", smiles=smiles, metadata=fields)


def test_records_stay_under_a_clients_cap(stub, mols):
    mols.upsert(Graph.from_smiles("CS", f"{at:03}", metadata={"notes": f"{at:03}" * 7000}) for at in range(300))
    asked = {"collection": TEXT, "search": {"subgraph": {}}, "include": {"all_fields": True}}
    query = {"molecule": {"smiles": "S"}}
    with pytest.raises(grpc.RpcError, match="above 4 MiB: use StreamSearch"):
        stub.Search(pb.SearchRequest(query=query, **asked))
    stream = [(each.part, each.records) for each in stub.StreamSearch(pb.StreamSearchRequest(query=query, **asked))]
    batch = [(*each.parts, each.records) for each in stub.BatchSearch(pb.BatchSearchRequest(queries=[query], **asked))]
    for messages in (stream, batch):
        pairs = [pair for part, records in messages for pair in zip(part.hits.ids, records, strict=True)]
        assert len(pairs) == 300
        assert all(record.metadata["notes"].text == id * 7000 for id, record in pairs)
        assert [part.outcome.complete for part, _ in messages] == [False] * (len(messages) - 1) + [True]


def test_records_of_deleted_graphs_and_past_the_deadline(local):
    local.upsert(Graph.from_smiles("C", str(at)) for at in range(1, 500))
    whole = Part(Hits(list(map(str, range(500))), list(range(500))), float("inf"), True)

    def pieces(seconds):
        return list(
            Recorder(pb.Include(smiles=True), lambda ids: local.get_many(ids).values(), seconds).pieces(0, whole)
        )

    in_time = pieces(float("inf"))
    assert [(part.frontier, len(records)) for part, records in in_time] == [(200, 200), (400, 200), (float("inf"), 100)]
    assert in_time[0][1][:2] == [pb.Record(id="0", deleted=True), pb.Record(id="1", smiles="C")]
    ((late, records),) = pieces(-1)
    assert (late.outcome.reason, len(late.hits.ids), len(records)) == (search_pb2.REASON_DEADLINE, 200, 200)


def helpers_of(server):
    listed = subprocess.run(["pgrep", "-P", str(server.process.pid)], capture_output=True, text=True, check=False)
    return list(map(int, listed.stdout.split()))


def lone_coordinator(folder, **options):
    """Loads need no shard."""
    with graphkin.open(folder) as db:
        db.create("text")
    return Server("coordinator", folder, "--shards", "127.0.0.1:1", **options)


@pytest.mark.slow
def test_slow_text_holds_up_no_other_and_a_dead_helper_is_replaced(tmp_path, start):
    server = start(lone_coordinator(tmp_path))
    stub = start(stub_of(server.address))
    slow = [stub.Upsert.future(upsert(*[ENDLESS] * 100)) for _ in range(3)]
    eventually(lambda: len(helpers_of(server)) == 2)
    busy = helpers_of(server)
    assert stub.Upsert(upsert({"smiles": "CCO"})).written.graphs == 1
    late = pb.SearchRequest(
        collection=TEXT, query={"molecule": ENDLESS}, search={"ged": {"k": 1}, "timeout_seconds": 0.1}
    )
    assert stub.Search(late).outcome.reason == search_pb2.REASON_DEADLINE
    assert not any(call.done() for call in slow)

    os.kill(busy[0], signal.SIGKILL)
    (failed,) = eventually(lambda: [call for call in slow if call.done()])
    assert (failed.code(), "RDKit's process died" in failed.details()) == (Code.UNAVAILABLE, True)
    for call in slow:
        call.cancel()
    assert stub.Upsert(upsert({"smiles": "CC=O", "tautomer": True})).written.graphs == 1
    if (maps := Path(f"/proc/{server.process.pid}/maps")).exists():
        assert not any(name in maps.read_text() for name in ("/rdkit/", "/numba/"))


def test_a_coordinator_without_rdkit_says_so(tmp_path, start):
    server = start(lone_coordinator(tmp_path, planted="import sys; sys.modules['rdkit'] = None"))
    stub = start(stub_of(server.address))
    with pytest.raises(grpc.RpcError, match="this coordinator has no RDKit") as refusal:
        stub.Upsert(upsert({"smiles": "C"}))
    assert refusal.value.code() == Code.UNIMPLEMENTED
    assert stub.Upsert(pb.UpsertRequest(collection=TEXT, graphs=[{"id": "plain"}])).written.graphs == 1
