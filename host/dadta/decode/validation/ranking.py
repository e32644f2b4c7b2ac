"""Helps to choose a user's tasks, as Weyand and Chau did: by WS-score, and by accuracy."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

import numpy as np

from dadta.decode.classifiers.linear import Array
from dadta.decode.examples import Examples, gather
from dadta.decode.recipes import Recipe, find_recipe
from dadta.decode.scores import Score
from dadta.decode.screening import without_bad_windows
from dadta.decode.validation.ease import recorded_ease
from dadta.decode.validation.evaluation import score_splits
from dadta.decode.validation.folds import make_folds
from dadta.decode.validation.runner import Runner, Task
from dadta.errors import DadtaError
from dadta.nirs.recording import Recording, check_not_mixed
from dadta.nirs.signals import Signals

STEADY = 0.05  # the change from block to block below which there is enough data
_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class TaskScore:
    """How steadily one task moves the signal."""

    name: str
    ws_score: float
    trials: int
    ease: float | None
    curve_um: Array  # the mean HbO over the window, from its start


@dataclass(frozen=True)
class SetScore:
    """How well the tasks of one set are told apart."""

    tasks: tuple[str, ...]
    score: Score  # its chance limit allows for the number of sets tried
    ws_difference: float | None  # for a pair
    ease: float | None


@dataclass(frozen=True)
class Growth:
    """A figure as it stood after each block. Each column is one task, or the best set."""

    blocks: list[int]
    values: list[list[float]]

    @property
    def enough_after(self) -> int | None:
        """The first block to end two small changes in a row, in every column. The slope across
        both is then small too."""
        steady = [
            np.abs(np.subtract(a, b)).max() < STEADY for a, b in itertools.pairwise(self.values)
        ]
        pairs = zip(self.blocks[2:], steady, steady[1:], strict=False)
        return next((block for block, first, second in pairs if first and second), None)

    def __str__(self) -> str:
        if len(self.blocks) < 3:
            return "not known, since that takes three blocks with enough trials"
        if self.enough_after is None:
            return f"not yet, as they still change by {STEADY} or more from block to block"
        return f"yes, since block {self.enough_after}"


@dataclass(frozen=True, eq=False)
class Ranking:
    """A person's tasks, alone and in sets."""

    examples: Examples
    folds: int
    tasks: list[TaskScore]  # from the most rising to the most falling
    sets: list[SetScore]  # the most accurate first
    ws_growth: Growth
    accuracy_growth: Growth


def ws_score(slopes: Array) -> float:
    """The mean over the population standard deviation."""
    return float(slopes.mean() / slopes.std()) if slopes.std() > 0 else 0


def _site_mean_hbo(recordings: Sequence[Recording], examples: Examples) -> tuple[Array, Array]:
    """Each window's slope, and its curve."""
    slopes, curves = [], []
    for place, recording in enumerate(recordings):
        low_pass = examples.recipe.low_pass
        signals = Signals(recording.montage, recording.rate_hz, low_pass)
        signals.feed(recording.samples)
        rows = examples.spans[:, 0] == place
        for (_, start, end), live in zip(
            examples.spans[rows], examples.measures.live[rows], strict=True
        ):
            stretch = signals.stretch(start, end)
            assert stretch is not None
            hbo = np.hsplit(stretch.haemoglobin, 2)[0][:, live].mean(axis=1)
            times_s = np.arange(len(hbo)) / recording.rate_hz
            slopes.append(np.polyfit(times_s, hbo, 1)[0])
            points_s = np.linspace(0, examples.window_s, _CURVE_POINTS)
            curves.append(np.interp(points_s, times_s, hbo) - hbo[0])
    return np.array(slopes), np.array(curves)


def _for_ws_scores(examples: Examples) -> Examples:
    """The windows with a good signal."""
    examples.require(2, "a WS-score")
    good = without_bad_windows(examples)[1]
    good.require(2, "a WS-score")
    return good


