"""Linear discriminant analysis, kept as plain numbers. Classes of any size count equally."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dadta.settings import Settings

Array = NDArray[np.float64]
Labels = NDArray[np.intp]

_MOST_MISSING = 0.25  # of the training windows, for a feature to be used
_RIDGE = 1e-9  # of the variance: enough to solve for collinear features, and too little to show


class Linear(Settings):
    """Each class scores its weights . the features at `columns`, plus its bias."""

    columns: list[Annotated[int, Field(ge=0)]]
    weights: list[list[float]]
    bias: list[float]

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        if np.shape(self.weights) != (len(self.bias), len(self.columns)):
            raise ValueError("its weights do not fit its features and classes; train it again")
        return self

    def scores(self, features: Array) -> Array:
        """Windows x classes. A window's do not depend on which others come with it."""
        return np.asarray((features[:, None, self.columns] * self.weights).sum(axis=2) + self.bias)


def usable_features(features: Array) -> NDArray[np.bool_]:
    """Those that are mostly there, and that vary."""
    present = np.isfinite(features)
    high = features.max(axis=0, where=present, initial=-np.inf)
    low = features.min(axis=0, where=present, initial=np.inf)
    return np.asarray((present.mean(axis=0) >= 1 - _MOST_MISSING) & (high > low))


def fit_lda(features: Array, labels: Labels, columns: Labels, shrink: bool = False) -> Linear:
    """On standardised features. `shrink` shrinks the covariance as Ledoit and Wolf advise."""
    values, sizes = features[:, columns], np.bincount(labels)
    means = (labels == np.arange(len(sizes))[:, None]) @ values / sizes[:, None]
    residuals = (values - means[labels]) / np.sqrt(len(sizes) * sizes[labels, None])
    scatter, leads = residuals.T @ residuals, means - means.mean(axis=0)
    if shrink and len(columns):
        from sklearn.covariance import ledoit_wolf_shrinkage

        spread = np.sqrt(np.diag(scatter) + _RIDGE)
        share = ledoit_wolf_shrinkage(residuals / spread, assume_centered=True)
        scatter = (1 - share) * scatter + share * np.diag(spread**2)
    weights = np.linalg.solve(scatter + _RIDGE * np.eye(len(columns)), leads.T).T
    bias = -(weights * (means.mean(axis=0) + leads / 2)).sum(axis=1)
    return Linear.model_construct(
        columns=columns.tolist(), weights=weights.tolist(), bias=bias.tolist()
    )
