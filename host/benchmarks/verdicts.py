"""How often the verdict on a calibration says "go on", to someone who looks after every block.

Each simulated participant does up to eight blocks of twelve 10 s windows, whatever else is advised.
At strength 0 there is no response, so every "go on" is false. The peer is the plain rule of going
on at the first accuracy above the chance limit.
"""

from statistics import median

import numpy as np
from _timing import show, wants_json

from dadta.lab.verdict import Verdict, judge_recordings
from dadta.simulation.participant import Participant

CLASSES = ["arithmetic", "no-control"]
BLOCKS, WINDOWS_A_CLASS, WINDOW_S = 8, 6, 10
PEOPLE = {0: 100, 1: 20}  # by the strength of their response


def looks(person: int, strength: float) -> list[Verdict]:
    """The verdict after each block, until one is "go on"."""
    rng, recordings, verdicts = np.random.default_rng(person), [], []
    for block in range(BLOCKS):
        cues = rng.permutation(CLASSES * WINDOWS_A_CLASS).tolist()
        participant = Participant(block, strength=strength, person=person)
        recordings.append(participant.record(cues, WINDOW_S))
        verdicts.append(judge_recordings(recordings, CLASSES, WINDOW_S))
        if verdicts[-1].advice == "go on":
            break
    return verdicts


def measure(strength: float, people: int) -> dict[str, float]:
    everyone = [looks(person, strength) for person in range(people)]
    went_on = [theirs[-1].windows for theirs in everyone if theirs[-1].advice == "go on"]
    return {
        "people": people,
        "told to go on": len(went_on),
        "median windows by then": median(went_on or [0]),
        "ever above the chance limit": sum(
            any((v.accuracy or 0) > (v.chance_limit or 1) for v in theirs) for theirs in everyone
        ),
        "ever told to try other tasks": sum(
            any(v.advice == "try other tasks" for v in theirs) for theirs in everyone
        ),
    }


def main() -> None:
    as_json = wants_json(__doc__)
    null, usual = (measure(strength, people) for strength, people in PEOPLE.items())
    ratio = null["told to go on"] / max(1, null["ever above the chance limit"])
    show(as_json, null=null, usual=usual, ratios={"false starts, to the plain rule's": ratio})


if __name__ == "__main__":
    main()
