"""The quick way to pack a molecule, against the one that asks RDKit for each atom and bond."""

import random

from rdkit import Chem

from graphkin_engine.chem import molecules

PARTS = ["C", "C", "N", "O", "S", "P", "B", "C(Cl)", "C(Br)", "C(F)(I)", "C=C", "C#C", "c1ccccc1", "c1ccsc1", "[13CH2]"]
PARTS += ["[NH2+]", "[C@@H](O)", "C1CC1", "C1=CC=CN1", "N(=O)", "[BH2-]", "C(.[Br-])", "C.[Cl-].C", "/C=C/", "b1ccccc1"]


def test_it_gives_the_same_graph():
    rng = random.Random(1)
    texts = ["C", "Br", *("".join(rng.choices(PARTS, k=rng.randint(1, 12))) for _ in range(400))]
    quick = {text: graph for text, graph in zip(texts, molecules.pack_organic(texts), strict=True) if graph}
    assert len(quick) > 100
    for text, graph in quick.items():
        assert graph == molecules.pack_molecule(Chem.MolFromSmiles(text))._replace(smiles=text)
