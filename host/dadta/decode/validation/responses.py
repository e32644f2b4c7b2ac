"""The mean haemoglobin response of each class at each site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.examples import Examples
from dadta.nirs.recording import Recording
from dadta.nirs.signals import Signals

_POINTS = 40
_SMOOTHING_S = 1  # about one heartbeat
_FEWEST_SPANS = 4  # a short window is smoothed over less, so that it holds this many


@dataclass(frozen=True, eq=False)
class Responses:
    """Mean curves over the window, each less its level at the window's start."""

    classes: Sequence[str]
    sites: list[str]
    smoothing_s: float  # each point is the mean over this long
    times_s: Array  # the middle of each point, from the window's start
    mean_um: Array  # classes x sites x (HbO, HbR) x points; NaN with no window
    error_um: Array  # its standard error; NaN with fewer than two windows
    windows: Labels  # classes x sites: in how many windows the site was live


def _span_means(values: Array, rate_hz: float, starts_s: Array, span_s: float) -> Array:
    """Columns x spans. Each sample lasts until the next, so a span may hold part of one."""
    starts = np.minimum(starts_s * rate_hz, len(values) - 1)[:, None]
    ends = (starts_s + span_s)[:, None] * rate_hz
    samples = np.arange(len(values))
    shares = (np.minimum(samples + 1, ends) - np.maximum(samples, starts)).clip(0)
    return np.asarray(values.T @ shares.T / shares.sum(axis=1))


def _curves(recording: Recording, spans: Labels, starts_s: Array, span_s: float) -> Array:
    """Windows x sites x (HbO, HbR) x points. A site is NaN in a window in which it is dead."""
    signals = Signals(recording.montage, recording.rate_hz)
    signals.feed(recording.samples)
    curves = np.full((len(spans), len(recording.montage.sites), 2, len(starts_s)), np.nan)
    for curve, (start, end) in zip(curves, spans, strict=True):
        stretch = signals.stretch(start, end)
        assert stretch is not None
        means = _span_means(stretch.haemoglobin, recording.rate_hz, starts_s, span_s)
        by_site = np.stack(np.split(means - means[:, :1], 2), axis=1)
        curve[stretch.live] = by_site[stretch.live]
    return curves


def mean_responses(recordings: Sequence[Recording], examples: Examples) -> Responses:
    """Average the windows of `examples`, which were gathered from `recordings`."""
    sites = [site.name for site in recordings[0].montage.sites]
    span_s = min(_SMOOTHING_S, examples.window_s / _FEWEST_SPANS)
    starts_s = np.linspace(0, examples.window_s - span_s, _POINTS)
    curves = np.empty((len(examples.labels), len(sites), 2, _POINTS))
    for place, recording in enumerate(recordings):
        rows = examples.spans[:, 0] == place
        curves[rows] = _curves(recording, examples.spans[rows, 1:], starts_s, span_s)
    curves[~examples.measures.live] = np.nan

    mean, error = np.full((2, len(examples.classes), *curves.shape[1:]), np.nan)
    windows = np.zeros(mean.shape[:2], dtype=np.intp)
    live = np.asarray(np.isfinite(curves).all(axis=(2, 3)))
    for label, site in np.ndindex(windows.shape):
        some = curves[(examples.labels == label) & live[:, site], site]
        windows[label, site] = len(some)
        if len(some) > 0:
            mean[label, site] = some.mean(axis=0)
        if len(some) > 1:
            error[label, site] = some.std(axis=0, ddof=1) / np.sqrt(len(some))
    return Responses(examples.classes, sites, span_s, starts_s + span_s / 2, mean, error, windows)
