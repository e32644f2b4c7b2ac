"""Turns NumPy's numbers, text and arrays into Python's, so that either may be given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_ALREADY_PLAIN = frozenset({str, int, float, bool, type(None)})


def plain(value: Any) -> Any:
    """The value with no NumPy in it. Lists, tuples and dictionaries are copied."""
    kind = type(value)
    if kind in _ALREADY_PLAIN:
        return value
    if kind is list or kind is tuple:
        return kind(map(plain, value))
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.floating):
        return float(str(value))  # so that a 32-bit 0.1 is still 0.1
    if isinstance(value, np.ndarray):
        return [plain(item) for item in value] if value.ndim else plain(value[()])
    return value.item() if isinstance(value, np.generic) else value


class PlainFields:
    """A base for dataclasses whose fields may be given as NumPy values."""

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if type(value) not in _ALREADY_PLAIN:
                fields[name] = plain(value)
