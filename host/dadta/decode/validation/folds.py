"""Divides windows into those to learn from and those to test."""

from dataclasses import dataclass

import numpy as np

from dadta.decode.classifiers.linear import Labels
from dadta.decode.examples import Examples
from dadta.errors import DadtaError, choices

SCHEMES = ("order", "file", "shuffled")
USUAL_FOLDS = 5
FEWEST_TO_LEARN = 2  # of each class


@dataclass(frozen=True, eq=False)
class Split:
    """Rows of the examples. `labels` are those of every row, perhaps shuffled."""

    training: Labels
    test: Labels
    labels: Labels

    def can_learn(self, classes: int) -> bool:
        sizes = np.bincount(self.labels[self.training], minlength=classes)
        return bool(sizes.min() >= FEWEST_TO_LEARN)


def apart(
    examples: Examples, training: Labels, test: Labels, labels: Labels | None = None
) -> Split:
    """Make a split whose training windows share no samples with its test windows."""
    recordings, starts, ends = examples.spans.T
    offsets = recordings * (ends.max() + 1)  # lays the recordings end to end
    starts, ends = starts + offsets, ends + offsets
    begun = np.searchsorted(np.sort(starts[test]), ends[training])
    over = np.searchsorted(np.sort(ends[test]), starts[training], side="right")
    return Split(training[begun == over], test, examples.labels if labels is None else labels)


def folds_in_order(labels: Labels, count: int) -> Labels:
    """Each window's fold, as scikit-learn's StratifiedKFold gives it, which is slow to import."""
    classes = labels[np.sort(np.unique(labels, return_index=True)[1])]
    folds, dealt = np.empty_like(labels), 0
    for label in classes:
        size = int((labels == label).sum())
        folds[labels == label] = np.sort((dealt + np.arange(size)) % count)
        dealt += size
    return folds


def make_folds(
    examples: Examples,
    labels: Labels,
    scheme: str = "order",
    count: int | None = None,
    repeats: int | None = None,
    seed: int = 0,
) -> list[Split]:
    """Divide the windows into folds.

    Shuffled folds are by default as many, and repeated as often, as the recipe says.
    """
    from sklearn import model_selection

    if scheme not in SCHEMES:
        raise DadtaError(f"--folds is {scheme!r}. {choices(scheme, SCHEMES)}")
    if repeats and scheme != "shuffled":
        raise DadtaError("Only shuffled folds differ when repeated. Add --folds shuffled.")
    recordings = examples.spans[:, 0]
    if scheme == "file":
        if len(set(recordings)) < 2 or count:
            raise DadtaError(
                "--folds file makes a fold of each file. Give two or more, and no --k."
            )
        pairs = model_selection.LeaveOneGroupOut().split(labels, groups=recordings)
    else:
        count = count or (examples.recipe.folds if scheme == "shuffled" else USUAL_FOLDS)
        examples.require(count, f"an evaluation with {count} folds")
        splitter = model_selection.StratifiedKFold(count)
        if scheme == "shuffled":
            splitter = model_selection.RepeatedStratifiedKFold(
                n_splits=count,
                n_repeats=repeats or examples.recipe.repeats,
                random_state=seed % 2**32,
            )
        pairs = splitter.split(labels, labels)
    splits = [apart(examples, training, test, labels) for training, test in pairs]
    if not all(split.can_learn(len(examples.classes)) for split in splits):
        raise DadtaError(
            f"A fold has fewer than {FEWEST_TO_LEARN} trials of some class to learn from, once "
            "those that overlap its tests are left out. Add recordings, or shorten --window."
        )
    return splits
