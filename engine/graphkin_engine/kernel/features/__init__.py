"""What the kernels see of a vertex: the keys of its labels, and its wavelet measurements."""
