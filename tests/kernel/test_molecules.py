"""The kernels morgan and identity, and duplicates, against RDKit."""

import random
from collections import defaultdict

import numpy as np
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem import rdFingerprintGenerator

import graphkin
from graphkin import Edit, Graph, InvalidInput, identity
from graphkin_engine.chem import apart
from graphkin_engine.index.build import merged, segment_of
from graphkin_engine.index.segment import View
from graphkin_engine.kernel.molecules import morgan
from graphkin_engine.kernel.molecules.search import molecule_index
from graphkin_engine.model.graph import assemble, packed
from graphkin_engine.model.search import Kernel
from tests.support import oracles
from tests.support.effort import longest_pause

PARTS = ["C", "C", "CC", "N", "O", "c1ccccc1", "c1ccncc1", "C(=O)"]
PARTS += ["C([O-])", "[13CH2]", "[C@H](F)", "[C@@H](F)", "C=C", "[NH2+]", "C1CC1", "[Se]", "C([2H])"]
ALANINES = {"L": "C[C@H](N)C(=O)O", "D": "C[C@@H](N)C(=O)O", "any": "CC(N)C(=O)O", "ion": "C[C@H]([NH3+])C(=O)[O-]"}
LONG = "N[C@@H](C)C(=O)" * 70  # it is read in a helper process


def library(seed, count):
    rng = random.Random(seed)
    return {f"{at:04}": "".join(rng.choices(PARTS, k=rng.randint(1, 7))) for at in range(count)}


def graphs_of(texts):
    return [Graph.from_smiles(text, id, metadata={"length": len(text)}) for id, text in texts.items()]


def with_text(id, smiles):
    """As the wire may hand it over."""
    return assemble(packed(Graph(["C"]))._replace(smiles=smiles), id, {})


def tanimoto(texts, radius=2):
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=radius, fpSize=2048)
    prints = [generator.GetFingerprint(Chem.MolFromSmiles(text)) for text in texts.values()]

    def distances(query):
        own = generator.GetFingerprint(Chem.MolFromSmiles(query))
        return dict(zip(texts, DataStructs.BulkTanimotoSimilarity(own, prints, returnDistance=True), strict=True))

    return distances


@pytest.mark.parametrize(("hops", "count"), [(None, 700), (1, 60), (3, 60)])
def test_morgan_distances_are_rdkits_to_the_last_bit(local, monkeypatch, hops, count):
    monkeypatch.setattr(morgan, "SLICE", 0)  # so the scan takes a step for each side of the query's size
    texts = library(hops, count)
    local.upsert(Graph.from_smiles(text, id) for id, text in texts.items())
    local.delete(list(texts)[::7])
    truth_of = tanimoto({id: text for at, (id, text) in enumerate(texts.items()) if at % 7}, hops or 2)
    queries = [*library("queries", 8).values(), texts["0001"], "[Xe]", "".join(PARTS), "O=N(=O)C1=CC=CN1"]
    for text, earlier in zip(queries, graphs_of(dict(enumerate(queries))), strict=True):
        truth = truth_of(text)
        edge = sorted(truth.values())[20]
        for within, k in ((None, 1), (None, 10), (edge, None), (edge, 5), (0, None), (None, 5000)):
            query = earlier if k == 1 else Graph.from_smiles(text)  # the last to be read is not read again
            found = local.kernel(query, k, within, kernel="morgan", hops=hops)
            assert oracles.pairs(found) == oracles.ranked(truth, within, k)


