"""How a decoder carries over from day to day, and how much calibration it needs.

Each recording is a day, in the order given. The sizes are those of Power, Kushki and Chau, whose
days had 96 windows.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dadta.decode.classifiers.linear import Labels
from dadta.decode.examples import Examples
from dadta.decode.scores import Score
from dadta.decode.validation.evaluation import score_splits
from dadta.decode.validation.folds import Split, apart
from dadta.decode.validation.runner import Runner, Task
from dadta.errors import DadtaError

_SIZES = (12, 16, 24, 32, 48, 64, 72, 80)
_DRAWS = 10  # of a training set of each size
_DAY, _TESTED, _TODAYS = 96, 60, (16, 24, 32, 40)

_Planned = Iterator[tuple[tuple[object, ...], Split]]


@dataclass(frozen=True)
class Row:
    """A score, and the setting that it was got with."""

    setting: dict[str, Any]
    score: Score


def _rows_by_day(examples: Examples, option: str, fewest: int) -> list[Labels]:
    if len(examples.names) < fewest:
        raise DadtaError(f"{option} takes each file as a day. Give two or more, in order of time.")
    return [np.flatnonzero(examples.spans[:, 0] == day) for day in range(len(examples.names))]


@dataclass(frozen=True)
class Days:
    """A scikit-learn `classifier` replaces the recipe's."""

    examples: Examples
    runner: Runner
    seed: int = 0
    classifier: Any = None

    def _run(self, option: str, columns: tuple[str, ...], planned: _Planned) -> list[Row]:
        """Splits with one setting are pooled. One that lacks a class is left out."""
        examples, classes = self.examples, len(self.examples.classes)
        kept = [
            (key, split)
            for key, split in planned
            if split.can_learn(classes) and len(set(split.labels[split.test])) == classes
        ]
        if not kept:
            raise DadtaError(f"The files have too few trials of each class for {option}. Add more.")
        tasks = [Task(examples, split) for _, split in kept]
        outcomes = self.runner.run(tasks, self.seed, self.classifier)
        places = defaultdict(list)
        for place, (key, _) in enumerate(kept):
            places[key].append(place)
        return [
            Row(
                dict(zip(columns, key, strict=True)),
                score_splits(examples, [kept[i][1] for i in some], [outcomes[i] for i in some]),
            )
            for key, some in places.items()
        ]

    def across(self) -> list[Row]:
        """Train on each day, and test on each other."""
        days, names = _rows_by_day(self.examples, "--across-days", 2), self.examples.names
        planned = (
            ((names[first], names[second]), apart(self.examples, days[first], days[second]))
            for first, second in itertools.permutations(range(len(days)), 2)
        )
        return self._run("--across-days", ("trained on", "tested on"), planned)

    def learning_curve(self) -> list[Row]:
        """Train on some of one day's windows; test on its others, and on the other days."""
        rows = self._run("--learning-curve", ("tested on", "training windows"), self._plan_curve())
        return sorted(rows, key=lambda row: tuple(row.setting.values()))

    def _plan_curve(self) -> _Planned:
        examples, rng = self.examples, np.random.default_rng(self.seed)
        everything, classes = np.arange(len(examples.labels)), len(examples.classes)
        for day in _rows_by_day(examples, "--learning-curve", 1):
            labels, others = examples.labels[day], np.setdiff1d(everything, day)
            for size, _ in itertools.product(_SIZES, range(_DRAWS)):
                if size + 2 * classes > len(day):
                    break
                turns = np.empty(len(day))  # each class keeps its share
                for label, count in enumerate(np.bincount(labels)):
                    turns[labels == label] = (rng.permutation(count) + 0.5) / max(count, 1)
                drawn, rest = np.split(day[np.argsort(turns, kind="stable")], [size])
                yield ("the same day", size), apart(examples, np.sort(drawn), rest)
                if len(others):
                    yield ("other days", size), apart(examples, np.sort(drawn), others)

    def calibration(self) -> list[Row]:
        """Conditions I to IV, each tested on the last five eighths of a day."""
        rows = self._run(
            "--calibration", ("condition", "today's windows"), self._plan_calibration()
        )
        return sorted(rows, key=lambda row: tuple(row.setting.values()))

    def _plan_calibration(self) -> _Planned:
        examples = self.examples
        days = _rows_by_day(examples, "--calibration", 2)
        usual = float(np.median([len(day) for day in days]))
        for number, today in enumerate(days[1:], 1):
            test = today[len(today) - round(len(today) * _TESTED / _DAY) :]
            for earlier in days[:number]:
                yield ("I", 0), apart(examples, earlier, test)
            for pair in itertools.combinations(days[:number], 2):
                yield ("IV", 0), apart(examples, np.concatenate(pair), test)
            for count in sorted({round(usual * size / _DAY) for size in _TODAYS}):
                first, later = today[:count], np.setdiff1d(test, today[:count])
                yield ("II", count), apart(examples, first, later)
                for earlier in days[:number]:
                    yield ("III", count), apart(examples, np.r_[earlier[count:], first], later)
