"""Cuts each trial's two segments, and screens them for artefacts."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field

from dadta.analysis.fatlip.breaks import marked_breaks
from dadta.analysis.fatlip.trials import Run, Trial
from dadta.analysis.sync import Alignment
from dadta.decode.classifiers.linear import Array
from dadta.errors import DadtaError, choices
from dadta.settings import Settings

STARTS_MS = {"stimulus": 0, "response": -250}  # of each segment, from its event
LENGTH_MS, INTERVAL_MS = 500, 50

_BAND_HZ = (0.8, 50)
_BASELINE_MS = 100
_SLOWEST_HZ = 20  # a sample in every interval
_BELOW = "its day is below the criterion"

Pair = list[Array]  # a trial's two segments


class Screening(Settings):
    filter: bool = True
    baseline: bool = True
    reject: bool = True
    limit_uv: float = Field(250, gt=0)
    eye_uv: float = Field(100, gt=0)
    eyes: tuple[str, ...] = ()  # by default, channels whose type or name says so
    channels: tuple[str, ...] = ()  # by default, all the EEG
    keep: Literal["correct", "incorrect", "all"] = "correct"
    criterion: float = Field(0, ge=0, le=1)  # the share of a day's trials that must be correct


def first_sample(time_ms: float, rate_hz: float) -> int:
    """The first at or after a time. An interval runs from this up to, not including, its end's."""
    return math.ceil(time_ms * rate_hz / 1000 - 1e-9)


def offsets(segment: str, rate_hz: float) -> range:
    start_ms = STARTS_MS[segment]
    return range(first_sample(start_ms, rate_hz), first_sample(start_ms + LENGTH_MS, rate_hz))


def interval_means(waves: Array, segment: str, rate_hz: float) -> Array:
    """Ten, in place of the last axis."""
    edges_ms = range(STARTS_MS[segment], STARTS_MS[segment] + LENGTH_MS + 1, INTERVAL_MS)
    edges = np.array([first_sample(edge, rate_hz) for edge in edges_ms])
    return np.asarray(np.add.reduceat(waves, edges[:-1] - edges[0], axis=-1) / np.diff(edges))


@dataclass(frozen=True, eq=False)
class Segments:
    rate_hz: float
    channels: list[str]
    brain: list[int]  # the channels that are neither an eye's nor flat
    trials: list[Trial]  # all of them
    waves_uv: dict[str, Array]  # by segment: the kept trials x channels x samples
    simulated: bool
    notes: list[str]
    limits: Sequence[str] = ()  # as the reason that each would give for dropping a trial

    @property
    def kept(self) -> list[Trial]:
        return [trial for trial in self.trials if not trial.dropped]


def _pick(run: Run, screening: Screening) -> tuple[list[str], list[str]]:
    names, types = run.raw.ch_names, run.raw.get_channel_types()
    for name in (*screening.channels, *screening.eyes):
        if name not in names:
            raise DadtaError(f"{run.name} has no channel {name!r}. {choices(name, names)}")
    kinds = dict(zip(names, types, strict=True))
    eyes = list(screening.eyes) or [
        n for n in names if kinds[n] == "eog" or re.search("eog|eye", n, re.I)
    ]
    wanted = screening.channels or [
        n for n in names if kinds[n] == "eeg" and n.casefold() != "sync"
    ]
    if not set(wanted) - set(eyes):
        raise DadtaError(f"{run.name} has no EEG channels. Name them with --channels.")
    return [name for name in names if name in (*wanted, *eyes)], eyes


def _microvolts(
    raw: Any, channels: Sequence[str], breaks: list[int], screening: Screening
) -> tuple[Array, Array]:
    """The signal, and which of its samples are missing or marked as bad.

    The stretches between the breaks are filtered apart, or a step at one would ring for seconds.
    """
    import mne

    values = raw.get_data([raw.ch_names.index(name) for name in channels]) * 1e6
    rate_hz, good = raw.info["sfreq"], np.isfinite(values)
    for row, known in zip(values, good, strict=True):  # or a filter would spread a gap everywhere
        if not known.all():
            row[~known] = (
                np.interp(np.flatnonzero(~known), np.flatnonzero(known), row[known])
                if known.any()
                else 0
            )
    bad = ~good[good.any(axis=1)].all(axis=0)
    for note in raw.annotations:
        if note["description"].upper().startswith("BAD") and screening.reject:
            start = (note["onset"] - raw.first_time) * rate_hz
            bad[max(0, round(start)) : round(start + note["duration"] * rate_hz) + 1] = True
    if screening.filter:
        high_hz = _BAND_HZ[1] if rate_hz / 2 > _BAND_HZ[1] else None
        flat = np.ptp(values, axis=1) == 0
        for part in np.split(values, breaks, axis=1):
            part[:] = mne.filter.filter_data(part, rate_hz, _BAND_HZ[0], high_hz, verbose="error")
        values[flat] = 0
    return values, bad


