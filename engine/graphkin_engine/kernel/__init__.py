"""Kernel nearest-neighbour search.

G-Hash, the wavelet kernel that it approximates, Weisfeiler-Lehman, and the fingerprints and identities of molecules.
"""
