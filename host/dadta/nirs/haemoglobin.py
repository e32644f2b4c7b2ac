"""The modified Beer-Lambert law, as weights for the kernel that applies it."""

import importlib.util
import math
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dadta.errors import DadtaError
from dadta.nirs.montage import USUAL_DISTANCE_MM, USUAL_PATH_FACTOR, Montage, Site
from dadta_kernels.dsp import Chain

# Extinction of HbO and HbR (per mM per cm) and the differential path factor, from the papers
_PAPERS = {690: (0.3123, 2.1382, 6.51), 830: (1.0507, 0.7804, 5.86)}


@cache
def _prahl_table() -> NDArray[np.float64]:
    """Wavelength, HbO and HbR per M per cm: Scott Prahl's table, which MNE carries."""
    from scipy.io import loadmat

    package = importlib.util.find_spec("mne")
    assert package is not None
    path = Path(str(package.origin)).parent / "data" / "extinction_coef.mat"
    return np.asarray(loadmat(path)["extinct_coef"], dtype=float)


def absorption(
    wavelengths_nm: list[float], distance_mm: float | None, path_factor: float | None = None
) -> NDArray[np.float64]:
    """Decimal optical density for 1 µM of HbO and of HbR: wavelengths x 2.

    The papers' constants serve their own pair of wavelengths, and Prahl's table any other, or any
    with a `path_factor` of its own.
    """
    rounded = [5 * round(nm / 5) for nm in wavelengths_nm]
    if set(rounded) == set(_PAPERS) and path_factor is None:
        rows = np.array([_PAPERS[nm] for nm in rounded])
        per_mm_cm = rows[:, :2] * rows[:, 2:]
    else:
        table = _prahl_table()
        for nm in wavelengths_nm:
            if not table[0, 0] <= nm <= table[-1, 0]:
                raise DadtaError(
                    f"Haemoglobin's absorption at {nm:g} nm is not known. Check the wavelengths: "
                    f"they must be from {table[0, 0]:g} to {table[-1, 0]:g} nm."
                )
        molar = [np.interp(wavelengths_nm, table[:, 0], table[:, c]) for c in (1, 2)]
        per_mm_cm = np.transpose(molar) / 1000 * (path_factor or USUAL_PATH_FACTOR)
    return np.asarray(per_mm_cm * (distance_mm or USUAL_DISTANCE_MM) / 10 / 1000)


def _site_terms(montage: Montage, site: Site, measure: str) -> tuple[list[int], np.ndarray]:
    """The columns that a site's HbO and HbR come from, and their weights: 2 x columns."""
    by_measure = {montage.channels[column].measure: column for column in site.columns}
    if measure == "hbo":
        if "hbo" not in by_measure or "hbr" not in by_measure:
            raise DadtaError(f"Site {site.name} lacks HbO or HbR. Export both.")
        return [by_measure["hbo"], by_measure["hbr"]], np.eye(2)
    pairs = sorted(
        (montage.channels[column].wavelength_nm or 0, column)
        for column in site.columns
        if montage.channels[column].measure == measure
    )
    if not all(nm for nm, _ in pairs):
        raise DadtaError(f"The wavelengths at site {site.name} are not known. Give --montage.")
    if len({round(nm) for nm, _ in pairs}) < 2:
        raise DadtaError(f"Site {site.name} has one wavelength, and needs two. Export both.")
    weights = np.linalg.pinv(
        absorption([nm for nm, _ in pairs], site.distance_mm, montage.path_factor)
    )
    return [column for _, column in pairs], weights / (math.log(10) if measure == "density" else 1)


def rawest_measure(montage: Montage) -> str:
    """What haemoglobin is computed from, where a file holds more than one stage."""
    present = {channel.measure for channel in montage.channels}
    return next((measure for measure in ("light", "density") if measure in present), "hbo")


def to_haemoglobin(montage: Montage, sos: NDArray[np.float64] | None = None) -> Chain:
    """A stream's samples in; out, in µM, each site's HbO and then each site's HbR, filtered.

    With light, the change is from each channel's first good sample. The chain keeps its state
    from block to block. Density and haemoglobin must be finite: see `Signals`.
    """
    measure = rawest_measure(montage)
    terms = [_site_terms(montage, site, measure) for site in montage.sites]
    width = max(len(columns) for columns, _ in terms)
    all_columns = np.zeros((2, len(terms), width), dtype=np.intp)
    all_weights = np.zeros((2, len(terms), width))
    for site, (columns, weights) in enumerate(terms):
        all_columns[:, site] = columns + columns[:1] * (width - len(columns))
        all_weights[:, site, : len(columns)] = weights
    return Chain(
        len(montage.channels),
        density=measure == "light",
        columns=all_columns.reshape(-1, width),
        weights=all_weights.reshape(-1, width),
        sos=sos,
    )
