"""The verifier under unit costs: a depth-first search over vertex mappings."""
