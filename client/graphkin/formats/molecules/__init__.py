"""The formats of molecules and patterns."""
