"""Reads SNIRF as real writers write it, which is seldom as the standard says."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.arrangement import rearrange
from dadta.nirs.formats import bids
from dadta.nirs.formats.shared.marker_channels import SideChannel, with_side_events
from dadta.nirs.formats.shared.optodes import common_label, length_unit, positions_mm, with_labels
from dadta.nirs.formats.snirf.stimuli import onsets_of
from dadta.nirs.grid import unit_for_rate
from dadta.nirs.labels import LN_PER_UNIT, plain_unit
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import MAX_VALUES, Recording, from_times
from dadta.record.header import UNNAMED
from dadta.record.provenance import Provenance
from dadta.settings import check

# dadta's own tags
DISTANCES_TAG, SIMULATED_TAG = "SiteDistancesMm", "Simulated"
DISTANCES_FIRST_TAG, LABELS_TAG = "SiteDistancesOutrankPositions", "MakersLabels"
PLACES_TAG, PLAYED_BACK_TAG = "OptodePlacesInSourceFile", "PlayedBack"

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


def _labels(probe: h5py.Group, role: str) -> list[str]:
    """Each optode's label. A source may have one for each wavelength."""
    table = _values(probe, f"{role}Labels") if f"{role}Labels" in probe else np.empty(0)
    counts = [len(np.atleast_2d(_values(probe, key))) for key in probe if f"{role}Pos" in key]
    if not table.size or not counts or table.size % counts[0]:
        return []
    rows = table.T if table.ndim == 2 and len(table) != counts[0] else table
    return [common_label(list(map(_text, row))) for row in rows.reshape(counts[0], -1)]


def _stimuli(
    nirs: h5py.Group, seconds: float, end_s: float, notes: list[str]
) -> list[tuple[str, float]]:
    events = []
    for stim in _numbered(nirs, "stim"):
        if "data" in stim and (table := _values(stim, "data")).size:
            name = _text(_first(stim, "name", "")) or stim.name.rpartition("/")[2]
            labels = _values(stim, "dataLabels").size if "dataLabels" in stim else 0
            events += [(name, onset) for onset in onsets_of(name, table, labels, notes)]
    # The standard has onsets in seconds, and some writers use the file's unit of time.
    in_seconds = 2 * sum(time <= end_s for _, time in events) >= len(events)
    return events if in_seconds else [(name, time * seconds) for name, time in events]


def _times_s(group: h5py.Group, count: int, seconds: float) -> np.ndarray:
    times_s = _values(group, "time").ravel().astype(float) * seconds
    if len(times_s) == 2 and count != 2:  # a start and a step
        return np.asarray(times_s[0] + times_s[1] * np.arange(count))
    return np.asarray(times_s)


def _aux_channels(nirs: h5py.Group, times_s: np.ndarray, seconds: float) -> Iterator[SideChannel]:
    """One that cannot be read is passed over, since the light does not depend on it."""
    for aux in _numbered(nirs, "aux"):
        with contextlib.suppress(AttributeError, LookupError, TypeError, ValueError):
            values = np.squeeze(_values(aux, "dataTimeSeries")).astype(float)
            own_s = _times_s(aux, len(values), seconds) if "time" in aux else times_s
            if values.shape == own_s.shape:
                offset_s = float(np.nan_to_num(_first(aux, "timeOffset", 0))) * seconds
                yield SideChannel(_text(_first(aux, "name", "")), own_s + offset_s, values)


def _time_unit_s(nirs: h5py.Group, times: np.ndarray, hints: Hints, notes: list[str]) -> float:
    """The stated unit, unless the user's rate fits another."""
    stated = _SECONDS_PER_UNIT.get(_tag(nirs, "TimeUnit").casefold())
    if stated is None and not hints.rate:
        notes.append("It gives no unit of time. Seconds are assumed.")
    return (stated or 1) * unit_for_rate(times * (stated or 1), hints.rate, notes)


def _montage(
    path: Path, nirs: h5py.Group, channels: list[dict[str, Any]], notes: list[str]
) -> Montage:
    values = {
        "channels": channels,
        "distances_mm": json.loads(_tag(nirs, DISTANCES_TAG) or "{}"),
        "distances_first": _tag(nirs, DISTANCES_FIRST_TAG) == "true",
        "file_places": json.loads(_tag(nirs, PLACES_TAG) or "{}"),
        "labels": json.loads(_tag(nirs, LABELS_TAG) or "{}"),
    }
    montage = check(Montage, values | _optodes(nirs, notes), path)
    return with_labels(montage, *(_labels(nirs["probe"], role) for role in ("source", "detector")))


