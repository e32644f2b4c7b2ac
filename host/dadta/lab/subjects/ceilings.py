"""How much a subject may still be given today. Starting and resuming both ask here."""

import contextlib
import hashlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from dadta.board.rig import Rig
from dadta.dosing import Dose, ceiling, is_known, microlitres_in
from dadta.errors import DadtaError
from dadta.lab.subjects.history import Subject
from dadta.record.folder import RecordFolder
from dadta.record.history import Given, Listing, given_on
from dadta.record.lock import Lock
from dadta.record.names import subject_key
from dadta.record.provenance import Provenance

DEFAULT_MAX_REWARDS = 1000
_TINY_UL = 30  # for a whole day: it was probably meant as millilitres
_CLOCK_SLACK_S = 3600


class Daily(NamedTuple):
    """A subject's ceilings for a day. None is no ceiling, or none given."""

    rewards: int | None = None
    volume_ul: float | None = None

    def or_else(self, other: "Daily") -> "Daily":
        """These ceilings, with another's for any that is not given."""
        return Daily(
            other.rewards if self.rewards is None else self.rewards,
            other.volume_ul if self.volume_ul is None else self.volume_ul,
        )


NO_DAILY = Daily()


def ceiling_group(provenance: Provenance) -> str:
    """Which of a subject's sessions share a daily ceiling: those for which this is the same.

    A real board's rewards are real, whatever else was simulated.
    """
    return provenance.kind if provenance.board_simulated else "real board"


def sharing_a_ceiling(listings: Sequence[Listing], provenance: Provenance) -> list[Listing]:
    """Those of a subject's records that share a daily ceiling with a session."""
    group = ceiling_group(provenance)
    return [each for each in listings if ceiling_group(each.provenance) == group]


def last_given(listings: Sequence[Listing]) -> Daily:
    """The daily ceilings that were last given in some records.

    They go in the order in which they were made, since simulated days are dated ahead.
    """
    kept = NO_DAILY
    for listing in sorted(listings, key=lambda each: each.clock_origin_s):
        kept = Daily(listing.daily_rewards, listing.daily_volume_ul).or_else(kept)
    return kept


def given_that_day(records: RecordFolder, listings: Sequence[Listing], day: date) -> Given:
    """What some records gave on one day. Only those that ran on it are read."""
    running = [x for x in listings if day == x.last_day or x.started.date() <= day <= x.last_day]
    return given_on(day, records.sessions(running))


def check_volume_is_known(rig: Rig) -> None:
    """Refuse a ceiling in volume on a rig that could give water without counting it."""
    units = {name: rig.outputs[name].reward_unit for name in rig.outputs_of("reward")}
    for name, unit in units.items():
        if not is_known(unit):
            cause = f"the unit of {name}, {unit!r}, is not µl or ml"
            raise DadtaError(
                "There is a ceiling in volume, and "
                f"{cause if unit else f'the rig does not say what {name} gives'}. Run "
                '`dadta calibrate` on it; or, for a feeder, give it reward_unit = "pellets".'
            )
    if units and not any(map(microlitres_in, units.values())):
        raise DadtaError(
            "There is a ceiling in volume, and the rig's rewards are in "
            f"{', '.join(units.values())}. "
            "Give a valve a reward_unit of µl or ml."
        )


@dataclass(frozen=True)
class Ceiling:
    """A subject's daily ceilings, and what they still allow."""

    subject: str
    daily: Daily = NO_DAILY
    left: Dose = ceiling(None)  # noqa: RUF009 - it is frozen
    is_new: bool = False  # no record has it yet
    of_unknown_volume: int = 0  # rewards that were given today
    from_the_future: str = ""  # a record that was made while the clock was ahead

    @property
    def warnings(self) -> list[str]:
        """What casts doubt on what is left."""
        found, volume_ul = [], self.daily.volume_ul
        if volume_ul is not None and self.of_unknown_volume:
            found.append(
                f"{self.subject} has had {self.of_unknown_volume} rewards today on a rig that did "
                "not know their volume. The daily ceiling in volume does not count them."
            )
        if volume_ul is not None and volume_ul < _TINY_UL:
            found.append(
                f"{self.subject} may have only {volume_ul:g} µl a day. If you meant {volume_ul:g} "
                f"ml, give --daily-volume-ul {1000 * volume_ul:g}."
            )
        if self.from_the_future:
            found.append(
                f"{self.from_the_future} is dated in the future, so check this computer's clock. "
                "Until that date its daily ceiling outranks any other, so give yours each time."
            )
        return found

    @property
    def reached(self) -> str:
        """What to say when nothing is left."""
        by_volume = round(self.left.volume_ul, 6) <= 0
        share = f"{self.daily.volume_ul:g} µl" if by_volume else f"{self.daily.rewards} rewards"
        return f"{self.subject} has had its {share} for today."

    def for_new_session(self, most: int) -> int:
        """A new session's own ceiling in rewards: the one asked for, or what is left if less."""
        if self.left.is_spent:
            remedy = "Wait until tomorrow, or raise the daily ceiling."
            if self.is_new:
                remedy = (
                    "This ceiling is kept only once a session has run with it, so give it again."
                )
            raise DadtaError(f"{self.reached} {remedy}")
        return math.floor(min(most, round(self.left.rewards, 6)))


@contextlib.contextmanager
def daily_ceiling(
    subject: Subject,
    provenance: Provenance,
    day: date,
    asked: Daily = NO_DAILY,
    otherwise: Daily = NO_DAILY,
) -> Iterator[Ceiling]:
    """The ceilings for one session: those `asked` for, or else the subject's last, or `otherwise`.

    While they are held no other session can draw on them, since each would get all that is left.
    """
    listings = sharing_a_ceiling(subject.listings, provenance)
    kept = last_given(listings)
    if (daily := asked.or_else(kept).or_else(otherwise)) == NO_DAILY:
        yield Ceiling(subject.label)
        return
    whose = ascii((subject_key(subject.label), ceiling_group(provenance)))
    with contextlib.suppress(OSError):  # then the lock says so
        subject.folder.mkdir(parents=True, exist_ok=True)
    path = subject.folder / f".{hashlib.sha256(whose.encode()).hexdigest()[:16]}-lock"
    refusal = f"{subject.label} has a daily ceiling and is in another session"
    with contextlib.closing(Lock(path, refusal)):
        records = RecordFolder(subject.folder, subject.records)  # a session may just have ended
        given = given_that_day(
            records, sharing_a_ceiling(records.of(subject.label), provenance), day
        )
        left = ceiling(*daily) - given.dose
        ahead = (x.path.name for x in listings if x.clock_origin_s > time.time() + _CLOCK_SLACK_S)
        yield Ceiling(
            subject.label, daily, left, daily != kept, given.of_unknown_volume, next(ahead, "")
        )
