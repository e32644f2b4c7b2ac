"""The decoding problems of accuracy.py: public recordings, and the simulated participant.

DADTA_TEST_DATA names the folder that holds `tapping` and `forehead`. DADTA_FINEMI, if set, names
one that holds subjects of the FineMI data set, and DADTA_PINCHING a copy of the repository
maromaSamsa/fNIRS_analyze.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from dadta.nirs.readers import read_recording
from dadta.nirs.recording import Onset, Recording
from dadta.simulation.participant import Participant

_PINCHING_FOREHEAD = (0, 1, 2, 3, 19, 20, 21, 22)  # places among its sites
_IMAGERY_BLOCKS = 4  # of each subject


class Problem(NamedTuple):
    """One person's recordings, and the classes to tell apart. The idle class comes last."""

    kind: Literal["forehead", "motor", "across", "simulated"]  # the first two are within a day
    data: str  # the data set
    setting: str
    recordings: Sequence[Recording]
    classes: Sequence[str]
    window_s: float
    across: bool = False  # each recording is tested by a model of the others

    @property
    def group(self) -> str:
        return f"{self.data}, {self.setting}"


def _with_sites(recording: Recording, places: Sequence[int]) -> Recording:
    columns = [column for place in places for column in recording.montage.sites[place].columns]
    channels = tuple(recording.montage.channels[column] for column in columns)
    montage = recording.montage.model_copy(update={"channels": channels})
    return replace(recording, montage=montage, samples=recording.samples[:, columns].copy())


def _nearest_sites(recording: Recording, first: int, count: int = 8) -> Recording:
    """As a small instrument would see it: one long site and its nearest long neighbours."""
    sites = recording.montage.sites
    long = [place for place, site in enumerate(sites) if (site.distance_mm or 0) > 15]
    places = np.array([sites[place].position_mm for place in long])
    near = np.linalg.norm(places - places[first], axis=1).argsort(kind="stable")[:count]
    return _with_sites(recording, [long[place] for place in near])


def forehead(folder: Path) -> Iterator[Problem]:
    for data, classes, windows_s in (
        ("arithmetic", ["sums", "rest"], (15, 30, 60)),
        ("n-back", ["hard", "easy"], (30, 60)),
    ):
        for recording in map(read_recording, sorted((folder / data).glob("*.snirf"))):
            for window_s in windows_s:
                yield Problem("forehead", data, f"{window_s} s", [recording], classes, window_s)


def pinching(folder: Path) -> Iterator[Problem]:
    """Each person has two runs, with and without augmented reality."""
    classes = ["2", "1"]
    for path in sorted((folder / "MT").glob("*.nirs")):
        other = folder / "ARMT" / path.name.replace("_MT", "_ARMT")
        runs = [read_recording(path), read_recording(other)]
        rest = sorted(set(range(len(runs[0].montage.sites))) - set(_PINCHING_FOREHEAD))
        front, back = (
            [_with_sites(r, sites) for r in runs] for sites in (_PINCHING_FOREHEAD, rest)
        )
        for window_s in (10, 20):
            for run in front:
                data = "pinching from the forehead"
                yield Problem("forehead", data, f"{window_s} s", [run], classes, window_s)
        for run in back:
            yield Problem("motor", "pinching", "15 s", [run], classes, 15)
        yield Problem(
            "across", "pinching from the forehead", "across runs", front, classes, 15, True
        )
        yield Problem("across", "pinching", "across runs", back, classes, 15, True)


def tapping(folder: Path) -> Iterator[Problem]:
    classes = ["1", "rest"]
    for person in (1, 2):
        days = [read_recording(folder / f"person{person}-day{day}.nirs") for day in (1, 2)]
        for window_s in (5, 10, 15):
            yield Problem("motor", "tapping", "both days", days, classes, window_s)
            yield Problem("across", "tapping", "across days", days, classes, window_s, True)
        for day in days:
            yield Problem("motor", "tapping", "one day", [day], classes, 10)
        for first in range(0, 36, 9):
            few = [_nearest_sites(day, first) for day in days]
            yield Problem("across", "tapping", "8 sites, across days", few, classes, 10, True)
            for day in few:
                yield Problem("motor", "tapping", "8 sites, one day", [day], classes, 10)


def imagery(folder: Path) -> Iterator[Problem]:
    """Any imagined movement against the 9 s before it."""
    classes = ["task", "rest"]
    for subject in sorted(folder.glob("subject*")):
        paths = [path.parent for path in sorted(subject.glob("fNIRS/block*/*.wl1"))]
        blocks = [read_recording(path) for path in paths[:_IMAGERY_BLOCKS]]
        blocks = [replace(b, onsets=[Onset("task", o.sample) for o in b.onsets]) for b in blocks]
        short = [replace(block, onsets=block.onsets[:15]) for block in blocks]
        yield Problem("motor", "imagery", "120 trials a class", blocks[:3], classes, 9)
        yield Problem("across", "imagery", "across blocks", short, classes, 9, True)
        for block in short:
            yield Problem("motor", "imagery", "15 trials a class", [block], classes, 9)


def real() -> list[Problem]:
    """Those whose folders are there."""
    shared = Path(__file__).resolve().parents[3] / "shared" / "data"
    folder = Path(os.environ.get("DADTA_TEST_DATA", shared))
    problems = list(forehead(folder / "forehead"))
    if (folder / "tapping").exists():
        problems += tapping(folder / "tapping")
    for name, read in (("DADTA_PINCHING", pinching), ("DADTA_FINEMI", imagery)):
        if more := os.environ.get(name):
            problems += read(Path(more))
    return problems


def simulated() -> Iterator[Problem]:
    classes = ["sums", "rest"]
    for person, window_s in enumerate((10, 20, 30) * 2):
        cues = np.random.default_rng(person).permutation(classes * 15).tolist()
        participants = [Participant(strength=0.5, person=person, day=day) for day in (0, 1)]
        days = [participant.record(cues, window_s, 15) for participant in participants]
        yield Problem("simulated", "simulated", "one day", days[:1], classes, window_s)
        yield Problem("simulated", "simulated", "across days", days, classes, window_s, True)