@pytest.mark.parametrize("density", [0.002, 0.05, 1])
def test_the_bit_sliced_count_against_a_plain_one(density):
    rng = np.random.default_rng(1)
    bits = rng.random((17_000, 2048), np.float32) < density * rng.random((17_000, 1)) ** 0.2
    bits[:2] = [[False], [True]]
    prints, rows = np.packbits(bits, axis=1, bitorder="little"), np.arange(len(bits), dtype=np.int32)
    index, live = morgan._index_of(prints, rows, rows[:0]), (rows % 5 != 3).astype(np.uint8)
    assert (morgan._fingerprints_in(index) == prints[index.row]).all()
    for query in prints[:4]:
        shared, either = (np.bitwise_count(each).sum(axis=1) for each in (prints & query, prints | query))
        truth = sorted(zip((1 - shared / np.maximum(either, 1))[live > 0], rows[live > 0], strict=True))
        for k, within in ((1, 1.0), (30, np.inf), (len(rows), truth[100][0])):
            words, found, done = np.frombuffer(query.tobytes(), np.int64), [], 0
            while done < len(index.least):  # each call stops after a tile
                nearest, distances, done, _ = morgan._scan(index, words, live, rows, k, float(within), done, 0)
                found += (some := list(zip(distances, nearest, strict=True)))
                assert some == sorted(some)
            assert sorted(found)[:k] == [pair for pair in truth[:k] if pair[0] <= within]


def test_both_kernels_everywhere_and_after_writes(graphs):
    texts = library(1, 40) | ALANINES
    graphs.upsert(graphs_of(texts))
    for more in ({}, {"0003": "OC(=O)[C@@H](N)C", "new": "CCN"}):
        graphs.upsert(graphs_of(more))
        truth = tanimoto(texts | more)(ALANINES["L"])
        query = Graph.from_smiles(ALANINES["L"])
        assert oracles.pairs(graphs.kernel(query, k=8, kernel="morgan")) == oracles.ranked(truth, None, 8)
        same = ["0003", "L"] if more else ["L"]
        assert identity.lookup(graphs, query).ids == same
        assert oracles.pairs(graphs.kernel(query, k=3, kernel="identity"))[len(same)] == ("0000", 1)
    assert ["0003", "L"] in identity.duplicates(graphs)
    assert graphs.classify(Graph.from_smiles("NCC"), "length", k=1, kernel="morgan").value == 3


def test_identity_tells_charge_isotope_and_stereo_apart(local):
    texts = ALANINES | {"13C": "[13CH3]C(N)C(=O)O", "E": "F/C=C/F", "Z": r"F/C=C\F", "EZ": "FC=CF", "none": ""}
    texts |= {"kekulé": "C1=CC=CC=C1O", "long L": f"{LONG}N[C@@H](C)CO", "long D": f"{LONG}N[C@H](C)CO"}
    local.upsert(graphs_of(texts))
    for id, text in texts.items():
        respelt = Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(text), 1, randomSeed=1)[0]
        assert identity.lookup(local, respelt).ids == [id]
    assert identity.lookup(local, "CCCCCC").ids == identity.duplicates(local) == []


def test_duplicates_are_the_groups_of_rdkits_canonical_smiles(local, tmp_path):
    texts, groups = library(2, 400), defaultdict(list)
    for id, text in list(texts.items())[::9]:
        texts[f"{id} again"] = Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(text), 1, randomSeed=1)[0]
    local.upsert(graphs_of(texts))
    texts["block"] = "[H]/N=C(/C)CC"
    local.upsert(Graph.from_rdkit(Chem.AddHs(Chem.MolFromSmiles(texts["block"])), "block"))
    local.upsert(graphs_of({"text": texts.setdefault("text", "CC/C(C)=N\\[H]")}))
    for id in sorted(texts):
        groups[Chem.CanonSmiles(texts[id])].append(id)
    assert identity.duplicates(local) == [ids for ids in groups.values() if len(ids) > 1]
    short = [[id for id in ids if len(texts[id]) < 6] for ids in groups.values()]
    assert identity.duplicates(local, where="length < 6") == sorted(ids for ids in short if len(ids) > 1)


