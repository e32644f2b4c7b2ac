"""Makes a recording of samples that are already in memory: an array, or an MNE Raw."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dadta.errors import DadtaError
from dadta.nirs.arrangement import arrange
from dadta.nirs.formats.given_events import given_onsets
from dadta.nirs.formats.shared.joins import is_join, spans_at_joins
from dadta.nirs.formats.shared.marker_channels import SideChannel, names_markers, with_side_events
from dadta.nirs.formats.shared.optodes import positions_mm
from dadta.nirs.labels import Label, parse_label
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import MontageFile, make_hints
from dadta.nirs.plausibility import with_questions
from dadta.nirs.recording import Events, Onset, Recording, Samples
from dadta.nirs.time_notes import LostSpan
from dadta.record.names import tidy_name
from dadta.record.provenance import Provenance

MNE_TYPES = {"light": "fnirs_cw_amplitude", "density": "fnirs_od", "hbo": "hbo", "hbr": "hbr"}
_SIMULATED, _PLAYED_BACK, _REAL = (
    f"{kind} NIRS, from dadta" for kind in ("Simulated", "Played-back", "Real")
)

_MNE_KINDS = {  # as `parse_label` knows them, with their units
    "fnirs_cw_amplitude": ("intensity", ""),
    "fnirs_od": ("od", "ln"),
    "hbo": ("hbo", "M"),
    "hbr": ("hbr", "M"),
}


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


def _channels(samples: Any, given: Sequence[str] | None, name: str) -> Sequence[str] | None:
    """The names that were given, or else a pandas table's own. The two must not disagree."""
    own = [str(column) for column in getattr(samples, "columns", ())]
    if given is None:
        return own if any(parse_label(column).channel for column in own) else None
    if list(map(str, given)) != own and sorted(map(str, given)) == sorted(own):
        raise DadtaError(
            f"The columns of {name} are in another order than channels. Leave out channels, and "
            "the columns' own names are used."
        )
    return given


def _in_order_of(montage: Montage, names: Sequence[str], name: str) -> list[int]:
    """The column for each channel of a montage: by name, unless the names say nothing."""
    said = [parse_label(each).channel for each in names]
    if not any(said):
        return list(range(len(montage.channels)))
    found = [channel.name if channel else None for channel in said]
    if len(found) != len(montage.channels):
        raise DadtaError(f"{name} has {len(montage.channels)} columns, and {len(found)} names.")
    for channel in montage.channels:
        if channel.name not in found:
            raise DadtaError(
                f"The montage has the channel {channel.name}, and the channels of {name} do not. "
                "Give its own montage; or leave out channels, if it is in this montage's order."
            )
    return [found.index(channel.name) for channel in montage.channels]


