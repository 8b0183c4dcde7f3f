"""Each module is one table of docs/benchmarks.md. Run it as `python -m benchmarks.NAME --help`."""
