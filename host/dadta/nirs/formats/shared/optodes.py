"""Optode positions and labels, as SNIRF and Homer files both give them."""

import re
from collections.abc import Sequence

import numpy as np

from dadta.nirs.montage import MOST_OPTODES, Montage, Position
from dadta.nirs.recording import MM_PER_UNIT

_WIDEST_SITE_CM = 8  # no detector is further from its source
_NUMBERED = {
    "S": re.compile(r"(?:s|src|source)?[ _-]?(\d{1,5})", re.IGNORECASE),
    "D": re.compile(r"(?:d|det|detector)?[ _-]?(\d{1,5})", re.IGNORECASE),
}
_LONGEST_LABEL = 40


def positions_mm(table: object, unit: str) -> dict[int, Position]:
    """Rows of two or three coordinates, numbered from 1. A row with a NaN is left out."""
    rows = np.atleast_2d(np.asarray(table, dtype=float)) * MM_PER_UNIT[unit]
    if rows.shape[1] not in (2, 3):
        return {}
    rows = np.pad(rows, ((0, 0), (0, 3 - rows.shape[1])))
    return {
        number: (float(x), float(y), float(z))
        for number, (x, y, z) in enumerate(rows, 1)
        if np.isfinite([x, y, z]).all()
    }


def length_unit(stated: str, sources: object, detectors: object, notes: list[str]) -> str:
    """The stated unit; or, with a note, the one in which optodes are a plausible distance apart."""
    if stated.lower() in MM_PER_UNIT:
        return stated.lower()
    first, second = (np.array(list(positions_mm(t, "mm").values())) for t in (sources, detectors))
    if not first.size or not second.size:
        return "mm"
    nearest = np.linalg.norm(first[:, None] - second[None], axis=2).min(axis=0).max()
    unit = "m" if nearest < _WIDEST_SITE_CM / 100 else "cm" if nearest < _WIDEST_SITE_CM else "mm"
    notes.append(f"It gives no unit of length. From the optodes' spacing, {unit} is assumed.")
    return unit


def common_label(labels: Sequence[str]) -> str:
    """A source's label, from those of its wavelengths, such as N1-A735 and N1-A850."""
    if len(set(labels)) == 1:
        return labels[0]
    stems = {re.sub(r"[ _-]*\d{3}( ?nm)?$", "", label) for label in labels}
    return stems.pop() if len(stems) == 1 else labels[0]


def with_labels(montage: Montage, sources: Sequence[str], detectors: Sequence[str]) -> Montage:
    """Optodes that are all labelled like S5 and D3 take those numbers.

    Otherwise they keep their places as numbers, and their labels are shown beside those.
    """
    used = dict.fromkeys(end for channel in montage.channels for end in channel.site.split("-"))
    written = {f"S{n}": label for n, label in enumerate(sources, 1)}
    written |= {f"D{n}": label for n, label in enumerate(detectors, 1)}
    labels = {name: " ".join(written.get(name, "").split()) or name for name in used}
    matches = {name: _NUMBERED[name[0]].fullmatch(label) for name, label in labels.items()}
    numbers = {name: int(match[1]) for name, match in matches.items() if match}
    names = {name: f"{name[0]}{n}" for name, n in numbers.items() if 1 <= n <= MOST_OPTODES}
    if len(set(names.values())) == len(used):
        return montage if list(names) == list(names.values()) else montage.renumbered(numbers)
    shown = {
        name: text[:_LONGEST_LABEL] for name, text in labels.items() if names.get(name) != name
    }
    return montage.model_copy(update={"labels": montage.labels | shown})
