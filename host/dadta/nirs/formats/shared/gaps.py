"""Spreads samples over their places on an even grid, with NaN where one is missing."""

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.recording import MAX_VALUES, Samples

_SPARSEST = 100  # places for each sample


def fill_gaps(
    samples: Samples, places: NDArray[np.float64], rate_hz: float, source: object, notes: list[str]
) -> Samples:
    """`places` are whole numbers that rise from 0. Any gap gets a note."""
    missing = np.diff(places) - 1
    if not missing.any():
        return np.ascontiguousarray(samples)
    if (places[-1] + 1) * samples.shape[1] > min(MAX_VALUES, _SPARSEST * samples.size):
        raise DadtaError(
            f"The times in {source} jump by {missing.max() / rate_hz:.0f} s. Split it there."
        )
    filled = np.full((int(places[-1]) + 1, samples.shape[1]), np.nan)
    filled[places.astype(np.intp)] = samples
    notes.append(
        f"It has {np.count_nonzero(missing)} gaps in time, where {missing.sum():.0f} samples "
        f"({missing.sum() / rate_hz:.1f} s) are missing."
    )
    return filled
