"""Writes SNIRF 1.1, as its validator and MNE read it."""

import io
import json
from collections.abc import Mapping, Sequence
from datetime import UTC

import h5py
import numpy as np

from dadta.exports.event_names import written_name
from dadta.exports.signals import Annotation, Signals
from dadta.nirs.formats.snirf.reader import (
    DISTANCES_FIRST_TAG,
    DISTANCES_TAG,
    LABELS_TAG,
    PLACES_TAG,
    PLAYED_BACK_TAG,
    SIMULATED_TAG,
)
from dadta.nirs.montage import Position

_LABELS = {"density": "dOD", "hbo": "HbO", "hbr": "HbR"}
_STIM_COLUMNS = ["Onset", "Duration", "Amplitude", "FoundLate"]


def _put(group: h5py.Group, **values: object) -> None:
    for name, value in values.items():
        if isinstance(value, str):
            text = (
                value.replace("\0", "").encode("ascii", "backslashreplace").decode()
            )  # as it must
            group.create_dataset(name, data=text, dtype=h5py.string_dtype())
        else:
            group[name] = np.int32(value) if isinstance(value, int) else np.asarray(value, float)


def _optodes(probe: h5py.Group, role: str, places: Mapping[int, Position], count: int) -> None:
    """The format must have positions, so those that are not known are NaN."""
    numbers = range(1, count + 1)
    probe[f"{role}Pos3D"] = np.array([places.get(n, (np.nan,) * 3) for n in numbers], dtype=float)
    labels = [f"{role[0].upper()}{number}" for number in numbers]
    probe.create_dataset(f"{role}Labels", data=labels, dtype=h5py.string_dtype())


def _stimuli(nirs: h5py.Group, annotations: Sequence[Annotation]) -> None:
    """A table for each name. It has a fourth column if any of its events was found late."""
    for number, name in enumerate(sorted({note.name for note in annotations}), 1):
        rows = [(a.onset_s, a.duration_s, 1, a.found_late) for a in annotations if a.name == name]
        stim, any_late = nirs.create_group(f"stim{number}"), any(row[3] for row in rows)
        _put(stim, name=written_name(name), data=rows if any_late else [row[:3] for row in rows])
        if any_late:
            stim.create_dataset("dataLabels", data=_STIM_COLUMNS, dtype=h5py.string_dtype())


def as_snirf(signals: Signals, warnings: Sequence[str] = ()) -> bytes:
    """A record's NIRS as the bytes of a SNIRF file. Any warnings go in the tag Warnings."""
    recording, image = signals.recording, io.BytesIO()
    montage, started = recording.montage, signals.started.astimezone(UTC)
    with h5py.File(image, "w") as file:
        _put(file, formatVersion="1.1")
        nirs = file.create_group("nirs")
        tags = nirs.create_group("metaDataTags")
        _put(
            tags,
            SubjectID=signals.subject,
            MeasurementDate=f"{started:%Y-%m-%d}",
            MeasurementTime=f"{started:%H:%M:%S}Z",
            LengthUnit="mm",
            TimeUnit="s",
            FrequencyUnit="Hz",
            **{SIMULATED_TAG: str(recording.simulated).lower()},
        )
        if recording.provenance.played_back:
            _put(tags, **{PLAYED_BACK_TAG: "true"})
        if warnings:
            _put(tags, Warnings=json.dumps(list(warnings)))
        if montage.distances_mm:
            _put(tags, **{DISTANCES_TAG: json.dumps(montage.distances_mm)})
        if montage.distances_first:
            _put(tags, **{DISTANCES_FIRST_TAG: "true"})
        if montage.file_places:
            _put(tags, **{PLACES_TAG: json.dumps(montage.file_places)})
        if montage.labels:
            _put(tags, **{LABELS_TAG: json.dumps(montage.labels)})
        probe = nirs.create_group("probe")
        _put(probe, wavelengths=montage.wavelengths_nm or [0, 0])  # unknown, but MNE must have two
        _optodes(probe, "source", montage.sources_mm, max(c.source for c in montage.channels))
        _optodes(probe, "detector", montage.detectors_mm, max(c.detector for c in montage.channels))

        data = nirs.create_group("data1")
        times_s = np.arange(len(recording.samples)) / recording.rate_hz
        _put(data, dataTimeSeries=recording.samples, time=times_s)
        for number, channel in enumerate(montage.channels, 1):
            nominal_nm, entry = (
                montage.nominal_nm(channel),
                data.create_group(f"measurementList{number}"),
            )
            _put(
                entry,
                sourceIndex=channel.source,
                detectorIndex=channel.detector,
                wavelengthIndex=montage.wavelengths_nm.index(nominal_nm) + 1 if nominal_nm else 1,
                dataType=1 if channel.measure == "light" else 99999,
                dataTypeIndex=1,
            )
            if channel.measure != "light":
                _put(entry, dataTypeLabel=_LABELS[channel.measure])
            if channel.measure in ("hbo", "hbr") and signals.unit:
                _put(entry, dataUnit=signals.unit)
            if channel.wavelength_nm != nominal_nm:
                _put(entry, wavelengthActual=channel.wavelength_nm)
        _stimuli(nirs, signals.annotations)
    return image.getvalue()
