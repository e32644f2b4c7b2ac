"""Tests a classifier inside its own training windows, and scales its probabilities to suit."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dadta.decode.classifiers.calibration import Calibration, find_bend, find_sharpness
from dadta.decode.classifiers.fitting import Classifier, fit_classifier
from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.examples import Examples
from dadta.decode.independence import one_for_each_trial
from dadta.decode.scores import Score, score_rates
from dadta.decode.validation.folds import USUAL_FOLDS, Split, apart, folds_in_order
from dadta.settings import Settings


class Skill(Settings):
    """How a model's recipe did on its training windows, each held out in turn."""

    labels: list[Annotated[int, Field(ge=0)]] = Field(min_length=2)  # places among the classes
    scores: list[list[float]]  # log odds before the calibration's bend; or 1 for a vote's winner

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        classes = len(set(self.labels))
        if max(self.labels) >= classes or [*map(len, self.scores)] != [classes] * len(self.labels):
            raise ValueError("its held-out scores do not fit its classes; train it again")
        return self

    @property
    def _score(self) -> Score:
        labels, scores = np.array(self.labels), np.array(self.scores)
        sizes, tested = np.bincount(labels), np.ptp(scores, axis=1) > 0
        rates = np.bincount(labels, (scores.argmax(axis=1) == labels) & tested) / sizes
        return score_rates([*map(str, range(len(sizes)))], rates.tolist(), sizes.tolist())

    @property
    def accuracy(self) -> float:
        """Balanced, and cross-validated."""
        return self._score.balanced_accuracy

    @property
    def interval(self) -> tuple[float, float]:
        """Of the accuracy, at 95%."""
        return self._score.interval

    @property
    def chance_limit(self) -> float:
        return self._score.chance_limit

    @property
    def trials(self) -> int:
        return len(self.labels)

    @property
    def better_than_chance(self) -> bool:
        return self.accuracy > self.chance_limit

    def __str__(self) -> str:
        return str(self._score).replace("Balanced", "Cross-validated")


def _fit(examples: Examples, split: Split, rng: np.random.Generator) -> tuple[Classifier, float]:
    """A classifier, and the size of its scores in training, which differs from fold to fold."""
    features, labels = examples.features[split.training], split.labels[split.training]
    classifier = fit_classifier(examples.recipe, examples.layout, features, labels, rng)
    return classifier, float(np.sqrt(classifier.scores(features).var(axis=1).mean())) or 1


def _hold_out(examples: Examples, split: Split, rng: np.random.Generator) -> Array:
    """The scores of the split's training windows. They are 0 where too little is left to learn."""
    rows, classes = split.training, len(examples.classes)
    scores = np.zeros((len(split.labels), classes))
    count = min(USUAL_FOLDS, np.bincount(split.labels[rows]).min())
    folds = folds_in_order(split.labels[rows], count)
    for fold in range(count):
        inner = apart(examples, rows[folds != fold], rows[folds == fold], split.labels)
        if inner.can_learn(classes) and usable_features(examples.features[inner.training]).any():
            classifier, size = _fit(examples, inner, rng)
            found = classifier.scores(examples.features[inner.test]) / size
            scores[inner.test] = (
                found if classifier.gives_odds else np.eye(classes)[found.argmax(axis=1)]
            )
    return scores[rows]


def learn(
    examples: Examples, training: Labels, labels: Labels, rng: np.random.Generator
) -> tuple[Classifier, Skill]:
    """Fit the recipe to the rows `training`. `labels` are those of every row.

    Its probabilities are only as far from even as the held-out windows justify. Of windows that
    overlap, only the first counts as evidence.
    """
    split = Split(training, training[:0], labels)
    (classifier, size), scores = _fit(examples, split, rng), _hold_out(examples, split, rng)
    trials = one_for_each_trial(examples.spans[training], labels[training])
    training, scores = training[trials], scores[trials]
    if classifier.gives_odds:
        sharpness = find_sharpness(scores, labels[training])
        calibration = Calibration(sharpness=sharpness / size, bend=find_bend(training))
        classifier = classifier.model_copy(update={"calibration": calibration})
        scores *= sharpness
    skill = Skill.model_construct(labels=labels[training].tolist(), scores=scores.tolist())
    return classifier, skill
