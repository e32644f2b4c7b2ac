"""Stepwise discriminant analysis by Wilks' lambda, with an honest accuracy beside the usual one."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from dadta.decode.classifiers.committee import Standard
from dadta.decode.classifiers.linear import Array, Labels, fit_lda
from dadta.decode.scores import chance_limit

FEWEST_TRIALS = 3  # of each category

_FOLDS = 10
_TOLERANCE = 1e-4  # of a variable's variance, that those already in must leave unexplained


class Step(NamedTuple):
    entered: bool  # or removed
    variable: int
    f: float
    wilks: float
    chosen: tuple[int, ...]


def _left_over(values: Array, chosen: list[int]) -> Array:
    basis = np.linalg.qr(values[:, chosen])[0]
    return np.asarray(values - basis @ (basis.T @ values))


def search(values: Array, labels: Labels, most: int, f_to_enter: float) -> Iterator[Step]:
    """A variable leaves again if its F falls below half that."""
    sizes = np.bincount(labels)
    means = np.array([values[labels == label].mean(axis=0) for label in range(len(sizes))])
    whole = values - means[labels], values - values.mean(axis=0)  # within the groups, and in all
    within, total = (part.copy() for part in whole)
    least = _TOLERANCE * (within**2).sum(axis=0)
    chosen: list[int] = []
    wilks, spare = 1.0, len(labels) - len(sizes)
    for _ in range(most):
        if chosen:
            inner, outer = (np.diag(np.linalg.inv(p[:, chosen].T @ p[:, chosen])) for p in whole)
            leaving = (inner / outer - 1) * (spare - len(chosen) + 1) / (len(sizes) - 1)
            if leaving[place := int(leaving.argmin())] < f_to_enter / 2:
                wilks *= inner[place] / outer[place]
                variable = chosen.pop(place)
                within, total = (_left_over(part, chosen) for part in whole)
                yield Step(False, variable, float(leaving[place]), float(wilks), tuple(chosen))
                continue
        inner, outer = (np.einsum("ij,ij->j", part, part) for part in (within, total))
        ratios = np.divide(outer, inner, out=np.zeros_like(inner), where=inner > least)
        best = int(ratios.argmax())
        entering = (ratios[best] - 1) * (spare - len(chosen)) / (len(sizes) - 1)
        if not ratios[best] or entering < f_to_enter or len(chosen) >= spare - 1:
            return
        for part, size in ((within, inner[best]), (total, outer[best])):
            part -= np.outer(part[:, best], part[:, best] @ part / size)
        chosen.append(best)
        wilks /= ratios[best]
        yield Step(True, best, float(entering), float(wilks), tuple(chosen))


@dataclass(frozen=True, eq=False)
class Discriminant:
    steps: list[Step]
    training: list[float]  # balanced accuracy after each step
    cross_validated: list[float]  # with the search itself done again inside each fold
    chance_limit: float
    labels: Labels
    canonical: Array  # trials x up to two variates, after the last step


def _decide(values: Array, labels: Labels, tests: Array, step: Step) -> Labels:
    fitted = fit_lda(values, labels, np.array(step.chosen, dtype=np.intp))
    return np.asarray(fitted.scores(tests).argmax(axis=1))


def discriminate(
    features: Array, labels: Labels, most: int = 50, f_to_enter: float = 0.01, seed: int = 0
) -> Discriminant | None:
    """None if no variable enters."""
    from sklearn.model_selection import StratifiedKFold

    sizes, values = np.bincount(labels), Standard.fit(features).apply(features)
    steps = list(search(values, labels, most, f_to_enter))
    if not steps or not steps[-1].chosen:
        return None
    held_out = np.zeros((len(steps), len(labels)), dtype=np.intp)
    folds = StratifiedKFold(min(_FOLDS, sizes.min()), shuffle=True, random_state=seed % 2**32)
    for training, test in folds.split(labels, labels):
        inner = Standard.fit(features[training]).apply(features)
        theirs = list(search(inner[training], labels[training], len(steps), f_to_enter))
        for place in range(len(steps) if theirs else 0):
            step = theirs[min(place, len(theirs) - 1)]
            held_out[place, test] = _decide(inner[training], labels[training], inner[test], step)
    own = np.array([_decide(values, labels, values, step) for step in steps])
    weights = 1 / sizes[labels] / len(sizes)

    chosen = values[:, steps[-1].chosen]
    between = np.array([chosen[labels == label].mean(axis=0) for label in range(len(sizes))])[
        labels
    ]
    scatter = (chosen - between).T @ (chosen - between) / (len(labels) - len(sizes))
    directions = eigh(between.T @ between, scatter)[1][:, ::-1][:, : min(2, len(sizes) - 1)]
    return Discriminant(
        steps,
        ((own == labels) @ weights).tolist(),
        ((held_out == labels) @ weights).tolist(),
        chance_limit(sizes.tolist()),
        labels,
        chosen @ directions,
    )
