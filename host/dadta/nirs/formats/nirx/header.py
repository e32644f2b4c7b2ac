"""Reads how a NIRx recording was set up: its .hdr file, and its probe layout.

The header's dates and notes are never looked at, and no message quotes its text, since it may
name the participant.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dadta.errors import DadtaError
from dadta.files import read_text
from dadta.nirs.formats.shared.optodes import positions_mm
from dadta.nirs.montage import Position
from dadta.nirs.montage_file import RATES_HZ

Pair = tuple[int, int]  # a source and a detector, from 1

_AURORA_NM = (760, 850)  # its header does not state them
_PAIR = r"(\d{1,5})-(\d{1,5})"
# NIRx's positions are MNI coordinates. This turns and shifts them into fsaverage's head frame, in
# which MNE gives them and stored models have them. It changes no distance.
_TURN = np.array(
    [
        [0.99999354, 0.00355187, 0.00020202],
        [-0.00355761, 0.99838917, 0.05662618],
        [-0.00000059, -0.0566263, 0.99839549],
    ]
)
_SHIFT_MM = np.array([-1.76273, 31.09437, 39.59725])


@dataclass(frozen=True)
class Header:
    """What NIRStar or Aurora wrote about a recording."""

    rate_hz: float
    wavelengths_nm: tuple[int, ...]
    columns: list[Pair]  # of the files of samples
    used: list[Pair]  # NIRStar saves every pair, whether or not it is a channel
    distances_mm: dict[Pair, float]
    triggers: list[tuple[str, int]]  # each code, with its sample


@dataclass(frozen=True)
class Probe:
    """The channels of a layout, and where their optodes are."""

    pairs: list[Pair]
    sources_mm: dict[int, Position]
    detectors_mm: dict[int, Position]


def _value(text: str, section: str, key: str) -> str:
    """Without its quotes. It may be a table between # marks, or stand on the next line."""
    body = text.partition(f"[{section}]")[2].partition("\n[")[0]
    found = re.search(rf'(?m)^{key} *=\s*(?:"#([^#]*)#|(.*))', body)
    return (found[1] or found[2] or "").strip().strip('"') if found else ""


def _numbers(text: str) -> list[float]:
    return [float(n.replace(",", ".")) for n in re.findall(r"\d{1,12}(?:[.,]\d+)?", text)]


def _used(text: str, columns: list[Pair]) -> list[Pair]:
    mask = [line.split() for line in _value(text, "DataStructure", "S-D-Mask").splitlines()]
    on = {(s, d) for s, row in enumerate(mask, 1) for d, cell in enumerate(row, 1) if cell == "1"}
    return [pair for pair in columns if pair in on] or columns


def read_header(path: Path) -> Header:
    """Read the .hdr file of any version of NIRStar or Aurora."""
    text = read_text(path, fallback="latin-1")
    if key := _value(text, "DataStructure", "S-D-Key"):
        listed = sorted(re.findall(rf"{_PAIR}:(\d{{1,9}})", key), key=lambda item: int(item[2]))
        columns = [(int(source), int(detector)) for source, detector, _ in listed]
        rate = _value(text, "ImagingParameters", "SamplingRate")
        stated = _value(text, "ImagingParameters", "Wavelengths")
        wavelengths_nm = tuple(map(int, re.findall(r"\b[1-9]\d{2,3}\b", stated)))
    else:
        listed = re.findall(_PAIR, _value(text, "DataStructure", "Channel indices"))
        columns = [(int(source) + 1, int(detector) + 1) for source, detector in listed]
        rate, wavelengths_nm = _value(text, "GeneralInfo", "Sampling rate"), _AURORA_NM
    rate_hz = [*_numbers(rate), 0][0]
    for what, is_there in (
        ("list of channels", columns and len(set(columns)) == len(columns)),
        ("sampling rate", RATES_HZ[0] <= rate_hz <= RATES_HZ[1]),
        ("wavelengths", wavelengths_nm and len(set(wavelengths_nm)) == len(wavelengths_nm)),
    ):
        if not is_there:
            raise DadtaError(
                f"{path} gives no usable {what}, as a NIRx header must. Copy it again, or give "
                "the recording's .snirf or .nirs file."
            )
    used = _used(text, columns)
    lengths_mm = _numbers(_value(text, "ChannelsDistance", "ChanDis"))
    fits = len(lengths_mm) == len(used) and all(lengths_mm)
    rows = map(_numbers, _value(text, "Markers", "Events").splitlines())
    return Header(
        rate_hz,
        wavelengths_nm,
        columns,
        used,
        dict(zip(used, lengths_mm, strict=True)) if fits else {},
        [(str(int(row[1])), int(row[2])) for row in rows if len(row) == 3],
    )


def read_probe(path: Path) -> Probe | None:
    """Read a probeInfo file: MATLAB's in cm, or JSON in mm. None if it cannot be read."""
    from scipy.io import loadmat

    try:
        if path.suffix.lower() == ".json":
            content, mm_per_unit = json.loads(read_text(path, fallback="latin-1")), 1
        else:
            content, mm_per_unit = loadmat(path, simplify_cells=True), 10
        probes = content["probeInfo"]["probes"]
        sources, detectors = (
            positions_mm(np.reshape(probes[key], (-1, 3)) * mm_per_unit @ _TURN.T + _SHIFT_MM, "mm")
            for key in ("coords_s3", "coords_d3")
        )
        pairs = [(int(s), int(d)) for s, d in np.reshape(probes["index_c"], (-1, 2))]
    except Exception:  # SciPy raises a dozen kinds, by where the damage is
        return None
    return Probe(list(dict.fromkeys(pairs)), sources, detectors) if pairs else None
