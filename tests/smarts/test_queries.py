"""The ways to make a chemical query, and what each search does with one."""

import pickle

import pytest
from rdkit import Chem
from rdkit.Chem import rdqueries

import graphkin
from graphkin import ANY, Graph, Wildcard
from graphkin_engine.chem.queries import pack_molblock_query
from graphkin_engine.model.graph import assemble
from graphkin_protos.graphs import graph_from_wire, graph_to_wire
from tests.support import oracles

STORED = ["CCN", "CCO", "COC", "C[N+](C)(C)C", "CC(=O)OC", "CC(=O)[O-]", "CF", "C[18F]", "Cc1ccccc1", "c1ccccc1", "C=O"]


@pytest.fixture(scope="module")
def mols():
    with graphkin.open() as db:
        (graphs := db.create("mols")).upsert(Graph.from_smiles(each, each) for each in STORED)
        yield graphs


def rdkit_hits(query):
    return sorted(each for each in STORED if Chem.MolFromSmiles(each).HasSubstructMatch(query))


def test_a_drawn_hydrogen_is_a_count(mols):
    query = Graph.from_smarts("[#6]-[#8]-[#1]")
    assert list(map(str, query.vertices)) == ["C", "[#8;!H0]"]
    assert mols.subgraph(query).ids == ["CCO"]


@pytest.mark.parametrize(
    ("smiles", "plain", "as_query"),
    [
        ("CC(=O)[O-]", ["CC(=O)OC", "CC(=O)[O-]"], ["CC(=O)[O-]"]),
        ("[18F]", ["CF", "C[18F]"], ["C[18F]"]),
        ("*c1ccccc1", [], ["Cc1ccccc1"]),
        ("[H]OCC", ["CC(=O)OC", "CC(=O)[O-]", "CCO"], ["CCO"]),
        ("C[N+]", ["CCN", "C[N+](C)(C)C"], ["C[N+](C)(C)C"]),
    ],
)
def test_as_query(mols, smiles, plain, as_query):
    assert mols.subgraph(Graph.from_smiles(smiles)).ids == plain
    assert mols.subgraph(Graph.from_smiles(smiles, as_query=True)).ids == as_query


@pytest.mark.parametrize("smarts", ["C[N,O]", "C~O", "C[OH]", "[$(C=O)]-!@*", "[!#6;!F]", "cC", "[C;h{2-}]"])
def test_a_query_molecule_keeps_its_query(mols, smarts):
    query = Chem.MolFromSmarts(smarts)
    assert mols.subgraph(Graph.from_rdkit(query)).ids == rdkit_hits(query) != []


MOLFILE = """


  2  1  0  0  0  0  0  0  0  0999 V2000
    0.0000    0.0000    0.0000 C   0  0  0  0  0  0  0  0  0  0  0  0
    1.0000    0.0000    0.0000 {atom:3} 0  0  0{hydrogens:3}  0  0  0  0  0  0  0  0
  1  2{order:3}  0  0{topology:3}
{line}M  END
"""
FEATURES = [
    *(
        {"atom": "L", "line": f"M  ALS   2  2 {is_negated} {symbols}\n"}
        for is_negated in "FT"
        for symbols in ("N   O   ", "H   C   ")
    ),
    *({"atom": symbol} for symbol in ("A", "Q", "X", "AH", "QH", "*")),
    *({"atom": "O", "order": order} for order in (5, 6, 7, 8)),
    *({"order": 6, "topology": topology} for topology in (1, 2)),
    *({"atom": "O", "hydrogens": count} for count in (1, 2)),
    *(
        {"line": f"M  {feature}\n"}
        for feature in ("SUB  1   2   3", "SUB  1   2  -2", "RBC  1   2   2", "RBC  1   2  -1", "UNS  1   2   1")
    ),
    {"atom": "O", "line": "M  CHG  1   2  -1\nM  SUB  1   2   1\n"},
    {"atom": "L", "line": "M  ALS   2  2 F N   O   \nM  CHG  1   2   1\n"},
    {"atom": "L", "line": "M  ALS   2  2 T C   F   \nM  SUB  1   2   1\n"},
    {"atom": "Q", "order": 8, "line": "M  UNS  1   2   1\n"},
]


@pytest.mark.parametrize("feature", FEATURES, ids=lambda feature: repr(list(feature.values())))
def test_a_molfile_with_query_features(mols, feature):
    block = MOLFILE.format(**{"atom": "C", "hydrogens": 0, "order": 1, "topology": 0, "line": ""} | feature)
    molecule = Chem.MolFromMolBlock(block)
    for text in [block] if "topology" in feature else [block, Chem.MolToV3KMolBlock(molecule)]:  # RDKit spoils it
        truth = rdkit_hits(Chem.MolFromMolBlock(text))
        assert mols.subgraph(assemble(pack_molblock_query(text), None, {})).ids == truth
    if feature != {"atom": "*"}:
        assert mols.subgraph(Graph.from_rdkit(molecule)).ids == rdkit_hits(molecule) != []


def test_a_query_that_smarts_cannot_say_is_refused_by_name():
    molecule = Chem.RWMol(Chem.MolFromSmiles("CC"))
    molecule.ReplaceAtom(1, rdqueries.MassGreaterQueryAtom(20))
    with pytest.raises(graphkin.Unsupported, match=r"atom 1 .* MassGreater"):
        Graph.from_rdkit(molecule)


