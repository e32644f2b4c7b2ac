"""Fits a recipe's classifier to training windows, and turns its scores into decisions."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import softmax

from dadta.decode.classifiers.committee import Committee, fit_committee
from dadta.decode.classifiers.linear import Array, Labels, usable_features
from dadta.decode.classifiers.response import Response, fit_response
from dadta.decode.features import Layout
from dadta.decode.recipes import Recipe
from dadta.errors import DadtaError

ABSTAINED = -1

Classifier = Annotated[Committee | Response, Field(discriminator="kind")]


def fit_classifier(
    recipe: Recipe, layout: Layout, features: Array, labels: Labels, rng: np.random.Generator
) -> Classifier:
    """All that learns is in here: scaling, selection, the classifier and its calibration."""
    if not usable_features(features).any():
        raise DadtaError("No site has a usable signal in enough windows. Check the optodes.")
    if recipe.classifier == "response":
        return fit_response(features, labels, layout.geometry)
    return fit_committee(recipe, features, labels, layout.pools, rng)


def decide(
    classifier: Classifier, features: Array, confidence: float = 0
) -> tuple[Labels, Array | None]:
    """Each window's class, or ABSTAINED; and its probabilities, unless they come from a vote."""
    scores = classifier.scores(features)
    if not classifier.gives_odds:
        return scores.argmax(axis=1), None
    probabilities = softmax(scores, axis=1)
    sure = probabilities.max(axis=1) >= confidence
    return np.where(sure, scores.argmax(axis=1), ABSTAINED), probabilities
