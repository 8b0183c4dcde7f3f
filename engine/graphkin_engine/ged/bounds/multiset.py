"""A multiset of edge labels in one word, made so that sums and differences of words are those of the multisets.

Seven bytes count the labels by class, and the eighth holds minus their total. The bytes of a difference therefore sum
to zero, and its positive bytes sum to the number of edits between the two multisets.
"""

from graphkin_engine.compiled.intrinsics import shift_down
from graphkin_engine.compiled.jit import step

_ONES = 0x0101010101010101
_HIGH_BITS = 0x8080808080808080 - (1 << 64)


@step
def one_edge(label_class: int) -> int:
    return (1 << 8 * (label_class % 7)) - (1 << 56)


@step
def edits_in(difference: int) -> int:
    """Exact up to 127. Beyond that the bytes overflow, but the result stays below the truth, so it is still a bound."""
    biased = difference + _HIGH_BITS
    is_positive = biased & _HIGH_BITS
    positive = biased & (is_positive - shift_down(is_positive, 7))
    return min(shift_down(positive * _ONES, 56), 127)