def test_the_attachment_point_of_a_molfile_can_still_be_stored():
    molecule = Chem.MolFromMolBlock(Chem.MolToMolBlock(Chem.MolFromSmarts("*-[#6]")))
    assert Graph.from_rdkit(molecule).vertices == ["*", "C"]


def test_elements_and_bonds_alone_stay_ordinary_wildcards():
    query = Graph.from_smarts("c1[#7]*~[Na]=,-[C,n]1")
    either = Wildcard(["single", "aromatic"])
    assert query.vertices[:4] == [Wildcard(aromatic=["C"]), "N", ANY, Wildcard(aliphatic=["Na"])]
    assert [label for *_, label in query.edges] == [either, either, ANY, Wildcard(["single", "double"]), either]


@pytest.mark.parametrize(
    "smarts", ["[H]N[C@@H](C)/C=C/[$(C=O),F;!R:2]", "[Cu]<-N-!@*", "N->1C[Cu]1", "[H+].[2H]O", "[#1;X1]"]
)
def test_a_query_survives_pickling_and_the_wire(smarts):
    query = Graph.from_smarts(smarts)
    assert pickle.loads(pickle.dumps(query)) == query == graph_from_wire(graph_to_wire(query))


def test_every_backend_answers(graphs):
    graphs.upsert(
        Graph.from_smiles(each, each) for each in ["C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O", "CC(=O)NC", "C/C=C/C"]
    )
    amine, alanine = Graph.from_smarts("[NX3;!$(NC=O)]([H])"), Graph.from_smiles("N[C@@H](C)C(=O)O")
    assert graphs.subgraph(amine).ids == graphs.superimposed(amine, within=0).ids == graphs.subgraph(alanine).ids
    assert graphs.subgraph(alanine, stereo=True).ids == ["C[C@H](N)C(=O)O"]
    assert graphs.subgraph(Graph.from_smarts(r"C\C=C\C"), stereo=True).ids == ["C/C=C/C"]
    graphs.upsert(Graph(["N"], id="bare"))
    with pytest.raises(graphkin.InvalidInput, match="'bare' has no SMILES"):
        graphs.subgraph(amine)


def test_an_atom_or_a_bond_that_fails_costs_one_mismatch(mols):
    query = Graph.from_smarts("[CH3]-!@[OH,$(O=C)]")
    costs = dict(oracles.pairs(mols.superimposed(query, within=3, vertex_cost=1, edge_cost=0.25)))
    assert (costs["CCO"], costs["CF"], costs["C=O"], costs["c1ccccc1"]) == (1, 1, 1.25, 2.25)
    cheap = mols.superimposed(
        Graph.from_smarts("[CH3]O"), within=0.5, vertex_scores=graphkin.ScoreMatrix({("O", "F"): 0.5}, default=1)
    )
    assert oracles.pairs(cheap) == [("CC(=O)OC", 0), ("COC", 0), ("CF", 0.5), ("C[18F]", 0.5)]


def test_molecules_in_a_collection_of_multigraphs():
    with graphkin.open() as db:
        (graphs := db.create("m", multigraph=True)).upsert(Graph.from_smiles(each, each) for each in STORED)
        for smarts in ("C!@[OH0]", "[CH3]=,-[#8]"):
            query = Graph.from_smarts(smarts)
            assert graphs.subgraph(query).ids == rdkit_hits(Chem.MolFromSmarts(smarts))
            assert graphs.superimposed(query, within=0).ids == rdkit_hits(Chem.MolFromSmarts(smarts))


def test_the_atoms_of_a_smarts_go_only_where_they_mean_something(mols):
    query = Graph.from_smarts("[CH3]@C")
    atom, bond = query.vertices[0], query.edges[0][2]
    for make, message in [
        (lambda: Graph([bond]), "only be the label of an edge"),
        (lambda: Graph([atom, "C"], [(0, 1)], directed=True), "cannot have directions"),
        (lambda: Graph([atom, Wildcard(where="x > 1")]), "both conditions"),
        (lambda: mols.ged(query, k=1), "cannot have wildcards"),
        (lambda: mols.upsert(Graph([atom], id="a")), "cannot have wildcards"),
    ]:
        with pytest.raises(graphkin.InvalidInput, match=message):
            make()


@pytest.mark.parametrize(
    ("smarts", "name"), [("(C).(O)", "grouping"), ("C>>O", "reaction"), ("C* |$;R1$|", "CXSMARTS")]
)
def test_what_is_no_pattern_of_a_molecule_is_refused_by_name(smarts, name):
    with pytest.raises(graphkin.Unsupported, match=name):
        Graph.from_smarts(smarts)


MALFORMED = """
C1CC C( C) C= =C [C [] [C,] C11 [#300] C()C [$(C] [$()] [C;] [!] [^7] C!C C-,C [D{}] [C:] [Q] [$(C1)] é [D9999999999]
"""


@pytest.mark.parametrize("smarts", ["", "C C", "[$(C )]", *MALFORMED.split()])
def test_malformed_smarts_is_an_error(smarts):
    with pytest.raises(graphkin.InvalidInput, match="not valid SMARTS"):
        Graph.from_smarts(smarts)


@pytest.mark.parametrize(
    ("smarts", "what"),
    [
        ("[$(" * 40 + "C" + ")]" * 40, "levels"),
        (f"[{'C,' * 20_000}C]", "characters"),
        (f"[$({'C' * 2000})]", "atoms in"),
    ],
    ids=["deep", "long", "large"],
)
def test_limits(smarts, what):
    with pytest.raises(graphkin.LimitExceeded, match=what):
        Graph.from_smarts(smarts)
