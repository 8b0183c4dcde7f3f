"""Kernel nearest-neighbour search: G-Hash, the wavelet kernel that it approximates, and Weisfeiler-Lehman."""
