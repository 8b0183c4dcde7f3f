"""The in-memory index: segments of packed graphs, and what the kernels of every search share."""
