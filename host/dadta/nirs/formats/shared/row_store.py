"""Collects a text file's rows as arrays, since lists of floats would take four times the memory."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.recording import MAX_VALUES, Samples

_BLOCK_ROWS = 5000


class RowStore:
    """The rows of `width` values that have been read from a file so far."""

    def __init__(self, path: Path, width: int) -> None:
        self._path, self._width = path, width
        self._blocks: list[Samples] = []
        self._newest: list[Sequence[float | str]] = []

    def __len__(self) -> int:
        return len(self._blocks) * _BLOCK_ROWS + len(self._newest)

    def add(self, row: Sequence[float | str]) -> None:
        """Add a row of numbers, or of their text. A file with too many values is refused."""
        self._newest.append(row)
        if len(self._newest) == _BLOCK_ROWS:
            self._blocks.append(np.array(self._newest, dtype=float))
            self._newest = []
            if len(self) * self._width > MAX_VALUES:
                raise DadtaError(f"{self._path} has over {MAX_VALUES:,} values. Split it.")

    def samples(self) -> Samples:
        """All the rows, as one array."""
        newest = np.array(self._newest, dtype=float).reshape(-1, self._width)
        return np.concatenate([*self._blocks, newest])
