"""A session as Neurodata Without Borders."""

import io
import json
import math
import uuid
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import Any, Literal

import h5py
import numpy as np
from pydantic import Field

from dadta.analysis.summary import describe_source
from dadta.errors import require_extra
from dadta.exports.caveats import caveats
from dadta.exports.eeg import SessionEeg, eeg_events
from dadta.exports.nwb_eeg import add_eeg
from dadta.exports.sensors import as_time_series
from dadta.exports.signals import signals_of
from dadta.exports.tables import Rows, event_rows, meaning, to_session_s, trial_rows
from dadta.printing import WARNING
from dadta.record.reader import Record
from dadta.record.result import Choice, Result
from dadta.record.rows import BlockRow
from dadta.record.sensors import read_traces
from dadta.settings import Settings

_RESERVED = ("id", "name", "tags", "timeseries", "description", "columns")
_UNITS = {"light": "a.u.", "density": "ln(I0/I)", "hbo": "micromolar"}
_OF_EEG_EVENTS = {
    "event": "What happened, and after a slash its category, class, input or output.",
    "eeg_sample": "The nearest sample of the EEG, from 0.",
}


class Animal(Settings):
    """What NWB asks about a subject, and a record does not know."""

    species: str | None = Field(None, pattern=r"^[A-Z][a-z]+ [a-z]+$")
    age: str = Field("P0D/", pattern=r"^P[\dYMWD.]+(/(P[\dYMWD.]+)?)?$")  # by default, any
    sex: Literal["M", "F", "O", "U"] = "U"


def _columns(
    rows: Rows, renamed: dict[str, str], about: Callable[[str], str] = meaning
) -> list[Any]:
    """A column with nothing in it is left out. Elsewhere, nothing is NaN or empty text."""
    from hdmf.common import VectorData

    columns: list[Any] = []
    for key in [*renamed, *(key for key in rows[0] if key not in renamed)]:
        values: Any = [row[key] for row in rows]
        if any(isinstance(value, str) for value in values):
            values = ["" if value is None else str(value).replace("\0", "") for value in values]
        elif all(value is None for value in values):
            continue
        else:
            values = np.array([math.nan if value is None else value for value in values])
        name = renamed.get(key) or key.replace("/", "_").replace(":", "_").replace("\\", "_")
        while name in _RESERVED or name in [column.name for column in columns]:
            name += "_"
        columns.append(VectorData(name=name, description=about(key), data=values))
    return columns


def _add_choices(trials: Any, results: Sequence[Result]) -> None:
    """Give each trial's row a list of its choices, in a column for each of their fields."""
    ends = np.cumsum([len(result.choices) for result in results]).tolist()
    for field in Choice._fields:
        values = [getattr(choice, field) for result in results for choice in result.choices]
        about = f"The {field} of each act that moved the trial on."
        name = f"choices_{field}"
        trials.add_column(
            f"{name}_" if name in trials.colnames else name, about, values, index=ends
        )


def _add_nirs(file: Any, record: Record, zero_s: float) -> None:
    from hdmf.common import DynamicTable
    from pynwb import H5DataIO, TimeSeries

    signals = signals_of(record, even=False)
    recording, montage = signals.recording, signals.recording.montage
    times_s = to_session_s(record, np.arange(len(recording.samples)) / recording.rate_hz) - zero_s
    even_s = times_s[0] + np.arange(len(times_s)) / recording.rate_hz
    timing: dict[str, Any] = {"timestamps": times_s}
    if np.abs(times_s - even_s).max() < 1e-3:
        timing = {"starting_time": float(times_s[0]), "rate": float(recording.rate_hz)}
    measure = montage.channels[0].measure
    has_unit = signals.unit if measure == "hbo" else not montage.unit_assumed
    file.add_acquisition(
        TimeSeries(
            name="nirs",
            description="Samples x channels, as in the table nirs_channels. A gap is NaN.",
            data=H5DataIO(recording.samples, compression="gzip"),
            unit=_UNITS[measure] if has_unit else "unknown",
            **timing,
        )
    )
    rows: Rows = []
    for channel in montage.channels:
        ends = {
            "source": montage.sources_mm.get(channel.source),
            "detector": montage.detectors_mm.get(channel.detector),
        }
        places = {
            f"{end}_{axis}_mm": at and at[i]
            for end, at in ends.items()
            for i, axis in enumerate("xyz")
        }
        rows.append({"label": signals.channel_name(channel), **dict(channel), **places})
    about = "What each column of nirs measures, and where."
    file.add_acquisition(
        DynamicTable(name="nirs_channels", description=about, columns=_columns(rows, {}))
    )


