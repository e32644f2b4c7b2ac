"""A record's NIRS, laid out as other tools expect it."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dadta.exports.tables import found_late, to_session_s, to_stream_s
from dadta.nirs.formats.memory import MNE_TYPES, mne_description
from dadta.nirs.formats.record import from_record
from dadta.nirs.formats.record_time import time_of
from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.montage import Channel
from dadta.nirs.plausibility import is_micromolar
from dadta.nirs.recording import Recording
from dadta.record.reader import Record
from dadta.record.rows import BlockRow

_UNEVEN_S = 0.1  # beyond two periods, that samples may lie off an even grid


class Annotation(NamedTuple):
    """A cue, a press or a reward, on the NIRS's clock."""

    onset_s: float  # from the first sample
    duration_s: float
    name: str
    found_late: bool = False


@dataclass(frozen=True)
class Signals:
    """A record's NIRS, with what happened during it."""

    recording: Recording  # site by site, with only the rawest stage
    annotations: list[Annotation]
    subject: str
    started: datetime  # at the first sample

    @cached_property
    def unit(self) -> str | None:
        """Of its haemoglobin. None if its source gave none, and its values are unlike µM."""
        return "uM" if is_micromolar(self.recording.montage, self.recording.samples) else None

    def channel_name(self, channel: Channel) -> str:
        """As MNE and BIDS have it."""
        nominal_nm = self.recording.montage.nominal_nm(channel)
        what = channel.measure if nominal_nm is None else round(nominal_nm)
        return f"S{channel.source}_D{channel.detector} {what}"


def signals_of(record: Record, *, even: bool = True) -> Signals:
    """The annotations are the cues with their windows, the presses and the rewards.

    Most formats have one rate. So if the stream's changed, its samples are put on an even grid,
    unless `even` is false.
    """
    recording, clock = from_record(record), record.sample_clock()
    recording = replace(recording, rate_hz=clock.rate_hz)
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
    lengths_s = {block.id: block.window_s for block in record.read(BlockRow)}
    by_sample = {result.window_sample: lengths_s[result.block] for result in record.results()}
    notes = [
        Annotation(sample / recording.rate_hz, by_sample.get(sample, 0), name)
        for name, sample in recording.onsets
    ]
    for kind, events in (("press", record.events("press")), ("reward", record.reward_events())):
        onsets_s = to_stream_s(record, [event.host_us / 1e6 for event in events])
        for event, onset_s in zip(events, onsets_s.tolist(), strict=True):
            notes.append(Annotation(onset_s, 0, f"{kind}/{event.name}", found_late(event)))
    first_s = float(to_session_s(record, 0)) - record.first_host_us / 1e6
    signals = Signals(
        replace(recording, montage=ordered, samples=recording.samples[:, columns]),
        sorted(note for note in notes if 0 <= note.onset_s < recording.duration_s),
        record.header.subject,
        record.started + timedelta(seconds=first_s),
    )
    return _on_even_grid(signals, clock.seconds(len(recording.samples))) if even else signals


def _is_uneven(true_s: NDArray[np.float64], rate_hz: float) -> bool:
    return bool(np.ptp(true_s - np.arange(len(true_s)) / rate_hz) > _UNEVEN_S + 2 / rate_hz)


def time_axis_notes(record: Record) -> list[str]:
    """What a reader of SNIRF or BIDS should know of how a record's samples were given times."""
    if not (count := record.count_samples()):
        return []
    clock, notes = record.sample_clock(), time_of(record).notes
    if _is_uneven(clock.seconds(count), clock.rate_hz):
        notes.append(
            f"The stream did not keep to one rate, so its samples are put on a grid of "
            f"{clock.rate_hz:.5g} Hz: some are repeated or left out. NWB has each at its own time."
        )
    return notes


def _on_even_grid(signals: Signals, true_s: NDArray[np.float64]) -> Signals:
    """Each place takes the sample nearest in time, or NaN in a pause."""
    recording, rate_hz = signals.recording, signals.recording.rate_hz
    counted_s = np.arange(len(true_s)) / rate_hz
    if not _is_uneven(true_s, rate_hz):
        return signals
    grid_s = np.arange(round(true_s[-1] * rate_hz) + 1) / rate_hz
    nearest = np.interp(grid_s, true_s, np.arange(len(true_s))).round().astype(int)
    samples = recording.samples[nearest]
    samples[np.abs(true_s[nearest] - grid_s) > 1.5 / rate_hz] = np.nan
    onsets_s = np.interp([note.onset_s for note in signals.annotations], counted_s, true_s)
    places = np.interp([sample / rate_hz for _, sample in recording.onsets], counted_s, true_s)
    onsets = [
        onset._replace(sample=round(at_s * rate_hz))
        for onset, at_s in zip(recording.onsets, places.tolist(), strict=True)
    ]
    moved = [
        note._replace(onset_s=at_s)
        for note, at_s in zip(signals.annotations, onsets_s.tolist(), strict=True)
    ]
    regridded = replace(recording, samples=samples, onsets=onsets, untimed=())
    return replace(signals, recording=regridded, annotations=moved)


def to_mne(signals: Signals) -> Any:
    """Haemoglobin is in mol/l, as MNE has it. Values in no known unit are left as they are."""
    import mne

    recording, montage = signals.recording, signals.recording.montage
    names = [signals.channel_name(channel) for channel in montage.channels]
    types = [MNE_TYPES[channel.measure] for channel in montage.channels]
    info = mne.create_info(names, recording.rate_hz, types)
    info["description"] = mne_description(recording)
    if recording.provenance.subject:
        info["subject_info"] = {"his_id": recording.provenance.subject}
    for theirs, ours in zip(info["chs"], montage.channels, strict=True):
        places = montage.sources_mm.get(ours.source), montage.detectors_mm.get(ours.detector)
        if None not in places:
            ends_m = np.array(places) / 1000
            theirs["loc"][:9] = [*ends_m.mean(axis=0), *ends_m.ravel()]
        theirs["loc"][9] = round(montage.nominal_nm(ours) or 0) or np.nan
    scale = 1e-6 if "hbo" in types and signals.unit else 1
    raw = mne.io.RawArray(recording.samples.T * scale, info, verbose="error")
    raw.set_meas_date(signals.started.timestamp())
    columns = list(zip(*signals.annotations, strict=True))[:3] or [(), (), ()]
    return raw.set_annotations(mne.Annotations(*columns), emit_warning=False)