def _read(path: Path, file: h5py.File, hints: Hints) -> Recording:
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
    channels = [_channel(descriptions[c], str(measures[c]), nirs["probe"]) for c in columns]
    stated = [plain_unit(_text(descriptions[c].get("dataUnit", ""))) for c in columns]
    units = [
        (unit if unit in LN_PER_UNIT else "ln") if measures[column] == "density" else unit
        for column, unit in zip(columns, stated, strict=True)
    ]
    if "hbo" in measures and not any(stated):
        beside = bids.stated_unit(path)
        units = [unit or beside for unit in units]
    given = hints.montage
    if _tag(nirs, SIMULATED_TAG):  # dadta wrote it, and a montage's channels were applied then
        given = given.model_copy(update={"channels": ()})
    found = rearrange(_montage(path, nirs, channels, notes), units, given, path)
    notes += found.notes

    seconds = _time_unit_s(nirs, _times_s(data, len(samples), 1), hints, notes)
    times_s = _times_s(data, len(samples), seconds)
    others = [
        SideChannel(_text(description.get("dataTypeLabel", "")), times_s, samples[:, column])
        for column, description in enumerate(descriptions)
        if not measures[column]
        and description.get("dataTypeLabel")
        and len(times_s) == len(samples)
    ]
    events = _stimuli(nirs, seconds, times_s[-1] if len(times_s) else 0, notes)
    events = with_side_events(events, [*others, *_aux_channels(nirs, times_s, seconds)], notes)
    if len(set(events)) < len(events):
        notes.append("It lists some events twice. Each is one trial, but is counted as listed.")
    chosen = samples[:, np.array(columns)[found.columns]] * found.scales
    recording = from_times(str(path), found.montage, times_s, chosen, events, notes, hints.rate)
    origin = _origin(nirs)
    return replace(recording, simulated=bool(origin.nirs_simulated), provenance=origin)


def _origin(nirs: h5py.Group) -> Provenance:
    simulated, subject = _tag(nirs, SIMULATED_TAG), None
    if simulated and _tag(nirs, "SubjectID") != UNNAMED:  # a maker's may be a patient's full name
        subject = _unescaped(_tag(nirs, "SubjectID")) or None
    played_back = _tag(nirs, PLAYED_BACK_TAG) == "true"
    return Provenance(subject, nirs_simulated=simulated == "true", played_back=played_back)


def read_origin(path: Path) -> Provenance:
    """Whose a SNIRF file is, and whether it was simulated or played back, if dadta wrote it."""
    with contextlib.suppress(OSError, LookupError), h5py.File(path, "r") as file:
        return _origin(_numbered(file, "nirs")[0])
    return Provenance()


def with_labels_in(path: Path, montage: Montage) -> Montage:
    """A montage that MNE numbered by place, with the labels of the SNIRF file that it read."""
    with contextlib.suppress(OSError, LookupError, ValueError), h5py.File(path, "r") as file:
        probe = _numbered(file, "nirs")[0]["probe"]
        return with_labels(montage, _labels(probe, "source"), _labels(probe, "detector"))
    return montage


def _unescaped(text: str) -> str:
    """SNIRF's text is ASCII, so dadta writes other letters as Python's escapes."""
    escape = r"\\(?:x|u|U)((?<=x)[0-9a-f]{2}|(?<=u)[0-9a-f]{4}|(?<=U)000[0-9a-f]{5})"
    return re.sub(escape, lambda found: chr(int(found[1], 16)), text)


def read_snirf(path: Path, hints: Hints) -> Recording:
    """Read the first run of a SNIRF file."""
    try:
        with h5py.File(path, "r") as file:
            return _read(path, file, hints)
    except (OSError, RuntimeError) as error:
        if any(
            word in str(error) for word in ("unable to lock", "Permission denied", "already open")
        ):
            raise DadtaError(f"{path} is open in another program. Close it there.") from None
        problem = "is cut off" if "truncated" in str(error) else "is damaged, or is not SNIRF"
        raise DadtaError(f"{path} {problem}. Copy or export it again.") from None
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise DadtaError(f"{path} is not valid SNIRF ({error}). Export it again.") from None
