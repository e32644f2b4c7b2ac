"""Cross-validation, with everything that learns fitted inside the training fold."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from dadta.decode.classifiers.linear import Labels
from dadta.decode.examples import Examples, gather
from dadta.decode.faults import count_faults
from dadta.decode.features import Feature
from dadta.decode.independence import one_for_each_trial, shuffle_trials
from dadta.decode.recipes import Recipe, find_recipe
from dadta.decode.scores import Score, bits_per_trial, score_rates
from dadta.decode.screening import without_bad_windows
from dadta.decode.validation.folds import Split, make_folds
from dadta.decode.validation.reliability import Reliability, measure_reliability
from dadta.decode.validation.responses import Responses, mean_responses
from dadta.decode.validation.runner import Outcome, Runner, Task
from dadta.errors import DadtaError
from dadta.nirs.recording import Recording


def count_confusions(classes: int, splits: Sequence[Split], outcomes: Sequence[Outcome]) -> Labels:
    """True class x decided class, with a last column for no decision."""
    counts = np.zeros((classes, classes + 1), dtype=np.intp)
    for split, outcome in zip(splits, outcomes, strict=True):
        np.add.at(counts, (split.labels[split.test], outcome.decided), 1)
    return counts


def score_splits(
    examples: Examples, splits: Sequence[Split], outcomes: Sequence[Outcome], alpha: float = 0.05
) -> Score:
    """Score the tests of some splits together.

    A window that is tested many times is still one trial, and so are those that overlap.
    """
    counts = count_confusions(len(examples.classes), splits, outcomes)
    rates = (counts.diagonal() / counts.sum(axis=1)).tolist()
    tested = np.unique(np.concatenate([split.test for split in splits]))
    labels = splits[0].labels[tested]
    sizes = np.bincount(labels[one_for_each_trial(examples.spans[tested], labels)]).tolist()
    return score_rates(examples.classes, rates, sizes, alpha)


@dataclass(frozen=True, eq=False)
class _Folds:
    """The splits with the labels as given, and all that it takes to fit them again."""

    splits: Sequence[Split]
    outcomes: Sequence[Outcome]
    seed: int
    jobs: int
    has_probabilities: bool  # whether the classifier can give any


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a cross-validation found."""

    examples: Examples
    score: Score
    method: str
    causal: bool
    confusion: Labels  # as from `count_confusions`, over all repeats
    chosen: dict[str, dict[str, int]]  # by site, window and chromophore; empty with no selector
    permuted: list[float]  # balanced accuracies with shuffled labels
    _folds: _Folds = field(repr=False)
    _recordings: Sequence[Recording] = field(repr=False)

    @cached_property
    def sureness(self) -> list[tuple[float, bool]]:
        """Each test's highest probability, and whether it was right, but for those `refused`.

        It is empty for a vote and for a scikit-learn classifier. If `needs_calibration`, the first
        use fits the folds again, on this computer.
        """
        folds, outcomes = self._folds, self._folds.outcomes
        if self.needs_calibration:
            tasks = [Task(self.examples, split) for split in folds.splits]
            outcomes = Runner(folds.jobs).run(tasks, folds.seed, calibrate=True)
        return [
            (float(row.max()), bool(row.argmax() == label))
            for split, outcome in zip(folds.splits, outcomes, strict=True)
            if outcome.probabilities is not None
            for row, label, refusal in zip(
                outcome.probabilities, split.labels[split.test], outcome.refusals, strict=True
            )
            if not refusal
        ]

    @property
    def needs_calibration(self) -> bool:
        """Whether the recipe's probabilities were left out of the folds, to save time."""
        return self._folds.has_probabilities and self._folds.outcomes[0].probabilities is None

    @cached_property
    def reliability(self) -> Reliability | None:
        """`sureness` by ranges of confidence. None if there are no probabilities."""
        tested = np.concatenate([split.test for split in self._folds.splits])
        passed = [not reason for outcome in self._folds.outcomes for reason in outcome.refusals]
        return measure_reliability(self.sureness, tested[passed]) if self.sureness else None

    @property
    def refused(self) -> dict[str, int]:
        """How many tests got no decision for the quality of their signal, by reason."""
        reasons = (reason for outcome in self._folds.outcomes for reason in outcome.refusals)
        return dict(Counter(filter(None, reasons)).most_common())

    @property
    def faults(self) -> dict[str, dict[str, int]]:
        """For each site that was left out of tests that went ahead: how often, by fault."""
        return count_faults(pair for outcome in self._folds.outcomes for pair in outcome.faults)

    @cached_property
    def responses(self) -> Responses:
        """The mean response of each class at each site, computed on first use."""
        return mean_responses(self._recordings, without_bad_windows(self.examples)[1])

    @property
    def p_value(self) -> float | None:
        if not self.permuted:
            return None
        as_good = sum(value >= self.score.balanced_accuracy - 1e-12 for value in self.permuted)
        return (1 + as_good) / (1 + len(self.permuted))

    @property
    def bits_per_trial(self) -> float:
        return bits_per_trial(self.score.balanced_accuracy, len(self.examples.classes))

    @property
    def bits_per_minute(self) -> float:
        return self.bits_per_trial * 60 / self.examples.period_s

    @property
    def abstained(self) -> float:
        """The share of tests with no decision. They count as wrong in the score."""
        return float(self.confusion[:, -1].sum() / self.confusion.sum())

    @property
    def right_when_decided(self) -> float | None:
        decided = self.confusion[:, :-1].sum()
        return float(self.confusion.trace() / decided) if decided else None


