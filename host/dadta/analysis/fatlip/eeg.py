"""EEG as an MNE Raw: from a file, or from a record that took it live. And its markers."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dadta.analysis.fatlip.xdf import Eeg, read_xdf_eeg
from dadta.errors import DadtaError, choices
from dadta.files import check_readable
from dadta.nirs.formats.reader import START_BYTES
from dadta.nirs.formats.xdf.file import is_xdf
from dadta.nirs.recording import MAX_BYTES
from dadta.record.reader import Record

Samples = NDArray[np.intp]


def read_eeg(path: Path, stream: str | None = None, marker_stream: str | None = None) -> Eeg:
    """`stream` and `marker_stream` choose among an XDF file's."""
    import mne

    check_readable(path, MAX_BYTES)
    with path.open("rb") as file:
        if is_xdf(file.read(START_BYTES)):
            return read_xdf_eeg(path, stream, marker_stream)
    try:
        raw = mne.io.read_raw(path, preload=True, verbose="error")
    except Exception as error:  # MNE raises many kinds, by format and by damage
        raise DadtaError(
            f"{path} is cut off, or is not EEG that MNE reads ({str(error)[:200]}). Give EDF, BDF, "
            "BrainVision .vhdr, EEGLAB .set, FIF or XDF."
        ) from None
    return Eeg(raw, [], raw.info["sfreq"])


def stored_eeg(record: Record) -> Any:
    import mne

    about, microvolts = record.header.eeg, np.concatenate(list(record.sample_blocks("eeg")))
    assert about is not None
    rate_hz = record.sample_clock("eeg").rate_hz
    info = mne.create_info(about.channels, rate_hz, "eeg", verbose="error")
    return mne.io.RawArray(microvolts.T * 1e-6, info, verbose="error")


def _plain(name: str) -> str:
    """BrainVision's `Stimulus/S  1` may be written S1."""
    return re.sub(r"\s+|\.0$", "", name.rpartition("/")[2]).casefold()


def markers(raw: Any) -> dict[str, Samples]:
    """Its annotations, and the codes on its trigger channels, as samples from 0."""
    import mne

    found: dict[str, list[int]] = {}
    notes = raw.annotations
    samples = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    for name, sample in zip(notes.description, samples, strict=True):
        found.setdefault(str(name), []).append(sample)
    for place in mne.pick_types(raw.info, stim=True):
        levels = (
            np.nan_to_num(raw.get_data(place)[0]).astype(np.int64) & 0xFFFF
        )  # BioSemi's status is above
        for sample in np.flatnonzero((np.diff(levels, prepend=levels[0]) != 0) & (levels != 0)):
            found.setdefault(str(levels[sample]), []).append(int(sample))
    return {name: np.unique(samples) for name, samples in found.items()}


def find_markers(raw: Any, names: Sequence[str], source: object) -> dict[str, Samples]:
    """A name may also be a channel's, which then marks each rise past the middle of its range.

    One of the names at least must be there.
    """
    known, found = markers(raw), {}
    for name in names:
        alike = [key for key in known if key == name] or [
            k for k in known if _plain(k) == _plain(name)
        ]
        if alike:
            found[name] = np.unique(np.concatenate([known[key] for key in alike]))
        elif name in raw.ch_names:
            values = raw.get_data([raw.ch_names.index(name)])[0]
            high = values > (np.nanmax(values) + np.nanmin(values)) / 2
            found[name] = np.flatnonzero(high[1:] & ~high[:-1]) + 1
    if not found:
        name = names[0]
        raise DadtaError(f"{source} has no marker {name!r}. {choices(name, list(known)[:40])}")
    return found
