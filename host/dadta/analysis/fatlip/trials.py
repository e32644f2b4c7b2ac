"""Finds each trial's stimulus and response in the EEG: by its own markers, or by a record."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dadta.analysis.fatlip.breaks import stored_clock
from dadta.analysis.fatlip.eeg import find_markers, read_eeg, stored_eeg
from dadta.analysis.sync import Alignment, align, sync_pulses_s
from dadta.errors import DadtaError
from dadta.nirs.formats.shared.joins import JOIN_MARKS
from dadta.nirs.formats.unread import name_stand_in
from dadta.record.database import SUFFIX
from dadta.record.names import eeg_beside
from dadta.record.reader import Record
from dadta.record.result import Result
from dadta.record.rows import BlockRow, PlanRow

SIMULATED_COMMENT = "Simulated by dadta"

_Clock = Callable[[float], Any]
# By the category that `colour-form` records: the left shape, and then the right
_SLIDES = {
    "1": "green circle, red square",
    "2": "red square, green circle",
    "3": "red circle, green square",
    "4": "green square, red circle",
    "5": "flash alone",
}


@dataclass
class Trial:
    file: str
    number: int  # from 1, in its file
    task: str
    date: str  # or the file's name; trials that share it share a day
    category: str
    correct: bool | None  # None if it is not known
    stimulus: int  # samples
    response: int | None
    dropped: str = ""
    day: int = 0  # its place among its task's days, from 1; 0 if it is below the criterion
    slide: str = ""  # what its category showed, if its record says


@dataclass
class Run:
    name: str
    raw: Any
    trials: list[Trial]
    simulated: bool
    notes: list[str] = field(default_factory=list)
    alignment: Alignment | None = None
    subject: str | None = None  # if a record says


@dataclass(frozen=True)
class Markers:
    """What the EEG's own markers are called, and the streams to take from an XDF file."""

    stimuli: Sequence[str] = ()  # each is a category
    responses: Sequence[str] = ()
    correct: Mapping[str, str] = field(default_factory=dict)  # the response for each stimulus
    sync: str = "sync"
    stream: str | None = None
    marker_stream: str | None = None

    def __post_init__(self) -> None:
        if set(self.correct) - set(self.stimuli) or set(self.correct.values()) - set(
            self.responses
        ):
            raise DadtaError(
                "--correct must pair names from --stimulus with names from --response."
            )


def _count(responses: int) -> str:
    return {0: "no response", 1: ""}.get(responses, "more than one response")


def category_of(result: Result) -> str:
    """The kind of stimulus that a trial showed."""
    return str(result.conditions.get("category", result.conditions.get("target", "stimulus")))


def _is_simulated(raw: Any) -> bool:
    """By its description; or by a comment in its header, if dadta exported it as BrainVision."""
    headers = [Path(name).with_suffix(".vhdr") for name in raw.filenames if name]
    commented = any(h.is_file() and SIMULATED_COMMENT.encode() in h.read_bytes() for h in headers)
    return commented or "simulated" in (raw.info["description"] or "")


def _by_markers(path: Path, task: str, names: Markers) -> Run:
    if not (names.stimuli and names.responses):
        raise DadtaError(f"Give --stimulus and --response, the markers of {path}; or its --record.")
    raw, notes, _ = read_eeg(path, names.stream, names.marker_stream)
    shown, given = (find_markers(raw, some, path) for some in (names.stimuli, names.responses))
    stimuli, responses = (
        sorted((int(sample), name) for name, samples in found.items() for sample in samples)
        for found in (shown, given)
    )
    trials = []
    for number, (sample, name) in enumerate(stimuli, 1):
        end = stimuli[number][0] if number < len(stimuli) else raw.n_times
        its = [response for response in responses if sample < response[0] < end]
        correct = its[0][1] == names.correct[name] if its and name in names.correct else None
        first = its[0][0] if its else None
        trials.append(
            Trial(
                path.name, number, task, str(path), name, correct, sample, first, _count(len(its))
            )
        )
    early = sum(sample <= stimuli[0][0] for sample, _ in responses) if stimuli else 0
    if early:
        notes.append(f"{early} responses come before any stimulus.")
    if lacking := [n for n in (*names.stimuli, *names.responses) if n not in shown | given]:
        notes.append(f"It has no marker {', '.join(lacking)}.")
    return Run(path.name, raw, trials, _is_simulated(raw), notes)


