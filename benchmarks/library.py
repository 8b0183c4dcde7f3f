"""Writes a generated library of distinct molecules, as SMILES with ids.

As in a make-on-demand library, each joins two building blocks by one reaction: an acid or a sulfonyl chloride with an
amine. The blocks are cut from real molecules that have exactly one such bond, the *seam*. So each product has exactly
one seam too, and cutting it gives back the two blocks: distinct pairs of blocks make distinct molecules.
"""

import argparse
import gzip
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from rdkit import Chem, rdBase

from benchmarks.common import require

_SEAM = Chem.MolFromSmarts("[#6]-!@[$([CX3]=O),$([SX4](=O)=O);+0]-!@[NX3;+0]")
_HEADS = {6: "O=C", 16: "O=S(=O)"}
_CHECKED = 10_000  # products


def blocks_of(smiles: str) -> tuple[str, str] | None:
    """The acid and the amine, as canonical pieces of SMILES that join into the molecule, less its stereochemistry."""
    molecule = Chem.MolFromSmiles(smiles)
    if molecule is None or "." in smiles or len(seams := molecule.GetSubstructMatches(_SEAM)) != 1:
        return None
    carbon, centre, nitrogen = seams[0]
    Chem.RemoveStereochemistry(molecule)
    bonds = [molecule.GetBondBetweenAtoms(centre, end).GetIdx() for end in (carbon, nitrogen)]
    cut = Chem.FragmentOnBonds(molecule, bonds, dummyLabels=[(0, 0)] * 2)
    pieces = Chem.GetMolFrags(cut, asMols=True, sanitizeFrags=False, fragsMolAtomMapping=(members := []))
    rest, amine = (_from_its_cut(pieces[[end in each for each in members].index(True)]) for end in (carbon, nitrogen))
    return f"{_HEADS[molecule.GetAtomWithIdx(centre).GetAtomicNum()]}({rest})", amine


def _from_its_cut(piece: Chem.Mol) -> str:
    """It is read again from its canonical SMILES, so that the text depends on no order of atoms."""
    piece = Chem.MolFromSmiles(Chem.MolToSmiles(piece))
    (dummy,) = (atom.GetIdx() for atom in piece.GetAtoms() if not atom.GetAtomicNum())
    return Chem.MolToSmiles(piece, rootedAtAtom=dummy).removeprefix("*")


def building_blocks(smiles: Iterable[str]) -> tuple[list[str], list[str]]:
    with rdBase.BlockLogs():
        pairs = list(filter(None, (blocks_of(each) for each in smiles if "*" not in each)))
    return sorted({acid for acid, _ in pairs}), sorted({amine for _, amine in pairs})


def pairs_of(acids: list[str], amines: list[str], count: int, rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    """Drawn evenly, and none twice."""
    if count > len(acids) * len(amines):
        raise SystemExit(f"{len(acids):,} acids and {len(amines):,} amines make too few molecules: use more --sources")
    for number in map(int, rng.choice(len(acids) * len(amines), count, replace=False)):
        yield acids[number // len(amines)], amines[number % len(amines)]


def read_smiles(path: Path) -> list[str]:
    """The first field of each line. RDKit rejects a header later."""
    with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as file:
        return [re.split(r"[\s,]", line, maxsplit=1)[0] for line in file]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("smiles", type=Path, help="real molecules, such as train.csv.gz of the MOSES set")
    parser.add_argument("output", type=Path, help="a .smi file")
    parser.add_argument("--count", type=int, default=10_000_000)
    parser.add_argument("--sources", type=int, default=100_000, help="how many of the real molecules to cut")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    rng, real = np.random.default_rng(given.seed), read_smiles(given.smiles)
    acids, amines = building_blocks(real[at] for at in rng.permutation(len(real))[: given.sources])
    stride, sample = max(given.count // _CHECKED, 1), []
    with given.output.open("w") as file:
        for row, pair in enumerate(pairs_of(acids, amines, given.count, rng)):
            file.write(f"{pair[0]}{pair[1]} made:{row}\n")
            if row % stride == 0:
                sample.append(pair)
    require(all(blocks_of("".join(pair)) == pair for pair in sample), "a product does not give back its blocks")
    require(len({Chem.CanonSmiles("".join(pair)) for pair in sample}) == len(sample), "two products are equal")
    print(f"{given.count:,} molecules from {len(acids):,} acids and {len(amines):,} amines; {len(sample):,} checked")


if __name__ == "__main__":
    main()
