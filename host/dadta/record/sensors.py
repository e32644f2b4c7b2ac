"""A record's encoder and analogue inputs, in their own units."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dadta.record.reader import Record

_TOP_LEVEL = 4095
_VOLTS_PER_LEVEL = 3.3 / _TOP_LEVEL
_JITTER_US = 2000


@dataclass(frozen=True, eq=False)
class Trace:
    """All the samples of one sensor. There are none while the board is stopped."""

    name: str
    is_encoder: bool  # then its values are its position, from 0 at the session's start
    rate_hz: float
    host_us: NDArray[np.int64]
    values: NDArray[np.float64]
    unit: str
    cm_per_degree: float | None = None
    clipped: int = 0  # samples at the top of an analogue input's range

    @property
    def warning(self) -> str:
        """Why some of its values cannot be trusted. Empty if they can."""
        if not self.clipped:
            return ""
        return (
            f"{self.name} was at the top of its range ({self.values.max():g} {self.unit}) in "
            f"{self.clipped:,} of {len(self.values):,} samples. Their true values may be higher."
        )

    @property
    def columns(self) -> dict[str, NDArray[np.float64]]:
        """Its values under a table's headings."""
        if not self.is_encoder:
            return {"value": self.values}
        rim = {"cm": self.values * self.cm_per_degree} if self.cm_per_degree else {}
        return {"degrees": self.values, **rim}

    @property
    def stretches(self) -> list[slice]:
        """The runs of samples with no break between them."""
        longest_us = 1e6 / self.rate_hz + _JITTER_US
        ends = (np.flatnonzero(np.diff(self.host_us) > longest_us) + 1).tolist()
        return [slice(a, b) for a, b in zip([0, *ends], [*ends, len(self.host_us)], strict=True)]

    @property
    def measured_rate_hz(self) -> float:
        """Its rate on the session's clock, which the board's runs a little ahead of or behind."""
        stretches = self.stretches
        steps = len(self.host_us) - len(stretches)
        length_us = sum(int(self.host_us[s.stop - 1] - self.host_us[s.start]) for s in stretches)
        is_as_set = abs(length_us - steps * 1e6 / self.rate_hz) < _JITTER_US
        return self.rate_hz if is_as_set else steps * 1e6 / length_us


def read_traces(record: Record) -> list[Trace]:
    """Each sensor that has any samples."""
    rig, traces = record.header.rig, []
    for name, encoder in rig.get("encoders", {}).items():
        host_us, steps = record.sensor_samples(name)
        degrees = np.cumsum(steps) * 360 / encoder["counts_per_turn"]
        rim = encoder["diameter_cm"] and math.pi * encoder["diameter_cm"] / 360
        traces.append(Trace(name, True, encoder["rate_hz"], host_us, degrees, "degrees", rim))
    for name, item in rig.get("analogue", {}).items():
        host_us, levels = record.sensor_samples(name)
        values = item["offset"] + item["per_volt"] * _VOLTS_PER_LEVEL * levels
        clipped = int(np.count_nonzero(levels >= _TOP_LEVEL))
        traces.append(
            Trace(name, False, item["rate_hz"], host_us, values, item["unit"], clipped=clipped)
        )
    return [trace for trace in traces if len(trace.host_us)]


def sensor_warnings(record: Record) -> list[str]:
    """The warning of each sensor that has one."""
    return [trace.warning for trace in read_traces(record) if trace.clipped]
