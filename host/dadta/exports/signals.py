"""A record's NIRS, laid out as other tools expect it."""

import json
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from dadta.exports.tables import to_session_s, to_stream_s
from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.montage import Channel
from dadta.nirs.readers import from_record
from dadta.nirs.recording import Recording
from dadta.record.reader import Record

MNE_TYPES = {"light": "fnirs_cw_amplitude", "density": "fnirs_od", "hbo": "hbo", "hbr": "hbr"}


class Annotation(NamedTuple):
    onset_s: float  # from the first sample
    duration_s: float
    name: str


@dataclass(frozen=True)
class Signals:
    recording: Recording  # site by site, with only the rawest stage
    annotations: list[Annotation]
    subject: str
    started: datetime  # at the first sample

    def channel_name(self, channel: Channel) -> str:
        """As MNE and BIDS have it."""
        nominal_nm = self.recording.montage.nominal_nm(channel)
        what = channel.measure if nominal_nm is None else round(nominal_nm)
        return f"S{channel.source}_D{channel.detector} {what}"


def signals_of(record: Record) -> Signals:
    """The annotations are the cues with their windows, the presses and the rewards."""
    recording = from_record(record)
    montage, measure = recording.montage, rawest_measure(recording.montage)
    columns = [
        column
        for site in montage.sites
        for column in sorted(
            site.columns,
            key=lambda c: (montage.channels[c].wavelength_nm or 0, montage.channels[c].measure),
        )
        if montage.channels[column].measure.replace("hbr", "hbo") == measure
    ]
    ordered = montage.model_copy(update={"channels": tuple(montage.channels[c] for c in columns)})
    lengths_s = {
        row["id"]: json.loads(row["model"] or row["settings"]).get("window_s", 0)
        for row in record.rows("SELECT * FROM blocks")
    }
    by_sample = {result.window_sample: lengths_s[result.block] for result in record.results()}
    notes = [
        Annotation(sample / recording.rate_hz, by_sample.get(sample, 0), name)
        for name, sample in recording.onsets
    ]
    rewards = record.rewards_by_output
    query = "SELECT host_us, kind, name FROM events WHERE kind IN ('press', 'output_on') AND block"
    rows = [row for row in record.rows(query) if row["kind"] == "press" or row["name"] in rewards]
    for row, onset_s in zip(rows, to_stream_s(record, [row[0] / 1e6 for row in rows]), strict=True):
        kind = "press" if row["kind"] == "press" else "reward"
        notes.append(Annotation(float(onset_s), 0, f"{kind}/{row['name']}"))
    first_s = float(to_session_s(record, 0)) - record.value("SELECT min(host_us) FROM boots") / 1e6
    return Signals(
        replace(recording, montage=ordered, samples=recording.samples[:, columns]),
        sorted(note for note in notes if 0 <= note.onset_s < recording.duration_s),
        record.meta["subject"],
        record.started + timedelta(seconds=first_s),
    )


def to_mne(signals: Signals) -> Any:
    """Haemoglobin is in mol/l, as MNE has it."""
    import mne

    recording, montage = signals.recording, signals.recording.montage
    names = [signals.channel_name(channel) for channel in montage.channels]
    types = [MNE_TYPES[channel.measure] for channel in montage.channels]
    info = mne.create_info(names, recording.rate_hz, types)
    for theirs, ours in zip(info["chs"], montage.channels, strict=True):
        places = montage.sources_mm.get(ours.source), montage.detectors_mm.get(ours.detector)
        if None not in places:
            ends_m = np.array(places) / 1000
            theirs["loc"][:9] = [*ends_m.mean(axis=0), *ends_m.ravel()]
        theirs["loc"][9] = round(montage.nominal_nm(ours) or 0) or np.nan
    scale = 1e-6 if "hbo" in types else 1
    raw = mne.io.RawArray(recording.samples.T * scale, info, verbose="error")
    raw.set_meas_date(signals.started.timestamp())
    columns = list(zip(*signals.annotations, strict=True)) or [(), (), ()]
    return raw.set_annotations(mne.Annotations(*columns), emit_warning=False)
