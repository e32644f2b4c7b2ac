"""Makes a recording of samples that are already in memory: an array, or an MNE Raw."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.formats.shared.marker_channels import SideChannel, names_markers, with_side_events
from dadta.nirs.formats.shared.optodes import positions_mm
from dadta.nirs.labels import Label, parse_label
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import MontageFile, make_hints
from dadta.nirs.plausibility import with_questions
from dadta.nirs.recording import Events, Onset, Recording, Samples
from dadta.record.names import tidy_name
from dadta.record.provenance import Provenance

MNE_TYPES = {"light": "fnirs_cw_amplitude", "density": "fnirs_od", "hbo": "hbo", "hbr": "hbr"}
MNE_DESCRIPTIONS = {True: "Simulated NIRS, from dadta", False: "Real NIRS, from dadta"}

_MNE_KINDS = {  # as `parse_label` knows them, with their units
    "fnirs_cw_amplitude": ("intensity", ""),
    "fnirs_od": ("od", "ln"),
    "hbo": ("hbo", "M"),
    "hbr": ("hbr", "M"),
}


def _onset(event: Any, rate_hz: float) -> Onset:
    if isinstance(event, Onset):  # another recording's
        return event
    at_s, label = event
    if isinstance(at_s, str):  # a label such as "1" must not be taken for a time
        raise TypeError
    return Onset(str(label), round(float(at_s) * rate_hz))


def _onsets(events: Events, rate_hz: float, samples: int, name: str) -> list[Onset]:
    try:
        if isinstance(events, Mapping):
            events = [(at_s, label) for label, times in events.items() for at_s in np.ravel(times)]
        onsets = [_onset(event, rate_hz) for event in events]
    except (OverflowError, TypeError, ValueError):
        raise DadtaError(
            f"The events of {name} cannot be read. Give pairs of an onset in seconds and a label, "
            "as in [(10.0, 'task'), (32.5, 'rest')]."
        ) from None
    if outside := [onset for onset in onsets if not 0 <= onset.sample <= samples]:
        raise DadtaError(
            f"{len(outside)} of the {len(onsets)} events fall outside the {samples / rate_hz:.0f} "
            f"s of {name}. Give onsets in seconds from the first sample."
        )
    return sorted(onsets, key=lambda onset: onset.sample)


def _with_markers(
    onsets: list[Onset], others: Mapping[str, Samples], notes: list[str]
) -> list[Onset]:
    """The events that were given; or, if none were, those in a channel of markers."""
    channels = [
        SideChannel(name, np.arange(len(values), dtype=float), values)
        for name, values in others.items()
        if names_markers(name)
    ]
    found = with_side_events(onsets, channels, notes)
    return sorted((Onset(name, round(at)) for name, at in found), key=lambda onset: onset.sample)


def _provenance(subject: str | None) -> Provenance:
    return Provenance(None if subject is None else tidy_name(str(subject)))


def from_array(
    samples: ArrayLike,
    rate_hz: float,
    channels: Sequence[str] | None,
    events: Events,
    montage: Path | str | Montage | None,
    name: str,
    subject: str | None,
    simulated: bool,
) -> Recording:
    """See `Recording.from_array`."""
    try:
        values = np.array(samples, dtype=float)
    except (TypeError, ValueError):
        raise DadtaError(f"The samples of {name} are not all numbers. Give an array.") from None
    if values.ndim != 2 or len(values) < 2:
        raise DadtaError(f"{name} has the shape {values.shape}. Give samples x channels.")
    layout = montage if isinstance(montage, Montage) else None
    hints = make_hints(None if isinstance(montage, Montage) else montage, rate_hz or 0)
    if isinstance(channels, str) or (channels is None and montage is None):
        raise DadtaError("Give channels, as a list like ['S1-D1 760', 'S1-D1 850'], or a montage.")
    names = [str(n) for n in (range(1, values.shape[1] + 1) if channels is None else channels)]
    count = len(layout.channels) if layout else len(names)
    if values.shape[1] != count or (channels is None and values.shape[1] > len(values)):
        raise DadtaError(
            f"{name} has {values.shape[0]} rows and {values.shape[1]} columns, which does not fit "
            "its channels. Give samples x channels; an array from MNE needs .T."
        )
    notes: list[str] = []
    onsets = _onsets(events, rate_hz, len(values), name)
    if layout is None:
        found = arrange([parse_label(n) for n in names], hints.montage, name)
        others = {n: values[:, c] for c, n in enumerate(names) if c not in found.columns}
        onsets = _with_markers(onsets, others, found.notes)
        values, layout, notes = (
            values[:, found.columns] * found.scales,
            found.montage,
            found.notes,
        )
        if unused := [n for column, n in enumerate(names) if column not in found.columns]:
            notes.append(f"{len(unused)} other columns are not used, such as {unused[0]!r}.")
    recording = Recording(
        name,
        layout,
        float(rate_hz),
        np.ascontiguousarray(values),
        onsets,
        simulated,
        notes,
        provenance=_provenance(subject),
    )
    return with_questions(recording)


def _mne_label(channel: Mapping[str, Any], kind: str) -> Label:
    if kind not in _MNE_KINDS:
        return Label(channel["ch_name"])
    measure, unit = _MNE_KINDS[kind]
    nm = float(channel["loc"][9])
    return parse_label(channel["ch_name"], measure, nm if 0 < nm < math.inf else None, unit)


def _mne_geometry(channels: Iterable[Mapping[str, Any]], labels: Iterable[Label]) -> dict[str, Any]:
    sources, detectors = {}, {}
    for theirs, label in zip(channels, labels, strict=True):
        ends = theirs["loc"][3:9].reshape(2, 3)
        if label.channel and np.any(ends) and len(places := positions_mm(ends, "m")) == 2:
            sources[label.channel.source], detectors[label.channel.detector] = places.values()
    return {"sources_mm": sources, "detectors_mm": detectors}


def from_mne(raw: Any, name: str, subject: str | None, simulated: bool) -> Recording:
    """See `Recording.from_mne`."""
    import mne

    if not isinstance(raw, mne.io.BaseRaw):
        raise DadtaError(f"from_mne takes an MNE Raw, not a {type(raw).__name__}.")
    labels = list(map(_mne_label, raw.info["chs"], raw.get_channel_types()))
    if not any(label.channel for label in labels):
        raise DadtaError(f"{name} has no light, optical density, HbO or HbR. Give one that has.")
    found = arrange(labels, MontageFile(), name, **_mne_geometry(raw.info["chs"], labels))
    samples, rate_hz = raw.get_data(found.columns).T * found.scales, float(raw.info["sfreq"])
    names, notes, events = [labels[column].name for column in found.columns], found.notes, []
    if bad := [place for place, label in enumerate(names) if label in raw.info["bads"]]:
        samples[:, bad] = np.nan
        notes.append(f"{len(bad)} channels that are marked bad are left out.")
    for note in raw.annotations:
        at_s, label = note["onset"] - raw.first_time, str(note["description"])
        if not re.match("bad|edge", label, re.IGNORECASE):
            if raw.first_samp and note["duration"] > 0 and at_s * rate_hz < 0.5:  # `crop` moved it
                notes.append(f"An event {label!r} that may begin before the crop is left out.")
            else:
                events.append((at_s, label))
        elif note["duration"] > 0:
            first, end = (max(0, round(s * rate_hz)) for s in (at_s, at_s + note["duration"]))
            marked = note.get("ch_names") or names
            samples[first:end, [place for place, n in enumerate(names) if n in marked]] = np.nan
            notes.append("Stretches that are marked bad are left out.")
    others = {n: raw.get_data([c])[0] for c, n in enumerate(raw.ch_names) if names_markers(n)}
    onsets = _with_markers(_onsets(events, rate_hz, len(samples), name), others, notes)
    montage, (made_up, whose) = _as_labelled(raw, found.montage), _origin(raw)
    recording = Recording(
        name,
        montage,
        rate_hz,
        np.ascontiguousarray(samples),
        onsets,
        simulated or made_up,
        notes,
        provenance=_provenance(subject or whose),
    )
    return with_questions(recording)


def _snirf_file(raw: Any) -> Path | None:
    return next((Path(n) for n in raw.filenames if str(n).lower().endswith(".snirf")), None)


def _as_labelled(raw: Any, montage: Montage) -> Montage:
    """MNE numbers a SNIRF file's optodes by their places, whatever their labels."""
    from dadta.nirs.formats.snirf.reader import with_labels_in

    return with_labels_in(file, montage) if (file := _snirf_file(raw)) else montage


def _origin(raw: Any) -> tuple[bool, str | None]:
    """Whether a Raw is simulated, and whose it is, if it or its file came from dadta."""
    from dadta.nirs.formats.snirf.reader import read_own_tags

    if (description := raw.info["description"]) in MNE_DESCRIPTIONS.values():
        return description == MNE_DESCRIPTIONS[True], (raw.info["subject_info"] or {}).get("his_id")
    return read_own_tags(file) if (file := _snirf_file(raw)) else (False, None)
