"""The kernels that compare molecules by their SMILES: Morgan fingerprints, and identity."""