def _cut(
    trial: Trial, values: Array, bad: Array, breaks: list[int], rate_hz: float, screening: Screening
) -> Pair:
    """Its two segments; or none, with the reason set in the trial."""
    if (
        trial.correct is not None
        and screening.keep != "all"
        and trial.correct != (screening.keep == "correct")
    ):
        trial.dropped = trial.dropped or ("correct" if trial.correct else "incorrect")
    if trial.dropped or trial.response is None:
        return []
    events = zip(STARTS_MS, (trial.stimulus, trial.response), strict=True)
    spans = [at + np.array(offsets(segment, rate_hz)) for segment, at in events]
    first_before = first_sample(-_BASELINE_MS, rate_hz) if screening.baseline else 0
    before = trial.stimulus + np.arange(first_before, 0)
    used = np.concatenate([*spans, before])
    if used.min() < 0 or used.max() >= values.shape[1]:
        trial.dropped = "a segment runs off the file"
    elif any(used.min() < first <= used.max() for first in breaks):
        trial.dropped = "the EEG breaks off during it"
    elif bad[used].any():
        trial.dropped = "samples are missing, or marked as bad"
    else:
        level = values[:, before].mean(axis=1, keepdims=True) if len(before) else 0
        return [values[:, span] - level for span in spans]
    return []


def _limits_uv(channels: list[str], eyes: list[str], screening: Screening) -> dict[str, float]:
    """Each channel's limit, by the reason that it gives for dropping a trial."""
    limits = {name: screening.eye_uv if name in eyes else screening.limit_uv for name in channels}
    return {f"{name} is past {limit:g} µV": limit for name, limit in limits.items()}


def _screen(run: Run, channels: list[str], screening: Screening) -> tuple[list[Pair], list[str]]:
    """The kept trials' segments, and the channels that are flat."""
    rate_hz, eyes = run.raw.info["sfreq"], _pick(run, screening)[1]
    breaks = marked_breaks(run.raw)
    values, bad = _microvolts(run.raw, channels, breaks, screening)
    limits = _limits_uv(channels, eyes, screening)
    for task in {trial.task for trial in run.trials}:
        its = [trial for trial in run.trials if trial.task == task]
        if sum(bool(trial.correct) for trial in its) / len(its) < screening.criterion:
            for trial in its:
                trial.dropped = _BELOW
    pairs = []
    for trial in run.trials:
        if pair := _cut(trial, values, bad, breaks, rate_hz, screening):
            excess = np.abs(np.hstack(pair)).max(axis=1) / list(limits.values())
            if screening.reject and excess[worst := int(excess.argmax())] > 1:
                trial.dropped = list(limits)[worst]
            else:
                pairs.append(pair)
    return pairs, [name for name, row in zip(channels, values, strict=True) if not np.ptp(row)]


def _number_days(trials: Sequence[Trial]) -> None:
    """Records go by their dates, and other files in the order given."""
    for task in {trial.task for trial in trials}:
        its = [trial for trial in trials if trial.task == task and trial.dropped != _BELOW]
        dates = list(dict.fromkeys(trial.date for trial in its))
        dates = sorted(dates) if all(re.fullmatch(r"[\d-]{10}", date) for date in dates) else dates
        for trial in its:
            trial.day = dates.index(trial.date) + 1


def _describe(alignments: Sequence[Alignment]) -> str:
    drift_ppm = max((each.drift_ppm for each in alignments), key=abs)
    return (
        f"The EEG was aligned by {sum(len(each.ours_s) for each in alignments)} sync pulses, to "
        f"{1000 * max(each.error_s for each in alignments):.1f} ms at worst. Its clock differs by "
        f"up to {drift_ppm:+.0f} ppm."
    )


def cut_segments(runs: Iterable[Run], screening: Screening) -> Segments:
    trials: list[Trial] = []
    pairs: list[Pair] = []
    notes: list[str] = []
    channels: list[str] = []
    unused: set[str] = set()
    subjects: dict[str, str] = {}
    rate_hz, simulated, alignments = 0.0, False, []
    for run in runs:
        its, eyes = _pick(run, screening)
        rate_hz, channels = rate_hz or float(run.raw.info["sfreq"]), channels or its
        if (run.raw.info["sfreq"], set(its)) != (rate_hz, set(channels)):
            raise DadtaError(
                f"{run.name} has another rate or other channels than the first file. Give "
                f"--channels, or analyse it apart."
            )
        if rate_hz < _SLOWEST_HZ:
            raise DadtaError(
                f"{run.name} is at {rate_hz:g} Hz. Give EEG of {_SLOWEST_HZ} Hz or more."
            )
        kept, flat = _screen(run, channels, screening)
        if flat:
            run.notes.append(f"{', '.join(flat)}: flat, and left out of all tests.")
        trials += run.trials
        pairs += kept
        notes += [f"{run.name}: {note}" for note in run.notes]
        unused |= {*eyes, *flat}
        simulated |= run.simulated
        subjects |= {run.subject.casefold(): run.subject} if run.subject else {}
        alignments += [run.alignment] if run.alignment else []
    if not pairs:
        reasons = "; ".join(sorted({trial.dropped for trial in trials})[:5])
        raise DadtaError(
            f"None of the {len(trials)} trials can be kept ({reasons}). Check the markers and "
            f"limits."
        )
    if len(subjects) > 1:
        notes.append(
            f"These records are of {' and '.join(subjects.values())}. Their trials are pooled by "
            "date, as if they were one subject's. If that is not meant, analyse each apart."
        )
    if alignments:
        notes.append(_describe(alignments))
    _number_days(trials)
    waves = {segment: np.array([pair[i] for pair in pairs]) for i, segment in enumerate(STARTS_MS)}
    brain = [place for place, name in enumerate(channels) if name not in unused]
    limits = list(_limits_uv(channels, eyes, screening)) if screening.reject else []
    return Segments(rate_hz, channels, brain, trials, waves, simulated, notes, limits)
