"""Feature selection beside scikit-learn, batched NumPy and mlxtend: one thread, the same answers.

The features are random numbers of the papers' sizes, with a few that tell the classes apart.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from _timing import best_seconds, show, wants_json
from mlxtend.feature_selection import SequentialFeatureSelector
from numpy.typing import NDArray
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from threadpoolctl import threadpool_limits

from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.validation.evaluation import evaluate
from dadta.decode.validation.ranking import rank
from dadta.nirs.recording import Recording
from dadta.simulation.participant import Participant
from dadta_kernels.genetic import Scorer
from dadta_kernels.sequential import search

Subsets = NDArray[np.intp]


def problem(sizes: list[int], features: int) -> tuple[Array, Labels]:
    rng = np.random.default_rng(1)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    shared = rng.normal(size=(len(labels), 12)) @ rng.normal(size=(12, features)) / 2
    values = shared + rng.normal(size=shared.shape)
    values[:, ::9] += rng.normal(0, 0.5, (len(sizes), values[:, ::9].shape[1]))[labels]
    return values, labels


def errors_by_sklearn(features: Array, labels: Labels, subsets: Subsets) -> Array:
    sizes = np.bincount(labels)
    lda = LinearDiscriminantAnalysis(solver="lsqr", priors=np.full(len(sizes), 1 / len(sizes)))
    wrong = [lda.fit(features[:, s], labels).predict(features[:, s]) != labels for s in subsets]
    return np.asarray(np.array(wrong) @ (1 / sizes[labels]) / len(sizes))


def batched_numpy(features: Array, labels: Labels) -> Callable[[Subsets], Array]:
    """It too has its scatter computed beforehand, and solves only for leads over one class."""
    sizes = np.bincount(labels)
    means = np.array([features[labels == label].mean(axis=0) for label in range(len(sizes))])
    residuals = (features - means[labels]) / np.sqrt(len(sizes) * sizes[labels, None])
    scatter, leads = residuals.T @ residuals, (means - means[0]).T.copy()
    values, costs = (features - means[0]).T.copy(), 1 / sizes[labels] / len(sizes)

    def errors(subsets: Subsets) -> Array:
        wanted = leads[subsets]
        weights = np.zeros_like(wanted)
        weights[..., 1:] = np.linalg.solve(
            scatter[subsets[:, :, None], subsets[:, None]], wanted[..., 1:]
        )
        scores = values[subsets].transpose(0, 2, 1) @ weights
        scores -= 0.5 * (wanted * weights).sum(axis=1, keepdims=True)
        return np.asarray((scores.argmax(axis=2) != labels) @ costs)

    return errors


def scoring() -> list[float]:
    """Seconds a subset, for a population of 250 with 10 of 180 features on 240 trials."""
    features, labels = problem([120, 60, 60], 180)
    subsets = np.random.default_rng(2).random((250, 180)).argsort(axis=1)[:, :10].copy()
    ways: list[Callable[[Subsets], Array]] = [
        Scorer(features, labels).errors,
        batched_numpy(features, labels),
        partial(errors_by_sklearn, features, labels),
    ]
    for way in ways[1:]:
        np.testing.assert_allclose(way(subsets), ways[0](subsets), atol=1e-12)
    quick = best_seconds(*(partial(way, subsets) for way in ways[:2]), rounds=60)
    return [s / len(subsets) for s in quick + best_seconds(partial(ways[2], subsets), rounds=3)]


def fisher_less_size(_: object, features: Array, labels: Labels) -> float:
    """mlxtend floats only to a subset that also beats the larger one, which with this criterion
    none can. A price on size removes that test and changes no other, leaving Pudil's search."""
    first, second = features[labels == 0], features[labels == 1]
    lead = first.mean(axis=0) - second.mean(axis=0)
    scatter = np.atleast_2d(np.cov(first.T, bias=True) + np.cov(second.T, bias=True))
    return float(lead @ np.linalg.solve(scatter, lead) - 1000 * len(lead))


