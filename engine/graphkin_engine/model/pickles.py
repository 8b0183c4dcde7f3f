"""Opens what an earlier release pickled."""

from itertools import zip_longest
from typing import Any


def restore_fields(instance: Any, state: list[object]) -> None:
    """The `__setstate__` of a frozen dataclass with slots. The fields that an older pickle lacks become None."""
    for name, value in zip_longest(instance.__slots__, state):
        object.__setattr__(instance, name, value)