def from_array(
    samples: ArrayLike,
    rate_hz: float,
    channels: Sequence[str] | None,
    events: Events | None,
    montage: Path | str | Montage | None,
    name: str,
    subject: str | None,
    simulated: bool,
) -> Recording:
    """See `Recording.from_array`."""
    try:
        values: Samples = np.array(np.ma.filled(np.ma.asarray(samples, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise DadtaError(f"The samples of {name} are not all numbers. Give an array.") from None
    if values.ndim != 2 or len(values) < 2:
        raise DadtaError(f"{name} has the shape {values.shape}. Give samples x channels.")
    layout = montage if isinstance(montage, Montage) else None
    hints = make_hints(None if isinstance(montage, Montage) else montage, rate_hz or 0)
    channels = _channels(samples, channels, name)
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
    onsets = given_onsets(events, rate_hz, len(values), name)
    if layout is None:
        found = arrange([parse_label(n) for n in names], hints.montage, name)
        others = {n: values[:, c] for c, n in enumerate(names) if c not in found.columns}
        onsets = _with_markers(onsets, others, found.notes)
        values, layout, notes = (
            values[:, found.columns] * found.scales,
            found.montage,
            found.notes,
        )
        if unused := [n for n in others if not names_markers(n)]:
            notes.append(f"{len(unused)} other columns are not used, such as {unused[0]!r}.")
    elif channels is not None:
        values = values[:, _in_order_of(layout, names, name)]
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


def _apply_annotations(
    raw: Any, samples: Samples, names: Sequence[str], notes: list[str]
) -> tuple[list[tuple[float, str]], list[LostSpan]]:
    """A Raw's events, and where it was joined. Its bad stretches are made NaN in `samples`."""
    rate_hz, events, joins, bad = raw.info["sfreq"], [], set[int](), dict[str, None]()
    for note in raw.annotations:
        at_s, label = note["onset"] - raw.first_time, str(note["description"])
        first, end = (max(0, round(s * rate_hz)) for s in (at_s, at_s + note["duration"]))
        if is_join(label):
            joins.add(first)
        if note["duration"] > 0 and re.match("bad|edge", label, re.IGNORECASE):  # as MNE has it
            marked = note.get("ch_names") or names
            samples[first:end, [place for place, n in enumerate(names) if n in marked]] = np.nan
            bad[repr(label)] = None
        elif raw.first_samp and note["duration"] > 0 and first == 0:  # `crop` moved it
            notes.append(f"An event {label!r} that may begin before the crop is left out.")
        elif not re.match("(bad|edge)(?![a-z])", label, re.IGNORECASE):
            events.append((at_s, label))
    if bad:
        notes.append(f"Stretches that are marked bad are left out. Their marks: {', '.join(bad)}.")
    return events, spans_at_joins(joins, notes)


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
    names, notes = [labels[column].name for column in found.columns], found.notes
    if bad := [place for place, label in enumerate(names) if label in raw.info["bads"]]:
        samples[:, bad] = np.nan
        notes.append(f"{len(bad)} channels that are marked bad are left out.")
    if raw.info["highpass"] > 0:
        notes.append(
            "MNE has filtered it, perhaps with later samples, which a live session would not have. "
            "For accuracies to trust, give it unfiltered."
        )
    events, joins = _apply_annotations(raw, samples, names, notes)
    others = {n: raw.get_data([c])[0] for c, n in enumerate(raw.ch_names) if names_markers(n)}
    onsets = _with_markers(given_onsets(events, rate_hz, len(samples), name), others, notes)
    montage, origin = _as_labelled(raw, found.montage), _origin(raw)
    recording = Recording(
        name,
        montage,
        rate_hz,
        np.ascontiguousarray(samples),
        onsets,
        simulated or bool(origin.nirs_simulated),
        notes,
        provenance=replace(_provenance(subject or origin.subject), played_back=origin.played_back),
        untimed=joins,
    )
    return with_questions(recording)


def _snirf_file(raw: Any) -> Path | None:
    return next((Path(n) for n in raw.filenames if str(n).lower().endswith(".snirf")), None)


def _as_labelled(raw: Any, montage: Montage) -> Montage:
    """MNE numbers a SNIRF file's optodes by their places, whatever their labels."""
    from dadta.nirs.formats.snirf.reader import with_labels_in

    return with_labels_in(file, montage) if (file := _snirf_file(raw)) else montage


def mne_description(recording: Recording) -> str:
    """What a Raw of this recording says of itself, so that `from_mne` knows its origin again."""
    if recording.simulated:
        return _SIMULATED
    return _PLAYED_BACK if recording.provenance.played_back else _REAL


def _origin(raw: Any) -> Provenance:
    """Whose a Raw is, and whether it was simulated or played back, if it came from dadta."""
    from dadta.nirs.formats.snirf.reader import read_origin

    if (said := raw.info["description"]) in (_SIMULATED, _PLAYED_BACK, _REAL):
        whose = (raw.info["subject_info"] or {}).get("his_id")
        return Provenance(
            whose, nirs_simulated=said == _SIMULATED, played_back=said == _PLAYED_BACK
        )
    return read_origin(file) if (file := _snirf_file(raw)) else Provenance()