def _count_chosen(examples: Examples, outcomes: Sequence[Outcome]) -> dict[str, dict[str, int]]:
    if examples.recipe.selector == "none":
        return {}
    features = examples.layout.features
    chosen = {}
    for place, name in enumerate(Feature._fields):
        counts = Counter(features[c][place] for outcome in outcomes for c in outcome.selected)
        chosen[name] = {feature[place]: counts[feature[place]] for feature in features}
    return chosen


def _describe(scheme: str, splits: Sequence[Split]) -> str:
    repeats = sum(len(split.test) for split in splits) // len(splits[0].labels)
    if scheme == "shuffled":
        return f"{repeats} x {len(splits) // repeats} shuffled folds"
    return f"{len(splits)} folds{', one a file' if scheme == 'file' else ' in recording order'}"


def evaluate(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    recipe: Recipe | Path | str = "default",
    *,
    classifier: Any = None,
    folds: str = "order",
    k: int | None = None,
    repeats: int | None = None,
    permutations: int = 0,
    shuffle_labels: bool = False,
    whole_trials: bool = False,
    calibrate: bool = False,
    leave_out: Sequence[str] = (),
    seed: int = 0,
    runner: Runner | None = None,
) -> Evaluation:
    """Cross-validate a recipe on some recordings.

    A scikit-learn `classifier` replaces the recipe's. `whole_trials` is not causal.

    Probabilities take six times the fitting, so without `calibrate` they wait until
    `sureness` is first used.
    """
    chosen = find_recipe(recipe)
    if whole_trials and chosen.normalise != "trailing":
        raise DadtaError(f"{chosen.name} takes no statistics of a trial. Leave out --whole-trials.")
    if classifier is not None and chosen.confidence:
        raise DadtaError("A classifier of your own always decides. Leave out the confidence.")
    examples = gather(
        recordings, classes, window_s, chosen, whole_trials=whole_trials, leave_out=leave_out
    )
    examples.require(1, "an evaluation")
    rng = np.random.default_rng(seed)
    if shuffle_labels:
        examples = replace(examples, labels=shuffle_trials(examples.spans, examples.labels, rng))
    runs = [examples.labels]
    runs += [shuffle_trials(examples.spans, examples.labels, rng) for _ in range(permutations)]
    splits = [make_folds(examples, run, folds, k, repeats, seed) for run in runs]
    tasks = [
        Task(examples, split, calibrate and run is splits[0]) for run in splits for split in run
    ]
    runner = runner or Runner()
    outcomes = iter(runner.run(tasks, seed, classifier))
    results = [(run, [next(outcomes) for _ in run]) for run in splits]
    method = _describe(folds, splits[0])
    if shuffle_labels:
        method += ", labels shuffled"
    if whole_trials:
        method += ", NOT CAUSAL: statistics of whole trials"
    return Evaluation(
        examples,
        score_splits(examples, *results[0]),
        method,
        not whole_trials,
        count_confusions(len(classes), *results[0]),
        _count_chosen(examples, results[0][1]),
        [score_splits(examples, *result).balanced_accuracy for result in results[1:]],
        _Folds(*results[0], seed, runner.jobs or 1, classifier is None and not chosen.votes),
        tuple(recordings),
    )