def _add_eeg_events(file: Any, record: Record, eeg: SessionEeg, zero_s: float) -> None:
    from hdmf.common import DynamicTable

    rows: Rows = [
        {
            "time_s": float(str(e.details["time_s"])) - zero_s,
            "eeg_sample": e.sample,
            "event": e.name,
        }
        | {key: e.details.get(key) for key in ("block", "trial", "outcome")}
        | {"found_late": bool(e.details.get("found_late"))}
        for e in eeg_events(record, eeg)
        if e.details  # gaps and pauses are in invalid_times
    ]
    if rows:
        about = "The stimuli, responses, cues, presses and rewards during the EEG."
        columns = _columns(rows, {}, lambda key: _OF_EEG_EVENTS.get(key) or meaning(key))
        file.add_acquisition(DynamicTable(name="eeg_events", description=about, columns=columns))


def as_nwb(record: Record, animal: Animal, eeg: SessionEeg | None = None) -> bytes:
    """A record as the bytes of an NWB file."""
    require_extra("formats", "pynwb")
    from hdmf.common import DynamicTable
    from pynwb import NWBHDF5IO, NWBFile
    from pynwb.epoch import TimeIntervals
    from pynwb.file import Subject

    header, blocks = record.header, record.read(BlockRow)
    # A live stream begins before the session's clock does, and NWB has no time before zero.
    zero_s = min(0, float(to_session_s(record, 0))) if record.count_samples() else 0
    zero_s = min(zero_s, float(eeg.session_s(0))) if eeg else zero_s
    has_nirs, warnings = bool(record.count_samples()), caveats(record, zero_s)
    notes = [WARNING + warning for warning in (*warnings, *(eeg.warnings if eeg else ()))]
    if zero_s:
        notes.append(f"Each time here is {-zero_s:.6f} s more than in the session's record.")
    began_s = record.first_host_us / 1e6
    file = NWBFile(
        session_description=describe_source(record),
        identifier=str(uuid.uuid5(uuid.NAMESPACE_OID, f"{header.subject} {header.clock_origin_s}")),
        session_start_time=record.started + timedelta(seconds=zero_s - began_s),
        experiment_description=f"Run by dadta: {', '.join(block.protocol for block in blocks)}.",
        protocol=json.dumps([{block.protocol: block.settings} for block in blocks]),
        notes="\n".join(notes) or None,
        keywords=["behaviour", *(word for word, has in (("fNIRS", has_nirs), ("EEG", eeg)) if has)],
        subject=Subject(
            subject_id=header.subject.replace("/", "_"),
            description=describe_source(record),
            **dict(animal),
        ),
    )
    trials, events = trial_rows(record), event_rows(record)
    for row in trials + events:
        row |= {
            key: float(str(row[key])) - zero_s
            for key in ("start_s", "end_s", "time_s")
            if key in row
        }
    if trials:
        results = record.results()
        as_json = "choices_" if any("choices" in r.conditions for r in results) else "choices"
        listed = [row.pop(as_json, None) for row in trials]
        columns = _columns(trials, {"start_s": "start_time", "end_s": "stop_time"})
        file.trials = TimeIntervals(name="trials", description="Each trial.", columns=columns)
        if any(listed):
            _add_choices(file.trials, results)
    if events:
        about = "All that the board logged."
        file.add_acquisition(
            DynamicTable(
                name="board_events", description=about, columns=_columns(events, {"name": "source"})
            )
        )
    if has_nirs:
        _add_nirs(file, record, zero_s)
    if eeg:
        add_eeg(file, eeg, zero_s)
        _add_eeg_events(file, record, eeg, zero_s)
    for trace in read_traces(record):
        file.add_acquisition(as_time_series(trace, zero_s))
    image = io.BytesIO()
    with h5py.File(image, "w") as store, NWBHDF5IO(file=store, mode="w") as writer:
        writer.write(file)
    return image.getvalue()
