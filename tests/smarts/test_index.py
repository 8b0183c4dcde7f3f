"""Where the facts come from, and what happens without them."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from rdkit import Chem

import graphkin
from graphkin import Edit, Graph
from graphkin_engine.index.build import merged, segment_of
from graphkin_engine.index.segment import View
from graphkin_engine.model.graph import assemble, packed
from graphkin_engine.smarts import fitting
from graphkin_engine.smarts.index import CHEMISTRY
from tests.support.patterns import UNUSUAL, RandomPatterns, rdkit_matches

ALCOHOL = Graph.from_smarts("[OH]")


def with_smiles(graph, smiles):
    return assemble(packed(graph)._replace(smiles=smiles), "odd", {"kind": "odd"})


def test_vertices_in_another_order_than_the_smiles(local):
    molecules = {smiles: Chem.MolFromSmiles(smiles) for smiles in UNUSUAL.split()}
    for id, molecule in molecules.items():
        backwards = Chem.RenumberAtoms(molecule, list(range(molecule.GetNumAtoms()))[::-1])
        local.upsert(Graph.from_rdkit(backwards, id))
    stored = {graph.id: graph.to_rdkit() for graph in local}
    draw = RandomPatterns([m for id, m in molecules.items() if "@" in id or "/" in id or "+" in id], 0, stereo=True)
    for smarts in (draw() for _ in range(60)):
        result = local.subgraph(Graph.from_smarts(smarts), matches="all", stereo=True)
        assert {hit.id: set(hit.mappings) for hit in result} == rdkit_matches(stored, smarts, True), smarts
        assert result.ids == sorted(rdkit_matches(molecules, smarts, True)), smarts


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (with_smiles(Graph.from_smiles("CCO").edited([Edit.relabel_vertex(0, "N")]), ""), "has no SMILES"),
        (with_smiles(Graph(["kinase"]), "C"), "is not the molecule"),
        (with_smiles(Graph(["C"], [(0, 0, "single")]), "C"), "is not the molecule"),
        *((with_smiles(Graph.from_smiles("CCO"), each), "is not the molecule") for each in ["COC", "CC=O", "CC", "é("]),
    ],
)
def test_a_graph_without_facts_is_named_for_as_long_as_it_counts(local, graph, cause):
    local.upsert([Graph.from_smiles("CO", "methanol", metadata={"kind": "usual"}), graph])
    for search in (local.subgraph, lambda query: local.superimposed(query, within=0)):
        with pytest.raises(graphkin.InvalidInput, match=f"the graph 'odd' {cause}.*store it again"):
            search(ALCOHOL)
    assert "methanol" in local.subgraph(Graph.from_smarts("C[O,N]")).ids
    assert local.subgraph(ALCOHOL, where={"kind": "usual"}).ids == ["methanol"]
    local.delete("odd")
    assert local.subgraph(ALCOHOL).ids == ["methanol"]


def test_a_polymer_has_its_facts_but_no_stereochemistry(local):
    local.upsert(Graph.from_smiles("O" + "[C@H](F)C" * 400, "polymer"))
    assert local.subgraph(ALCOHOL).ids == ["polymer"]
    with pytest.raises(graphkin.InvalidInput, match="'polymer' is too large"):
        local.subgraph(Graph.from_smarts("O[C@H](F)C"), stereo=True)


def test_a_merge_copies_the_facts_that_reading_would_give():
    graphs = [packed(Graph.from_smiles(smiles)) for smiles in UNUSUAL.split()] + [packed(Graph(["a"]))]
    views = []
    for part in range(3):
        ids = [f"{part}-{at}" for at in range(len(graphs[part::3]))]
        views.append(View.whole(segment_of(ids, [0] * len(ids), graphs[part::3])).without(np.array([1, 5])))
    read, copied = merged(views), merged(views)
    for view in views:
        view.segment.index(CHEMISTRY)
    copied.parents, copied.rows = views, copied.rows._replace(smiles=copied.rows.smiles[:0])
    first, second = (each.index(CHEMISTRY) for each in (read, copied))
    assert first.lacks.tolist() == second.lacks.tolist()
    assert first.of_edge.tolist() == second.of_edge.tolist()
    for name, values in first.facts().items():
        assert values[first.of_vertex].tolist() == second.facts()[name][second.of_vertex].tolist(), name


WITHOUT_RDKIT = """
import sys
sys.modules["rdkit"] = None
import graphkin
with graphkin.open(sys.argv[1]) as db:
    print(db["mols"].subgraph(graphkin.Graph.from_smarts("C[N,O]")).ids)
    try:
        db["mols"].subgraph(graphkin.Graph.from_smarts("[OH]"))
    except graphkin.Unsupported as error:
        print(error)
