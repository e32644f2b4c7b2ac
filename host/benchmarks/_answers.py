"""How `ask` would answer, from windows that its model has never seen.

A question is made up by drawing held-out windows, none of them twice: the task's for the answer
that is meant, and idle ones for the other. A participant who does nothing has idle ones for both.
If the windows run out before the rounds do, there is no answer.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from _problems import Problem

from dadta.decode.decoder import Decision, predict
from dadta.decode.evidence import Evidence, Look
from dadta.decode.model import Model, train
from dadta.errors import DadtaError
from dadta.nirs.recording import Onset, Recording
from dadta.protocols.bedside.ask import Ask
from dadta.simulation.participant import Participant

_ASK = Ask()  # for its usual settings
_QUESTIONS = 20  # of each kind, for each model
_PEOPLE, _TRIALS, _WINDOW_S = (
    6,
    24,
    20,
)  # simulated; a class has as many trials in 16 of `questions`
_CLASSES = ["arithmetic", "no-control"]

Pair = tuple[Recording, Recording]  # to train on, and to answer from


def _pairs(problem: Problem) -> list[Pair]:
    """Each recording and the next; or, both ways, the halves of the only one."""
    parts = list(problem.recordings)
    if len(parts) == 1:
        (whole,), seen = parts, Counter[str]()
        halves: list[list[Onset]] = [[], []]
        for onset in dict.fromkeys(whole.onsets):
            halves[2 * seen[onset.name] >= whole.event_counts[onset.name]].append(onset)
            seen[onset.name] += 1
        parts = [replace(whole, onsets=half) for half in halves]
    return list(zip(parts, parts[1:] + parts[:1], strict=True))


def _ask(
    evidence: Evidence, yes: Sequence[Decision], no: Sequence[Decision]
) -> tuple[str | None, int]:
    """The answer, and the rounds that it took."""
    looks: list[Look] = []
    rounds = list(zip(yes, no, strict=False))[: _ASK.rounds]
    for count, (first, second) in enumerate(rounds, 1):
        both = [Look("yes", first.probabilities)]
        both += [Look("no", second.probabilities)]
        looks += [look for look in both if look.probabilities]
        if answer := evidence.weigh(looks).answer(_ASK.confidence):
            return answer, count
    return None, len(rounds)


def _tally(model: Model, test: Recording, rng: np.random.Generator) -> Counter[str]:
    decisions, cut = predict(model, test)
    task, idle = (
        [d for d, window in zip(decisions, cut.windows, strict=True) if window.label == name]
        for name in model.classes
    )
    evidence, tally = Evidence(model, *model.classes), Counter[str]()
    tally["models"], tally["usable"] = 1, bool(model.skill and model.skill.better_than_chance)
    for _ in range(_QUESTIONS):
        task, idle = ([pool[i] for i in rng.permutation(len(pool))] for pool in (task, idle))
        answer, rounds = _ask(evidence, task, idle)
        seconds = _ASK.question_s + 2 * rounds * (model.window_s + _ASK.gap_s)
        tally.update(asked=1, answered=answer is not None, right=answer == "yes")
        tally.update(seconds=round(seconds) * tally["usable"])
        tally.update(silent=_ask(evidence, idle[::2], idle[1::2])[0] is None)
    return tally


def _figures(tally: Counter[str]) -> dict[str, float | None]:
    """Minutes are all that is spent with the models that beat chance, over the answers got."""
    answered = tally["answered"]
    return {
        "models": tally["models"],
        "models_better_than_chance": tally["usable"],
        "no_answer_when_idle": round(tally["silent"] / tally["asked"], 3),
        "answered": round(answered / tally["asked"], 3),
        "answers": answered,
        "right": round(tally["right"] / answered, 3) if answered else None,
        "minutes_an_answer": round(tally["seconds"] / 60 / answered, 1) if answered else None,
    }


def answers(problems: Sequence[Problem]) -> dict[str, float | None]:
    """The figures of `ask` over some problems."""
    tally, rng = Counter[str](), np.random.default_rng(0)
    for problem in problems:
        for training, test in _pairs(problem):
            try:
                model, _ = train([training], problem.classes, problem.window_s)
            except DadtaError:  # too few good windows, so none of its questions is answered
                tally.update(models=1, asked=_QUESTIONS, silent=_QUESTIONS)
            else:
                tally += _tally(model, test, rng)
    return _figures(tally)


def _simulated_pairs(trained: float, asked: float) -> Iterator[Pair]:
    """Of these strengths, on different days."""
    for person in range(_PEOPLE):
        cues = np.random.default_rng(person).permutation(_CLASSES * _TRIALS).tolist()
        first, second = (
            Participant(strength=strength, person=person, day=day).record(cues, _WINDOW_S)
            for day, strength in enumerate((trained, asked))
        )
        yield first, second


def simulated_answers() -> dict[str, dict[str, float | None]]:
    """The null participant has no response, so each answer that it gets is a false one."""
    found, rng = {}, np.random.default_rng(0)
    for name, strengths in {
        "default participant": (1, 1),
        "null participant, own model": (0, 0),
        "null participant, good model": (1, 0),
    }.items():
        tally = Counter[str]()
        for training, test in _simulated_pairs(*strengths):
            tally += _tally(train([training], _CLASSES, _WINDOW_S)[0], test, rng)
        found[name] = _figures(tally)
    return found
