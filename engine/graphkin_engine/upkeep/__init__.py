"""Keeps a collection's segments and indexes current: catching up, building, merging and saving."""
