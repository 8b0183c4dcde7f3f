"""The parent of a molecule."""

import csv
import gzip
from itertools import islice

import pytest
from rdkit import Chem
from rdkit.Chem.MolStandardize import rdMolStandardize

from graphkin import Graph, InvalidInput, LimitExceeded
from graphkin_engine.chem.molecules import pack_molblock
from graphkin_engine.chem.standardize import pack_parent
from graphkin_engine.model.graph import packed


def parent(text, is_molblock=False, tautomer=False):
    return pack_parent(text, is_molblock, tautomer)[0]


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("[2H]OC([2H])([2H])C", "CCO"),
        ("[2H][C@H](C)Cl", "CCCl"),
        ("[H]/N=C(/C)c1ccccc1", "CC(=N)c1ccccc1"),
        ("OC(=O)/C=C/C(=O)O.CN(C)CCOc1ccccc1", "CN(C)CCOc1ccccc1"),
        ("[Br-].C[NH+](C)CCOc1ccccc1", "CN(C)CCOc1ccccc1"),
        ("CCC(=O)O[K]", "CCC(=O)O"),
        ("CN.OP(=O)(O)OP(=O)(O)O", "CN"),
        ("[NH3+][C@@H](C)C(=O)[O-]", "C[C@H](N)C(=O)O"),
        ("CC[N+](C)(C)C.[I-]", "CC[N+](C)(C)C"),
        ("[13CH3][N+](=O)[O-]", "[13CH3][N+](=O)[O-]"),
        ("[H][H]", "[H][H]"),
        ("", ""),
    ],
)
def test_the_parent_is_the_graph_of_its_own_smiles(given, wanted):
    assert pack_parent(given, False, False) == (packed(Graph.from_smiles(wanted)), given)


def test_a_hydrogen_that_fixes_a_double_bond_in_a_molblock_becomes_implicit():
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("[H]/N=C(/C)CCC"))
    assert "H" in pack_molblock(block).vertex_names
    found, original = pack_parent(block, True, False)
    assert found == parent("N=C(C)CCC")
    assert "[H]" in original


def test_tautomers_are_one_only_on_request():
    assert parent("Oc1ncccc1C") != parent("O=c1[nH]cccc1C")
    assert parent("Oc1ncccc1C.Cl", tautomer=True) == parent("O=c1[nH]cccc1C", tautomer=True)


def test_refusals():
    with pytest.raises(InvalidInput, match="RDKit rejects the SMILES"):
        parent("C(")
    with pytest.raises(LimitExceeded, match="rings are too large"):
        parent("C1" + "C" * 4500 + "1")
    for text, is_molblock in (
        ("C" * 1001, False),
        (Chem.MolToV3KMolBlock(Chem.MolFromSmiles("C." * 1000 + "C")), True),
    ):
        with pytest.raises(LimitExceeded, match="1,001 atoms in a molecule that is standardised"):
            parent(text, is_molblock)
    with pytest.raises(LimitExceeded, match="501 atoms in a molecule whose tautomer"):
        parent("C" * 501, tautomer=True)


def test_real_salts_and_complexes_get_the_parent_that_rdkit_gives(data):
    options = rdMolStandardize.CleanupParameters()
    options.preferOrganic = True
    with gzip.open(data / "molecules/hiv.csv.gz", "rt") as file:
        texts = [row["smiles"] for row in csv.DictReader(file) if "[" in row["smiles"]]
    for text in islice(texts, 0, None, 100):
        if molecule := Chem.MolFromSmiles(text):
            wanted = rdMolStandardize.ChargeParent(Chem.RemoveAllHs(molecule), options)
            assert parent(text).smiles == Chem.MolToSmiles(wanted)
