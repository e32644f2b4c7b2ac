"""scikit-learn's own checks, over every selector and classifier; and the rules of the votes."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import estimator_checks_generator

from dadta.decode import estimators
from dadta.decode.classifiers.committee import Committee, Contest, Standard
from dadta.decode.classifiers.linear import Linear


@pytest.mark.parametrize(
    "estimator",
    [
        estimators.ForwardSelector(2),
        estimators.FloatingSelector(3),
        estimators.FCBFSelector(),
        estimators.GeneticSelector(2),
        estimators.LDA(),
        estimators.LDA(shrinkage=True),
        estimators.CommitteeClassifier(),
        estimators.ResponseClassifier(),
    ],
    ids=repr,
)
def test_the_estimator_contract(estimator):
    for instance, check in estimator_checks_generator(estimator):
        if "array_api" not in check.func.__name__:  # for arrays other than NumPy's
            check(instance)


def says(margin):
    return Linear(columns=[0], weights=[[0], [0]], bias=[0, margin])


def winner(*contests):
    committee = Committee(standard=Standard(centre=[0], gain=[1]), contests=list(contests))
    return committee.scores(np.zeros((1, 1))).argmax()


@pytest.mark.parametrize(
    ("pools", "wanted"),
    [
        ([[1], [1], [-50]], 1),  # a majority of pools beats a margin
        ([[1, 1, -9], [1, 1, -9], [-9, -9, -9]], 1),  # and of bags, within each pool
        ([[1, -3]], 0),  # a tie goes to the summed margin
    ],
)
def test_votes(pools, wanted):
    assert winner(Contest(classes=[0, 1], pools=[list(map(says, p)) for p in pools])) == wanted


@pytest.mark.parametrize(
    ("margins", "wanted"), [((1, -9, -1), 1), ((1, -2, 9), 2), ((1, -9, 2), 0)]
)
def test_one_versus_one(margins, wanted):
    pairs = zip(([0, 1], [0, 2], [1, 2]), margins, strict=True)
    assert winner(*(Contest(classes=c, pools=[[says(m)]]) for c, m in pairs)) == wanted
