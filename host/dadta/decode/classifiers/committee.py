"""The papers' classifier: LDAs on selected features, bagged, voting across pools and in pairs.

With one pool, one bag and no pairs it is a single LDA, and its scores are log odds.
"""

import itertools
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dadta.decode.classifiers.calibration import Calibration
from dadta.decode.classifiers.linear import Array, Labels, Linear, fit_lda, usable_features
from dadta.decode.classifiers.selection import select
from dadta.decode.recipes import Recipe
from dadta.settings import Settings


def vote(ballots: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Count the votes of some classifiers.

    Each voter gives scores and margins. A tie goes to the larger summed margin.
    """
    votes = sum(np.eye(scores.shape[1])[scores.argmax(axis=1)] for scores, _ in ballots)
    margins = np.sum([margins for _, margins in ballots], axis=0)
    return _with_tie_break(np.asarray(votes), margins), margins


def _with_tie_break(votes: Array, margins: Array) -> Array:
    return np.asarray(votes + margins / (3 * (1 + np.abs(margins).max(axis=1, keepdims=True))))


class Contest(Settings):
    """Decides among some of the classes. Each pool is a bag of LDAs."""

    classes: list[Annotated[int, Field(ge=0)]] = Field(min_length=2)
    pools: list[Annotated[list[Linear], Field(min_length=1)]] = Field(min_length=1)

    def judge(self, features: Array) -> tuple[Array, Array]:
        def ballot(member: Linear) -> tuple[Array, Array]:
            scores = member.scores(features)
            return scores, scores - scores.mean(axis=1, keepdims=True)

        return vote([vote([ballot(member) for member in pool]) for pool in self.pools])


class Standard(Settings):
    """Scales features as in training. One that is missing, or was not usable, becomes 0."""

    centre: list[float]
    gain: list[float]

    @classmethod
    def fit(cls, features: Array) -> "Standard":
        used = usable_features(features)
        centre, gain = np.zeros((2, features.shape[1]))
        centre[used] = np.nanmean(features[:, used], axis=0)
        gain[used] = 1 / np.nanstd(features[:, used], axis=0)
        return cls.model_construct(centre=centre.tolist(), gain=gain.tolist())

    def apply(self, features: Array) -> Array:
        return np.asarray(np.nan_to_num((features - self.centre) * self.gain, nan=0))


class Committee(Settings):
    """A fitted classifier of linear discriminants that vote."""

    kind: Literal["committee"] = "committee"
    standard: Standard
    contests: list[Contest] = Field(min_length=1)
    calibration: Calibration | None = None  # of a single LDA's scores

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        width = len(self.standard.centre)
        if len(self.standard.gain) != width or any(
            len(member.bias) != len(contest.classes) or max(member.columns, default=0) >= width
            for contest in self.contests
            for member in itertools.chain(*contest.pools)
        ):
            raise ValueError("its parts do not fit together; train it again")
        return self

    @property
    def shape(self) -> tuple[int, int]:
        """Its classes and its features."""
        return 1 + max(max(c.classes) for c in self.contests), len(self.standard.centre)

    @property
    def gives_odds(self) -> bool:
        return sum(len(pool) for contest in self.contests for pool in contest.pools) == 1

    @property
    def selected(self) -> list[int]:
        """A column for each time that a pool chose it."""
        return [c for contest in self.contests for pool in contest.pools for c in pool[0].columns]

    def scores(self, features: Array) -> Array:
        standard = self.standard.apply(features)
        if self.gives_odds:
            scores = self.contests[0].pools[0][0].scores(standard)
            return self.calibration.log_odds(scores) if self.calibration else scores
        votes, margins = np.zeros((2, len(features), self.shape[0]))
        for contest in self.contests:
            scores, leads = contest.judge(standard)
            votes[np.arange(len(features)), np.array(contest.classes)[scores.argmax(axis=1)]] += 1
            margins[:, contest.classes] += leads
        return _with_tie_break(votes, margins)


def _fit_pool(
    recipe: Recipe, features: Array, labels: Labels, pool: Labels, rng: np.random.Generator
) -> list[Linear]:
    columns = pool[select(recipe.selector, features[:, pool], labels, recipe.select, rng)]
    shrink = recipe.classifier == "shrinkage-lda"
    if recipe.bags == 1:
        return [fit_lda(features, labels, columns, shrink)]
    members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    bags = [
        np.concatenate([rows[rng.integers(len(rows), size=len(rows))] for rows in members])
        for _ in range(recipe.bags)
    ]
    return [fit_lda(features[bag], labels[bag], columns, shrink) for bag in bags]


def fit_committee(
    recipe: Recipe,
    features: Array,
    labels: Labels,
    pools: Sequence[Labels],
    rng: np.random.Generator,
) -> Committee:
    """Train classifiers that vote.

    Each contest selects its own features, from its own classes' windows.
    """
    standard = Standard.fit(features)
    values, used = standard.apply(features), np.array(standard.gain) != 0
    pools = [pool[used[pool]] for pool in pools if used[pool].any()] or [np.flatnonzero(used)]
    classes = range(labels.max() + 1)
    contests = []
    for rivals in itertools.combinations(classes, 2 if recipe.one_versus_one else len(classes)):
        rows = np.isin(labels, rivals)
        theirs, places = values[rows], np.searchsorted(rivals, labels[rows])
        fitted = [_fit_pool(recipe, theirs, places, pool, rng) for pool in pools]
        contests.append(Contest.model_construct(classes=list(rivals), pools=fitted))
    return Committee.model_construct(standard=standard, contests=contests)
