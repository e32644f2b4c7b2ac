"""Adds up the evidence on a question, from windows in which Yes or No was offered.

The participant did the task during every Yes, or during every No, or did neither of those. Each
account is weighed over all that is uncertain about the model: its separation, which may be none,
and how far its scores have shifted and spread since training. These hold for all of a question's
windows, so a model that sees the task everywhere, or nowhere, gives no answer.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from dadta.decode.classifiers.linear import Array
from dadta.decode.model import Model
from dadta.decode.separation import SEPARATIONS, UNREADABLE, measure_separation
from dadta.errors import DadtaError

MOST_ROUNDS = 8

Answer = Literal["yes", "no"]

# How much of the task shows during Yes and during No, and how likely that is beforehand. The last
# is a state like neither class, as sleep may be.
_ACCOUNTS = np.array([(1, 0), (0, 1), (0, 0), (1, 1), (0.5, 0.5)])
_PRIOR = np.array([0.28, 0.28, 0.25, 0.04, 0.15])
# In standard deviations of the held-out scores
_SHIFTS, _USUAL_SHIFT = np.linspace(-4, 4, 17), 0.6
_SPREADS, _SPREAD_CHANCES = np.array([0.7, 1, 1.5, 2.5]), np.array([0.15, 0.45, 0.3, 0.1])
_TAILS = 8  # the degrees of freedom of a score's t distribution: one wild window proves little
_MOST_SEPARATION = 3.5  # however clear the training was, one round alone is seldom enough
_FORECAST_QUESTIONS = 200
_LEAST_PROBABILITY = 1e-300


class Look(NamedTuple):
    """A window that was classified, and the answer that was lit during it."""

    offered: Answer
    probabilities: Mapping[str, float]


class Belief(NamedTuple):
    """The probabilities that the participant means yes, means no, and gives neither answer."""

    yes: float
    no: float
    neither: float

    def answer(self, confidence: float) -> Answer | None:
        """The answer that has reached this probability, if one has."""
        if max(self.yes, self.no) < confidence or self.yes == self.no:
            return None
        return "yes" if self.yes > self.no else "no"


class Forecast(NamedTuple):
    """What to expect of a participant who answers as well as in training."""

    answered: float  # the share of questions
    rounds: float  # that a question takes, on average


class Evidence:
    """Weighs windows by what a model's held-out windows of the classes `task` and `idle` show."""

    def __init__(self, model: Model, task: str, idle: str) -> None:
        skill, calibration = model.skill, model.classifier.calibration
        if skill is None:
            raise DadtaError(
                "The model is from an earlier release, and does not know its own accuracy, so an "
                "answer's confidence cannot be worked out. Train it again."
            )
        if calibration is None:
            raise DadtaError(
                f"The recipe {model.recipe.name} decides by a vote, which has no probability, so "
                "an answer's confidence cannot be worked out. Train one with the default recipe."
            )
        self.better_than_chance = skill.better_than_chance
        self._classes, self._calibration = model.classes, calibration
        self._places = places = [model.classes.index(name) for name in (idle, task)]
        labels, scores = np.array(skill.labels), np.array(skill.scores)
        rows = np.isin(labels, places)
        pair, is_task = scores[rows][:, places], (labels[rows] == places[1]).astype(int)
        found = measure_separation(pair, is_task, UNREADABLE, most=_MOST_SEPARATION)
        self._spread = found.spread
        likely = found.chances > 1e-4 * found.chances.max()
        self._separations, self._chances = SEPARATIONS[likely], found.chances[likely]
        shifts = np.exp(-np.abs(_SHIFTS) / _USUAL_SHIFT)
        self._prior = np.log(np.einsum("d,b,s->dbs", self._chances, shifts, _SPREAD_CHANCES))

    def _value(self, look: Look) -> float:
        chances = [look.probabilities[name] for name in self._classes]
        logs = np.log(np.maximum(chances, _LEAST_PROBABILITY))
        idle, task = self._calibration.unbent(logs)[self._places]
        return float(task - idle) / self._spread

    def _fits(self, value: float, offered: int) -> Array:
        """One window's log likelihood: accounts x separations x shifts x spreads."""
        means = np.multiply.outer(_ACCOUNTS[:, offered] - 0.5, self._separations)
        errors = (value - means[..., None, None] - _SHIFTS[:, None]) / _SPREADS
        return np.asarray(-(_TAILS + 1) / 2 * np.log1p(errors**2 / _TAILS) - np.log(_SPREADS))

    def _belief(self, fits: Array) -> Belief:
        logs = logsumexp((fits + self._prior).reshape(len(_ACCOUNTS), -1), axis=1)
        yes, no, *others = softmax(self.better_than_chance * logs + np.log(_PRIOR)).tolist()
        return Belief(yes, no, sum(others))

    def weigh(self, looks: Sequence[Look]) -> Belief:
        """What one question's windows show. A model that is no better than chance shows nothing."""
        fits = np.zeros((len(_ACCOUNTS), *self._prior.shape))
        if {look.offered for look in looks} == {"yes", "no"}:  # one alone has nothing to beat
            for look in looks:
                fits += self._fits(self._value(look), int(look.offered == "no"))
        return self._belief(fits)

    def forecast(self, confidence: float, most_rounds: int) -> Forecast:
        """From simulated questions, with scores like the held-out ones."""
        rng = np.random.default_rng(0)
        chances = self._chances / self._chances.sum()
        answered = rounds = 0
        for separation in rng.choice(self._separations, _FORECAST_QUESTIONS, p=chances):
            fits = np.zeros((len(_ACCOUNTS), *self._prior.shape))
            for _ in range(most_rounds):
                yes, no = rng.normal([separation / 2, -separation / 2])
                fits += self._fits(yes, 0) + self._fits(no, 1)
                rounds += 1
                if self._belief(fits).answer(confidence):
                    answered += 1
                    break
        return Forecast(answered / _FORECAST_QUESTIONS, rounds / _FORECAST_QUESTIONS)