def ws_scores(
    recordings: Sequence[Recording], tasks: Sequence[str], window_s: float
) -> dict[str, float]:
    """Each task's WS-score, with no classifier."""
    examples = gather(recordings, tasks, window_s, find_recipe("personalised"))
    examples = _for_ws_scores(examples)
    slopes = _site_mean_hbo(recordings, examples)[0]
    return {task: ws_score(slopes[examples.labels == place]) for place, task in enumerate(tasks)}


def _score_sets(
    sets: Sequence[Examples], folds: int, alpha: float, seed: int, runner: Runner
) -> list[Score]:
    splits = [make_folds(some, some.labels, "shuffled", folds, 1, seed) for some in sets]
    tasks = [Task(some, split) for some, run in zip(sets, splits, strict=True) for split in run]
    outcomes = iter(runner.run(tasks, seed))
    return [
        score_splits(some, run, [next(outcomes) for _ in run], alpha)
        for some, run in zip(sets, splits, strict=True)
    ]


def rank(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "personalised",
    *,
    size: int = 2,
    k: int = 6,
    ease: Mapping[str, float] | None = None,
    block_trials: int | None = None,
    leave_out: Sequence[str] = (),
    seed: int = 0,
    runner: Runner | None = None,
) -> Ranking:
    """Every set of `size` tasks gets one run of `k` shuffled folds. A block is one recording,
    unless `block_trials` says how many windows it has. `ease` wins over recorded ratings."""
    if not 2 <= size <= len(classes):
        raise DadtaError(
            f"--size is {size}, and there are {len(classes)} tasks. Give 2 up to that."
        )
    check_not_mixed(recordings, "a ranking")
    runner, ease = runner or Runner(), {**recorded_ease(recordings), **(ease or {})}
    examples = gather(recordings, classes, window_s, find_recipe(recipe), leave_out=leave_out)
    examples.require(k, f"a ranking with {k} folds")
    good = _for_ws_scores(examples)
    slopes, curves = _site_mean_hbo(recordings, good)
    members = [good.labels == place for place in range(len(classes))]
    tasks = {
        name: TaskScore(name, ws_score(slopes[m]), int(m.sum()), ease.get(name), curves[m].mean(0))
        for name, m in zip(classes, members, strict=True)
    }

    groups = list(itertools.combinations(classes, size))
    chosen = [examples.of_classes(names) for names in groups]
    sets = [
        SetScore(
            names,
            score,
            abs(tasks[names[0]].ws_score - tasks[names[1]].ws_score) if size == 2 else None,
            fmean(ease[name] for name in names) if set(names) <= set(ease) else None,
        )
        for names, score in zip(
            groups, _score_sets(chosen, k, 0.05 / len(groups), seed, runner), strict=True
        )
    ]
    sets.sort(key=lambda item: (-item.score.balanced_accuracy, -(item.ws_difference or 0)))

    blocks = (
        np.arange(len(examples.labels)) // block_trials if block_trials else examples.spans[:, 0]
    )
    is_good = (examples.spans[:, None] == good.spans).all(axis=2).any(axis=1)
    so_far = {int(block) + 1: blocks <= block for block in np.unique(blocks)}
    ws = {
        block: [ws_score(slopes[rows[is_good] & m]) for m in members]
        for block, rows in so_far.items()
        if min((rows[is_good] & m).sum() for m in members) >= 2
    }
    best = {
        b: examples.take(np.flatnonzero(r)).of_classes(sets[0].tasks) for b, r in so_far.items()
    }
    best = {block: some for block, some in best.items() if min(some.counts.values()) >= max(k, 4)}
    growth = _score_sets(list(best.values()), k, 0.05, seed, runner) if len(best) > 1 else []
    return Ranking(
        examples,
        k,
        sorted(tasks.values(), key=lambda task: -task.ws_score),
        sets,
        Growth(list(ws), list(ws.values())),
        Growth(list(best)[: len(growth)], [[score.balanced_accuracy] for score in growth]),
    )
