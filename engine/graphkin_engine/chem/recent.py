"""The molecule that was read last. A query is searched right after it is read, and reading is most of the time."""

from typing import Any

_last: list[tuple[str, Any]] = [("", None)]  # replaced whole, so threads need no lock


def remember(smiles: str, molecule: Any) -> None:
    """It has its rings, aromaticity and hydrogen counts, but maybe no stereochemistry. It must not change any more."""
    _last[0] = smiles, molecule


def recall(smiles: str) -> Any:
    """None if another has been read since."""
    text, molecule = _last[0]
    return molecule if text == smiles else None
