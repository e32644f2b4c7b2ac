"""The image that the sites' values make on the head, and its Chebyshev moments.

Interpolation and moments are both linear in the sites' values, so each is one matrix.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dadta.decode.classifiers.linear import Array
from dadta.nirs.montage import Position

WIDTH, HEIGHT = 61, 21
ORDERS = [(m, order - m) for order in range(5) for m in range(order + 1)]
_FLATTEST = 0.02  # height over width, below which sites lie on a line


def chebyshev(points: int, degrees: int = 5) -> Array:
    """The orthonormal discrete Chebyshev polynomials: degrees x points."""
    powers = np.vander(np.linspace(-1, 1, points), degrees, increasing=True)
    basis, triangle = np.linalg.qr(powers)
    return np.asarray((basis * np.sign(np.diag(triangle))).T)


@dataclass(frozen=True, eq=False)
class Topography:
    """Turns the sites' values into an image of the head, for the spatial features."""

    inside: np.ndarray  # height x width: the pixels among the sites; the others count as 0
    pixels: Array  # those pixels x sites
    moments: Array  # ORDERS x sites

    def scaled_moments(self, values: Array) -> Array:
        """Samples x sites in, and samples x ORDERS out, but for a constant that no slope sees.

        The pixels are scaled to a range of 1 over all the samples together.
        """
        return values @ self.moments.T / (float(np.ptp(values @ self.pixels.T)) or 1)


def flatten(positions_mm: Array) -> Array | None:
    """The sites in their own plane, the longer way first; None if they span no area."""
    if len(positions_mm) < 3:
        return None
    centred = positions_mm - positions_mm.mean(axis=0)
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    if spreads[1] <= _FLATTEST * spreads[0]:
        return None
    axes = axes[:2] * np.sign(axes[[0, 1], np.abs(axes[:2]).argmax(axis=1), None])
    return np.asarray(centred @ axes.T)


@lru_cache(maxsize=64)
def topography(positions_mm: tuple[Position, ...], live: tuple[bool, ...]) -> Topography | None:
    """For the live sites, on the grid of all. The papers' montage gives their trapezoid.

    The interpolation is a cubic spline. One on triangles would depend on how the squares of a
    regular montage happened to be cut.
    """
    from scipy.interpolate import RBFInterpolator
    from scipy.spatial import ConvexHull

    positions, kept = np.array(positions_mm, dtype=float), np.array(live)
    flat = flatten(positions)
    if flat is None or flatten(flat[kept]) is None:
        return None
    points, low, high = flat[kept], flat.min(axis=0), flat.max(axis=0)
    axes = np.linspace(low[0], high[0], WIDTH), np.linspace(low[1], high[1], HEIGHT)
    grid, edges = np.stack(np.meshgrid(*axes), axis=-1), ConvexHull(points).equations
    inside = np.asarray((grid @ edges[:, :2].T + edges[:, 2] < 1e-6).all(axis=-1))
    if not inside.any():
        return None
    # A trace of smoothing lets two sites share one place.
    spline = RBFInterpolator(points, np.eye(len(points)), kernel="cubic", smoothing=1e-4)
    pixels = np.asarray(spline(grid[inside]), dtype=float)
    across, up = chebyshev(WIDTH), chebyshev(HEIGHT)
    weights = np.array([np.outer(up[n], across[m])[inside] for m, n in ORDERS])
    return Topography(inside, pixels, weights @ pixels)
