import random

import numpy as np
import pytest
from rdkit import Chem, DataStructs
from rdkit.Chem import rdFingerprintGenerator

import graphkin
from graphkin import Graph
from graphkin_engine.kernel import gram, index
from graphkin_engine.kernel.features import batches
from tests.support import kernels
from tests.support.graphs import path, star, with_arcs
from tests.support.rich import rich_graph

SETTINGS = [
    {"kernel": "wl"},
    {"kernel": "wl", "hops": 1},
    {"kernel": "ghash"},
    {"kernel": "ghash", "probe": True, "hops": 3, "wavelet": "mexican-hat"},
    {"kernel": "wavelet"},
    {"kernel": "wavelet", "hops": 1, "wavelet": "mexican-hat"},
]
SMILES = ["CCO", "OCC", "CC[O-]", "c1ccccc1N", "C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O", "CC(=O)Oc1ccccc1C(=O)O"]


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(gram, "_GRAPHS", 7)
    monkeypatch.setattr(gram, "_ENTRIES", 100)


def sample(kind):
    rng = random.Random(kind)
    if kind == "multigraphs":
        return [rich_graph(rng, 6, (2, 2), True, True, f"{at:02}") for at in range(20)]
    graphs = kernels.sample(rng, (3, 2))
    return [with_arcs(rng, graph, (3, 2), True) for graph in graphs] if kind == "directed" else graphs


@pytest.mark.parametrize("kind", ["plain", "directed", "multigraphs"])
@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_the_values_are_those_of_the_definition(kind, options):
    graphs = sample(kind)
    expected, found = kernels.gram_matrix(graphs, **options), graphkin.gram(iter(graphs), normalize=False, **options)
    assert found == pytest.approx(expected)
    assert (found == found.T).all()
    lengths = np.sqrt(np.where(expected.diagonal(), expected.diagonal(), 1))
    cosines = expected / lengths / lengths[:, None]
    assert graphkin.gram(graphs[:9], graphs[5:], threads=3, **options) == pytest.approx(cosines[:9, 5:])


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("kernel", ["wl", "ghash", "wavelet"])
def test_a_collection_gives_the_distances_of_its_search(local, kernel, normalize):
    local.upsert([*sample("plain"), star(900, "star")])
    found = kernels.distances(graphkin.gram(local, kernel=kernel, normalize=normalize), False)
    for row, result in zip(found, local.batch.kernel(local, k=99, kernel=kernel, normalize=normalize), strict=True):
        assert row == pytest.approx([hit.distance for hit in sorted(result, key=lambda hit: hit.id)], abs=1e-6)


def test_graphs_that_the_wavelet_index_has_no_room_for(monkeypatch):
    graphs = sample("plain")
    monkeypatch.setattr(index, "_COORDINATES", batches.Allowance(each=1, spare=0, least=0.0))
    assert graphkin.gram(graphs, None, "wavelet", False) == pytest.approx(kernels.gram_matrix(graphs, "wavelet"))


def test_a_graph_may_be_larger_than_a_query():
    assert graphkin.gram(path(50_000), [path(1), Graph()], normalize=False).tolist() == [[50_000, 0]]


@pytest.mark.parametrize("radius", [1, 2])
def test_morgan_is_rdkits_tanimoto(radius):
    generator = rdFingerprintGenerator.GetMorganGenerator(radius=radius, fpSize=2048)
    prints = [generator.GetFingerprint(Chem.MolFromSmiles(each)) for each in SMILES]
    found = graphkin.gram(map(Graph.from_smiles, SMILES), kernel="morgan", hops=radius)
    assert found.tolist() == [DataStructs.BulkTanimotoSimilarity(each, prints) for each in prints]


def test_identity_is_one_for_the_same_molecule():
    expected = np.eye(len(SMILES))
    expected[:2, :2] = 1
    assert graphkin.gram(map(Graph.from_smiles, SMILES), kernel="identity").tolist() == expected.tolist()


@pytest.mark.parametrize("kernel", ["wl", "ghash", "wavelet", "morgan"])
def test_no_graphs_and_empty_ones(kernel):
    assert graphkin.gram([], [Graph()], kernel).shape == (0, 1)
    assert graphkin.gram([Graph()], [], kernel).shape == (1, 0)
    assert graphkin.gram([Graph(), Graph()], kernel=kernel).tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        ("mols.smi", {}, "graphkin.read"),
        ([path(2), "CCO"], {}, r"graphs\[1\] must be a graphkin.Graph"),
        ([path(2)], {"others": [Graph([graphkin.ANY], id="any")]}, r"others\[0\] \('any'\) cannot have wildcards"),
        ([path(2), Graph(["a", "b"], [(0, 1)], directed=True)], {}, r"graphs\[1\] is directed, and graphs\[0\] is not"),
        ([Graph.from_smiles("C"), path(2, "p")], {"kernel": "morgan"}, r"graphs\[1\] \('p'\) has no SMILES"),
        ([path(2), star(50_000, "hub")], {"kernel": "ghash"}, r"\('hub'\) takes more than the limit"),
        ([path(2), star(50_000, "hub")], {"kernel": "wavelet"}, r"\('hub'\) takes more than the limit"),
        ([], {"kernel": "rbf"}, "there is no kernel"),
        ([], {"threads": 0}, "threads"),
    ],
)
def test_an_error_names_its_cause(graphs, options, message):
    with pytest.raises(graphkin.InvalidInput, match=message):
        graphkin.gram(graphs, **options)


@pytest.mark.slow
def test_a_matrix_that_the_memory_cannot_hold_is_refused():
    with pytest.raises(graphkin.LimitExceeded, match=r"8,000\.0 GB"):
        graphkin.gram([Graph()] * 1_000_000)
