"""The tools that kernels are written and compiled with."""

from graphkin_engine.model.system.platform import require_numba

require_numba()  # every way to a kernel leads through this package
