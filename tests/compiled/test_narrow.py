from typing import NamedTuple

import numpy as np

from graphkin_engine.compiled.intrinsics import raw
from graphkin_engine.compiled.jit import builder
from graphkin_engine.compiled.narrow import Narrow, has_narrow_fields, narrowed


@has_narrow_fields
class Column(NamedTuple):
    values: Narrow


@builder
def copy_twice(column, out):
    for at in range(len(column.values)):
        out[0, at], out[1, at] = column.values[at], raw(column).values[at]
    return column


def test_one_compiled_kernel_reads_and_returns_every_width():
    for most, width in ((0, 1), (255, 1), (256, 2), (65_535, 2), (65_536, 4), (2**31 - 1, 4)):
        values, out = np.array([most, 0, most // 2, most], np.int32), np.zeros((2, 4), np.int64)
        returned = copy_twice(Column(narrowed(values)), out).values
        assert returned.itemsize == width
        assert [returned.tolist(), *out.tolist()] == [values.tolist()] * 3
    copy_twice(Column(np.array([-1, -2, 0, 1], np.int32)), out)
    assert out.tolist() == [[-1, -2, 0, 1]] * 2
    assert len(copy_twice(Column(narrowed(values[:0])), out).values) == 0
    assert len(copy_twice.signatures) == 1
