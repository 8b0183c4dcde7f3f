"""The in-memory index: segments of packed graphs, and what the kernels of every search share."""

from graphkin_engine.model.platform import require_numba

require_numba()  # every way to a kernel leads through this package
