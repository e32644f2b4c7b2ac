"""Every recipe beside the peer, on the same folds. Real and simulated figures are kept apart.

The peer is MNE's haemoglobin, each channel's slope and its mean less the first second, and
scikit-learn's shrinkage LDA. For `default` it also gives how often confident decisions were right,
and how `ask` would answer. _problems.py says where the recordings are looked for.
"""

import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

import _problems
import mne
import numpy as np
from _answers import answers, simulated_answers
from _problems import Problem
from _timing import show, wants_json
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from dadta.decode.classifiers.linear import Array
from dadta.decode.examples import Examples, gather
from dadta.decode.recipes import RECIPES
from dadta.decode.validation.evaluation import score_splits
from dadta.decode.validation.folds import Split, apart, make_folds
from dadta.decode.validation.reliability import CONFIDENT
from dadta.decode.validation.runner import Outcome, Runner, Task
from dadta.nirs.haemoglobin import rawest_measure
from dadta.nirs.recording import Recording

ASKED_GROUPS = (
    "arithmetic, 30 s",
    "n-back, 30 s",
    "pinching from the forehead, across runs",
    "pinching, across runs",
    "tapping, across days",
    "imagery, 120 trials a class",
)


class Found(NamedTuple):
    """What came of one problem."""

    problem: Problem
    accuracies: dict[str, float]  # by method
    tests: int
    refused: int  # by the checks on the signal's quality
    confident: list[bool]  # whether each of the default's confident decisions was right


def mne_haemoglobin(recording: Recording) -> Array:
    montage = recording.montage
    if rawest_measure(montage) == "hbo":
        return recording.samples
    columns = [column for site in montage.sites for column in site.columns]
    channels = [montage.channels[column] for column in columns]
    names = [f"S{c.source}_D{c.detector} {c.wavelength_nm:.0f}" for c in channels]
    info = mne.create_info(names, recording.rate_hz, "fnirs_cw_amplitude")
    for theirs, ours in zip(info["chs"], channels, strict=True):
        ends = (
            np.array([montage.sources_mm[ours.source], montage.detectors_mm[ours.detector]]) / 1e3
        )
        theirs["loc"][:10] = [*ends.mean(axis=0), *ends.ravel(), ours.wavelength_nm]
    with mne.use_log_level("error"):
        light = mne.io.RawArray(recording.samples[:, columns].T, info)
        density = mne.preprocessing.nirs.optical_density(light)
        return np.asarray(mne.preprocessing.nirs.beer_lambert_law(density).get_data().T * 1e6)


def run_peer(problem: Problem, examples: Examples, splits: Sequence[Split]) -> list[Outcome]:
    signals, rows = [mne_haemoglobin(recording) for recording in problem.recordings], []
    for place, start, end in examples.spans:
        window, rate_hz = signals[place][start:end], problem.recordings[place].rate_hz
        slopes = np.polyfit(np.arange(len(window)) / rate_hz, window, 1)[0]
        rows.append(np.r_[window.mean(axis=0) - window[: round(rate_hz)].mean(axis=0), slopes])
    features, lda = np.array(rows), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return [
        Outcome(
            lda.fit(features[s.training], s.labels[s.training]).predict(features[s.test]), None, []
        )
        for s in splits
    ]


def solve(problem: Problem) -> Found:
    """Every method has the same windows and folds. One with no decision counts as wrong."""
    accuracies: dict[str, float] = {}
    for name, recipe in reversed(RECIPES.items()):  # which ends with `default`
        examples = gather(problem.recordings, problem.classes, problem.window_s, recipe)
        splits = make_folds(examples, examples.labels)
        if problem.across:
            days, rows = examples.spans[:, 0], np.arange(len(examples.labels))
            splits = [apart(examples, rows[days == d], rows[days != d]) for d in np.unique(days)]
        outcomes = Runner().run([Task(examples, split, name == "default") for split in splits])
        accuracies[name] = score_splits(examples, splits, outcomes).balanced_accuracy
    peers = run_peer(problem, examples, splits)
    accuracies["peer"] = score_splits(examples, splits, peers).balanced_accuracy

    truth = np.concatenate([split.labels[split.test] for split in splits])
    chances = np.concatenate([o.probabilities for o in outcomes if o.probabilities is not None])
    right = (chances.argmax(axis=1) == truth)[chances.max(axis=1) >= CONFIDENT]
    refused = sum(bool(reason) for outcome in outcomes for reason in outcome.refusals)
    return Found(problem, dict(reversed(accuracies.items())), len(truth), refused, right.tolist())


def grouped(results: Sequence[Found], key: Callable[[Problem], str]) -> dict[str, list[Found]]:
    groups = defaultdict(list)
    for found in results:
        groups[key(found.problem)].append(found)
    return dict(sorted(groups.items()))


def mean_accuracy(results: Sequence[Found], method: str) -> float:
    """Each group counts equally."""
    groups = grouped(results, lambda problem: problem.group).values()
    return fmean(fmean(found.accuracies[method] for found in group) for group in groups)


def describe(results: Sequence[Found]) -> dict[str, float | None]:
    tests = sum(found.tests for found in results)
    confident = [right for found in results for right in found.confident]
    return {
        **{name: round(mean_accuracy(results, name), 3) for name in results[0].accuracies},
        "refused": round(sum(found.refused for found in results) / tests, 4),
        "confident": len(confident),
        "confident_share": round(len(confident) / tests, 3),
        "confident_right": round(fmean(confident), 3) if confident else None,
    }


def forehead_lead(results: Sequence[Found]) -> dict[str, float]:
    """Each recording counts once, with the mean of its windows' lengths."""
    people = grouped(results, lambda problem: problem.recordings[0].name).values()
    ours, theirs = (
        np.array([mean_accuracy(each, name) for each in people]) for name in ("default", "peer")
    )
    return {
        "recordings": len(people),
        "peer": round(fmean(theirs), 3),
        "default": round(fmean(ours), 3),
        "standard_error": round(stdev(ours - theirs) / len(people) ** 0.5, 3),
    }


def main() -> None:
    as_json, problems = wants_json(__doc__), _problems.real()
    if not problems:
        print("No real recordings: set DADTA_TEST_DATA to their folder.", file=sys.stderr)
    real, simulated = [*map(solve, problems)], [*map(solve, _problems.simulated())]
    kinds = grouped(real, lambda problem: problem.kind)
    names = {"forehead": "forehead", "motor": "within_days", "across": "across_days"}
    ratios = {
        f"default_vs_peer_{names[kind]}": mean_accuracy(its, "default") / mean_accuracy(its, "peer")
        for kind, its in kinds.items()
    }
    tables = {
        "real": grouped(real, lambda problem: problem.group),
        "by_data_set": grouped(real, lambda problem: f"{problem.kind}: {problem.data}"),
        "by_kind": kinds,
        "simulated": grouped(simulated, lambda problem: problem.setting),
    }
    asked = {group: [p for p in problems if p.group == group] for group in ASKED_GROUPS}
    show(
        as_json,
        ratios=ratios,
        forehead=forehead_lead(kinds["forehead"]) if "forehead" in kinds else {},
        **{title: {k: describe(v) for k, v in rows.items()} for title, rows in tables.items()},
        ask_real={group: answers(its) for group, its in asked.items() if its},
        ask_simulated=simulated_answers(),
    )


if __name__ == "__main__":
    main()
