"""Reads NIRx folders, through MNE."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from dadta.errors import DadtaError
from dadta.nirs.formats.optodes import positions_mm
from dadta.nirs.montage import Montage
from dadta.nirs.recording import Recording, from_times
from dadta.settings import check

SUFFIXES = (".hdr", ".wl1", ".wl2")
_SATURATED = "BAD_SATURATED"


def _montage(folder: Path, channels: list[dict[str, Any]]) -> Montage:
    values: dict[str, Any] = {"channels": [], "sources_mm": {}, "detectors_mm": {}}
    for channel in channels:
        source, detector, nm = map(int, re.findall(r"\d+", channel["ch_name"]))
        values["channels"].append({"source": source, "detector": detector, "wavelength_nm": nm})
        places = positions_mm(channel["loc"][3:9].reshape(2, 3), "m")
        if len(places) == 2:
            values["sources_mm"][source], values["detectors_mm"][detector] = places.values()
    return check(Montage, values, folder)


def read_nirx(folder: Path) -> Recording:
    """A saturated sample is NaN. An event is named by its trigger's number."""
    import mne

    if not any(folder.glob("*.wl1")):
        raise DadtaError(f"{folder} is a folder with no NIRx recording in it. Name a file.")
    try:
        raw = mne.io.read_raw_nirx(folder, saturated="nan", preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds, by which file is damaged
        raise DadtaError(
            f"{folder} is cut off, or is not a whole NIRx recording ({error}). Copy it again."
        ) from None
    events = [
        (note["description"].removesuffix(".0"), float(note["onset"]))
        for note in raw.annotations
        if note["description"] != _SATURATED
    ]
    samples = np.asarray(raw.get_data().T, dtype=float)
    return from_times(str(folder), _montage(folder, raw.info["chs"]), raw.times, samples, events)
