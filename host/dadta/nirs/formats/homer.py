"""Reads Homer's .nirs files, which are MATLAB files."""

import os
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy.io import loadmat

from dadta.errors import DadtaError
from dadta.nirs.arrangement import rearrange
from dadta.nirs.formats.shared.marker_channels import SideChannel, with_side_events
from dadta.nirs.formats.shared.optodes import length_unit, positions_mm
from dadta.nirs.grid import unit_for_rate
from dadta.nirs.montage import Montage
from dadta.nirs.montage_file import Hints
from dadta.nirs.recording import Recording, from_times
from dadta.settings import check


def _text(cell: Any) -> str:
    return "".join(map(str, np.ravel(cell))).strip()


def _montage(path: Path, probe: Any, notes: list[str]) -> Montage:
    wavelengths = dict(enumerate(probe["Lambda"].ravel(), 1))
    values: dict[str, Any] = {
        "channels": [
            {
                "source": int(source),
                "detector": int(detector),
                "wavelength_nm": float(wavelengths[int(wavelength)]),
            }
            for source, detector, _, wavelength in probe["MeasList"]
        ]
    }
    fields = probe.dtype.names
    if "SrcPos" in fields and "DetPos" in fields:
        stated = _text(probe["SpatialUnit"]) if "SpatialUnit" in fields else ""
        unit = length_unit(stated, probe["SrcPos"], probe["DetPos"], notes)
        values["sources_mm"] = positions_mm(probe["SrcPos"], unit)
        values["detectors_mm"] = positions_mm(probe["DetPos"], unit)
    return check(Montage, values, path)


def _events(
    content: dict[str, Any], times_s: np.ndarray, notes: list[str]
) -> list[tuple[str, float]]:
    """A column a condition. A mark held for several samples is one event; one below 0 is off."""
    stored = content.get("s", np.empty(0))
    marks = stored.toarray() if hasattr(stored, "toarray") else stored  # MATLAB may keep it sparse
    if not marks.size:
        return []
    if rejected := int((marks < 0).sum()):
        notes.append(f"{rejected} marks that Homer rejected are left out.")
    marked = (marks if len(marks) == len(times_s) else marks.T) > 0
    names = [_text(cell) for cell in content.get("CondNames", np.empty(0)).ravel()]
    rows, columns = np.nonzero(np.diff(marked.astype(int), axis=0, prepend=0) > 0)
    return [
        ("".join(names[column : column + 1]) or str(column + 1), float(times_s[row]))
        for row, column in zip(rows, columns, strict=True)
    ]


def _aux(content: dict[str, Any], times_s: np.ndarray) -> list[SideChannel]:
    """TechEn's instruments call the variable aux10."""
    stored = np.asarray(content.get("aux", content.get("aux10", [])))
    if stored.dtype.kind not in "biuf" or not stored.size or stored.shape[0] != len(times_s):
        return []
    columns = stored.reshape(len(times_s), -1).astype(float).T
    return [SideChannel(f"aux{n}", times_s, values) for n, values in enumerate(columns, 1)]


def _is_whole(path: Path) -> bool:
    """Whether the lengths of a MATLAB file's variables add up to its own."""
    with path.open("rb") as file:
        order: Literal["little", "big"] = "big" if file.read(128)[-2:] == b"MI" else "little"
        while len(tag := file.read(8)) == 8:
            file.seek(int.from_bytes(tag[4:], order), os.SEEK_CUR)
        return not tag and file.tell() == path.stat().st_size


def _damaged(path: Path) -> DadtaError:
    with path.open("rb") as file:
        if not b"MATLAB".startswith(file.read(6)):
            return DadtaError(
                f"{path} is not a MATLAB file, as Homer's are. If it is a table, name it .csv."
            )
    return DadtaError(f"{path} is cut off or damaged. Copy or export it again.")


def read_homer(path: Path, hints: Hints) -> Recording:
    """Read a Homer .nirs file."""
    try:
        content: dict[str, Any] = loadmat(path, appendmat=False)
    except NotImplementedError:
        raise DadtaError(f"{path} is in MATLAB's 7.3 format. Save it with -v7.") from None
    except Exception:  # SciPy raises a dozen kinds, by where the damage is
        raise _damaged(path) from None
    if missing := [name for name in ("d", "t", "SD") if name not in content]:
        if not _is_whole(path):
            raise _damaged(path)
        raise DadtaError(f"{path} has no variable {missing[0]}. Save it with d, t and SD.")
    try:
        notes: list[str] = []
        times_s = content["t"].ravel().astype(float)
        times_s = times_s * unit_for_rate(times_s, hints.rate, notes)
        montage = _montage(path, content["SD"][0, 0], notes)
        samples = content["d"].astype(float)
        if samples.shape[1:] == (len(montage.channels),):
            found = rearrange(montage, [""] * samples.shape[1], hints.montage, path)
            montage, samples = found.montage, samples[:, found.columns] * found.scales
            notes += found.notes
        events = with_side_events(_events(content, times_s, notes), _aux(content, times_s), notes)
        return from_times(str(path), montage, times_s, samples, events, notes)
    except (LookupError, OverflowError, TypeError, ValueError) as error:
        raise DadtaError(f"{path} is not a valid Homer file ({error}). Export it again.") from None
