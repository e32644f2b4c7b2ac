"""Judges a subject's calibration, and says in plain words what to do next."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

from dadta.decode.examples import Examples, gather
from dadta.decode.model import FEWEST_TRIALS, Model, train
from dadta.decode.recipes import find_recipe
from dadta.decode.scores import chance_limit
from dadta.decode.screening import without_bad_windows
from dadta.decode.skill import Skill
from dadta.errors import DadtaError
from dadta.lab.calibration import (
    calibration_blocks,
    classes_of,
    count_windows,
    under,
    would_unblind,
)
from dadta.lab.subjects.history import Subject
from dadta.nirs.formats.record import recordings_of
from dadta.nirs.recording import Recording
from dadta.protocols.bedside.ask import Ask
from dadta.protocols.weighing import Weigher
from dadta.record.history import PastBlock
from dadta.record.provenance import Kind

FEWEST_WINDOWS = 20  # for "go on"
# A clinician looks again after each block, so each look must be far stricter than the 5% of the
# chance limit that is shown. host/benchmarks/verdicts.py measures what this lets through.
_ALPHA = 0.002
_FAIR_SHARE = 0.6  # of questions answered
_USEFUL = {2: 0.7, 3: 0.6}  # accuracies, by the number of classes
_WINDOWS_TO_GIVE_UP, _MOST_WINDOWS = 48, 120  # if it is surely not useful; and in any case
_POOR_SIGNAL = 0.25  # of the windows, or of the sites, left out

Advice = Literal["go on", "add a block", "try other tasks", "check the fit", "withheld"]

_WORDS: dict[Advice, tuple[str, str]] = {
    "go on": ("Ready for questions", "That is good enough to go on."),
    "add a block": ("Not clear yet", "That is not yet enough to rely on, so add a block."),
    "try other tasks": (
        "These tasks are not working",
        "More of the same is unlikely to be enough, so try other tasks.",
    ),
    "check the fit": (
        "The signal was poor",
        "Much of the signal could not be used, so check the fit and then add a block.",
    ),
}


@dataclass(frozen=True)
class Verdict:
    """What a calibration is good for. It has no figures if no model could be trained."""

    advice: Advice
    headline: str
    explanation: str
    accuracy: float | None = None
    interval: tuple[float, float] | None = None
    chance_limit: float | None = None
    windows: int = 0
    left_out_windows: int = 0
    blocks: int = 0
    days: list[date] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    can_ask: bool = False  # `ask` takes such a model, however accurate it is
    forecast: str | None = None
    answered: float | None = None  # the share of questions that the forecast expects


def _signal_is_poor(examples: Examples) -> bool:
    lost, by_hand = examples.left_out.total(), set(examples.left_out_by_hand)
    dead, sites = set(examples.dead_sites) - by_hand, set(examples.sites) - by_hand
    many_windows = lost >= max(FEWEST_TRIALS, _POOR_SIGNAL * (lost + len(examples.labels)))
    return many_windows or len(dead) > _POOR_SIGNAL * len(sites)


def _too_few(windows: int, left_out: int = 0, poor_signal: bool = False) -> Verdict:
    advice: Advice = "check the fit" if poor_signal else "add a block"
    headline, what_next = _WORDS[advice] if poor_signal else ("Too little to judge", "Add a block.")
    text = (
        f"An accuracy takes at least {FEWEST_TRIALS} usable windows of each class, and there "
        f"{'is' if windows == 1 else 'are'} {windows or 'none'} in all. {what_next}"
    )
    return Verdict(advice, headline, text, windows=windows, left_out_windows=left_out)


def _advise(skill: Skill, examples: Examples, answered: float | None) -> Advice:
    sizes, useful = list(examples.counts.values()), _USEFUL[len(examples.classes)]
    is_clear = skill.trials >= FEWEST_WINDOWS and skill.accuracy > chance_limit(sizes, _ALPHA)
    if is_clear and (skill.accuracy >= useful if answered is None else answered >= _FAIR_SHARE):
        return "go on"
    if _signal_is_poor(examples):
        return "check the fit"
    is_hopeless = skill.trials >= _WINDOWS_TO_GIVE_UP and skill.interval[1] < useful
    return "try other tasks" if is_hopeless or skill.trials >= _MOST_WINDOWS else "add a block"


def _forecast(model: Model) -> tuple[float | None, str | None]:
    """The share of questions that `ask` should answer with its usual settings, and a sentence."""
    try:
        weigher, ask = Weigher(model), Ask()
    except DadtaError:
        return None, None
    if not weigher.can_answer:
        return 0, "As it stands, no question would get an answer."
    answered, rounds = weigher.forecast(ask.confidence, ask.rounds)
    minutes = ask.minutes_for(rounds, model.window_s)
    return answered, (
        f"If they do as well as in calibration, about {min(answered, 0.99):.0%} of questions "
        f"should get an answer, and each should take about {minutes:.1f} minutes."
    )


def _of_model(model: Model, examples: Examples) -> Verdict:
    skill = model.skill
    assert skill is not None
    answered, forecast = _forecast(model)
    advice, (low, high) = _advise(skill, examples, answered), skill.interval
    headline, what_next = _WORDS[advice]
    if advice == "go on" and answered is None:
        headline = "Ready for feedback, but not for questions"
        what_next = "That is good enough for feedback, but questions need one task against rest."
    elif advice != "go on" and skill.better_than_chance:
        forecast = None  # it would rest on an accuracy that may be luck
        if skill.trials < FEWEST_WINDOWS:
            what_next += f" It takes {FEWEST_WINDOWS} windows or more to rule out luck."
    side = "above" if skill.better_than_chance else "not above"
    text = (
        f"Tested on windows that it had not learnt from, the decoder's accuracy was "
        f"{skill.accuracy:.0%} over {skill.trials} windows (95% interval {low:.0%} to {high:.0%}), "
        f"{side} the chance limit of {skill.chance_limit:.0%} that guessing can reach. {what_next}"
    )
    return Verdict(
        advice,
        headline,
        text,
        skill.accuracy,
        skill.interval,
        skill.chance_limit,
        skill.trials,
        examples.left_out.total(),
        can_ask=answered is not None,
        forecast=forecast,
        answered=answered,
    )


def judge_recordings(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    window_s: float,
    leave_out: Sequence[str] = (),
) -> Verdict:
    """The verdict on the default recipe's model of two or three classes."""
    cued = Counter(onset.name for each in recordings for onset in each.onsets)
    if min(cued[name] for name in classes) < FEWEST_TRIALS:
        return _too_few(sum(cued[name] for name in classes))
    try:
        return _of_model(*train(recordings, classes, window_s, leave_out=leave_out))
    except DadtaError:
        examples = gather(
            recordings, classes, window_s, find_recipe("default"), leave_out=leave_out
        )
        if min(examples.counts.values()) >= FEWEST_TRIALS:
            examples = without_bad_windows(examples)[1]
        if min(examples.counts.values()) >= FEWEST_TRIALS:
            raise
        return _too_few(len(examples.labels), examples.left_out.total(), _signal_is_poor(examples))


