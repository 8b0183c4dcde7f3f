"""Each module is one table in docs/benchmarks/. Run it as `python -m benchmarks.NAME --help`."""
