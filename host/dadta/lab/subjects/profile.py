"""One subject's profile: its sessions, its course or calibration, and what is due today."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from dadta.analysis.accuracy import past_accuracy
from dadta.decode.model import IDLE_TASKS
from dadta.errors import DadtaError
from dadta.lab import analyses
from dadta.lab.calibration import calibration_blocks, count_windows
from dadta.lab.subjects import ceilings
from dadta.lab.subjects.history import History, Subject, latest_of
from dadta.lab.subjects.jobs import JobName, job_of
from dadta.lab.subjects.log import Day, days_of, entries_of
from dadta.lab.subjects.place import Place, place_of
from dadta.lab.subjects.roster import added_for
from dadta.lab.verdict import FEWEST_WINDOWS
from dadta.record.history import Listing, PastBlock, PastSession
from dadta.record.outline import Outline
from dadta.record.provenance import Kind

_PLAIN_NAMES = {
    "ask": "Yes-or-no questions",
    "yes-no": "Yes-or-no switch",
    "questions": "Calibration questions",
    "cued": "Cued tasks",
    "bedside": "Control with two tasks",
    "online-control": "Control with two tasks",
    "go-no-go": "Go/no-go",
}


@dataclass(frozen=True)
class SessionRow:
    """One past session."""

    file: str
    started: str
    day: date
    ran: str
    stage: str | None  # the last that it ran
    trials: int
    correct: float | None  # the share of those that count toward an accuracy
    ending: str | None
    rewards: int
    answers: int | None  # None if no question was asked


@dataclass(frozen=True)
class Calibrated:
    """The blocks that the subject's next model would learn from."""

    day: date  # of the last
    blocks: int
    windows: int
    protocol: str
    settings: dict[str, str]  # as typed; those that make another block count with these
    has_idle_class: bool  # as `ask` needs


@dataclass(frozen=True)
class Due:
    """What to do today."""

    text: str
    action: Literal["course", "calibrate", "ask", "none"]


@dataclass(frozen=True)
class Today:
    """What the subject has been given today, as its ceilings count it, and those ceilings."""

    rewards: int
    volume_ul: float | None
    daily_rewards: int | None
    daily_volume_ul: float | None


@dataclass(frozen=True)
class Profile:
    """All of one subject's sessions of one kind, and what follows from them."""

    name: str
    job: JobName | None
    sessions: list[SessionRow]
    course: Place | None
    calibrated: Calibrated | None
    due: Due
    days: list[Day]
    today: Today
    analyses: list[str]
    notes: list[str]


def _plain_name(block: PastBlock) -> str:
    if not block.curriculum and block.protocol == "bedside" and not block.settings.get("pair"):
        return "Task survey"
    name = block.curriculum or block.protocol
    return _PLAIN_NAMES.get(name) or name[:1].upper() + name[1:].replace("-", " ")


def _row(session: PastSession, outline: Outline) -> SessionRow:
    listing, blocks = session.listing, session.blocks
    return SessionRow(
        listing.path.name,
        listing.started.isoformat(timespec="seconds"),
        listing.started.date(),
        ", ".join(dict.fromkeys(map(_plain_name, blocks))) or "Nothing",
        blocks[-1].stage if blocks else None,
        outline.finished_trials,
        past_accuracy(blocks) if outline.answers is None else None,
        outline.ending,
        sum(given.rewards for given in session.given.values()),
        outline.answers,
    )


def _calibrated(blocks: Sequence[PastBlock]) -> Calibrated | None:
    if not blocks:
        return None
    last, tasks = blocks[-1], blocks[-1].tasks
    settings = {"window_s": f"{last.window_s:.12g}"} if "window_s" in last.settings else {}
    if tasks:
        settings["pair" if last.settings.get("pair") else "tasks"] = ",".join(map(str, tasks))
    if isinstance(classes := last.settings.get("classes"), list):  # unless a model brought its own
        settings["classes"] = ",".join(classes if sorted(classes) == last.cues else last.cues)
    has_idle = any(name in IDLE_TASKS for name in (*last.cues, *tasks))
    windows = count_windows(blocks).total()
    return Calibrated(last.day, len(blocks), windows, last.protocol, settings, has_idle)


