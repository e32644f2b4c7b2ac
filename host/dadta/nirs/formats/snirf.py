"""Reads SNIRF as real writers write it, which is seldom as the standard says."""

import contextlib
import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.optodes import length_unit, positions_mm
from dadta.nirs.labels import MICROMOLAR_PER_UNIT, plain_unit
from dadta.nirs.montage import Montage
from dadta.nirs.recording import MAX_VALUES, Recording, from_times
from dadta.record.header import UNNAMED
from dadta.record.provenance import Provenance
from dadta.settings import check

DISTANCES_TAG, SIMULATED_TAG = "SiteDistancesMm", "Simulated"  # dadta's own

_LIGHT = (1, 101)  # continuous wave; frequency-domain amplitude
_MOMENTS = 301
_PROCESSED = 99999
_PROCESSED_MEASURES = {"dod": "density", "hbo": "hbo", "hbr": "hbr"}
_SECONDS_PER_UNIT = {"s": 1, "ms": 1e-3, "us": 1e-6}


def _numbered(group: h5py.Group, prefix: str) -> list[h5py.Group]:
    found = [(re.fullmatch(rf"{prefix}(\d*)", name), name) for name in group]
    return [group[name] for _, name in sorted((int(m[1] or 0), name) for m, name in found if m)]


def _values(group: h5py.Group, name: str) -> np.ndarray:
    dataset = group[name]
    if dataset.size is None:
        return np.empty(0)
    if dataset.size > MAX_VALUES or (dataset.size > 1e6 and not dataset.id.get_storage_size()):
        raise ValueError(f"{dataset.name} claims {dataset.size:,} values")
    return np.asarray(dataset[()])


