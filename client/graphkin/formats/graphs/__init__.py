"""The formats of general graphs."""
