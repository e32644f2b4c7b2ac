"""Signal-detection theory: sensitivity, bias and ROC curves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dadta.record.result import Result

Curve = tuple[NDArray[np.float64], NDArray[np.float64]]  # false-alarm rates, and hit rates
JUDGED = ("correct", "incorrect")


def z_score(count: int, trials: int) -> float:
    """The z-score of a rate. One of 0 or 1 is moved by half a trial (Macmillan and Kaplan)."""
    return NormalDist().inv_cdf(min(max(count, 0.5), trials - 0.5) / trials)


def a_prime(hit_rate: float, false_alarm_rate: float) -> float:
    """Pollack and Norman's area under a curve through one point."""
    if hit_rate < false_alarm_rate:
        return 1 - a_prime(false_alarm_rate, hit_rate)
    lead = hit_rate - false_alarm_rate
    return 0.5 + lead * (1 + lead) / (4 * hit_rate * (1 - false_alarm_rate)) if lead else 0.5


def rating_curve(signals: ArrayLike, noises: ArrayLike) -> Curve:
    """A point for each rating as the criterion, from the strictest."""
    criteria = np.unique(np.r_[signals, noises, np.inf])[::-1]
    false_alarms, hits = (
        1 - np.searchsorted(np.sort(np.asarray(ratings)), criteria) / np.size(ratings)
        for ratings in (noises, signals)
    )
    return false_alarms, hits


def area(curve: Curve) -> float:
    """The area under a curve."""
    false_alarms, hits = curve
    return float(np.diff(false_alarms) @ (hits[1:] + hits[:-1]) / 2)


def _by_signal(results: Sequence[Result]) -> tuple[list[Result], list[Result]]:
    """The trials with a signal, and the blank ones."""
    marked = [result for result in results if "signal" in result.conditions]
    return (
        [result for result in marked if result.conditions["signal"]],
        [result for result in marked if not result.conditions["signal"]],
    )


def _is_go_no_go(results: Sequence[Result]) -> bool:
    """Whether every response that was judged meant yes, so that holding back is the answer no."""
    marked = [result for result in results if "signal" in result.conditions]
    if any(result.conditions.get("alternatives") == 2 for result in marked):
        return False
    return all(said_yes(r) for r in marked if r.response and r.outcome in JUDGED)


def with_silence_as_no(results: Sequence[Result]) -> list[Result]:
    """The trials, with each "absent" of a go/no-go task judged as a miss or a correct rejection.

    Leaving them out would make every hit rate 100%. They stay as they are if the task has another
    outcome for holding back, since "absent" then means something else, such as not starting.
    """
    silences = [{r.outcome for r in kind if not r.response} for kind in _by_signal(results)]
    is_other = any("absent" in outcomes and outcomes & {*JUDGED} for outcomes in silences)
    if is_other or not _is_go_no_go(results):
        return list(results)
    return [
        replace(result, outcome="incorrect" if result.conditions["signal"] else "correct")
        if result.outcome == "absent" and not result.response and "signal" in result.conditions
        else result
        for result in results
    ]


def unjudged_answers(results: Sequence[Result]) -> list[str]:
    """Outcomes such as "miss", which seem to be one of a go/no-go task's four answers.

    Such a word is met only with a signal, or only without, and stands in for a judged outcome.
    """
    if not _is_go_no_go(results):
        return []
    signals, blanks = ({str(r.outcome) for r in kind} for kind in _by_signal(results))
    words = [
        ours - theirs - {*JUDGED, "absent", "premature"}
        for ours, theirs in ((signals, blanks), (blanks, signals))
        if theirs and not ours >= {*JUDGED}
    ]
    return sorted(word for some in words for word in some)


def said_yes(result: Result) -> bool:
    """Whether the subject answered that the signal was there."""
    return result.correct == bool(result.conditions["signal"])


def sureness(result: Result) -> float:
    """After Blough: a quick yes is the surest yes, and a quick no the surest no."""
    speed = 0 if result.latency_ms is None else 1 / (1 + max(0, result.latency_ms))
    return speed + 1 if said_yes(result) else -speed - 1


@dataclass(frozen=True)
class Point:
    """One intensity, at one bias."""

    intensity: float | None
    go_share: float | None
    hits: int
    signals: int
    false_alarms: int
    noises: int
    a_prime: float
    d_prime: float
    bias: float
    corrected: bool  # a rate was 0 or 1
    latency_area: float


def _level(result: Result, name: str) -> float | None:
    value = result.conditions.get(name)
    return float(value) if isinstance(value, int | float) else None


def split_trials(
    results: Sequence[Result], intensity: float | None
) -> tuple[list[Result], list[Result]]:
    """Those with a signal of this intensity, and those with none that go with them."""
    signals, blanks = _by_signal([result for result in results if result.outcome in JUDGED])
    return (
        [result for result in signals if _level(result, "intensity") == intensity],
        [result for result in blanks if _level(result, "intensity") in (intensity, 0, None)],
    )


def latency_curve(signals: Sequence[Result], noises: Sequence[Result]) -> Curve:
    """The curve that comes of taking a quicker response as a surer one."""
    return rating_curve([*map(sureness, signals)], [*map(sureness, noises)])


def choice_curve(points: Sequence[Point]) -> Curve:
    """Through one intensity's points, and the corners."""
    rates = sorted((p.false_alarms / p.noises, p.hits / p.signals) for p in points)
    false_alarms, hits = np.transpose([(0, 0), *rates, (1, 1)])
    return false_alarms, hits


def roc_points(results: Sequence[Result]) -> list[Point]:
    """From trials with the condition `signal`, and perhaps `intensity` and `go_share`."""
    cells = {(_level(r, "intensity"), _level(r, "go_share")) for r in results}
    points = []
    for intensity, go_share in sorted(cells, key=lambda cell: (cell[0] or 0, cell[1] or 0)):
        same = [result for result in results if _level(result, "go_share") == go_share]
        signals, noises = split_trials(same, intensity)
        if signals and noises:
            hits, false_alarms = sum(map(said_yes, signals)), sum(map(said_yes, noises))
            z_hit, z_false = z_score(hits, len(signals)), z_score(false_alarms, len(noises))
            two_choices = signals[0].conditions.get("alternatives") == 2
            points.append(
                Point(
                    intensity,
                    go_share,
                    hits,
                    len(signals),
                    false_alarms,
                    len(noises),
                    a_prime(hits / len(signals), false_alarms / len(noises)),
                    (z_hit - z_false) / (math.sqrt(2) if two_choices else 1),
                    (0 - z_hit - z_false) / 2,
                    hits in (0, len(signals)) or false_alarms in (0, len(noises)),
                    area(latency_curve(signals, noises)),
                )
            )
    return points
