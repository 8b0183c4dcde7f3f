"""RDKit's answers, with counts and mappings, for published and random patterns."""

import csv
import random

import pytest
from rdkit import Chem, rdBase

import graphkin
from graphkin import Graph
from graphkin_engine.subgraph.bounds import chemistry
from tests.support import oracles
from tests.support.patterns import UNUSUAL, RandomPatterns, published, rdkit_matches, sample_molecules

PRIMITIVES = r"""
[*;#1]C [H][H]C [$(C=O)1]
[D] [D3] [D{2-3}] [d1] [d0] [X] [X4] [X{-2}] [v] [v4] [v{5-}] [H0] [*H] [H3] [h] [h2] [h{-1}] [R] [R0] [R2] [R{3-}] [r]
[r0] [r5] [r{-4}] [r{7-}] [k] [k0] [k6] [k{-4}] [k{4-5}] [x] [x3] [x{3-}] [z] [z2] [Z] [Z1] [^0] [^1] [^2] [^3] [^4]
[^5] [+] [+0] [+3] [-] [--] [-{1-}] [+{1-}] [2] [2H] [2*] [13C] [!0*] [0] a A [a;!c] [Se] [se] [Si] [te] [Nh] [#0] [#1]
[H] [H+] [H][H] [C:3] [!C;!c] [C,N;H2] [N,C&H2] [!!C] [#6]-[#8]-[#1] [H]C([H])O C[#1,F] C[2H] [#1]N=C [$([#1]O)] C@C
C!@C *!-* *-;!@* *=,:;@* *$* */* C-!@[N,O] N->* *<-n *->* C%(100)CC%(100) C=1CCCCCCC-1 [$(C=O)] [C;!$(C=O);!$(C-*)]
[$(C[$(O[$(C=O)])])] [$(C.[Na])] [$(*1**1)] [$(C=O),$(C#N)]~[!$(*=*)] [$([OH])_1] [Cl].[Cl].[D4] *1~*~*~1 *1~*~*~*~*~1
[Cu]1~*~*~*~*~1 a@a@a@a@a@a@a@a *~[D6](~*)~*
"""


@pytest.fixture(scope="module")
def molecules():
    return sample_molecules(50)


@pytest.fixture(scope="module")
def library(molecules):
    with graphkin.open() as db:
        (graphs := db.create("library")).upsert(Graph.from_smiles(smiles, smiles) for smiles in molecules)
        yield graphs


@pytest.fixture(autouse=True)
def screens_a_small_library(monkeypatch):
    monkeypatch.setattr(chemistry, "FEW", 10)


def check(library, molecules, smarts, rng, stereo=False):
    """Returns whether it has a hit."""
    truth, query = rdkit_matches(molecules, smarts, stereo), Graph.from_smarts(smarts)
    options = {"stereo": stereo, "plan": rng.choice(["auto", "scan", "sing"])}
    assert library.subgraph(query, stereo=stereo).ids == sorted(truth), smarts
    assert {hit.id: set(hit.mappings) for hit in library.subgraph(query, matches="all", **options)} == truth, smarts
    unique = rng.random() < 0.3
    counts = {
        id: len({oracles.footprint(query, each) for each in found} if unique else found) for id, found in truth.items()
    }
    counted = library.subgraph(query, matches="count", unique=unique, **options)
    assert dict(zip(counted.ids, counted.counts, strict=True)) == counts, smarts
    if not stereo and rng.random() < 0.3:
        assert library.superimposed(query, within=0, plan=rng.choice(["scan", "pis"])).ids == sorted(truth), smarts
    return bool(truth)


def test_each_primitive(library, molecules):
    rng = random.Random(0)
    assert [smarts for smarts in PRIMITIVES.split() if not check(library, molecules, smarts, rng)] == []


