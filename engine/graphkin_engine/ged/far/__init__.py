"""Searches that no single verifier suits: those with costs, and those that may go beyond a few edits."""
