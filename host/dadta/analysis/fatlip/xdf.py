"""The EEG in one of LabRecorder's XDF files, as an MNE Raw with its markers."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dadta.nirs.formats.shared.marker_channels import held
from dadta.nirs.formats.xdf.file import open_xdf
from dadta.nirs.formats.xdf.streams import choose_stream, holds_markers, read_sampled
from dadta.nirs.labels import MICROVOLTS_PER_UNIT
from dadta.nirs.live.lsl_description import Description
from dadta.nirs.recording import Samples

_VOLTAGES = ("eeg", "eog", "ecg", "emg")
_TRIGGER = re.compile(r"(?i)(mark(er)?s?|mrk|events?|trig(ger)?s?|trg|stim|sti|status)[ _]?\d*")
_NOT_EEG = re.compile(
    r"(?i)(acc|gyr|aux|batt|counter|frame|packet|valid|time|sample|imped|[xyz]_dir|sync$).*"
)
_AS_DECLARED = 0.002  # so that days, whose true rates differ a little, can be averaged
_QUIETEST_UV = 0.005  # EEG that varies by less can only be in volts


class Eeg(NamedTuple):
    raw: Any  # MNE's, in which a gap is NaN
    notes: list[str]  # on what had to be assumed or mended
    true_rate_hz: float  # which the Raw may have rounded


def _kind(name: str, stated: str) -> str:
    """MNE's type for a channel. Many senders call every channel EEG, so its name comes first."""
    if _TRIGGER.fullmatch(name) or _TRIGGER.fullmatch(stated):
        return "stim"
    if _NOT_EEG.fullmatch(name):
        return "misc"
    for said in (name.casefold(), stated.casefold()):
        if kind := next((k for k in _VOLTAGES[1:] if k in said.replace("ekg", "ecg")), None):
            return kind
    return "eeg" if re.search(r"(?i)^$|e[ex]g|ref|signal|data", stated) else "misc"


def _in_volts(samples: Samples, units: list[str], notes: list[str]) -> Samples:
    scales = np.array([MICROVOLTS_PER_UNIT.get(unit, np.nan) for unit in units])
    if (unknown := np.isnan(scales)).any():
        changes = np.abs(np.diff(samples[:100_000, unknown], axis=0))
        changes = changes[changes > 0]
        volts = len(changes) and np.median(changes) < _QUIETEST_UV
        scales[unknown] = 1e6 if volts else 1
        assumed = "its values are so small that volts are" if volts else "µV is"
        notes.append(f"Its stream gives no unit of voltage, and {assumed} assumed.")
    return np.asarray(samples * scales * 1e-6)


def read_xdf_eeg(path: Path, name: str | None, marker_stream: str | None) -> Eeg:
    """`name` and `marker_stream` choose among several streams."""
    import mne

    with open_xdf(path) as file:
        likely = [
            s for s in file.streams if re.search("(?i)e[ex]g", s.type) and not holds_markers(s)
        ]
        stream = choose_stream(file, "EEG", likely, name)
        description = Description(stream.xml, stream.channels)
        sampled = read_sampled(file, stream, description, marker_stream)
    samples, notes = sampled.samples, sampled.notes
    names = [label.name for label in description.labels]
    kinds = [_kind(*pair) for pair in zip(names, description.types, strict=True)]
    voltages = [column for column, kind in enumerate(kinds) if kind in _VOLTAGES]
    units = [description.labels[column].unit for column in voltages]
    samples[:, voltages] = _in_volts(samples[:, voltages], units, notes)
    for column, kind in enumerate(kinds):
        if kind not in _VOLTAGES:  # any may hold triggers or sync pulses; some idle at -1
            samples[:, column] = held(samples[:, column]).clip(0 if kind == "stim" else -np.inf)
    as_declared = abs(sampled.rate_hz - stream.rate_hz) <= _AS_DECLARED * stream.rate_hz
    rate_hz = stream.rate_hz if as_declared else float(f"{sampled.rate_hz:.4g}")
    names = [n if names.count(n) == 1 else f"{n} {i + 1}" for i, n in enumerate(names)]
    info = mne.create_info(names, rate_hz, kinds, verbose="error")
    info["description"] = "simulated" if description.simulated else None
    raw = mne.io.RawArray(samples.T, info, verbose="error")
    onsets_s = [onset.sample / rate_hz for onset in sampled.onsets]
    raw.set_annotations(mne.Annotations(onsets_s, 0, [onset.name for onset in sampled.onsets]))
    return Eeg(raw, notes, sampled.rate_hz)
