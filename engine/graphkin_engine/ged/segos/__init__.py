"""SEGOS: a two-level index of stars, and the algorithms TA, CA and DC on it."""