def floating_by_numpy(features: Array, labels: Labels, size: int) -> list[int]:
    """Pudil's search for two classes. One small inverse a step scores every addition, or every
    removal, and only the chosen features' rows of the scatter are computed."""
    sizes = np.bincount(labels)
    means = np.array([features[labels == label].mean(axis=0) for label in (0, 1)])
    residuals = (features - means[labels]) / np.sqrt(sizes[labels, None])
    lead, variances = means[0] - means[1], np.einsum("ij,ij->j", residuals, residuals)
    first = int((lead**2 / variances).argmax())
    chosen, rows, records = [first], np.empty((size, len(lead))), np.zeros(size + 1)
    rows[0] = residuals[:, first] @ residuals
    while True:
        count, known = len(chosen), rows[: len(chosen)]
        inverse, leads = np.linalg.inv(known[:, chosen]), lead[chosen]
        weights = inverse @ leads
        criterion = weights @ leads
        records[count] = max(records[count], criterion)
        if count > 2:
            without = criterion - (weights**2 / inverse.diagonal())[:-1]  # the newest stays
            weakest = int(without.argmax())
            if without[weakest] > records[count - 1] * (1 + 1e-9):
                rows[weakest : count - 1] = rows[weakest + 1 : count]
                del chosen[weakest]
                continue
        if count == size:
            return sorted(chosen)
        left = variances - np.einsum("ij,ij->j", known, inverse @ known)
        left[chosen] = -1  # so that none is chosen twice
        best = int(((lead - weights @ known) ** 2 / left).argmax())
        rows[count] = residuals[:, best] @ residuals
        chosen.append(best)


def floating() -> list[float]:
    """Seconds a search by us, NumPy and mlxtend, for 8 of 288 features on 96 trials. mlxtend gets
    a classifier that costs nothing to fit, and no cross-validation."""
    features, labels = problem([48, 48], 288)
    peer = SequentialFeatureSelector(
        DummyClassifier(), 8, floating=True, scoring=fisher_less_size, cv=0, clone_estimator=False
    )
    ours = partial(search, features, labels, 8, floating=True)
    plain = partial(floating_by_numpy, features, labels, 8)
    seconds = best_seconds(ours, plain, rounds=200) + best_seconds(
        partial(peer.fit, features, labels), rounds=2
    )
    assert ours()[0].tolist() == plain() == sorted(peer.k_feature_idx_)
    return seconds


def session(tasks: list[str], times: int) -> Recording:
    cues = np.random.default_rng(3).permutation(tasks * times).tolist()
    return Participant().record(cues, window_s=20, gap_s=12)


def cost(action: Callable[[], object]) -> tuple[float, float]:
    """Seconds; and, from a second run, the most megabytes that it held at once."""
    began = time.perf_counter()
    action()
    seconds = time.perf_counter() - began
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def whole_analyses() -> dict[str, tuple[float, float]]:
    """From the simulated participant's light to the result."""
    classes, six = ["sums", "song", "rest"], ["a", "b", "c", "d", "e", "rest"]
    costs = {}
    for times in (72, 720):
        recording = session([*classes, "rest"], times)
        action = partial(evaluate, [recording], classes, 20, "three-state", folds="shuffled")
        costs[f"three_state_{4 * times}_trials"] = cost(action)
    costs["ranking_15_pairs_360_trials"] = cost(partial(rank, [session(six, 60)], six, 20))
    return costs


if __name__ == "__main__":
    as_json = wants_json(__doc__)
    with threadpool_limits(1):
        (ours, numpy, sklearn), (sffs, sffs_numpy, mlxtend) = scoring(), floating()
        costs = whole_analyses()
    show(
        as_json,
        ratios={
            "scoring_vs_sklearn": sklearn / ours,
            "scoring_vs_numpy": numpy / ours,
            "sffs_vs_mlxtend": mlxtend / sffs,
            "sffs_vs_numpy": sffs_numpy / sffs,
        },
        subset_us={"dadta": ours * 1e6, "numpy": numpy * 1e6, "sklearn": sklearn * 1e6},
        sffs_ms={"dadta": sffs * 1e3, "numpy": sffs_numpy * 1e3, "mlxtend": mlxtend * 1e3},
        seconds={name: seconds for name, (seconds, _) in costs.items()},
        working_mb={name: megabytes for name, (_, megabytes) in costs.items()},
    )
