"""Daily and double averages, and the points at which a wave turns."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks

from dadta.analysis.fatlip.segments import Segments
from dadta.decode.classifiers.linear import Array

ALL = "all"


class Group(NamedTuple):
    task: str
    category: str
    segment: str


@dataclass(frozen=True, eq=False)
class Averages:
    daily: dict[Group, dict[int, Array]]  # by day: channels x samples
    counts: dict[Group, int]
    notes: list[str]

    @property
    def tasks(self) -> list[str]:
        return list(dict.fromkeys(group.task for group in self.daily))

    def categories(self, task: str) -> list[str]:
        return sorted({group.category for group in self.daily if group.task == task} - {ALL})

    def double(self, group: Group) -> Array:
        """Each day counts the same, however many trials it kept."""
        return np.asarray(np.mean(list(self.daily[group].values()), axis=0))

    def overall(self, segment: str) -> Array:
        return np.asarray(
            np.mean([self.double(Group(t, ALL, segment)) for t in self.tasks], axis=0)
        )


def average(segments: Segments) -> Averages:
    rows = defaultdict(list)
    for row, trial in enumerate(segments.kept):
        for category in {trial.category, ALL}:
            rows[trial.task, category, trial.day].append(row)
    daily: dict[Group, dict[int, Array]] = defaultdict(dict)
    counts: dict[Group, int] = defaultdict(int)
    notes = []
    for task in dict.fromkeys(trial.task for trial in segments.trials):
        its = [trial for trial in segments.trials if trial.task == task and trial.day]
        for category in [*sorted({trial.category for trial in its} - {ALL}), ALL]:
            for day in sorted({trial.day for trial in its}):
                if not (some := rows.get((task, category, day))):
                    notes.append(f"{task}, day {day}: category {category} has no trial left.")
                for segment, waves in segments.waves_uv.items() if some else ():
                    daily[Group(task, category, segment)][day] = waves[some].mean(axis=0)
                    counts[Group(task, category, segment)] += len(some or ())
    return Averages(dict(daily), dict(counts), notes)


class Limb(NamedTuple):
    """From one inflection point, or the segment's start, to the next."""

    direction: str
    start_ms: float
    end_ms: float
    mean_uv: float


def limbs(wave: Array, times_ms: Array, least_uv: float) -> list[Limb]:
    """A turn counts if it stands out from its surroundings by `least_uv`."""
    found = sorted(
        (int(i), sign) for sign in (1, -1) for i in find_peaks(sign * wave, prominence=least_uv)[0]
    )
    # Twin peaks of one height both stand out, and are one turn.
    turns = [next(same)[0] for _, same in itertools.groupby(found, lambda turn: turn[1])]
    return [
        Limb(
            "up" if wave[b] > wave[a] else "down",
            float(times_ms[a]),
            float(times_ms[b]),
            float(wave[a:b].mean()),
        )
        for a, b in itertools.pairwise([0, *turns, len(wave) - 1])
    ]
