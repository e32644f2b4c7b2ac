"""Balanced accuracy, with the chance limit and the trial count that make it honest."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist, fmean, harmonic_mean

import numpy as np

_RARE, _LOPSIDED = 10, 3  # fewer trials than this, beside over so many times as many


def _binomial(count: int, chance: float) -> np.ndarray:
    """The probability of each number of successes, from none to all."""
    hits = np.arange(count + 1)
    log_ways = np.r_[0, np.cumsum(np.log((count + 1 - hits[1:]) / hits[1:]))]
    return np.asarray(np.exp(log_ways + hits * np.log(chance) + hits[::-1] * np.log1p(-chance)))


def _exact_limit(rare: int, common: int, alpha: float) -> float:
    """The accuracy that no guesser passes more often than `alpha`, whichever class it favours."""
    accuracies = (
        np.add.outer(np.arange(rare + 1) / rare, np.arange(common + 1) / common).ravel() / 2
    )
    order = np.argsort(-accuracies)
    as_good = np.max(
        [
            np.outer(_binomial(rare, bias), _binomial(common, 1 - bias)).ravel()[order].cumsum()
            for bias in np.linspace(0.02, 0.98, 49)
        ],
        axis=0,
    )
    return min(1, float(accuracies[order[np.argmax(as_good > alpha)]]) + 1e-9)


def chance_limit(class_sizes: Sequence[float], alpha: float = 0.05) -> float:
    """The upper end of the two-sided interval for a guesser (Müller-Putz and others, 2008).

    Unequal classes count as equal ones of their harmonic mean size. With so few trials that a
    guesser gets them all right more often than `alpha`, it is 1, which no score is above. The
    formula is too low for a rare class beside a common one, so there the limit is counted exactly.
    """
    classes = len(class_sizes)
    if (1 / classes) ** sum(class_sizes) > alpha:
        return 1.0
    trials = classes * harmonic_mean(class_sizes)
    share = (trials / classes + 2) / (trials + 4)
    spread = math.sqrt(share * (1 - share) / (trials + 4))
    limit = min(1, share + NormalDist().inv_cdf(1 - alpha / 2) * spread)
    rare, common = min(class_sizes), max(class_sizes)
    if classes == 2 and 1 <= rare < _RARE and common > _LOPSIDED * rare:
        return max(limit, _exact_limit(round(rare), round(common), alpha))
    return limit


def wilson_interval(share: float, trials: float) -> tuple[float, float]:
    """Wilson's 95% interval for a share of some trials."""
    extra = NormalDist().inv_cdf(0.975) ** 2 / trials
    middle = (share + extra / 2) / (1 + extra)
    reach = math.sqrt(extra * share * (1 - share) + extra**2 / 4) / (1 + extra)
    return max(0, middle - reach), min(1, middle + reach)


def bits_per_trial(accuracy: float, classes: int) -> float:
    """Wolpaw's information transfer rate. It is 0 at chance and below."""
    if accuracy <= 1 / classes:
        return 0
    bits = math.log2(classes) + accuracy * math.log2(accuracy)
    return (
        bits + (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1)) if accuracy < 1 else bits
    )


@dataclass(frozen=True)
class Score:
    """A balanced accuracy, with what it takes to judge it."""

    balanced_accuracy: float
    per_class: dict[str, float]
    chance_limit: float
    trials: int
    interval: tuple[float, float] = (0, 1)  # of the accuracy, at 95%

    @property
    def cells(self) -> tuple[str, str, int]:
        """For a table: the accuracy, the chance limit and the trials."""
        return f"{self.balanced_accuracy:.1%}", f"{self.chance_limit:.1%}", self.trials

    def __str__(self) -> str:
        side = "above" if self.balanced_accuracy > self.chance_limit else "NOT above"
        low, high = self.interval
        return (
            f"Balanced accuracy {self.balanced_accuracy:.1%} over {self.trials} trials "
            f"(95% interval {low:.0%} to {high:.0%}), "
            f"{side} the chance limit of {self.chance_limit:.1%}"
        )


def score_rates(
    classes: Sequence[str], rates: Sequence[float], sizes: Sequence[int], alpha: float = 0.05
) -> Score:
    """From each class's share of right decisions, and its number of trials."""
    accuracy, per_class = fmean(rates), dict(zip(classes, rates, strict=True))
    interval = wilson_interval(accuracy, len(sizes) * harmonic_mean(sizes))
    return Score(accuracy, per_class, chance_limit(sizes, alpha), sum(sizes), interval)


def score(
    truth: Sequence[str],
    decisions: Sequence[str],
    classes: Sequence[str],
    trials: Sequence[str] | None = None,
) -> Score | None:
    """Score some decisions against the truth.

    A window with no decision counts as wrong. None unless every class has a trial.

    `trials` has the class of each trial, where windows overlap and so are fewer trials.
    """
    sizes = Counter(truth)
    if not all(sizes[name] for name in classes):
        return None
    hits = Counter(a for a, b in zip(truth, decisions, strict=True) if a == b)
    rates = [hits[name] / sizes[name] for name in classes]
    trials = truth if trials is None else trials
    found = score_rates(classes, rates, [trials.count(name) for name in classes])
    return replace(found, trials=len(trials))
