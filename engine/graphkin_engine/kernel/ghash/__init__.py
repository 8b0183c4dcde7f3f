"""G-Hash: vertices hashed to cells, and the inverted table of those. Weisfeiler-Lehman uses both too."""
