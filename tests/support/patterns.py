"""SMARTS to test with: the lists in RDKit's wheel, and seeded random patterns."""

import csv
import random
from pathlib import Path

from rdkit import Chem, RDConfig, rdBase
from rdkit.Chem import MACCSkeys

DATA = Path(RDConfig.RDDataDir)
PAINS = DATA / "Pains" / "wehi_pains.csv"
NIBR = DATA.parent / "Contrib" / "NIBRSubstructureFilters" / "SubstructureFilter_HitTriaging_wPubChemExamples.csv"


def _column(name, column, separator=None):
    lines = [line.strip() for line in (DATA / name).read_text().splitlines()]
    rows = [line.split(separator) for line in lines if line and not line.startswith(("#", "//"))]
    return [cells[column].strip() for row in rows if len(cells := list(filter(None, row))) > column]


def published():
    """By list, the patterns that RDKit takes."""
    lists = {
        "PAINS": [row[0] for row in csv.reader(PAINS.read_text().splitlines())],
        "NIBR": [row["SMARTS"] for row in csv.DictReader(NIBR.read_text("utf-8").splitlines())],
        "Lewis": _column("SmartsLib/RLewis_smarts.txt", 0),
        "Patty": _column("SmartsLib/patty_rules.txt", 0),
        "Functional groups": _column("FunctionalGroups.txt", 1, "\t")
        + _column("Functional_Group_Hierarchy.txt", 1, "\t"),
        "Fragments": _column("FragmentDescriptors.csv", 2, "\t"),
        "Salts": _column("Salts.txt", 0),
        "MACCS": [smarts for smarts, _ in MACCSkeys.smartsPatts.values()],
    }
    with rdBase.BlockLogs():
        return {name: [each for each in patterns if Chem.MolFromSmarts(each)] for name, patterns in lists.items()}


# What drug-like molecules seldom have: isotopes, hydrogens as atoms, metals, dative bonds, cages, and stereochemistry.
UNUSUAL = r"""
[2H]C([2H])([2H])O [13CH3]C(=O)[O-].[Na+] C[18F] [H+].[Cl-] [H][H] [3H]c1ccccc1 C[N+](C)(C)[O-] [Fe+3] [O-2].[Mg+2]
N->[Pt](<-N)(Cl)Cl C1CN->[Cu]<-N1 c1ccn(->[Zn]Cl)cc1 [Rh]$[Rh] FS(F)(F)(F)(F)F ClP(Cl)(Cl)(Cl)Cl c1cc[se]c1 c1cc[te]c1
C1=CC=[Si](C)C=C1 C12C3C4C1C5C2C3C45 C1C2CC3CC1CC(C2)C3 C1CC2CCC1CC2 C1CC12CCC2 c1ccc2c(c1)-c1ccccc1-2 c1ccc2cccc2cc1
C1CCCCCCCCCCC1 c1cc2ccc3cccc4ccc(c1)c2c34 *c1ccccc1 [CH2]C [cH-]1cccc1 C=C=C O=C=O [C-]#[O+] C[N+]#[C-] CN=[N+]=[N-]
C[C@H](N)C(=O)O C[C@@H](N)C(=O)O CC(N)C(=O)O N[C@](C)(F)Cl N[C@@](C)(F)Cl C[S@](=O)CC C[S@@](=O)CC [2H][C@H](C)O
C/C=C/C C/C=C\C CC=CC F/C(Cl)=C(/Br)C F/C(Cl)=C(\Br)C C/C=C/C=C\C(=O)O C/C(N)=N/O C/C(N)=N\O [H]/N=C(/C)O
C[C@H]1CC[C@@H](O)CC1 C[C@H]1CC[C@H](O)CC1 C[C@@]12CCC[C@H]1CCC(=O)C2 C[C@]12CCC[C@H]1CCC(=O)C2 C1CCC/C=C/CC1
OC[C@H]1O[C@@H](O)[C@H](O)[C@@H](O)[C@@H]1O CC1(C)[C@@H]2CC[C@@]1(C)C(=O)C2 C[C@H]1C[C@@H]1/C=C/Cl C[P@](=O)(O)CC
"""


def sample_molecules(step):
    """By id: the unusual ones, and one in `step` of the NCI compounds in RDKit's wheel."""
    listed = [line.split()[0] for line in (DATA / "NCI" / "first_5K.smi").read_text().splitlines()[::step]]
    with rdBase.BlockLogs():
        return {smiles: molecule for smiles in UNUSUAL.split() + listed if (molecule := Chem.MolFromSmiles(smiles))}


def rdkit_matches(molecules, pattern, stereo=False):
    """By id, the set of mappings in each molecule that has any."""
    options = Chem.SubstructMatchParameters()
    options.uniquify, options.useChirality = False, stereo
    options.maxMatches = options.maxRecursiveMatches = 10**6
    with rdBase.BlockLogs():
        query = Chem.MolFromSmarts(pattern, mergeHs=True) if isinstance(pattern, str) else pattern
    return {id: set(found) for id, each in molecules.items() if (found := each.GetSubstructMatches(query, options))}