def _text(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.strip("\0 ")


def _first(group: h5py.Group, name: str, default: object = None) -> Any:
    """A scalar, which many writers store as an array of one."""
    values = _values(group, name).ravel() if name in group else np.empty(0)
    return values[0] if len(values) else default


def _descriptions(data: h5py.Group) -> list[dict[str, Any]]:
    """One for each column, from either of the standard's two layouts."""
    if "measurementLists" in data:
        lists = {name: _values(data["measurementLists"], name) for name in data["measurementLists"]}
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    groups = _numbered(data, "measurementList")
    return [{name: _first(group, name) for name in group} for group in groups]


def _measure(description: dict[str, Any], probe: h5py.Group) -> str | None:
    kind = int(description["dataType"])
    if kind == _PROCESSED:
        return _PROCESSED_MEASURES.get(_text(description.get("dataTypeLabel", "")).lower())
    if kind == _MOMENTS:  # the moment of order 0 is the intensity
        order = _values(probe, "momentOrders").ravel()[int(description["dataTypeIndex"]) - 1]
        return "light" if order == 0 else None
    return "light" if kind in _LIGHT else None


def _channel(description: dict[str, Any], measure: str, probe: h5py.Group) -> dict[str, Any]:
    channel = {
        "source": int(description["sourceIndex"]),
        "detector": int(description["detectorIndex"]),
        "measure": measure,
    }
    if measure in ("light", "density"):
        wavelengths = dict(enumerate(_values(probe, "wavelengths").ravel(), 1))
        nominal = wavelengths[int(description["wavelengthIndex"])]
        actual = description.get("wavelengthActual") or math.nan
        channel["wavelength_nm"] = float(actual if abs(actual - nominal) < 50 else nominal)
    return channel


def _optodes(nirs: h5py.Group, notes: list[str]) -> dict[str, Any]:
    probe = nirs["probe"]
    for form in ("Pos3D", "Pos2D", "Pos"):
        if f"source{form}" in probe and f"detector{form}" in probe:
            sources, detectors = _values(probe, f"source{form}"), _values(probe, f"detector{form}")
            if np.any(sources) or np.any(detectors):
                unit = length_unit(_tag(nirs, "LengthUnit"), sources, detectors, notes)
                return {
                    "sources_mm": positions_mm(sources, unit),
                    "detectors_mm": positions_mm(detectors, unit),
                }
    return {}


def _tag(nirs: h5py.Group, name: str) -> str:
    return _text(_first(nirs["metaDataTags"], name, "")) if "metaDataTags" in nirs else ""


def _events(nirs: h5py.Group, seconds: float, duration_s: float) -> list[tuple[str, float]]:
    events = []
    for stim in _numbered(nirs, "stim"):
        if "data" in stim and (table := _values(stim, "data")).size:
            name = _text(_first(stim, "name", "")) or stim.name.rpartition("/")[2]
            events += [(name, float(t)) for t in np.atleast_2d(table)[:, 0] if np.isfinite(t)]
    # The standard has onsets in seconds, and some writers use the file's unit of time.
    in_seconds = 2 * sum(time <= duration_s for _, time in events) >= len(events)
    return events if in_seconds else [(name, time * seconds) for name, time in events]


def _read(path: Path, file: h5py.File) -> Recording:
    runs = _numbered(file, "nirs")
    blocks = _numbered(runs[0], "data") if runs else []
    if not blocks or "dataTimeSeries" not in blocks[0]:
        raise DadtaError(f"{path} holds no samples. Export it again.")
    nirs, data, notes = runs[0], blocks[0], []
    if len(runs) > 1 or len(blocks) > 1:
        notes.append("It holds several runs or blocks of data. Only the first is read.")
    samples = _values(data, "dataTimeSeries").astype(float)
    descriptions = _descriptions(data)
    if samples.ndim != 2 or samples.shape[1] != len(descriptions):
        raise ValueError(f"it has {samples.shape} values for {len(descriptions)} channels")
    if "dataOffset" in data:
        samples += _values(data, "dataOffset").ravel()

    measures = [_measure(description, nirs["probe"]) for description in descriptions]
    columns = [column for column, measure in enumerate(measures) if measure]
    if not columns:
        raise DadtaError(
            f"{path} holds no light, optical density, HbO or HbR. Export one of those."
        )
    if len(columns) < len(measures):
        notes.append(f"{len(measures) - len(columns)} channels of other kinds are left out.")
    for column in columns:
        if measures[column] in ("hbo", "hbr"):
            unit = plain_unit(_text(descriptions[column].get("dataUnit", "")))
            samples[:, column] *= MICROMOLAR_PER_UNIT.get(unit, 1)
            note = "It gives no unit of concentration. Its values are used as they are."
            if unit not in MICROMOLAR_PER_UNIT and note not in notes:
                notes.append(note)
    channels = [_channel(descriptions[c], str(measures[c]), nirs["probe"]) for c in columns]
    distances = {"distances_mm": json.loads(_tag(nirs, DISTANCES_TAG) or "{}")}
    montage = check(Montage, {"channels": channels, **_optodes(nirs, notes), **distances}, path)

    unit = _tag(nirs, "TimeUnit")
    if unit not in _SECONDS_PER_UNIT:
        notes.append("It gives no unit of time. Seconds are assumed.")
    seconds = _SECONDS_PER_UNIT.get(unit, 1)
    times_s = _values(data, "time").ravel().astype(float) * seconds
    if len(times_s) == 2 and len(samples) != 2:  # a start and a step
        times_s = times_s[0] + times_s[1] * np.arange(len(samples))
    events = _events(nirs, seconds, times_s[-1] if len(times_s) else 0)
    if len(set(events)) < len(events):
        notes.append("It lists some events twice. Each is one trial, but is counted as listed.")
    recording = from_times(str(path), montage, times_s, samples[:, columns], events, notes)
    simulated, subject = _own_tags(nirs)
    return replace(recording, simulated=simulated, provenance=Provenance(subject))


def _own_tags(nirs: h5py.Group) -> tuple[bool, str | None]:
    simulated, subject = _tag(nirs, SIMULATED_TAG), None
    if simulated and _tag(nirs, "SubjectID") != UNNAMED:  # a maker's may be a patient's full name
        subject = _unescaped(_tag(nirs, "SubjectID")) or None
    return simulated == "true", subject


def read_own_tags(path: Path) -> tuple[bool, str | None]:
    """Whether a SNIRF file is simulated, and whose it is, if dadta wrote it."""
    with contextlib.suppress(OSError, LookupError), h5py.File(path, "r") as file:
        return _own_tags(_numbered(file, "nirs")[0])
    return False, None


def _unescaped(text: str) -> str:
    """SNIRF's text is ASCII, so dadta writes other letters as Python's escapes."""
    escape = r"\\(?:x|u|U)((?<=x)[0-9a-f]{2}|(?<=u)[0-9a-f]{4}|(?<=U)000[0-9a-f]{5})"
    return re.sub(escape, lambda found: chr(int(found[1], 16)), text)


def read_snirf(path: Path) -> Recording:
    """Read the first run of a SNIRF file."""
    try:
        with h5py.File(path, "r") as file:
            return _read(path, file)
    except (OSError, RuntimeError) as error:
        problem = "is cut off" if "truncated" in str(error) else "is damaged, or is not SNIRF"
        raise DadtaError(f"{path} {problem}. Copy or export it again.") from None
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise DadtaError(f"{path} is not valid SNIRF ({error}). Export it again.") from None
