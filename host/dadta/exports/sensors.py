"""A record's encoder and analogue inputs, as CSV, BIDS and NWB have them."""

import gzip
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from dadta.record.sensors import Trace

_GRID_TOLERANCE_S = 1e-3


def _description(trace: Trace) -> str:
    if trace.is_encoder:
        return "The wheel's position, from 0 at the session's start. Forward is positive."
    return f"An analogue input of the board. {trace.warning}".strip()


def sensor_rows(trace: Trace) -> Iterator[dict[str, object]]:
    """A row for each sample. An analogue input's column is headed with its unit."""
    columns = {"time_s": trace.host_us / 1e6, **trace.columns}
    names = [f"value_{trace.unit}" if name == "value" else name for name in columns]
    for values in zip(*(column.round(6).tolist() for column in columns.values()), strict=True):
        yield dict(zip(names, values, strict=True))


def as_physio(trace: Trace) -> tuple[bytes, dict[str, object]]:
    """BIDS's compressed table and its sidecar.

    BIDS needs an even rate, so each sample goes to the nearest place on a grid, and the grid is
    n/a where the board was stopped. The column `time_s` has each sample's true time.
    """
    times_s, columns, rate_hz = trace.host_us / 1e6, trace.columns, trace.measured_rate_hz
    lines: list[str] = []
    for stretch in trace.stretches:
        place = round((times_s[stretch.start] - times_s[0]) * rate_hz)
        lines += ["\t".join(["n/a"] * (1 + len(columns)))] * (place - len(lines))
        values = np.column_stack([times_s, *columns.values()])[stretch].round(6).tolist()
        lines += ["\t".join(map(repr, row)) for row in values]
    units = {"time_s": "s"} | {name: trace.unit if name == "value" else name for name in columns}
    about = {"time_s": "When it was sampled, on the session's clock."}
    sidecar: dict[str, object] = {
        "SamplingFrequency": rate_hz,
        "StartTime": float(times_s[0]),
        "Columns": list(units),
    }
    for name, unit in units.items():
        sidecar[name] = {"Description": about.get(name, _description(trace)), "Units": unit}
    return gzip.compress("\n".join([*lines, ""]).encode(), mtime=0), sidecar


def as_time_series(trace: Trace, zero_s: float) -> Any:
    """For NWB. `zero_s` is the file's zero, on the session's clock."""
    from pynwb import H5DataIO, TimeSeries

    times_s = trace.host_us / 1e6 - zero_s
    timing: dict[str, Any] = {"timestamps": H5DataIO(times_s, compression="gzip")}
    if (
        np.abs(times_s - times_s[0] - np.arange(len(times_s)) / trace.rate_hz).max()
        < _GRID_TOLERANCE_S
    ):
        timing = {"starting_time": float(times_s[0]), "rate": float(trace.rate_hz)}
    return TimeSeries(
        name=f"{trace.name}_position" if trace.is_encoder else f"{trace.name}_level",
        description=_description(trace),
        comments=json.dumps({"cm_per_degree": trace.cm_per_degree}) if trace.cm_per_degree else "",
        data=H5DataIO(trace.values, compression="gzip"),
        unit=trace.unit,
        **timing,
    )
