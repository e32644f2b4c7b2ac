"""Optode positions, as SNIRF and Homer files both give them."""

import numpy as np

from dadta.nirs.montage import Position
from dadta.nirs.recording import MM_PER_UNIT

_WIDEST_SITE_CM = 8  # no detector is further from its source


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
