"""The whole analysis, and its tables."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from dadta.analysis.fatlip.averages import Averages, average, limbs
from dadta.analysis.fatlip.matched import Test, matched_tests
from dadta.analysis.fatlip.segments import (
    INTERVAL_MS,
    STARTS_MS,
    Screening,
    Segments,
    cut_segments,
    interval_means,
    offsets,
)
from dadta.analysis.fatlip.spectra import spectral_variables
from dadta.analysis.fatlip.stepwise import FEWEST_TRIALS, Discriminant, discriminate
from dadta.analysis.fatlip.trials import Run
from dadta.decode.classifiers.linear import Array
from dadta.tabulate import Rows

_OVERLAP_MS = 250  # a response sooner than this puts the stimulus inside its segment


@dataclass(frozen=True, eq=False)
class Sorting:
    task: str
    segment: str
    categories: list[str]
    found: Discriminant


@dataclass(frozen=True, eq=False)
class Fatlip:
    segments: Segments
    screening: Screening
    averages: Averages
    tests: list[Test]
    variables: list[str]
    spectra: dict[str, Array]
    sortings: list[Sorting]
    turn_uv: float
    notes: list[str]

    def times_ms(self, segment: str) -> Array:
        rate_hz = self.segments.rate_hz
        return np.array([1000 * at / rate_hz for at in offsets(segment, rate_hz)])

    def means(self, segment: str) -> dict[str, list[float]]:
        """Of all kept trials: by day, then over each task's days, then over the tasks."""
        values = interval_means(self.averages.overall(segment), segment, self.segments.rate_hz)
        return dict(zip(self.segments.channels, values.tolist(), strict=True))

    @property
    def latencies_ms(self) -> Array:
        samples = [(trial.response or 0) - trial.stimulus for trial in self.segments.kept]
        return np.array([1000 * count / self.segments.rate_hz for count in samples])

    def _intervals(self) -> Rows:
        for group, days in self.averages.daily.items():
            for day, waves in [*days.items(), ("all", self.averages.double(group))]:
                means = interval_means(waves, group.segment, self.segments.rate_hz)
                for (row, column), mean in np.ndenumerate(means):
                    start_ms = STARTS_MS[group.segment] + column * INTERVAL_MS
                    where = {
                        "day": day,
                        "channel": self.segments.channels[row],
                        "start_ms": start_ms,
                    }
                    yield {**group._asdict(), **where, "mean_uv": float(mean)}

    def _waves(self, turning: bool) -> Rows:
        for group in self.averages.daily:
            times_ms = self.times_ms(group.segment)
            for channel, wave in zip(
                self.segments.channels, self.averages.double(group), strict=True
            ):
                whose = {**group._asdict(), "channel": channel}
                if turning:
                    found = limbs(wave, times_ms, self.turn_uv)
                    yield from (
                        whose | {"inflections": len(found) - 1, **limb._asdict()} for limb in found
                    )
                else:
                    yield from (
                        whose | {"time_ms": t, "uv": v}
                        for t, v in zip(times_ms.tolist(), wave.tolist(), strict=True)
                    )

    def _spectra(self) -> Rows:
        for segment, values in self.spectra.items():
            for trial, row in zip(self.segments.kept, values, strict=True):
                whose = {
                    key: getattr(trial, key)
                    for key in ("file", "number", "task", "day", "category")
                }
                yield (
                    whose
                    | {"segment": segment}
                    | dict(zip(self.variables, row.tolist(), strict=True))
                )

    def steps(self, sorting: Sorting) -> list[dict[str, Any]]:
        found = sorting.found
        return [
            {
                "task": sorting.task,
                "segment": sorting.segment,
                "step": place + 1,
                "action": "entered" if step.entered else "removed",
                "variable": self.variables[step.variable],
                "f": step.f,
                "wilks": step.wilks,
                "training_accuracy": found.training[place],
                "cross_validated_accuracy": found.cross_validated[place],
                "chance_limit": found.chance_limit,
                "trials": len(found.labels),
            }
            for place, step in enumerate(found.steps)
        ]

    def tables(self) -> dict[str, Rows]:
        return {
            "trials": map(asdict, self.segments.trials),
            "intervals": self._intervals(),
            "waves": self._waves(turning=False),
            "inflections": self._waves(turning=True),
            "tests": map(asdict, self.tests),
            "spectra": self._spectra(),
            "steps": (row for sorting in self.sortings for row in self.steps(sorting)),
        }


def analyse(
    runs: Iterable[Run],
    screening: Screening,
    *,
    steps: int = 50,
    f_to_enter: float = 0.01,
    turn_uv: float = 1,
    seed: int = 0,
) -> Fatlip:
    segments = cut_segments(runs, screening)
    averages = average(segments)
    tests, untested = matched_tests(segments, averages) if segments.brain else ([], [])
    notes, kept = [*segments.notes, *averages.notes, *untested], segments.kept
    variables: list[str] = []
    spectra, sortings = {}, []
    for segment in STARTS_MS if segments.brain else ():
        variables, spectra[segment], remarks = spectral_variables(segments, segment)
        notes += remarks
        for task in averages.tasks:
            rows = [row for row, trial in enumerate(kept) if trial.task == task]
            names, labels = np.unique([kept[row].category for row in rows], return_inverse=True)
            if len(names) < 2 or np.bincount(labels).min() < FEWEST_TRIALS:
                notes.append(
                    f"{task}: no discriminant analysis, which takes two categories or more, "
                    f"each with {FEWEST_TRIALS} trials."
                )
            elif found := discriminate(spectra[segment][rows], labels, steps, f_to_enter, seed):
                sortings.append(Sorting(task, segment, names.tolist(), found))
            else:
                notes.append(f"{task}, {segment} segment: no variable has an F of {f_to_enter:g}.")
    result = Fatlip(
        segments,
        screening,
        averages,
        tests,
        variables,
        spectra,
        sortings,
        turn_uv,
        list(dict.fromkeys(notes)),
    )
    inside, near = ((result.latencies_ms < limit).sum() for limit in (_OVERLAP_MS, 3 * _OVERLAP_MS))
    result.notes.append(
        f"The two segments overlap in {near} of {len(kept)} trials, so each holds some of the "
        f"other's "
        f"wave. In {inside}, the response segment holds the stimulus itself."
    )
    return result
