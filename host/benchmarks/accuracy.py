"""Every recipe beside the peer, on the same folds. Real and simulated figures are kept apart.

The peer is MNE's haemoglobin, each channel's slope and its mean less the first second, and
scikit-learn's shrinkage LDA. DADTA_TEST_DATA names the folder that holds `tapping`, and
DADTA_FINEMI, if set, one that holds subjects of the FineMI data set.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from _timing import show, wants_json
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from dadta.decode.classifiers.linear import Array
from dadta.decode.examples import Examples, gather
from dadta.decode.recipes import RECIPES
from dadta.decode.validation.evaluation import score_splits
from dadta.decode.validation.folds import Split, apart, make_folds
from dadta.decode.validation.runner import Outcome, Runner, Task
from dadta.nirs.readers import read_recording
from dadta.nirs.recording import Onset, Recording
from dadta.simulation.participant import Participant


class Problem(NamedTuple):
    group: str
    recordings: Sequence[Recording]
    classes: Sequence[str]
    window_s: float
    across: bool = False


def mne_haemoglobin(recording: Recording) -> Array:
    montage = recording.montage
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


def accuracies(problem: Problem) -> dict[str, float]:
    found = {}
    for name, recipe in RECIPES.items():
        examples = gather(problem.recordings, problem.classes, problem.window_s, recipe)
        splits = make_folds(examples, examples.labels)
        if problem.across:
            days, rows = examples.spans[:, 0], np.arange(len(examples.labels))
            splits = [apart(examples, rows[days == d], rows[days != d]) for d in np.unique(days)]
        outcomes = Runner().run([Task(examples, split) for split in splits])
        found[name] = score_splits(examples, splits, outcomes).balanced_accuracy
    peers = run_peer(problem, examples, splits)
    return {"peer": score_splits(examples, splits, peers).balanced_accuracy, **found}


def nearest_sites(recording: Recording, first: int, count: int = 8) -> Recording:
    """As a small instrument would see it: one long site and its nearest long neighbours."""
    long = [site for site in recording.montage.sites if (site.distance_mm or 0) > 15]
    places = np.array([site.position_mm for site in long])
    near = np.linalg.norm(places - places[first], axis=1).argsort(kind="stable")[:count]
    columns = [column for place in near for column in long[place].columns]
    channels = tuple(recording.montage.channels[column] for column in columns)
    montage = recording.montage.model_copy(update={"channels": channels})
    return replace(recording, montage=montage, samples=recording.samples[:, columns].copy())


def tapping(folder: Path) -> Iterator[Problem]:
    classes = ["1", "rest"]
    for person in (1, 2):
        days = [read_recording(folder / f"person{person}-day{day}.nirs") for day in (1, 2)]
        yield Problem(f"tapping, 10 s, both days, person {person}", days, classes, 10)
        yield Problem(f"tapping, 10 s, across days, person {person}", days, classes, 10, True)
        for window_s in (5, 15):
            yield Problem("tapping, 5 and 15 s, both days", days, classes, window_s)
            yield Problem("tapping, 5 and 15 s, across days", days, classes, window_s, True)
        for day in days:
            yield Problem("tapping, 10 s, one day", [day], classes, 10)
        for first in range(0, 36, 9):
            few = [nearest_sites(day, first) for day in days]
            yield Problem("tapping, 8 sites, across days", few, classes, 10, True)
            for day in few:
                yield Problem("tapping, 8 sites, one day", [day], classes, 10)


def imagery(folder: Path) -> Iterator[Problem]:
    """Any imagined movement against the 9 s before it."""
    for subject in sorted(folder.glob("subject*")):
        blocks = [read_recording(path) for path in sorted(subject.glob("fNIRS/block*"))]
        blocks = [replace(b, onsets=[Onset("task", o.sample) for o in b.onsets]) for b in blocks]
        short = [replace(block, onsets=block.onsets[:15]) for block in blocks]
        yield Problem("imagery, 120 trials a class", blocks[:3], ["task", "rest"], 9)
        yield Problem("imagery, 15 a class, across blocks", short, ["task", "rest"], 9, True)
        for block in short:
            yield Problem("imagery, 15 a class, one block", [block], ["task", "rest"], 9)


def simulated() -> Iterator[Problem]:
    classes = ["sums", "rest"]
    for person, window_s in enumerate((10, 20, 30) * 2):
        cues = np.random.default_rng(person).permutation(classes * 15).tolist()
        participants = [Participant(strength=0.5, person=person, day=day) for day in (0, 1)]
        days = [participant.record(cues, window_s, 15) for participant in participants]
        yield Problem("one day", days[:1], classes, window_s)
        yield Problem("across days", days, classes, window_s, True)


def by_group(problems: Sequence[Problem]) -> dict[str, dict[str, float]]:
    groups = defaultdict(list)
    for problem in problems:
        groups[problem.group].append(accuracies(problem))
    return {
        group: {name: round(float(np.mean([r[name] for r in runs])), 3) for name in runs[0]}
        for group, runs in sorted(groups.items())
    }


def main() -> None:
    as_json = wants_json(__doc__)
    default = Path(__file__).resolve().parents[3] / "shared" / "data"
    folder = Path(os.environ.get("DADTA_TEST_DATA", default)) / "tapping"
    problems = list(tapping(folder)) if folder.exists() else []
    if more := os.environ.get("DADTA_FINEMI"):
        problems += imagery(Path(more))
    if not problems:
        print("No real recordings: set DADTA_TEST_DATA to their folder.", file=sys.stderr)
    real, ratios = by_group(problems), {}
    for name, across in (("within", False), ("across", True)):
        if rows := [row for group, row in real.items() if ("across" in group) == across]:
            default_sum, peer_sum = (sum(row[key] for row in rows) for key in ("default", "peer"))
            ratios[f"default_vs_peer_{name}_days"] = default_sum / peer_sum
    show(as_json, ratios=ratios, real=real, simulated=by_group(list(simulated())))


if __name__ == "__main__":
    main()