def _clocked(
    record: Record, eeg: Path | None, names: Markers, notes: list[str]
) -> tuple[Any, _Clock, Alignment | None]:
    """The EEG, the way from the session's seconds to its seconds, and any pulses that gave that."""
    if eeg is None and record.count_samples("eeg"):
        raw = stored_eeg(record)
        clock, breaks = stored_clock(record, raw.info["sfreq"])
        for first in breaks:
            raw.annotations.append(first / raw.info["sfreq"], 0, JOIN_MARKS[1])
        return raw, clock.to_theirs, None
    if eeg is None and not eeg_beside(record.path).exists():
        raise DadtaError(f"{record.path} holds no EEG. Give the EEG's file, and this as --record.")
    eeg = eeg or eeg_beside(record.path)
    raw, mended, rate_hz = read_eeg(eeg, names.stream, names.marker_stream)
    notes += mended
    pulses_s = find_markers(raw, [names.sync], eeg)[names.sync] / rate_hz
    try:
        alignment = align(sync_pulses_s(record), pulses_s)
    except DadtaError as error:
        raise DadtaError(f"{eeg} and {record.path}: {error}") from None
    return raw, lambda at_s: alignment.to_theirs(at_s) * (rate_hz / raw.info["sfreq"]), alignment


def find_stimuli(record: Record) -> dict[int, tuple[float, int]]:
    """By trial: when its stimulus came, and how often its answers were pressed after that."""
    plans = {plan.id: plan for plan in record.read(PlanRow)}
    found: dict[int, tuple[float, int]] = {}
    answers: set[str] = set()
    for event in record.events("state", "press"):
        if (key := event.trial) in found:
            found[key] = found[key][0], found[key][1] + (event.name in answers)
        elif key and event.kind == "state":
            state = plans[key].state(event.number)
            if state["name"] == plans[key].plan.get("timed_from"):
                answers = {name for way in state["transitions"] for name in way.get("names", ())}
                found[key] = event.host_us / 1e6, 0
    return found


def _by_record(path: Path, eeg: Path | None, names: Markers) -> Run:
    notes: list[str] = []
    with Record(path) as record:
        raw, to_eeg_s, alignment = _clocked(record, eeg, names, notes)
        blocks = {block.id: block for block in record.read(BlockRow)}
        stimuli, results = find_stimuli(record), record.results()
        date = f"{record.started:%Y-%m-%d}"
        stored, subject = record.header.eeg, record.header.provenance.subject
        simulated = _is_simulated(raw) or (not eeg and stored and stored.simulated)

    def sample(session_s: float) -> int:
        return round(float(to_eeg_s(session_s) * raw.info["sfreq"]))

    trials = []
    for number, result in enumerate(results, 1):
        block, facts, late_ms = blocks[result.block], result.conditions, result.latency_ms
        task = block.stage or str(facts.get("task", block.protocol))
        category = category_of(result)
        trial = Trial(path.name, number, task, date, category, result.correct, 0, None)
        if block.protocol == "colour-form":
            trial.slide = _SLIDES.get(category, "")
        if result.id not in stimuli:
            trial.dropped = "its stimulus never came"
        else:
            shown_s, presses = stimuli[result.id]
            trial.stimulus = sample(shown_s)
            trial.response = None if late_ms is None else sample(shown_s + late_ms / 1000)
            responses = 0 if late_ms is None else max(1, presses)
            trial.dropped = _count(responses) if result.finished else "interrupted"
            if result.flags.bad_input:
                trial.dropped = "the board could not follow an input"
        trials.append(trial)
    return Run(path.name, raw, trials, bool(simulated), notes, alignment, subject)


def read_runs(
    files: Sequence[Path], records: Sequence[Path], tasks: Sequence[str], names: Markers
) -> Iterator[Run]:
    """One at a time, since each holds all its EEG."""
    for option, given in (("--record", records), ("--task", tasks)):
        if given and len(given) != len(files):
            raise DadtaError(
                f"There are {len(files)} files. Give {option} once for each, in order."
            )
    if len({file.resolve() for file in files}) < len(files):
        raise DadtaError("A file is given twice. Give each once.")
    for place, file in enumerate(files):
        if file.suffix != SUFFIX and (stand_in := name_stand_in(file)):
            raise DadtaError(stand_in)
        if records:
            yield _by_record(records[place], file, names)
        elif file.suffix == SUFFIX:
            yield _by_record(file, None, names)
        else:
            yield _by_markers(file, tasks[place] if tasks else "task", names)
