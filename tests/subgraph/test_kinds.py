"""Loops, directions, wildcards and SMARTS."""

import itertools
import random
from pathlib import Path

import pytest
from rdkit import Chem, RDConfig

import graphkin
from graphkin import ANY, Graph
from tests.support import oracles
from tests.support.graphs import fragment, near, random_graph, star, with_arcs, with_wildcards

PLANS = ["auto", "scan", "sing"]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("wildcards", [False, True])
@pytest.mark.parametrize("alphabet", [(1, 1), (2, 1), (3, 2), (40, 12)], ids=str)
def test_every_plan_agrees_with_brute_force(directed, wildcards, alphabet):
    rng, hits = random.Random(str((directed, wildcards, alphabet))), 0
    stored = [with_arcs(rng, random_graph(rng, 7, alphabet, str(id)), alphabet, directed) for id in range(14)]
    with graphkin.open() as db:
        (graphs := db.create("g", directed=directed)).upsert(stored)
        for graph, induced in itertools.product(rng.sample(stored, 8), (False, True)):
            query = near(rng, fragment(rng, graph, 4, keep=1 if induced else 0.7), rng.random() < 0.2, alphabet)
            query = with_wildcards(rng, query, alphabet) if wildcards else query
            truth = {g.id: found for g in stored if (found := oracles.embeddings(query, g, induced=induced))}
            distinct = {id: {oracles.footprint(query, m) for m in found} for id, found in truth.items()}
            hits += len(truth)
            for plan in PLANS:

                def ask(query=query, plan=plan, induced=induced, **options):
                    return graphs.subgraph(query, plan=plan, induced=induced, **options)

                assert ask().ids == sorted(truth)
                assert {hit.id: list(hit.mappings) for hit in ask(matches="all")} == truth
                assert {hit.id: hit.count for hit in ask(matches="count")} == {id: len(m) for id, m in truth.items()}
                for hit in (unique := ask(matches="all", unique=True)):
                    assert set(hit.mappings) <= set(truth[hit.id])
                    assert {oracles.footprint(query, m) for m in hit.mappings} == distinct[hit.id]
                counts = [len(distinct[id]) for id in sorted(truth)]
                assert unique.counts == ask(matches="count", unique=True).counts == counts
                assert ask(max_matches=2, unique=True, limit=3).counts == [min(count, 2) for count in counts[:3]]
    assert hits


def test_a_looped_vertex_needs_a_loop_of_its_label(local):
    local.upsert([Graph(["a"], id="none"), Graph(["a"], [(0, 0, "y")], "other"), Graph(["a"], [(0, 0, "x")], "same")])
    assert local.subgraph(Graph(["a"], [(0, 0, "x")])).ids == ["same"]
    assert local.subgraph(Graph(["a"], [(0, 0, ANY)])).ids == ["other", "same"]
    assert local.subgraph(Graph(["a"])).ids == ["none", "other", "same"]
    assert local.subgraph(Graph(["a"]), induced=True).ids == ["none"]
    assert local.superimposed(Graph(["a"], [(0, 0, "x")]), within=9).distances == [0, 1]


def test_unique_with_overlapping_wildcards_stops_at_the_cap(local):
    local.upsert(star(3000, id="hub"))
    query = Graph(["", "", ANY, ANY, ANY], [(0, v) for v in range(1, 5)])
    result = local.subgraph(query, unique=True, max_matches=7)
    assert (result.counts, result.complete) == ([7], True)
    cut = local.subgraph(query, unique=True, matches="count", timeout=0.2)
    assert (cut.reason, cut.ids) == ("deadline", ["hub"])


SMARTS = """
c1ccccc1 CO cO C=O [#6]~[#7] [C,N]=[O,S] *~[Cl,Br,I] c1ccccc1-c c:n [#6]-,=[#8] *1***1 [c,N]C(=O)* C%10CCCCC%10 C#N.O
[#7]1~*~*~*~*1 [n,o,s]1cccc1 C=1CCCC=1 [*]:[*]-[N,n] [Si] cc [#6][#6] S(=O)(=O)[#6,N] [Cu,Zn,Co]~*
"""


def test_smarts_means_what_it_means_to_rdkit(local):
    lines = Path(RDConfig.RDDataDir, "NCI", "first_5K.smi").read_text().splitlines()[::4]
    molecules = {id: m for smiles, id in map(str.split, lines) if (m := Chem.MolFromSmiles(smiles))}
    local.upsert(Graph.from_rdkit(molecule, id) for id, molecule in molecules.items())
    for smarts in SMARTS.split():
        pattern, query = Chem.MolFromSmarts(smarts), Graph.from_smarts(smarts)
        truth = {
            id: n for id, m in molecules.items() if (n := len(m.GetSubstructMatches(pattern, False, maxMatches=10**6)))
        }
        assert truth, smarts
        for plan in PLANS:
            assert {hit.id: hit.count for hit in local.subgraph(query, matches="count", plan=plan)} == truth, smarts
        for plan in ("scan", "pis"):
            assert local.superimposed(query, within=0, plan=plan).ids == sorted(truth), smarts


def test_the_wrong_aromaticity_is_one_mismatch(local):
    local.upsert(Graph.from_smiles(smiles, smiles) for smiles in ("Oc1ccccc1", "CO", "CN"))
    assert oracles.pairs(local.superimposed(Graph.from_smarts("cO"), k=3)) == [("Oc1ccccc1", 0), ("CO", 1), ("CN", 2)]
