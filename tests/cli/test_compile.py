import os
import subprocess
import sys

import pytest

from graphkin.cli import compiling
from tests.support.commands import graphkin

# Says which functions had to be compiled.
FIRST_USES = """
import gc, numba, graphkin
from graphkin import EditCosts, Graph
mols = graphkin.open().create("mols")
mols.upsert(Graph.from_smiles(each, id=each) for each in ["CCO", "c1ccccc1N", "C[C@H](N)C(=O)O"])
query = mols.get("CCO")
for costs in (None, EditCosts(vertex_substitution=0.5)):
    mols.ged(query, k=3, costs=costs, edits=True), mols.ged(query, within=1, costs=costs)
    graphkin.distance(query, mols.get("c1ccccc1N"), costs=costs), graphkin.distances(mols, costs=costs)
for pattern in (query, Graph.from_smarts("[$(CO)][C@H](N)C")):
    mols.subgraph(pattern, matches="all", stereo=True), mols.superimposed(pattern, k=1)
for kernel in ("wl", "ghash", "wavelet", "morgan", "identity"):
    mols.kernel(query, k=1, kernel=kernel), graphkin.gram(mols, kernel=kernel)
kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
print(sorted(each.__name__ for each in kernels if each.stats.cache_misses))
"""


@pytest.mark.slow
def test_nothing_is_left_to_compile():
    assert "All code is compiled" in graphkin("compile", timeout=280).stderr
    assert all(receipt.exists() for receipt in compiling._receipts())
    assert subprocess.check_output([sys.executable, "-c", FIRST_USES], text=True) == "[]\n"


def test_a_cache_that_cannot_be_written_is_an_error(files):
    nowhere = os.environ | {"GRAPHKIN_KERNEL_CACHE": str(files / "good.txt" / "kernels")}
    assert "nowhere to keep compiled code" in graphkin("compile", code=1, env=nowhere).stderr