@pytest.mark.parametrize("step", [12, pytest.param(1, marks=pytest.mark.slow)])
def test_the_lists_in_rdkits_wheel(library, molecules, step):
    patterns, hits = [smarts for each in published().values() for smarts in each], 0
    for smarts in patterns[::step]:
        hits += len(found := library.subgraph(Graph.from_smarts(smarts)))
        assert found.ids == sorted(rdkit_matches(molecules, smarts)), smarts
    assert hits > 200


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("source", ["any", "unusual", "stereo"])
def test_random_patterns(library, molecules, source, seed):
    ids = molecules if source == "any" else UNUSUAL.split()
    chosen = [molecules[id] for id in ids if source != "stereo" or "@" in id or "/" in id]
    draw, rng = RandomPatterns(chosen, seed, source == "stereo"), random.Random(seed)
    with rdBase.BlockLogs():
        patterns = [smarts for _ in range(80) if Chem.MolFromSmarts(smarts := draw())]
    assert sum(check(library, molecules, smarts, rng, source == "stereo") for smarts in patterns) > 20


def test_wildcards_mean_the_same_before_and_after_the_index_is_built(local, molecules):
    local.upsert(Graph.from_smiles(smiles, smiles) for smiles in molecules)
    queries = [
        Graph.from_smarts(smarts) for smarts in ["c1ccccc1[N,O]", "*1**1", "C~[#7,#8]", "*.[Na]", "*1~*~*~*~[Cu]~1"]
    ]

    def answers():
        results = local.batch.subgraph(queries, matches="all", max_matches=3, induced=True)
        return [[(hit.id, list(hit.mappings)) for hit in each] for each in results], results[0].stats.stages

    before, stages = answers()
    local.subgraph(Graph.from_smarts("[CH3]"))
    after, later_stages = answers()
    assert before == after
    assert all(before)
    assert set(later_stages) - set(stages) == {"types"}


MARKS = r"""
[C@H](C)(N)C=O [C@;H1](C)(N)C=O [C@H,N]1(O)CCCCC1 C[C@]([H])(N)C=O [C@](C)1CCC(O)CC1 C[C@TH2H](N)C=O [C@@] C[S@](=O)CC
[$([C@H](C)(N)C=O)] C/C=C\C C(/C)=C/C C/C=,-C/C [$(C/C=C/C)] [H]/C(C)=C/C C1CCC/C=C/CC1 C/1=C/CCCCCC1 F/C(Cl)=C/Br
"""


def test_each_way_to_mark_stereochemistry(library, molecules):
    rng = random.Random(0)
    assert sum(check(library, molecules, smarts, rng, stereo=True) for smarts in MARKS.split()) > 14


@pytest.mark.parametrize("as_query", [False, True])
def test_the_stereochemistry_of_a_smiles(library, molecules, as_query):
    for smiles in [each for each in UNUSUAL.split() if "@" in each or "/" in each if "H]/" not in each]:
        query, truth = Graph.from_smiles(smiles, as_query=as_query), rdkit_matches(molecules, molecules[smiles], True)
        assert {hit.id: set(hit.mappings) for hit in library.subgraph(query, stereo=True, matches="all")} == truth, (
            smiles
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bace.csv", "bbbp.csv"])
def test_stereo_on_real_molecules(data, local, name):
    with (data / "molecules" / name).open() as file, rdBase.BlockLogs():
        texts = [row.get("smiles") or row["mol"] for row in csv.DictReader(file)]
        molecules = {text: m for text in texts if "@" in text or "/" in text if (m := Chem.MolFromSmiles(text))}
    molecules = dict(list(molecules.items())[::4])
    local.upsert(Graph.from_smiles(smiles, smiles) for smiles in molecules)
    draw, rng = RandomPatterns(molecules.values(), 0, stereo=True), random.Random(0)
    assert sum(check(local, molecules, draw(), rng, stereo=True) for _ in range(40)) > 10
    for smiles in list(molecules)[::5]:
        truth = rdkit_matches(molecules, molecules[smiles], True)
        assert local.subgraph(Graph.from_smiles(smiles, as_query=True), stereo=True).ids == sorted(truth), smiles
