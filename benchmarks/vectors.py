"""Which vector instructions the scans are compiled to on this machine."""

import argparse
import os
import re
import tempfile
from collections import Counter

from benchmarks.common import print_table

SCANS = {
    "ged": ("ged.bounds.counts", "scan"),
    "superimposed": ("superimposed.bounds.shape", "graphs_with_shape"),
    "kernel": ("kernel.ghash.table", "_scan"),
}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GRAPHKIN_KERNEL_CACHE"] = folder  # code from the cache has no assembly
        from graphkin_engine.compiled.jit import callee
        from graphkin_engine.node import compiled_method

        for search, (module, name) in SCANS.items():
            compiled_method(search)
            compiled = callee(getattr(__import__(f"graphkin_engine.{module}", fromlist=[name]), name))
            (assembly,) = compiled.inspect_asm().values()
            wide = Counter(re.findall(r"^\s+(vp\w+)\s.*%[yz]mm", assembly, re.MULTILINE))
            if not wide:
                raise SystemExit(f"{module}.{name} has no 256-bit integer instruction")
            rows.append((f"`{module}.{name}`", ", ".join(f"`{each}`" for each, _ in wide.most_common(4))))
    print_table(["Scan", "Its commonest 256-bit integer instructions"], rows)


if __name__ == "__main__":
    main()
