"""Molecules and SMARTS as graphs, through RDKit."""
