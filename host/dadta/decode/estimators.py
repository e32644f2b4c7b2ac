"""The selectors and classifiers as scikit-learn estimators, for pipelines of your own."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from dadta.decode.classifiers.committee import Standard, fit_committee
from dadta.decode.classifiers.fitting import Classifier
from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.classifiers.response import Geometry, fit_response
from dadta.decode.classifiers.selection import select
from dadta.decode.recipes import Recipe, Selector


def _training(estimator: Any, features: ArrayLike, y: ArrayLike) -> tuple[Array, Labels, Any]:
    features, y = validate_data(estimator, features, y, dtype=np.float64, ensure_min_samples=2)
    check_classification_targets(y)
    classes, labels = np.unique(y, return_inverse=True)
    if len(classes) < 2:
        raise ValueError("There is one class in y, and there must be two or more.")
    return np.asarray(features), labels, classes


def _generator(random_state: object) -> np.random.Generator:
    return np.random.default_rng(check_random_state(random_state).randint(2**31))


__all__ = [
    "LDA",
    "CommitteeClassifier",
    "FCBFSelector",
    "FloatingSelector",
    "ForwardSelector",
    "GeneticSelector",
    "ResponseClassifier",
]


class _Selector(SelectorMixin, BaseEstimator):
    _kind: ClassVar[Selector]
    random_state: object = 0

    def __init__(self, n_features: int = 8) -> None:
        self.n_features = n_features

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels, _ = _training(self, X, y)
        size = Recipe(name="", select=int(self.n_features)).select
        standard = Standard.fit(features).apply(features)
        columns = select(self._kind, standard, labels, size, _generator(self.random_state))
        self.support_ = np.isin(np.arange(features.shape[1]), columns)
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class ForwardSelector(_Selector):
    """Adds the feature that most raises the Fisher criterion, until it has `n_features`.

    Args:
        n_features: How many to select.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import ForwardSelector
        >>> X, y = load_iris(return_X_y=True)
        >>> ForwardSelector(n_features=1).fit_transform(X, y).shape
        (150, 1)
    """

    _kind = "forward"


class FloatingSelector(_Selector):
    """As `ForwardSelector`, but drops a feature again whenever that does better.

    Args:
        n_features: How many to select.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import FloatingSelector
        >>> X, y = load_iris(return_X_y=True)
        >>> FloatingSelector(n_features=1).fit_transform(X, y).shape
        (150, 1)
    """

    _kind = "floating"


class FCBFSelector(_Selector):
    """The fast correlation-based filter (FCBF): it keeps features that are not redundant.

    It selects up to `n_features` that are relevant. If none is, it selects the best single one.

    Args:
        n_features: How many to select.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import FCBFSelector
        >>> X, y = load_iris(return_X_y=True)
        >>> FCBFSelector(n_features=1).fit_transform(X, y).shape
        (150, 1)
    """

    _kind = "fcbf"


class GeneticSelector(_Selector):
    """Selects the features that give an LDA its least training error, in five genetic searches.

    Args:
        n_features: How many to select.
        random_state: Fixes the searches.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import GeneticSelector
        >>> X, y = load_iris(return_X_y=True)
        >>> GeneticSelector(n_features=1).fit_transform(X, y).shape
        (150, 1)
    """

    _kind = "genetic"

    def __init__(self, n_features: int = 10, random_state: object = None) -> None:
        self.n_features = n_features
        self.random_state = random_state


class _Classifier(ClassifierMixin, BaseEstimator):
    def _fit(self, features: Array, labels: Labels) -> Classifier:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, labels, self.classes_ = _training(self, X, y)
        self.classifier_ = self._fit(features, labels)
        return self

    def _scores(self, features: ArrayLike) -> Array:
        check_is_fitted(self)
        return self.classifier_.scores(validate_data(self, features, dtype=np.float64, reset=False))

    def decision_function(self, X: ArrayLike) -> Array:
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        places = self._scores(X).argmax(axis=1)
        return np.asarray(self.classes_[places])


class _WithOdds(_Classifier):
    def predict_proba(self, X: ArrayLike) -> Array:
        return np.asarray(softmax(self._scores(X), axis=1))


class LDA(_WithOdds):
    """Linear discriminant analysis in which classes count equally.

    Args:
        shrinkage: Shrink the covariance, for few trials of many features.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import LDA
        >>> X, y = load_iris(return_X_y=True)
        >>> LDA().fit(X, y).score(X, y) > 0.8
        True
    """

    def __init__(self, shrinkage: bool = False) -> None:
        self.shrinkage = shrinkage

    def _fit(self, features: Array, labels: Labels) -> Classifier:
        recipe = Recipe(name="", classifier="shrinkage-lda" if self.shrinkage else "lda")
        return fit_committee(
            recipe, features, labels, [np.arange(features.shape[1])], _generator(0)
        )


class CommitteeClassifier(_Classifier):
    """Bagged LDAs on features selected from each pool of columns, voting in pairs of classes.

    Args:
        selector: "fcbf", "forward", "floating", "genetic" or "none".
        n_features: How many it selects from each pool.
        pools: Lists of columns. By default, all are one pool.
        bags: How many LDAs are fitted to resampled trials.
        random_state: Fixes the resampling.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import CommitteeClassifier
        >>> X, y = load_iris(return_X_y=True)
        >>> CommitteeClassifier().fit(X, y).score(X, y) > 0.8
        True
    """

    def __init__(
        self,
        selector: Selector = "fcbf",
        n_features: int = 8,
        pools: Sequence[Sequence[int]] | None = None,
        bags: int = 10,
        random_state: object = None,
    ) -> None:
        self.selector = selector
        self.n_features = n_features
        self.pools = pools
        self.bags = bags
        self.random_state = random_state

    def _fit(self, features: Array, labels: Labels) -> Classifier:
        recipe = Recipe(
            name="",
            selector=self.selector,
            select=int(self.n_features),
            classifier="lda",
            bags=int(self.bags),
            one_versus_one=True,
        )
        columns = np.arange(features.shape[1])
        pools = [columns] if self.pools is None else [columns[list(p)] for p in self.pools]
        return fit_committee(recipe, features, labels, pools, _generator(self.random_state))


class ResponseClassifier(_WithOdds):
    """The default recipe's classifier. Columns are cosines x chromophores x sites.

    Args:
        cosines: How many cosine coefficients describe each signal's window.
        chromophores: How many signals each site has: 2 for HbO and HbR.
        window_s: The window's length.
        positions_mm: Each site's position, if it is known.

    Example:
        >>> from sklearn.datasets import load_iris
        >>> from dadta.decode.estimators import ResponseClassifier
        >>> X, y = load_iris(return_X_y=True)
        >>> ResponseClassifier().fit(X, y).score(X, y) > 0.8
        True
    """

    def __init__(
        self,
        cosines: int = 1,
        chromophores: int = 1,
        window_s: float = 10,
        positions_mm: ArrayLike | None = None,
    ) -> None:
        self.cosines = cosines
        self.chromophores = chromophores
        self.window_s = window_s
        self.positions_mm = positions_mm

    def _fit(self, features: Array, labels: Labels) -> Classifier:
        positions = None if self.positions_mm is None else np.asarray(self.positions_mm, float)
        geometry = Geometry(self.cosines, self.chromophores, self.window_s, positions)
        return fit_response(features, labels, geometry)
