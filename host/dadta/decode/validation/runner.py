"""Fits and tests many splits: in turn, in threads, or on a Dask cluster, with the same result."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dadta.decode.classifiers.committee import Standard
from dadta.decode.classifiers.fitting import ABSTAINED, decide, fit_classifier
from dadta.decode.classifiers.linear import Array, Labels
from dadta.decode.classifiers.selection import select
from dadta.decode.examples import Examples
from dadta.decode.faults import Fault
from dadta.decode.screening import screen
from dadta.decode.skill import learn
from dadta.decode.validation.folds import Split
from dadta.errors import DadtaError, require_extra

_BATCHES_PER_THREAD = 8  # on a cluster
_CONNECT_S = 10
_UNTRAINED = "too few of the training windows had a good signal"


class Outcome(NamedTuple):
    """What came of one split."""

    decided: Labels  # for each test window
    probabilities: Array | None  # even, for a window that the gate refused
    selected: list[int]
    refusals: Sequence[str] = ()  # for each, the gate's reason or ""; none if there was no gate
    faults: Sequence[tuple[str, str]] = ()  # a site and why, each time that one was left out


class Task(NamedTuple):
    """One split of some windows, to fit and test."""

    examples: Examples
    split: Split
    calibrate: bool = False  # for probabilities, at the cost of five more fits


def _run_with_estimator(task: Task, estimator: Any, rng: np.random.Generator) -> Outcome:
    """A scikit-learn classifier, behind the recipe's scaling and its selector."""
    from sklearn.base import clone

    (examples, split, _), estimator = task, clone(estimator)
    recipe, labels = examples.recipe, split.labels[split.training]
    standard = Standard.fit(examples.features[split.training])
    values = standard.apply(examples.features)
    pool = np.unique(np.concatenate(examples.layout.pools))
    pool = pool[np.array(standard.gain)[pool] != 0]
    training = values[split.training]
    columns = pool[select(recipe.selector, training[:, pool], labels, recipe.select, rng)]
    unseeded = [
        k for k, v in estimator.get_params().items() if k.endswith("random_state") and v is None
    ]
    estimator.set_params(**{name: int(rng.integers(2**31)) for name in unseeded})
    try:
        decided = estimator.fit(training[:, columns], labels).predict(
            values[split.test][:, columns]
        )
    except (ValueError, TypeError, np.linalg.LinAlgError) as error:
        raise DadtaError(f"{estimator} failed: {error} Change its settings.") from None
    return Outcome(np.asarray(decided, dtype=np.intp), None, columns.tolist())


def _run_recipe(task: Task, rng: np.random.Generator) -> Outcome:
    (examples, split, calibrate), recipe = task, task.examples.recipe
    if calibrate:
        classifier, _ = learn(examples, split.training, split.labels, rng)
    else:
        features, labels = examples.features[split.training], split.labels[split.training]
        classifier = fit_classifier(recipe, examples.layout, features, labels, rng)
    decided, chances = decide(classifier, examples.features[split.test], recipe.confidence)
    return Outcome(decided, chances if calibrate else None, classifier.selected)


def _run(task: Task, seed: Sequence[int], estimator: Any) -> Outcome:
    """The gate, too, learns from the training windows alone. What it refuses teaches nothing."""
    (examples, split, calibrate), rng = task, np.random.default_rng(seed)
    recipe, classes = examples.recipe, len(examples.classes)
    calibrate = (calibrate or recipe.confidence > 0) and not recipe.votes and estimator is None
    _, verdict, examples = screen(examples, split.training)
    passed, refusals = verdict.passed, [verdict.reasons[row] for row in split.test]
    good = replace(split, training=split.training[passed[split.training]])
    decided = np.full(len(split.test), ABSTAINED)
    chances = np.full((len(split.test), classes), 1 / classes) if calibrate else None
    if len(good.training) < len(split.training) and not good.can_learn(classes):
        return Outcome(decided, chances, [], [reason or _UNTRAINED for reason in refusals])

    task, tested = Task(examples, good, calibrate), passed[split.test]
    found = (
        _run_recipe(task, rng) if estimator is None else _run_with_estimator(task, estimator, rng)
    )
    decided[tested] = found.decided[tested]
    if chances is not None and found.probabilities is not None:
        chances[tested] = found.probabilities[tested]
    codes = verdict.faults[split.test[tested]]
    faults = [
        (examples.sites[site], str(Fault(codes[row, site]))) for row, site in np.argwhere(codes)
    ]
    return Outcome(decided, chances, found.selected, refusals, faults)


class _Batch:
    """Work for a cluster. Dask would take a list apart, and send the examples with every task."""

    def __init__(self, seeded: Sequence[tuple[Task, Sequence[int]]]) -> None:
        self._seeded = seeded

    def run(self, estimator: Any) -> list[Outcome]:
        with threadpool_limits(1):
            return [_run(task, seed, estimator) for task, seed in self._seeded]


@dataclass(frozen=True)
class Runner:
    """Where the splits are computed, and whom to tell of the progress."""

    jobs: int = 1  # threads; -1 for one a processor
    dask: str | None = None  # a scheduler's address
    progress: Callable[[int, int], None] = field(default=lambda done, total: None)

    def run(
        self, tasks: Sequence[Task], seed: int = 0, estimator: Any = None, calibrate: bool = False
    ) -> list[Outcome]:
        """A task's chances depend only on the seed and its place, and linear algebra runs on one
        thread, so the outcomes do not depend on where they are computed.

        Outcomes have probabilities only with `calibrate`, or if the recipe has a confidence.
        """
        tasks = [task._replace(calibrate=True) for task in tasks] if calibrate else tasks
        seeded = [(task, (seed, place)) for place, task in enumerate(tasks)]
        outcomes: list[Outcome] = []
        with threadpool_limits(1):
            for outcome in (self._on_cluster if self.dask else self._here)(seeded, estimator):
                outcomes.append(outcome)
                self.progress(len(outcomes), len(tasks))
        return outcomes

    def _here(
        self, seeded: Sequence[tuple[Task, Sequence[int]]], estimator: Any
    ) -> Iterator[Outcome]:
        from joblib import Parallel, delayed

        if not self.jobs:
            raise DadtaError("--jobs is 0. Give a number of threads, or -1 for one a processor.")
        parallel = Parallel(self.jobs, backend="threading", return_as="generator")
        yield from parallel(delayed(_run)(task, seed, estimator) for task, seed in seeded)

    def _on_cluster(
        self, seeded: Sequence[tuple[Task, Sequence[int]]], estimator: Any
    ) -> Iterator[Outcome]:
        require_extra("cluster", "distributed")
        from distributed import Client

        try:
            client: Any = Client(self.dask, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise DadtaError(
                f"No Dask scheduler answered at {self.dask}: {error}. Check the address."
            ) from None
        with client:
            threads = sum(client.nthreads().values())
            if not threads:
                raise DadtaError(f"The Dask cluster at {self.dask} has no workers. Start some.")
            size = len(seeded) // (threads * _BATCHES_PER_THREAD) + 1
            batches = [_Batch(seeded[at : at + size]) for at in range(0, len(seeded), size)]
            scattered = client.scatter(batches, hash=False)
            futures = client.map(_Batch.run, scattered, estimator=estimator, pure=False)
            yield from itertools.chain.from_iterable(future.result() for future in futures)