@pytest.mark.parametrize("kernel", ["morgan", "identity"])
def test_a_graph_that_is_no_molecule_fails_the_search_by_name(local, kernel):
    local.upsert(graphs_of(library(3, 20)))
    ring = "C1" + "C" * 4500 + "1"
    for odd in (Graph(["C"], id="odd"), with_text("odd", "no molecule"), with_text("odd", ring)):
        local.upsert(odd)
        with pytest.raises(InvalidInput, match=r"the graph 'odd'.*leave it out with where"):
            local.kernel(Graph.from_smiles("C"), k=1, kernel=kernel)
        assert len(local.kernel(Graph.from_smiles("C"), k=30, kernel=kernel, where="length > 0")) == 20
    local.delete("odd")
    assert len(local.kernel(Graph.from_smiles("C"), k=30, kernel=kernel)) == 20
    local.edit("0001", Edit.insert_vertex("N"))
    for ask in (lambda: local.kernel(Graph.from_smiles("C"), k=1, kernel=kernel), lambda: identity.duplicates(local)):
        with pytest.raises(InvalidInput, match="the graph '0001' has no SMILES"):
            ask()


@pytest.mark.parametrize(
    ("query", "options", "text"),
    [
        (Graph(["C"]), {"kernel": "morgan"}, "the query has no SMILES"),
        (with_text(None, "C("), {"kernel": "identity"}, "cannot read the SMILES of the query"),
        (Graph(), {"kernel": "morgan", "normalize": True}, "from 0 to 1 already"),
        (Graph(), {"kernel": "identity", "hops": 2}, "takes no hops"),
    ],
)
def test_refusals(local, query, options, text):
    with pytest.raises(InvalidInput, match=text):
        local.kernel(query, k=1, **options)


@pytest.mark.parametrize("kernel", ["morgan", "identity"])
def test_a_merge_copies_what_its_segments_had(monkeypatch, kernel):
    kind, graphs = molecule_index(Kernel(k=1, kernel=kernel)), [*graphs_of(library(4, 300)), with_text("odd", "?")]
    random.Random(1).shuffle(graphs)
    parts = [graphs[:200], graphs[200:290], graphs[290:]]
    segments = [segment_of([g.id for g in part], [0] * len(part), list(map(packed, part))) for part in parts]
    views = [View.whole(each).without(each.find(f"{at:04}" for at in range(0, 300, 5))) for each in segments]
    afresh, child, read = merged(views).index(kind), merged(views), []
    for segment in segments[:2]:
        segment.index(kind)
    child.parents, derive = views, apart._derive_quick
    monkeypatch.setattr(apart, "_derive_quick", lambda how, texts: read.extend(texts) or derive(how, texts))
    assert [each.tolist() for each in child.index(kind)] == [each.tolist() for each in afresh]
    assert len(read) == views[2].live.sum()


def test_helpers_give_what_this_process_does(monkeypatch):
    texts = [*library(5, 50).values(), LONG]
    for name, value in (("_ALONE", 10), ("_CHUNK", 7)):
        monkeypatch.setattr(apart, name, value)
    assert apart.derive_all(str.lower, texts) == list(map(str.lower, texts))
    monkeypatch.setattr(apart, "MAX_SECONDS", 0)
    assert apart.derive_all(str.lower, [LONG, "C"]) == [None, "c"]


def test_reading_a_long_query_does_not_hold_up_a_deadline():
    query, ask = with_text(None, "C[C@H](O)" * 3000), Kernel(k=1, kernel="identity")
    assert longest_pause([Graph.from_smiles("C")], query, ask, seconds=0.005) < 0.1


def test_the_index_is_saved(tmp_path, monkeypatch):
    with graphkin.open(tmp_path) as db:
        db.create("mols").upsert(graphs_of(ALANINES))
        before = db["mols"].kernel(Graph.from_smiles("CCN"), k=4, kernel="morgan")
    monkeypatch.delattr(apart, "_derive_quick")
    with graphkin.open(tmp_path) as db:
        assert db["mols"].kernel(Graph.from_smiles("CCN"), k=4, kernel="morgan").distances == before.distances
