"""How far a distance under edit costs can reach, with its sums still exact in 64 bits."""

from graphkin_engine.model.errors import LimitExceeded

# Five decimal places and denominators up to 16 come out exact, and half of any cost is whole.
UNITS = 2 * 720_720 * 10_000  # to a cost of 1
BEYOND = 1 << 59  # more than any distance
ANY_DISTANCE = BEYOND // 4


def too_costly() -> LimitExceeded:
    return LimitExceeded(
        f"with these costs a distance could pass {ANY_DISTANCE // UNITS:,}, the limit: scale them down"
    )
