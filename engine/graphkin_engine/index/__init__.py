"""Segments: immutable arrays of graphs, the indexes derived from them, and their files."""
