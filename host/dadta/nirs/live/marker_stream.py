"""Turns the samples of a marker stream into events."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dadta.nirs.live.arrival import Mark
from dadta.nirs.markers import marker_name

_IDLE = ("", "0")
_LEVEL_SAMPLES = 5  # in a row at the stated rate, with a repeat, show that it sends a level
_NEAR_PERIODS = 1.5
_PATIENCE_S = 0.25  # beyond that, for the next sample
_EXACT_FLOAT32 = 2**24


class _Row(NamedTuple):
    stamp_s: float
    arrived_s: float
    names: list[str]  # one for each channel


class MarkerStream:
    """Each sample is a marker, 0 too, unless the stream turns out to send a level at its rate.

    An event is then a change to anything but 0. A channel after the first gives events such as
    `ch2/5`, where it is neither 0 nor empty.
    """

    def __init__(self, name: str, rate_hz: float) -> None:
        self._name, self._near_s = name, _NEAR_PERIODS / rate_hz if rate_hz else 0
        self._unsure: list[_Row] = []
        self._levels: list[str] | None = None  # once it is known to send them
        self._is_rounding_told = False

    def take(
        self, rows: Sequence[Sequence[object]], stamps_s: Sequence[float], now_s: float
    ) -> list[Mark | str]:
        """The events that are now known, and any notes. Call it when nothing has come, too."""
        news: list[Mark | str] = []
        for values, stamp_s in zip(rows, stamps_s, strict=True):
            news += self._check_rounding(values)
            names = ["" if _is_nan(value) else marker_name(value) for value in values]
            news += self._take_row(_Row(stamp_s, now_s, names))
        if self._unsure and now_s - self._unsure[-1].arrived_s > self._near_s + _PATIENCE_S:
            news += [mark for row in self._unsure for mark in _marks(row)]
            self._unsure = []
        return news

    def _take_row(self, row: _Row) -> Sequence[Mark | str]:
        if not self._near_s:
            return _marks(row)
        if self._levels is not None:
            return self._changes(row)
        rows = self._unsure = [*self._unsure, row]
        if len(rows) < _LEVEL_SAMPLES:
            return []
        is_steady = abs(row.stamp_s - rows[0].stamp_s) < self._near_s * (len(rows) - 1)
        if not is_steady or len({tuple(each.names) for each in rows}) == len(rows):
            return _marks(rows.pop(0))
        self._levels, self._unsure = [""] * len(row.names), []
        note = (
            f"The marker stream {self._name} sends a value at every sample, so an event is a "
            "change to anything but 0."
        )
        return [note, *(mark for each in rows for mark in self._changes(each))]

    def _changes(self, row: _Row) -> list[Mark]:
        before, self._levels = self._levels or [], row.names
        pairs = zip(row.names, before, strict=True)
        names = ["" if name == old or name in _IDLE else name for name, old in pairs]
        return _marks(row._replace(names=names))

    def _check_rounding(self, values: Sequence[object]) -> list[str]:
        large = any(isinstance(v, np.float32) and abs(v) >= _EXACT_FLOAT32 for v in values)
        if not large or self._is_rounding_told:
            return []
        self._is_rounding_told = True
        return [
            f"The marker stream {self._name} sends 32-bit floats, which round numbers above "
            f"{_EXACT_FLOAT32}, so two codes may come as one. Send them as int32 or as text."
        ]


def _is_nan(value: object) -> bool:
    return isinstance(value, float | np.floating) and math.isnan(value)


def _marks(row: _Row) -> list[Mark]:
    first, *others = row.names
    names = [f"ch{number}/{name}" for number, name in enumerate(others, 2) if name not in _IDLE]
    if first and not (names and first in _IDLE):
        names.insert(0, first)
    return [Mark(row.stamp_s, name, row.arrived_s) for name in names]
