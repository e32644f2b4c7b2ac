"""How many rewards a subject may still have today. Starting and resuming both ask here."""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from dadta.errors import DadtaError
from dadta.lab.subjects.history import Subject
from dadta.record.folder import RecordFolder
from dadta.record.history import Given, Listing, given_on
from dadta.record.lock import Lock
from dadta.record.names import subject_key
from dadta.record.provenance import Provenance

DEFAULT_MAX_REWARDS = 1000


def ceiling_group(provenance: Provenance) -> str:
    """Which of a subject's sessions share a daily ceiling: those for which this is the same.

    A real board's rewards are real, whatever else was simulated.
    """
    return provenance.kind if provenance.board_simulated else "real board"


def sharing_a_ceiling(listings: Sequence[Listing], provenance: Provenance) -> list[Listing]:
    """Those of a subject's records that share a daily ceiling with a session."""
    group = ceiling_group(provenance)
    return [each for each in listings if ceiling_group(each.provenance) == group]


def given_that_day(records: RecordFolder, listings: Sequence[Listing], day: date) -> Given:
    """What some records gave on one day. Only those that ran on it are read."""
    running = [x for x in listings if day == x.last_day or x.started.date() <= day <= x.last_day]
    return given_on(day, records.sessions(running))


@dataclass(frozen=True)
class Ceiling:
    """A subject's daily ceiling, and what it still allows. Both are None if it has none."""

    subject: str
    rewards: int | None = None
    left: int | None = None
    is_new: bool = False  # no record has it yet

    @property
    def reached(self) -> str:
        """What to say when nothing is left."""
        return f"{self.subject} has had its {self.rewards} rewards for today."

    def for_new_session(self, most: int) -> int:
        """A new session's own ceiling: the one asked for, or what is left if that is less."""
        if self.left == 0:
            remedy = "Wait until tomorrow, or raise the daily ceiling."
            if self.is_new:
                remedy = (
                    "This ceiling is kept only once a session has run with it, so give it again."
                )
            raise DadtaError(f"{self.reached} {remedy}")
        return most if self.left is None else min(most, self.left)


@contextlib.contextmanager
def daily_ceiling(
    subject: Subject,
    provenance: Provenance,
    day: date,
    asked: int | None = None,
    otherwise: int | None = None,
) -> Iterator[Ceiling]:
    """The ceiling for one session: the one `asked` for, or else the subject's last, or `otherwise`.

    While it is held no other session can draw on it, since each would be allowed all that is left.
    """
    kept = [x.daily_rewards for x in sharing_a_ceiling(subject.listings, provenance)]
    rewards = next((n for n in (asked, *reversed(kept), otherwise) if n is not None), None)
    if rewards is None:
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
        yield Ceiling(
            subject.label, rewards, max(0, rewards - given.rewards), [rewards] != kept[-1:]
        )
