"""Finds windows that are not trials of their own: copies, and windows that share their samples."""

import numpy as np
from scipy.spatial import KDTree

from dadta.decode.classifiers.linear import Array, Labels
from dadta.nirs.measures import Flags
from dadta.nirs.signals import Stretch

_PARTS = 6  # of a window, in its fingerprint
FINGERPRINT_SIZE = 2 * _PARTS
_ROUNDING = 0.003  # of a fingerprint's size: what saving a file with fewer digits may change
_SHARED = 0.25  # of a window's samples, above which it is one trial with its neighbour
_FEWEST_IN_A_ROW = 3
_STRAY = 0.1  # of the windows: so few overlaps are not worth allowing for


def fingerprint(window: Stretch) -> list[float]:
    """A few numbers by which a window is known again, in a file that was cut, scaled or rounded.

    They are the mean HbO and the mean HbR of all sites, in each part of the window.
    """
    means = np.column_stack([half.mean(axis=1) for half in np.hsplit(window.haemoglobin, 2)])
    edges = np.linspace(0, len(means), _PARTS + 1)
    parts = np.array(
        [means[int(edges[i]) : int(np.ceil(edges[i + 1]))].mean(axis=0) for i in range(_PARTS)]
    )
    values = np.nan_to_num(parts - parts.mean(axis=0)).clip(-1e30, 1e30)
    return [float(f"{value:.5g}") for value in values.ravel()]


def are_among(fingerprints: Array, others: Array) -> Flags:
    """For each of some windows, whether it is one of the others."""
    if not (len(fingerprints) and len(others)):
        return np.zeros(len(fingerprints), dtype=bool)
    distances = KDTree(others).query(fingerprints)[0]
    return np.asarray(distances < _ROUNDING * np.linalg.norm(fingerprints, axis=1))


def trial_numbers(spans: Labels, labels: Labels) -> Labels:
    """Each window's trial. Windows of one class that overlap each other make one trial.

    `spans` has each window's recording, first sample and end.
    """
    order = np.lexsort((spans[:, 1], labels, spans[:, 0]))
    recordings, starts, ends = spans[order].T
    goes_on = (
        (np.diff(recordings) == 0)
        & (np.diff(labels[order]) == 0)
        & (ends[:-1] - starts[1:] > _SHARED * (ends - starts)[1:])
    )
    if goes_on.sum() <= _STRAY * len(labels):
        return np.arange(len(labels))
    numbers = np.empty_like(order)
    numbers[order] = np.r_[0, np.cumsum(~goes_on)]
    return numbers


def one_for_each_trial(spans: Labels, labels: Labels) -> Labels:
    """The places of the windows that stand for their trials, which are the first of each."""
    return np.sort(np.unique(trial_numbers(spans, labels), return_index=True)[1])


def shuffle_trials(spans: Labels, labels: Labels, rng: np.random.Generator) -> Labels:
    """The labels in a random order, in which the windows of one trial still share theirs."""
    _, firsts, trials = np.unique(
        trial_numbers(spans, labels), return_index=True, return_inverse=True
    )
    return np.asarray(rng.permutation(labels[firsts])[trials])


def describe_order(labels: Labels) -> str:
    """A sentence, if each class has one stretch of time to itself."""
    classes, changes = len(np.unique(labels)), np.count_nonzero(np.diff(labels))
    if len(labels) < _FEWEST_IN_A_ROW * classes or not 0 < changes < classes:
        return ""
    return (
        "The classes never take turns: all of one comes before the next. Any slow drift tells them "
        "apart, so the accuracy may say nothing of the tasks. Record them in a mixed order."
    )


def describe_overlaps(spans: Labels, labels: Labels) -> str:
    """A sentence, if there are fewer trials than windows."""
    if (trials := len(one_for_each_trial(spans, labels))) == len(labels):
        return ""
    return (
        f"The {len(labels)} windows overlap, so they count as {trials} trials for the chance limit "
        "and the interval."
    )