def _set_aside(blocks: Sequence[PastBlock], last: PastBlock) -> str:
    """A sentence on the calibration with other tasks that the last block has displaced, if any."""
    earlier = calibration_blocks([b for b in blocks if b.tasks != last.tasks])
    if not (earlier and earlier[-1].tasks and last.tasks):
        return ""
    now, before = (" and ".join(block.tasks) for block in (last, earlier[-1]))
    return (
        f" The decoder learns only from the tasks that were run last: {now}. The "
        f"{count_windows(earlier).total()} windows with {before} are kept, and count again once "
        "you run a block of that."
    )


def judge_calibration(
    folder: Path, name: str, kind: Kind, condition: str, today: date, leave_out: Sequence[str] = ()
) -> Verdict:
    """The verdict on the model that `calibrate` would now train for a subject."""
    history = Subject(folder, name).history(kind)
    if not (blocks := under(condition, calibration_blocks(history.blocks), today)):
        return _too_few(0)
    if would_unblind(blocks):
        explanation = (
            "Its true accuracy would show whether the feedback is a sham, so it is withheld."
        )
        return Verdict("withheld", "This study is blinded", explanation, blocks=len(blocks))
    classes = classes_of(blocks)
    verdict = judge_recordings(recordings_of(blocks), classes, blocks[-1].window_s, leave_out)
    explanation = verdict.explanation
    if blocks[-1].curriculum and verdict.accuracy is not None:
        explanation += " This judges the default recipe, and a course trains a decoder of its own."
    explanation += _set_aside(history.blocks, blocks[-1])
    days = sorted({block.day for block in blocks})
    return replace(verdict, explanation=explanation, blocks=len(blocks), days=days, classes=classes)
