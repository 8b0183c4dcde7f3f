import numpy as np
import pytest

from graphkin_engine.kernel.features.heavy import NONE_LEFT_OUT
from graphkin_engine.kernel.ghash.cells import Cells
from graphkin_engine.kernel.ghash.table import build_table, search_table
from graphkin_engine.kernel.nearest import new_nearest
from graphkin_engine.running.pacing import finish


@pytest.mark.parametrize("graphs", [1, 2, 77, 2048, 2049, 4199])
@pytest.mark.parametrize("most", [3, 400], ids=["sums of 16 bits", "wider sums"])
def test_columns_and_postings_add_up_to_the_kernel(graphs, most):
    """The cells are rare or common, with counts that fill one digit, two, or more."""
    rng, highest = np.random.default_rng(graphs), [1, 15, 16, 17, 40, most]
    counts = np.hstack(
        [rng.integers(0, np.add(highest, 1), (graphs, 6)) * (rng.random((graphs, 6)) < share) for share in (0.01, 1)]
    )
    rows, cells = (np.repeat(each.ravel(), counts.ravel()) for each in np.indices(counts.shape))
    table, query = build_table(Cells(cells, rows.astype(np.int32)), graphs, NONE_LEFT_OUT), rng.integers(0, most, 12)
    nearest = new_nearest(graphs, np.inf, np.ones(graphs, np.uint8), np.arange(graphs, dtype=np.int32))
    finish(search_table(table, np.repeat(np.arange(12), query), graphs // 2, False, nearest))
    assert sorted(nearest.row.tolist()) == list(range(graphs))
    assert nearest.distance == pytest.approx(np.linalg.norm(counts - query, axis=1)[nearest.row])
