"""What courses, ceilings and studies need to know of past sessions, in little space."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from dadta.dosing import Dose, is_known
from dadta.record.deliveries import Meter
from dadta.record.names import subject_key
from dadta.record.provenance import Provenance
from dadta.record.reader import Record
from dadta.record.result import Result, scores_of
from dadta.record.rows import BlockRow, GapRow

MOST_CLASSES = 3  # that a session's model decides among


@dataclass(frozen=True)
class Listing:
    """Whose a record is, and when it ran. It is quick to read, however long the record."""

    path: Path
    subject: str
    provenance: Provenance
    started: datetime
    last_day: date  # on which anything happened in it
    clock_origin_s: float
    last_event_us: int
    daily_rewards: int | None
    course: Mapping[str, Any]
    daily_volume_ul: float | None = None

    @classmethod
    def of(cls, record: Record) -> Self:
        """List an open record."""
        header, last_us = record.header, record.last_event_us
        return cls(
            record.path,
            header.subject,
            header.provenance,
            header.started,
            record.day_at(last_us),
            header.clock_origin_s,
            last_us,
            header.daily_rewards,
            header.course,
            header.daily_volume_ul,
        )

    @property
    def key(self) -> str:
        """The subject's name in the form that all its spellings share."""
        return subject_key(self.subject)

    @property
    def identity(self) -> tuple[float, float, str]:
        """What the copies of a record share. It sorts sessions by time."""
        return self.started.timestamp(), self.clock_origin_s, self.key


@dataclass(frozen=True)
class PastBlock:
    """One run of one protocol in a past session."""

    day: date
    protocol: str
    curriculum: str | None
    stage: str | None
    scores: Sequence[bool] = ()  # whether each trial that counts was correct
    path: Path = Path()
    id: int = 0
    ending: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    window_s: float = 0  # if it had windows of NIRS
    cues: Sequence[str] = ()  # the different ones, sorted

    @property
    def tasks(self) -> Sequence[str]:
        """The mental tasks that it was set to cue, if its protocol names any."""
        tasks = self.settings.get("pair") or self.settings.get("tasks")
        return tasks if isinstance(tasks, list | tuple) else ()

    @property
    def has_many_tasks(self) -> bool:
        """Whether it tried more tasks than a model decides among, or would have if not stopped."""
        return bool(self.cues) and max(len(self.cues), len(self.tasks)) > MOST_CLASSES

    @property
    def is_survey(self) -> bool:
        """Whether it tried out tasks, so that they could be ranked."""
        return self.has_many_tasks or (bool(self.cues) and self.protocol == "task-survey")

    @cached_property
    def results(self) -> list[Result]:
        """Its trials, which are read from the record when first asked for."""
        with Record(self.path) as record:
            return record.results(self.id)


@dataclass(frozen=True)
class Given:
    """What a subject was given on one day."""

    rewards: int = 0  # a gap in the events may hide one, so it counts as one
    amounts: Mapping[str, float] = field(default_factory=dict)  # by unit, where it was calibrated
    dose: Dose = Dose()  # noqa: RUF009 - what it takes from the ceilings, gaps and all
    guessed: bool = False  # some of the amounts lie beyond a calibration
    of_unknown_volume: int = 0  # of the rewards; they add nothing to the dose's volume

    def __add__(self, other: "Given") -> "Given":
        units = {**self.amounts, **other.amounts}
        amounts = {unit: self.amounts.get(unit, 0) + other.amounts.get(unit, 0) for unit in units}
        return Given(
            self.rewards + other.rewards,
            amounts,
            self.dose + other.dose,
            self.guessed or other.guessed,
            self.of_unknown_volume + other.of_unknown_volume,
        )


def given_by_day(record: Record) -> dict[date, Given]:
    """What a session gave on each day of the calendar. One that was resumed can have several."""
    given: dict[date, Given] = defaultdict(Given)
    for each in record.deliveries():
        curve = each.curve
        amounts = {curve.unit: curve.amount(each.open_ms)} if curve.unit else {}
        guessed = bool(curve.unit) and not curve.covers(each.open_ms)
        unknown = 0 if is_known(curve.unit) else each.rewards
        given[record.day_at(each.host_us)] += Given(
            each.rewards, amounts, each.dose, guessed, unknown
        )
    for gap in record.read(GapRow):
        given[record.day_at(gap.host_us)] += Given(1, {}, Meter(record.header.rig).hidden_by_a_gap)
    return dict(given)


def past_blocks(record: Record) -> list[PastBlock]:
    """The blocks of an open record."""
    blocks = []
    for row in record.read(BlockRow):
        results = record.results(row.id)
        cues = sorted({result.cue for result in results if result.finished and result.cue})
        blocks.append(
            PastBlock(
                record.started.date(),
                row.protocol,
                row.curriculum,
                row.stage,
                scores_of(results),
                record.path,
                row.id,
                row.ending,
                row.settings,
                row.window_s,
                cues,
            )
        )
    return blocks


@dataclass(frozen=True)
class PastSession:
    """A record's listing, what it ran and what it gave."""

    listing: Listing
    blocks: Sequence[PastBlock]
    given: Mapping[date, Given]

    @classmethod
    def of(cls, record: Record) -> Self:
        """Summarise an open record."""
        return cls(Listing.of(record), past_blocks(record), given_by_day(record))


def blocks_of(sessions: Iterable[PastSession]) -> list[PastBlock]:
    """All the blocks of some sessions, in their order."""
    return [block for session in sessions for block in session.blocks]


def given_on(day: date, sessions: Iterable[PastSession]) -> Given:
    """What some sessions together gave on one day."""
    return sum((session.given[day] for session in sessions if day in session.given), Given())


def without_copies(listings: Iterable[Listing]) -> list[Listing]:
    """Each session once, in order of time. Of its copies, the one that goes furthest is kept."""
    copies: dict[tuple[float, float, str], list[Listing]] = defaultdict(list)
    for listing in listings:
        copies[listing.identity].append(listing)
    return [
        min(copies[identity], key=lambda x: (-x.last_event_us, len(x.path.name), x.path.name))
        for identity in sorted(copies)
    ]


def read_sessions(paths: Iterable[Path]) -> list[PastSession]:
    """Summarise some records, in order of time. A copy of one counts once."""
    sessions = {}
    for path in paths:
        with Record(path) as record:
            sessions[path] = PastSession.of(record)
    listings = without_copies(session.listing for session in sessions.values())
    return [sessions[listing.path] for listing in listings]