"""


def test_the_index_is_saved_and_only_its_queries_need_rdkit(tmp_path):
    for _ in range(2):
        with graphkin.open(tmp_path) as db:
            if not len(mols := db.create("mols", exist_ok=True)):
                mols.upsert(Graph.from_smiles(each, each) for each in ["CO", "COC"])
                mols.subgraph(Graph.from_smarts("C[N,O]"))
                assert not list(tmp_path.rglob("*.smarts-*"))
            assert mols.subgraph(ALCOHOL).ids == ["CO"]
        assert len(list(tmp_path.rglob("*.smarts-*"))) == 1
    hits, error = subprocess.check_output([sys.executable, "-c", WITHOUT_RDKIT, tmp_path], text=True).splitlines()
    assert hits == "['CO', 'COC']"
    assert "pip install rdkit" in error


def test_a_recursion_keeps_the_deadline(local):
    local.upsert(Graph.from_smiles("C" * 40, "chain"))
    endless = Graph.from_smarts(f"[$(C.{'[CH2].' * 38}[CH2])]")  # one more than the chain has
    assert local.subgraph(endless, timeout=0.1).reason == "deadline"
    assert local.superimposed(endless, within=0, timeout=0.1).reason == "deadline"


@pytest.mark.parametrize("smiles", [[""], ["O"], ["[Na+]", ""], ["O" + "C" * 100], ["O[U]" + "(F)" * 9]])
def test_segments_with_few_atoms_or_many(local, smiles):
    local.upsert(Graph.from_smiles(each, f"m{each}") for each in smiles)
    for smarts in ["[O;H1,H2]", "[$([OH]*)]", "[U+0](F)(F)F"]:
        truth = sorted(rdkit_matches({f"m{each}": Chem.MolFromSmiles(each) for each in smiles}, smarts))
        assert local.subgraph(Graph.from_smarts(smarts)).ids == truth
        assert local.superimposed(Graph.from_smarts(smarts), within=0).ids == truth


def test_recursions_as_deep_as_they_may_be(local):
    local.upsert(Graph.from_smiles(each, each) for each in ["CCO", "CCN"])
    query = Graph.from_smarts("[!N;$(*~" * 31 + "[$([OH])]" + "),F]" * 31)
    assert local.subgraph(pickle.loads(pickle.dumps(query))).ids == ["CCO"]


def test_recursions_in_a_segment_that_is_taken_in_pieces(local, monkeypatch):
    monkeypatch.setattr(fitting, "_VERTICES_AT_A_TIME", 20)
    hub = "CO[U]" + "(F)" * 40  # its paths are indexed to a smaller depth, which takes the candidates out of order
    molecules = {smiles: Chem.MolFromSmiles(smiles) for smiles in [*UNUSUAL.split(), hub, "C" * 60 + "O"]}
    local.upsert(Graph.from_smiles(smiles, smiles) for smiles in molecules)
    smarts = "[C;$(C[$(O),$(N[H])])]~[!$(*=O)]"
    result = local.subgraph(Graph.from_smarts(smarts), matches="all")
    assert {hit.id: set(hit.mappings) for hit in result} == rdkit_matches(molecules, smarts) != {}
