"""A subject's log: its weight and notes, beside what it was given each day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from pydantic import Field

from dadta.errors import DadtaError
from dadta.lab.subjects.history import Subject
from dadta.record.history import Given, Listing
from dadta.record.names import subject_key
from dadta.record.subject_log import LogEntry, add_to_log, read_log
from dadta.settings import Settings, check

_GUESSED = "The amount is an estimate: some rewards were beyond the calibrated range"
_GREAT_CHANGE = 0.15  # of the last weight
_OTHER_UNIT = 20  # a weight so many times the last may be in ounces, kilograms or milligrams
_USUAL_G = (5, 250_000)  # from a mouse pup to a person


class _Typed(Settings):
    weight: float | None = Field(None, gt=0, le=1e6)
    note: str | None = Field(None, max_length=10_000)
    day: date | None = None


@dataclass(frozen=True)
class Day:
    """One day of one subject."""

    day: date
    weight_g: float | None  # the last that was entered for it
    rewards: int  # from a real board
    amounts: Mapping[str, float]  # that those came to, by unit, where the outputs were calibrated
    simulated_rewards: int
    notes: list[str]


def entries_of(subject: Subject) -> list[LogEntry]:
    """A subject's entries in the log, in the order in which they were added."""
    key = subject_key(subject.label)
    return [entry for entry in read_log(subject.folder) if subject_key(entry.subject) == key]


def _doubt_about(weight_g: float, day: date, entries: Sequence[LogEntry]) -> str:
    """Why a weight may be a slip, or "".

    It is compared with the last earlier day's, since one from the same day is being corrected.
    If there is no earlier one, it is compared with the next.
    """
    by_day = {e.at.date(): e.weight_g for e in entries if e.weight_g}
    if not by_day:
        is_usual = _USUAL_G[0] <= weight_g <= _USUAL_G[1]
        return "" if is_usual else f"{weight_g:g} g is an unusual weight. The log is in grams."
    following = min((each for each in by_day if each > day), default=day)
    when = max((each for each in by_day if each < day), default=following)
    ratio, last = weight_g / by_day[when], f"{by_day[when]:g} g on {when}"
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        return f"That is far from the {last}. The log is in grams."
    return f"That is {ratio - 1:+.0%} from {last}." if abs(ratio - 1) > _GREAT_CHANGE else ""


def add_entry(
    folder: Path, name: str, weight_g: object = None, note: object = None, day: object = None
) -> list[str]:
    """Log a weight, a note or both, today or on an earlier day. Returns what to tell the user."""
    typed = check(_Typed, {"weight": weight_g, "note": note, "day": day}, "The log")
    now, text = datetime.now().astimezone(), (typed.note or "").strip() or None
    if typed.weight is None and text is None:
        raise DadtaError("There is nothing to log. Give a weight (--weight) or a note (--note).")
    if typed.day and typed.day > now.date():
        raise DadtaError(f"The day {typed.day} has not come yet. Write YEAR-MONTH-DAY.")
    subject, at, remarks = (
        Subject(folder, name),
        datetime.combine(typed.day or now, now.timetz()),
        [],
    )
    if not (earlier := entries_of(subject)) and not subject.listings:
        remarks.append(f"{subject.name} is new in {folder.resolve()}.{subject.suggestion()}")
    if typed.weight and (doubt := _doubt_about(typed.weight, at.date(), earlier)):
        remarks.append(f"{doubt} If it is a slip, log the right weight for the same day.")
    add_to_log(folder, LogEntry(subject.label, at, typed.weight, text))
    return remarks


def read_days(folder: Path, name: str) -> list[Day]:
    """Each day on which the subject has an entry or a session, in order."""
    subject = Subject(folder, name)
    if not (days := days_of(subject, subject.listings)):
        raise DadtaError(f"{folder} has nothing on {name}.{subject.suggestion()} Check --out.")
    return days


def days_of(subject: Subject, listings: list[Listing]) -> list[Day]:
    """Each day on which the subject has an entry, or one of these sessions."""
    entries: dict[date, list[LogEntry]] = defaultdict(list)
    for entry in entries_of(subject):
        entries[entry.at.date()].append(entry)
    real: dict[date, Given] = defaultdict(Given)
    simulated: dict[date, Given] = defaultdict(Given)
    for session in subject.records.sessions(listings):
        tally = simulated if session.listing.provenance.board_simulated else real
        for day, given in {session.listing.started.date(): Given(), **session.given}.items():
            tally[day] += given
    return [
        Day(
            day,
            next((entry.weight_g for entry in reversed(entries[day]) if entry.weight_g), None),
            real[day].rewards,
            {unit: round(amount, 6) for unit, amount in real[day].amounts.items()},
            simulated[day].rewards,
            [entry.note for entry in entries[day] if entry.note]
            + ([_GUESSED] if real[day].guessed else []),
        )
        for day in sorted({*entries, *real, *simulated})
    ]


def as_table(days: Sequence[Day]) -> list[dict[str, object]]:
    """The days as rows for people to read, with a column for each unit that was given."""
    units = dict.fromkeys(unit for day in days for unit in day.amounts)
    simulated = any(day.simulated_rewards for day in days)
    return [
        {
            "Day": day.day,
            "Weight (g)": day.weight_g,
            "Rewards": day.rewards,
            **{f"Given ({unit})": day.amounts.get(unit, 0) for unit in units},
            **({"Simulated rewards": day.simulated_rewards} if simulated else {}),
            "Notes": "; ".join(day.notes) or None,
        }
        for day in days
    ]
