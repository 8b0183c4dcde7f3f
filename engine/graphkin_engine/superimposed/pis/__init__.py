"""PIS: an index of fragments, range queries on it, and the bound from a partition of the query."""