def _due_in_course(place: Place, today: date) -> Due:
    step = f"session {place.session} of {place.sessions}" if place.sessions else None
    step = step or f"the stage “{place.next_stage}”"
    if place.due and place.due > today:
        return Due(f"Nothing is due until {place.due}, when {step} can run.", "none")
    if place.interrupted and (place.ran_today or place.sessions):
        return Due(f"The last session was cut short, so {step} is to be finished.", "course")
    if place.ran_today:
        return Due("Today's session of the course has been run.", "none")
    if place.completed:
        return Due(f"The course is completed, and goes on at {step}.", "course")
    return Due(f"Today, {step} is due.", "course")


def _due_at_bedside(calibrated: Calibrated | None, today: date) -> Due:
    """No model is trained here, so this says nothing of how good a calibration is."""
    if calibrated is None:
        return Due("There is no calibration yet, so begin with one.", "calibrate")
    if calibrated.windows < FEWEST_WINDOWS:
        return Due(
            f"The calibration has only {calibrated.windows} windows, so add a block.", "calibrate"
        )
    if calibrated.day < today:
        text = f"The last calibration was on {calibrated.day}, so add a block before any question."
        return Due(text, "calibrate")
    if not calibrated.has_idle_class:
        return Due("Today's calibration is done, but its tasks do not suit questions.", "none")
    return Due("There is a calibration from today, so ask questions if its result is good.", "ask")


def _counted_for_rewards(history: History) -> list[Listing]:
    """What a real board gave is real, whatever else was simulated."""
    if history.kind != "real":
        return history.listings
    listings = history.subject.listings
    return [x for x in listings if x.provenance.kind == "real" or not x.provenance.board_simulated]


def _today(subject: Subject, listings: list[Listing], today: date) -> Today:
    if listings:
        on_real_board = [each for each in listings if not each.provenance.board_simulated]
        listings = ceilings.sharing_a_ceiling(
            subject.listings, (on_real_board or listings)[-1].provenance
        )
    dose = ceilings.given_that_day(subject.records, listings, today).dose
    rewards, volume_ul = math.ceil(round(dose.rewards, 6)), round(dose.volume_ul, 3) or None
    return Today(rewards, volume_ul, *ceilings.last_given(listings))


def profile_of(folder: Path, name: str, kind: Kind, today: date) -> Profile:
    """The profile of any name, even one with no session yet."""
    subject = Subject(folder, name)
    history, entries, notes = subject.history(kind), entries_of(subject), []
    latest = [latest_of(history.listings or subject.listings)] if subject.listings else []
    outlines = subject.records.outlines([*history.listings, *latest])
    jobs = [job_of(outlines[each.path]) for each in latest if each.path in outlines]
    job = jobs[0] if jobs else added_for(entries)
    try:
        place = place_of(history, today)
    except DadtaError as error:
        place, notes = None, [str(error)]
    calibrated = _calibrated(calibration_blocks(history.blocks))
    if place and place.next_stage:
        due = _due_in_course(place, today)
    elif notes:
        due = Due("What is due is not known, since the course could not be read.", "none")
    elif calibrated or job == "bedside":
        due = _due_at_bedside(calibrated, today)
    else:
        due = Due("No course is under way, so nothing is due.", "none")
    rewarded = _counted_for_rewards(history)
    return Profile(
        entries[0].subject if entries and not subject.listings else subject.label,
        job,
        [_row(s, outlines[s.listing.path]) for s in history.sessions if s.listing.path in outlines],
        place,
        calibrated,
        due,
        days_of(subject, rewarded),
        _today(subject, rewarded, today),
        analyses.possible(history),
        [*subject.damaged_files(), *notes],
    )
