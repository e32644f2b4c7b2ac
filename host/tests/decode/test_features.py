"""Each recipe's features, against the papers' steps done plainly with NumPy and SciPy."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats
from scipy.interpolate import RBFInterpolator

from dadta.decode.examples import gather
from dadta.decode.recipes import RECIPES
from dadta.decode.topography import chebyshev, topography
from dadta.nirs.filters import design_filter
from dadta.nirs.haemoglobin import to_haemoglobin
from dadta.nirs.montage import forehead
from dadta.simulation.participant import RATE_HZ, Participant

CLASSES = ["sums", "rest"]
PLACES = tuple(site.position_mm for site in forehead().sites)


@pytest.fixture(scope="module")
def recording():
    return Participant().record(CLASSES * 3, window_s=20, gap_s=20)


def last_window(recording, recipe, window_s=20, **options):
    examples = gather([recording], CLASSES, window_s, RECIPES[recipe], **options)
    return examples.features[-1], *examples.spans[-1, 1:]


def slopes(window, pairs_s):
    parts = [window[round(a * RATE_HZ) : round(b * RATE_HZ)] for a, b in pairs_s]
    return np.array([np.polyfit(np.arange(len(p)) / RATE_HZ, p, 1)[0] for p in parts]).ravel()


def recurrence(points):
    """Tchebichef's polynomials, by their three-term recurrence."""
    x = 2 * np.arange(points) + 1 - points
    rows = [np.ones(points), x]
    for n in range(1, 4):
        rows.append(((2 * n + 1) * x * rows[n] - n * (points**2 - n**2) * rows[n - 1]) / (n + 1))
    return np.array(rows) / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("recipe", "counts"),
    [
        ("three-state", [180]),
        ("intersession", [180]),
        ("personalised", [108, 180, 288]),
        ("online", [108, 180, 288]),
    ],
)
def test_the_papers_numbers_of_features(recording, recipe, counts):
    examples = gather([recording], CLASSES, 20, RECIPES[recipe])
    assert [len(pool) for pool in examples.layout.pools] == counts


@pytest.mark.parametrize("recipe", ["three-state", "intersession"])
def test_powers_slopes(recording, recipe):
    ours, start, end = last_window(recording, recipe)
    values = recording.samples
    if recipe == "intersession":
        values = to_haemoglobin(recording.montage).process(values)
    normal = signal.detrend(stats.zscore(values[end - round(90 * RATE_HZ) : end]), axis=0)
    window = signal.sosfilt(design_filter("power", RATE_HZ), normal, axis=0)[start - end :]
    assert ours == pytest.approx(
        slopes(window, itertools.combinations(range(0, 21, 5), 2)), abs=1e-6
    )


def test_whole_trials_look_ahead(recording):
    def first_window(samples):
        changed = replace(recording, samples=samples)
        return gather([changed], CLASSES, 20, RECIPES["three-state"], whole_trials=True).features[0]

    later = recording.samples.copy()
    later[round(60 * RATE_HZ) :] *= 1.1
    assert not np.allclose(first_window(later), first_window(recording.samples))


def test_the_polynomials():
    for points in (21, 61):
        assert chebyshev(points) == pytest.approx(recurrence(points))


def test_the_image_is_the_papers_trapezoid():
    widths = topography(PLACES, (True,) * 9).inside.sum(axis=1)
    assert widths.tolist() == list(range(61, 20, -2))


def test_weyands_temporal_and_spatial_slopes(recording):
    ours, start, end = last_window(recording, "online", 17)
    raw = to_haemoglobin(recording.montage).process(recording.samples)
    smooth = signal.sosfilt(design_filter("weyand", RATE_HZ), raw, axis=0)
    hbo, hbr = np.hsplit((smooth - raw[:938].mean(axis=0))[start:end], 2)
    pairs = [(0, 5), (0, 10), (0, 15), (0, 17)]
    temporal = slopes(stats.zscore(np.hstack([hbo, hbr, hbo + hbr])), pairs)

    x, y = np.meshgrid(np.linspace(-45, 45, 61), np.linspace(0, 30, 21))
    moments = []
    for sites in (hbo, hbr, hbo + hbr):
        spline = RBFInterpolator(np.array(PLACES)[:, :2], sites.T, kernel="cubic")
        images = spline(np.c_[x.ravel(), y.ravel()]).reshape(21, 61, -1)
        images[np.abs(x) + y > 45] = np.nan
        low, high = np.nanmin(images), np.nanmax(images)
        images = np.nan_to_num((images - low) / (high - low))
        every = np.einsum("mx,ny,yxt->mnt", recurrence(61), recurrence(21), images)
        moments += [every[m, order - m] for order in range(5) for m in range(order + 1)]
    wanted = np.r_[temporal, slopes(np.transpose(moments), pairs)]
    assert ours == pytest.approx(wanted, abs=1e-5)


def test_a_dead_site_is_left_out_of_the_image(recording):
    samples = recording.samples.copy()
    samples[:, 2] = np.nan
    examples = gather([replace(recording, samples=samples)], CLASSES, 20, RECIPES["online"])
    missing = {
        f.site
        for f, bad in zip(examples.layout.features, np.isnan(examples.features[0]), strict=True)
        if bad
    }
    assert missing == set(examples.dead_sites) == {recording.montage.channels[2].site}
