"""Sums of floats that do not depend on the order of their terms."""

from graphkin_engine.compiled.jit import step


@step
def add_exactly(total: float, residue: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: `residue` gathers what rounding takes from `total`. The sum is the two together."""
    rounded = total + term
    arrived = rounded - total
    return rounded, residue + ((total - (rounded - arrived)) + (term - arrived))
