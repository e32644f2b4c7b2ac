"""The selectors and the LDA, against slow references written from their definitions."""

import itertools
import math

import numpy as np
import pytest
from mlxtend.feature_selection import SequentialFeatureSelector
from scipy.special import entr
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.metrics import balanced_accuracy_score, normalized_mutual_info_score

from dadta.decode.classifiers.selection import select
from dadta.decode.estimators import LDA
from dadta_kernels.fcbf import fcbf
from dadta_kernels.genetic import Scorer
from dadta_kernels.sequential import search

SELECTORS = ["genetic", "forward", "floating", "fcbf"]


def problem(seed, sizes=(30, 21), width=20, effect=0.6):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    shared = rng.normal(size=(len(labels), 4)) @ rng.normal(size=(4, width))
    means = rng.normal(0, effect, (len(sizes), width))
    return shared + rng.normal(size=shared.shape) + means[labels], labels


def sklearn_lda(labels):
    classes = len(set(labels))
    return LinearDiscriminantAnalysis("lsqr", priors=np.full(classes, 1 / classes))


def fisher(features, labels):
    """From the projection itself, as the papers define it."""
    projected = sklearn_lda(labels).fit(features, labels).decision_function(features)
    first, second = projected[labels == 0], projected[labels == 1]
    return (first.mean() - second.mean()) ** 2 / (first.var() + second.var())


@pytest.mark.parametrize("sizes", [(30, 21), (40, 20, 13), (16, 16, 16, 9, 8)])
def test_the_lda_is_scikit_learns(sizes):
    features, labels = problem(0, sizes, width=6)
    theirs = sklearn_lda(labels).fit(features, labels).predict_proba(features)
    assert LDA().fit(features, labels).predict_proba(features) == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize(("sizes", "size"), [((30, 21), 1), ((40, 20, 13), 10), ((16,) * 4, 19)])
def test_subset_errors_are_scikit_learns(sizes, size):
    features, labels = problem(1, sizes)
    subsets = np.random.default_rng(0).random((21, 20)).argsort(axis=1)[:, :size]
    lda = sklearn_lda(labels)
    wanted = [
        1 - balanced_accuracy_score(labels, lda.fit(features[:, s], labels).predict(features[:, s]))
        for s in subsets
    ]
    assert Scorer(features, labels).errors(subsets) == pytest.approx(wanted)


@pytest.mark.parametrize("seed", range(3))
def test_the_genetic_search_finds_what_trying_every_subset_does(seed):
    scorer = Scorer(*problem(seed, (60, 40, 40), width=25))
    least = scorer.errors(list(itertools.combinations(range(25), 4))).min()
    runs = [scorer.evolve(4, run) for run in range(5)]
    assert min(error for _, error in runs) == least
    assert all(scorer.errors([s])[0] == error and len(set(s)) == 4 for s, error in runs)


def test_evolution_beats_as_many_random_subsets():
    scorer = Scorer(*problem(0, (120, 60, 60), width=180, effect=0.25))
    drawn = np.random.default_rng(0).random((7500, 180)).argsort(axis=1)[:, :10]
    assert scorer.evolve(10, 0)[1] < scorer.errors(drawn).min() - 0.02


@pytest.mark.parametrize("seed", range(4))
def test_forward_search(seed):
    features, labels = problem(seed)
    chosen = []
    for _ in range(5):
        rest = [column for column in range(20) if column not in chosen]
        chosen.append(max(rest, key=lambda c: fisher(features[:, [*chosen, c]], labels)))
    columns, criterion = search(features, labels, 5)
    assert columns.tolist() == sorted(chosen)
    assert criterion == pytest.approx(fisher(features[:, chosen], labels))


@pytest.mark.medium
def test_floating_search_is_mlxtends_and_does_float():
    def priced(_, features, labels):  # see benchmarks/selection.py for the price
        return fisher(features, labels) - 1000 * features.shape[1]

    floated = 0
    for seed in range(6):
        features, labels = problem(seed, width=30, effect=0.3)
        peer = SequentialFeatureSelector(DummyClassifier(), 6, floating=True, scoring=priced, cv=0)
        ours = search(features, labels, 6, floating=True)[0].tolist()
        assert ours == sorted(peer.fit(features, labels).k_feature_idx_)
        floated += ours != search(features, labels, 6)[0].tolist()
    assert floated


