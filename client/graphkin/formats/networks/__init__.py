"""The formats of network analysis and graph drawing."""
