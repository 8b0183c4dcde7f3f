"""Subgraph search: SING's two filters find candidates, and a backtracking matcher settles them."""