class RandomPatterns:
    """Each is written over a piece of one of the molecules, so that most have hits."""

    def __init__(self, molecules, seed, stereo=False):
        self._molecules = [part for molecule in molecules for part in Chem.GetMolFrags(molecule, asMols=True)]
        self._rng, self._stereo = random.Random(seed), stereo

    def __call__(self):
        molecule = self._rng.choice(self._molecules)
        text = self._around(self._rng.choice(list(molecule.GetAtoms())), self._rng.choice([0, 1, 2, 3, 4, 6, 9]), 0)
        return text + "." + self._atom(molecule.GetAtomWithIdx(0), 1) if self._rng.random() < 0.05 else text

    def _around(self, root, size, depth):
        molecule, rng, atoms, bonds = root.GetOwningMol(), self._rng, {root.GetIdx()}, set()
        for _ in range(size):
            near = {bond.GetIdx() for u in atoms for bond in molecule.GetAtomWithIdx(u).GetBonds()}
            if near > bonds:
                bonds.add((bond := molecule.GetBondWithIdx(rng.choice(sorted(near - bonds)))).GetIdx())
                atoms |= {bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()}
        of_atoms = [self._atom(each, depth) if each.GetIdx() in atoms else "" for each in molecule.GetAtoms()]
        of_bonds = [self._bond(each) for each in molecule.GetBonds()]
        return Chem.MolFragmentToSmiles(
            molecule,
            sorted(atoms),
            sorted(bonds) or None,
            of_atoms,
            of_bonds or None,
            False,
            False,
            root.GetIdx(),
            False,
        )

    def _atom(self, atom, depth):
        rng, symbol = self._rng, atom.GetSymbol().lower() if atom.GetIsAromatic() else atom.GetSymbol()
        drawn = rng.choice(["([H])", "(-[#1])", "([2H])"]) if atom.GetTotalNumHs() and rng.random() < 0.1 else ""
        if self._stereo and (atom.GetChiralTag() or rng.random() < 0.02):
            mark = rng.choice(["@", "@@", "@", "@@", ";@", "&@@"])
            return f"[{symbol}{mark}{rng.choice(['', 'H', ';H1']) * atom.GetTotalNumHs()}]{drawn}"
        if rng.random() < (0.8 if self._stereo else 0.4):
            return (symbol if symbol in ("C", "N", "O", "S", "c", "n", "Cl") else f"[#{atom.GetAtomicNum()}]") + drawn
        text = self._primitive(atom, symbol, depth)
        for _ in range(rng.choice([0, 1, 1, 2, 3])):
            operator, more = rng.choice(["", "&", ";", ";", ",", ","]), self._primitive(atom, symbol, depth)
            text += (operator or "&" * more[0].isdigit()) + more
        return f"[{text}{':7' * (rng.random() < 0.05)}]{drawn}"

    def _primitive(self, atom, symbol, depth):
        rng = self._rng
        if rng.random() < 0.2:  # of another atom, and often negated
            other = rng.choice(list(rng.choice(self._molecules).GetAtoms()))
            return rng.choice(["!", "!", "", "!!"]) + self._primitive(other, f"#{other.GetAtomicNum()}", depth)
        if depth < 2 and rng.random() < 0.2:
            return f"$({self._around(atom, rng.choice([0, 1, 2, 3, 6]), depth + 1)})"
        rings, near = atom.GetOwningMol().GetRingInfo(), atom.GetNeighbors()
        hetero = [each for each in near if each.GetAtomicNum() not in (1, 6)]
        counts = {
            "D": atom.GetDegree(),
            "d": atom.GetDegree(),
            "X": atom.GetTotalDegree(),
            "v": atom.GetTotalValence(),
            "h": atom.GetTotalNumHs(),
            "R": rings.NumAtomRings(atom.GetIdx()),
            "r": rings.MinAtomRingSize(atom.GetIdx()),
            "k": max(rings.AtomRingSizes(atom.GetIdx()), default=0),
            "x": sum(bond.IsInRing() for bond in atom.GetBonds()),
            "z": len(hetero),
            "Z": sum(not each.GetIsAromatic() for each in hetero),
            "-" if atom.GetFormalCharge() < 0 else "+": abs(atom.GetFormalCharge()),
        }
        if rng.random() < 0.55:
            letter, count = rng.choice(list(counts.items()))
            return letter + rng.choice([f"{count}"] * 4 + ["", f"{{{count}-}}", f"{{-{count}}}", f"{{1-{count + 1}}}"])
        isotope, hydrogens = atom.GetIsotope(), atom.GetTotalNumHs(True)
        named = [symbol, f"#{atom.GetAtomicNum()}", f"{isotope}{symbol}", f"{isotope}", "*", "Aa"[atom.GetIsAromatic()]]
        return rng.choice([*named, f"H{hydrogens}", "H", f"^{rng.choice([0, 1, 2, 2, 3, 3, 4, 5])}", "++", "--"])

    def _bond(self, bond):
        rng, own = self._rng, {1: "-", 2: "=", 3: "#", 4: "$", 12: ":"}.get(int(bond.GetBondType()), "~")
        ends = bond.GetBeginAtom(), bond.GetEndAtom()
        if self._stereo and own == "-" and any(each.GetStereo() for end in ends for each in end.GetBonds()):
            return rng.choice(["/", "\\", "/", "\\", ""])
        if own == "~" and not bond.IsInRing():
            return rng.choice(["->", "<-", "~", "!-"])
        ring, other = "@" if bond.IsInRing() else "!@", rng.choice("-=#:")
        logic = ["~", ring, own + ring, f"{own};{ring}", f"{own},{other}", f"!{other}", f"{other}&{ring},{own}", "/"]
        return rng.choice(logic) if rng.random() < 0.3 else rng.choice([own, ""]) if own in "-:" else own