def fayyad_irani(values, labels):
    """The cut points."""

    def bits(part):
        return entr(np.bincount(part) / len(part)).sum() / math.log(2)

    distinct = np.unique(values)
    if len(distinct) < 2:
        return []
    cuts = (distinct[1:] + distinct[:-1]) / 2
    after = [sum(s.mean() * bits(labels[s]) for s in (values < c, values > c)) for c in cuts]
    cut = cuts[np.argmin(np.round(after, 9))]
    sides, kinds = (values < cut, values > cut), len(set(labels))
    saved = kinds * bits(labels) - sum(len(set(labels[s])) * bits(labels[s]) for s in sides)
    price = (math.log2(len(labels) - 1) + math.log2(3**kinds - 2) - saved) / len(labels)
    if bits(labels) - min(after) <= price:
        return []
    below, above = (fayyad_irani(values[s], labels[s]) for s in sides)
    return [*below, cut, *above]


@pytest.mark.parametrize(("seed", "sizes"), [(0, (90, 70)), (1, (90, 70)), (2, (70, 50, 50))])
def test_fcbf(seed, sizes):
    features, labels = problem(seed, sizes, width=30, effect=0.9)
    features[:, 5], features[:, 6] = features[:, 4].round(), -features[:, 3]
    binned = [np.digitize(column, fayyad_irani(column, labels)) for column in features.T]
    relevance = [normalized_mutual_info_score(column, labels) for column in binned]
    left, kept = sorted(np.flatnonzero(relevance), key=lambda c: -round(relevance[c], 9)), []
    while left:
        kept.append(left.pop(0))
        best = binned[kept[-1]]
        left = [
            c for c in left if normalized_mutual_info_score(binned[c], best) < relevance[c] - 1e-9
        ]
    columns, ours = fcbf(features, labels, 8)
    assert ours == pytest.approx(relevance)
    assert columns.tolist() == kept[:8]
    assert 1 < len(kept) < np.count_nonzero(relevance)


@pytest.mark.parametrize("selector", SELECTORS)
def test_planted_features_are_found(selector):
    rng = np.random.default_rng(0)
    labels, features = np.arange(400) % 2, rng.normal(size=(400, 120))
    features[:, [7, 50, 111]] += 1.2 * labels[:, None]
    assert select(selector, features, labels, 3, rng).tolist() == [7, 50, 111]


@pytest.mark.parametrize("selector", SELECTORS)
def test_constant_collinear_and_perfect_features_and_more_than_trials(selector):
    features, labels = problem(0, (4, 3), width=40)
    features[:, :10], features[:, 10:20] = 0, features[:, 20:21]
    features[:, 30] = labels
    columns = select(selector, features, labels, 8, np.random.default_rng(0))
    assert 1 <= len(set(columns)) == len(columns) <= 8
    assert LDA().fit(features[:, columns], labels).score(features[:, columns], labels) == 1


def test_fcbf_falls_back_on_the_best_single_feature():
    features, labels = problem(3, (12, 12), width=5, effect=0)
    assert not len(fcbf(features, labels, 8)[0])
    best = max(range(5), key=lambda column: fisher(features[:, [column]], labels))
    assert select("fcbf", features, labels, 8, None).tolist() == [best]


@pytest.mark.parametrize(
    "call",
    [
        lambda x, y: Scorer(x, y).errors([[0, 20]]),
        lambda x, y: Scorer(x, y).evolve(21, 0),
        lambda x, y: Scorer(x * np.nan, y),
        lambda x, y: search(x, y[1:], 2),
        lambda x, y: search(x, y * 2, 2),
        lambda x, y: fcbf(x, y * 0, 2),
    ],
)
def test_the_kernels_check_before_they_loop(call):
    with pytest.raises(ValueError, match=r"."):
        call(*problem(0))
