"""Molecules that would exhaust RDKit, on every way in and out, and the large ones that must pass."""

import random

import networkx as nx
import pytest
from rdkit import Chem

import graphkin
from graphkin import Graph, InvalidInput, LimitExceeded
from graphkin.report.drawing import picture
from graphkin.report.marks import no_marks
from graphkin_engine.chem import limits as chem_limits
from graphkin_engine.chem import molecules as chem
from graphkin_engine.model.graph import assemble, packed

V3000 = "\n\n\n  0  0  0     0  0            999 V3000\nM  V30 BEGIN CTAB\n"
RING = "C1" + "C" * 4500 + "1"
RESIDUES = "N[C@@H](Cc1ccccc1)C(=O)N1CCC[C@H]1C(=O)NCC(=O)"
PROTEIN = f"N[C@@H](CS9)C(=O){RESIDUES * 70}N[C@@H](CS9)C(=O){RESIDUES * 30}O"


def shaped(network, smiles="", element="C"):
    """As the store or the wire may hand it over."""
    network = nx.convert_node_labels_to_integers(network)
    graph = Graph([element] * len(network), [(u, v, "single") for u, v in network.edges])
    return assemble(packed(graph)._replace(smiles=smiles), "g", {})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (shaped(nx.cycle_graph(4500)), "4,500 atoms in 1 ring"),
        (shaped(nx.ladder_graph(700)), "1,400 atoms in 699 rings"),
        (shaped(nx.complete_graph(40), element="Fe"), "too tangled"),
    ],
    ids=["ring", "ladder", "clique"],
)
def test_rings_past_the_limit(graph, message):
    molecule = graph.to_rdkit()  # without a SMILES it is not sanitised, and so harmless
    for call in (graph.to_smiles, lambda: Graph.from_rdkit(molecule), lambda: chem.pack_molblock(molblock(graph))):
        with pytest.raises(LimitExceeded, match=message):
            call()
    assert 'class="diagram"' in picture(graph, no_marks())


def molblock(graph):
    """RDKit's own writer would look for the rings."""
    atoms = [f"{at} {symbol} 0 0 0 0" for at, symbol in enumerate(graph.vertices, 1)]
    bonds = [f"{at} 1 {u + 1} {v + 1}" for at, (u, v, _) in enumerate(graph.edges, 1)]
    lines = [f"COUNTS {len(atoms)} {len(bonds)} 0 0 0", "BEGIN ATOM", *atoms, "END ATOM", "BEGIN BOND", *bonds]
    return V3000 + "".join(f"M  V30 {line}\n" for line in (*lines, "END BOND", "END CTAB")) + "M  END\n"


@pytest.mark.parametrize(
    ("smiles", "message"),
    [
        (RING, "one ring of 4,000 atoms"),
        (".".join(["C1" + "C" * 2000 + "1"] * 5), "too large"),
        ("C(" * 50_000 + "C" + ")" * 50_000, "50,001 atoms in a molecule: the limit is 50,000"),
        ("C1CC1" * 5001, "5,001 rings in a molecule: the limit is 5,000"),
        ("[Fe]" + "(#C)" * 60, "RDKit rejects"),
        ("C" + "(#C)" * 60, "RDKit rejects"),
    ],
    ids=["ring", "rings", "nested", "triangles", "metal", "carbon"],
)
def test_in_a_file_such_a_molecule_is_skipped(tmp_path, smiles, message):
    with pytest.raises(InvalidInput, match=message):
        Graph.from_smiles(smiles)
    (tmp_path / "f.dat").write_text(f"{smiles} large\n" * 3 + "CO small\n")
    reader = graphkin.read(tmp_path / "f.dat")
    assert [graph.id for graph in reader] == ["small"]
    assert [(skip.line, message in skip.reason) for skip in reader.skipped] == [(1, True), (2, True), (3, True)]


def test_other_ways_in_and_out():
    with pytest.raises(LimitExceeded, match="900,000,000 atoms"):
        chem.pack_molblock(V3000 + "M  V30 counts 9000-\nM  V30 00000 0 0 0 0\nM  END\n")
    assert chem_limits.most_bonds(Chem.MolToMolBlock(Chem.MolFromSmiles("C1CC1" * 3))) == 11
    with pytest.raises(LimitExceeded, match="atoms in a molecule"):
        Graph.from_smarts("*." * 50_000 + "*")
    with pytest.raises(LimitExceeded, match="written as SMILES: the limit is 10,000"):
        shaped(nx.path_graph(10_001)).to_smiles()
    with pytest.raises(LimitExceeded, match="too large"):
        shaped(nx.cycle_graph(4501), RING).to_rdkit()


def test_a_smiles_that_is_not_the_graphs_own_is_passed_over():
    """In the second, a search for the atoms would try every order of the triangles."""
    triangles = nx.disjoint_union_all([nx.cycle_graph(3)] * 18 + [nx.cycle_graph(6)])
    for graph in (shaped(nx.path_graph(2), RING), shaped(triangles, ".".join(["[13CH2]1CC1"] * 20))):
        assert Graph.from_rdkit(graph.to_rdkit()) == Graph(graph.vertices, graph.edges)
        assert 'class="molecule"' in picture(graph, no_marks())


@pytest.mark.parametrize("smiles", ["C1CC1.[CH-]1CCCCC1.C1CC1", "C12C3C1C1C4C2C3[C-]14", "[NH3+][C@@H](C)C(=O)[O-]"])
def test_charges_come_back_however_the_atoms_were_numbered(smiles):
    rng, molecule = random.Random(1), Chem.MolFromSmiles(smiles)
    for _ in range(20):
        order = rng.sample(range(molecule.GetNumAtoms()), molecule.GetNumAtoms())
        graph = Graph.from_rdkit(Chem.RenumberAtoms(molecule, order))
        assert graph.to_smiles() == Chem.MolToSmiles(molecule)
        assert Graph.from_rdkit(graph.to_rdkit()) == graph


def test_a_protein_with_a_long_loop_is_read_as_rdkit_reads_it():
    smiles = PROTEIN + ".[H]/N=C(/C)O[H]"
    molecule = Chem.MolFromSmiles(smiles)
    graph = Graph.from_smiles(smiles)
    assert graph.vertices == [atom.GetSymbol() for atom in molecule.GetAtoms()]
    assert {(u, v): label.upper() for u, v, label in graph.edges} == {
        tuple(sorted((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))): bond.GetBondType().name
        for bond in molecule.GetBonds()
    }
    assert Chem.FindMolChiralCenters(graph.to_rdkit()) == Chem.FindMolChiralCenters(molecule)
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("C" * 1000 + ".[H]/N=C(/C)O"))
    assert assemble(chem.pack_molblock(block), None, {}) == Graph.from_rdkit(Chem.MolFromMolBlock(block))


def test_ring_systems_agree_with_networkx():
    for seed in range(200):
        network = nx.gnm_random_graph(14, seed % 22, seed)
        bonds, system = chem_limits.ring_systems(14, network.edges)
        network.remove_edges_from(list(nx.bridges(network)))
        assert set(bonds) == set(network.edges)
        found = {frozenset(v for v in network if system[v] == system[u]) for u in network}
        assert found == set(map(frozenset, nx.connected_components(network)))
